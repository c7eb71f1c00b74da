/* The files that come with asonlab. They are found from the program's own path. */
#ifndef EMU_LAB_SHIPPED_H
#define EMU_LAB_SHIPPED_H

/*
 * The absolute path, to be freed, of the file or folder that a checkout has at `checkout_path`;
 * or NULL. Installed, topologies/ and pcap-tools/wireshark/ are folders of share/asonlab/.
 */
char *shipped_file(const char *checkout_path);

#endif
