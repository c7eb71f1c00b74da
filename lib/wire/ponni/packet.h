/*
 * PONNI and Proxy POAR on the wire. The layout is ours: docs/reference/ponni-formats.md specifies
 * it.
 *
 *   id.h      subnetwork and node IDs        packet.h   packets, and the POTSEs in them
 *   groups.h  what a POTSE says              service.h  POAR's descriptions of services
 *   dissect.h explains a packet
 */
#ifndef LIB_WIRE_PONNI_PACKET_H
#define LIB_WIRE_PONNI_PACKET_H

#include "lib/wire/ponni/id.h"
#include "lib/wire/tlv.h"

enum {
    PONNI_PORT = 17010,
    PONNI_VERSION = 1,
    PONNI_PACKET_SIZE = 1472, /* what we fill a packet to: one Ethernet frame */
    PONNI_BODY_SIZE = 1400,   /* and a POTSE's body, or a page of services */
};

enum ponni_packet_type {
    PONNI_HELLO = 1,
    PONNI_POTSP = 2,
    PONNI_ACKNOWLEDGEMENT = 3,
    PONNI_SUMMARY = 4,
    PONNI_REQUEST = 5,
    POAR_CLIENT_HELLO = 32,
    POAR_SERVER_HELLO = 33,
    POAR_REGISTRATION = 34,
    POAR_REGISTERED = 35,
    POAR_QUERY = 36,
    POAR_DESCRIPTION = 37,
};

enum ponni_group_type {
    PONNI_GROUP_HIERARCHY = 33,
    PONNI_GROUP_ORIGIN = 63,
    PONNI_GROUP_POTSE = 64,
    PONNI_GROUP_NODAL = 97,
    PONNI_GROUP_NAME = 98,
    PONNI_GROUP_RESOURCES = 128,
    PONNI_GROUP_DIRECTIONALITY = 129,
    PONNI_GROUP_TRAFFIC_ENGINEERING = 130,
    PONNI_GROUP_TRANSPORT_SERVICE = 131,
    PONNI_GROUP_PROTECTION = 132,
    PONNI_GROUP_SRLG = 133,
    PONNI_GROUP_CLIENT = 224,
    PONNI_GROUP_MEMBERS = 225,
    PONNI_GROUP_LINK = 288,
    PONNI_GROUP_SCOPED = 768,
    POAR_GROUP_SERVICE = 784,
    POAR_GROUP_OSPF = 800,
    POAR_GROUP_BGP = 801,
    POAR_GROUP_MPLS = 816,
    POAR_GROUP_SDH = 817,
    POAR_GROUP_ATM = 818,
};

enum potse_type {
    POTSE_NODAL = 1,
    POTSE_LINK = 2,
    POTSE_REACHABILITY = 3,
    POTSE_INTER_DOMAIN_LINK = 4,
    POTSE_POAR = 5,
};

const char *potse_type_name(uint16_t type);

/* An information group is a TLV. */
static inline bool ponni_group_next(struct cursor *groups, struct tlv *group)
{
    return tlv_next(groups, TLV_WITH_HEADER, group);
}

static inline void ponni_group_end(struct buffer *out, size_t start)
{
    tlv_end(out, TLV_WITH_HEADER, start);
}

/* The fixed part of the three Hellos. */
struct ponni_hello {
    struct ponni_node_id sender;
    bool answer_wanted;
    uint16_t interval, lifetime; /* in seconds; the lifetime is that of a registration */
    uint32_t instance, revision;
    uint32_t heard_instance, heard_revision;
};

/* The fixed part of the packets that are sent one at a time, and of their answers. */
struct ponni_exchange {
    uint32_t instance, heard_instance;
    uint32_t sequence;
    uint32_t index;
    bool more;
    uint8_t code;
};

enum poar_code {
    POAR_ACCEPTED,
    POAR_MALFORMED,
    POAR_TOO_MANY,
    POAR_OUT_OF_ORDER,
};

enum ponni_layout {
    PONNI_LAYOUT_UNKNOWN,
    PONNI_LAYOUT_BARE,
    PONNI_LAYOUT_HELLO,
    PONNI_LAYOUT_EXCHANGE,
};

enum ponni_layout ponni_layout_of(uint16_t type);

struct ponni_packet {
    uint16_t type;
    struct ponni_hello hello;       /* if that is its layout */
    struct ponni_exchange exchange; /* likewise */
    struct cursor groups;
};

/* Returns NULL, or what is wrong. Each group at the top is known to fit. */
const char *ponni_packet_read(struct cursor bytes, struct ponni_packet *packet);

/* Appends the packet, with its `groups`. */
void ponni_packet_write(struct buffer *out, const struct ponni_packet *packet);

/* An entry of a Hello's hierarchy list: a subnetwork, and the node of it that the sender is in. */
struct ponni_ancestor {
    struct ponni_subnetwork_id subnetwork;
    struct ponni_node_id node;
};

void ponni_ancestor_write(struct buffer *out, const struct ponni_ancestor *ancestor);
bool ponni_ancestor_read(struct cursor value, struct ponni_ancestor *ancestor);

/* Has no padding, so that it can be hashed. */
struct potse_key {
    struct ponni_node_id origin;
    uint16_t type;
    uint32_t id;
};

struct potse {
    struct potse_key key;
    uint32_t sequence;
    uint16_t checksum;
    uint16_t lifetime;  /* seconds left; 0 purges it */
    struct cursor body; /* empty in a purge, and outside a POTSP */
};

/* Over all of it but the lifetime. */
uint16_t potse_checksum(const struct potse *potse);

/* Positive if `a` is the more recent instance, 0 if they are the same one. */
int potse_compare(const struct potse *a, const struct potse *b);

/* Lists POTSEs, with neighbours of one origin in one group. A zeroed writer is empty and ready. */
struct potse_writer {
    struct buffer groups;
    size_t origin_start;
    struct ponni_node_id origin;
};

void potse_append(struct potse_writer *writer, const struct potse *potse);

/* Likewise; but false, with nothing added, if the list is not empty and the packet would grow too
 * large. */
bool potse_write(struct potse_writer *writer, const struct potse *potse);

/* Start with `groups` set, and the rest zero. */
struct potse_reader {
    struct cursor groups, within_origin;
    struct ponni_node_id origin;
    bool malformed;
};

bool potse_read(struct potse_reader *reader, struct potse *potse);

#endif
