/*
 * What links.c, tunnels.c and layers.c share. A frame is unwrapped a header at a time. Each reader
 * passes over its header, and returns what comes next: an EtherType, or one of the values below.
 */
#ifndef PCAP_TOOLS_TRACE_UNWRAP_H
#define PCAP_TOOLS_TRACE_UNWRAP_H

#include "pcap-tools/trace/reader.h"

enum {
    NEXT_IP = UINT16_MAX + 1, /* whose own header says which version */
    NEXT_IP_PAYLOAD,          /* that of the packet in the layers */
    NEXT_ETHERNET,
    NEXT_LLC,
    NEXT_PPP,
    NEXT_NOTHING, /* it is plainly not ours, or else the layers' `miss` says what it is */
    NEXT_MESSAGE, /* the packet in the layers wraps no other */
};

static inline uint16_t u16_after(struct cursor *bytes, size_t offset)
{
    cursor_skip(bytes, offset);
    return cursor_u16(bytes);
}

static inline uint32_t next_missed(struct layers *layers, enum miss_kind kind, uint32_t number)
{
    layers->miss = (struct miss){kind, number};
    return NEXT_NOTHING;
}

/* links.c */
uint32_t link_unwrap(int link_type, struct cursor *frame, struct layers *layers);
/* Any header but IP's. */
uint32_t link_unwrap_next(uint32_t next, struct cursor *rest, struct layers *layers);
/* For where no header says so. It goes by the EtherType. */
bool link_looks_like_ethernet(struct cursor bytes);

/* tunnels.c */
/* `rest` is the payload of the packet in the layers. */
uint32_t tunnel_unwrap(struct cursor *rest, struct layers *layers);
uint32_t tunnel_unwrap_mpls(struct cursor *rest, struct layers *layers);

#endif
