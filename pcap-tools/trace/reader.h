/* The stages of reading a capture. Private to this folder. */
#ifndef PCAP_TOOLS_TRACE_READER_H
#define PCAP_TOOLS_TRACE_READER_H

#include "lib/wire/ip.h"
#include "pcap-tools/trace/trace.h"

#include <stdio.h>

/* input.c */
struct input;
struct input *input_open(const char *path, struct failure *failure);
const char *input_name(const struct input *input);
/* Fewer than `size` bytes only at the end. */
size_t input_read(struct input *input, void *to, size_t size);
/* The file has grown since its end was met. */
void input_resume(struct input *input);
/* Why the input ended early, or NULL. */
const char *input_problem(const struct input *input);
void input_close(struct input *input);

/* blocks.c */
struct capture_link {
    int type;   /* a LINKTYPE_ value */
    char *name; /* or NULL */
};

struct blocks;
/* `*file` is for libpcap, which closes it. */
struct blocks *blocks_open(struct input *input, bool is_growing, FILE **file);
/* Call once for each packet that libpcap gives. Its link; NULL if the file is not pcapng. */
const struct capture_link *blocks_next_packet(struct blocks *blocks, struct frame_fate *fate);
const char *blocks_name_of(const struct blocks *blocks, uint32_t address);
size_t blocks_name_count(const struct blocks *blocks);
bool blocks_has_name(const struct blocks *blocks, const char *name);
bool blocks_has_link(const struct blocks *blocks, const char *wanted);
void blocks_close(struct blocks *blocks);

/* missed.c */
enum miss_kind {
    MISS_NONE,
    MISS_LINK_TYPE, /* from here on they have a number */
    MISS_ETHER_TYPE,
    MISS_PPP_PROTOCOL,
    MISS_ERSPAN_PAYLOAD,
    MISS_VXLAN_PAYLOAD,
    MISS_MPLS_PAYLOAD, /* from here on they have none */
    MISS_L2TP_PAYLOAD,
    MISS_GRE_ROUTING,
    MISS_ENCRYPTED,
    MISS_OSPF_V3,
    MISS_CUT_SHORT,
    MISS_BAD_IP,
    MISS_FRAGMENT,
    MISS_TOO_DEEP,
};

/* Why a frame, which may hold a message of ours, could not be unwrapped. */
struct miss {
    enum miss_kind kind;
    uint32_t number;
};

/* Such frames, counted by their reasons. Those beyond the last row are only in the total. */
struct missed {
    uint64_t total;
    struct missed_row {
        struct miss miss;
        uint64_t count, first_frame;
    } rows[6];
};
void missed_add(struct missed *missed, struct miss miss, uint64_t first_frame, uint64_t count);
/* Appends one sentence, or nothing if there were none. */
void missed_describe(const struct missed *missed, struct buffer *out);

/* layers.c */
struct layers {
    uint32_t vlan;
    struct ip_packet ip; /* for IPv6, without its addresses */
    bool is_ipv6;
    uint8_t source[16], destination[16]; /* IPv4's are in the last four bytes */
    uint32_t fragment_id;
    uint32_t headers; /* so many have been read */
    struct miss miss;
};
/* Finds the innermost IP packet, or a fragment. If there is none, `miss` may have a reason. */
bool layers_read(int link_type, struct cursor frame, struct layers *layers);
/* Goes on likewise, once the fragment has become a whole datagram. */
bool layers_resume(struct layers *layers);
/* For a fragment. */
bool layers_may_be_tunnel(const struct layers *layers);
/* For a whole UDP or TCP packet, before ip_read_ports(). */
bool layers_bad_transport_checksum(const struct layers *layers);

static inline bool layers_are_of_fragment(const struct layers *layers)
{
    return layers->ip.more_fragments || layers->ip.fragment_offset;
}

/* fragments.c */
struct fragments;
struct fragments *fragments_create(struct missed *missed);
/*
 * True when the layers' packet has become the whole datagram, which is valid until the next is.
 * If the datagram `matters` and never becomes whole, its frames are counted as missed.
 */
bool fragments_add(struct fragments *fragments, struct layers *layers, uint64_t frame,
                   bool matters);
/* No more will come. */
void fragments_give_up(struct fragments *fragments);
void fragments_destroy(struct fragments *fragments);

/* segments.c */
struct segments;
/* `offset` is where the message begins in the data of the segment being added, or else 0. */
typedef void segments_visitor(void *context, struct cursor bytes, uint32_t offset);
struct segments *segments_create(segments_visitor *message, void *context);
/* `layers->ip.payload` starts with the TCP header. */
void segments_add(struct segments *segments, const struct layers *layers);
void segments_destroy(struct segments *segments);

/* calls.c */
struct call_tracker;
struct call_tracker *call_tracker_create(void);
/* Must see every message, in order. It sets `call` and `origin`, which last until the next. */
void call_tracker_follow(struct call_tracker *tracker, struct trace_message *message);
void call_tracker_destroy(struct call_tracker *tracker);

/* filter.c */
/* Whether it is a fibre of one of our labs. */
bool link_is_fibre(const char *link);
bool link_is_named(const char *link, const char *wanted);
/* The node at the other end of a link "a--b" from `near`, put in `far`; false if there is none. */
bool link_far_end(const char *link, const char *near, struct buffer *far);
bool filter_takes_link(const struct trace_options *options, const char *link);
bool filter_takes_protocol(const struct trace_options *options, const char *protocol);
bool filter_takes(const struct trace_options *options, const struct trace_message *message);

#endif
