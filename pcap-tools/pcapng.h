/* The blocks of a pcapng file, appended to a buffer. libpcap reads this format but cannot write it.
 */
#ifndef PCAP_TOOLS_PCAPNG_H
#define PCAP_TOOLS_PCAPNG_H

#include "lib/buffer.h"
#include "lib/timer.h"

enum pcapng_block {
    PCAPNG_SECTION_HEADER = 0x0a0d0d0a,
    PCAPNG_INTERFACE = 1,
    PCAPNG_NAME_RESOLUTION = 4,
    PCAPNG_ENHANCED_PACKET = 6,
};

enum {
    PCAPNG_BYTE_ORDER_MAGIC = 0x1a2b3c4d,
    PCAPNG_OPTION_COMMENT = 1,
    PCAPNG_OPTION_IF_NAME = 2,
    PCAPNG_OPTION_IF_DESCRIPTION = 3,
    PCAPNG_OPTION_SHB_APPLICATION = 4,
    PCAPNG_RECORD_IPV4 = 1,
};

void pcapng_put_section(struct buffer *file);

/* An Ethernet interface. They are numbered from 0, in the order in which they are put. */
void pcapng_put_interface(struct buffer *file, const char *name, const char *description);

void pcapng_put_name(struct buffer *file, uint32_t address, const char *name);

/* `time` is since 1970, and `length` is the frame's size on the wire. `comment` may be NULL. */
void pcapng_put_packet(struct buffer *file, uint32_t interface, usec_t time, struct cursor frame,
                       uint32_t length, const char *comment);

#endif
