/* Wireshark's process. */
#ifndef EMU_CLI_VIEWER_H
#define EMU_CLI_VIEWER_H

#include "lib/failure.h"

#include <sys/types.h>

/*
 * Starts Wireshark on the pcapng stream `input`. Under sudo, doas or pkexec it runs as the user who
 * asked, since Wireshark 4.4 loads no plug-in for root. Warns if the plug-in may not be loaded.
 */
bool viewer_start(int input, const char *plugin, pid_t *pid, struct failure *failure);

#endif
