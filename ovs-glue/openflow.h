/*
 * The part of OpenFlow 1.3 that asonlab speaks, with five of Open vSwitch's extension actions.
 * A switch answers in order, so every request has transaction ID 0.
 */
#ifndef OVS_GLUE_OPENFLOW_H
#define OVS_GLUE_OPENFLOW_H

#include "lib/buffer.h"

enum {
    OPENFLOW_VERSION = 4,
    OPENFLOW_HEADER_SIZE = 8,
    OPENFLOW_ALL_TABLES = 0xff,
    OPENFLOW_VLAN_MAX = 4094,
    OPENFLOW_ANY_VLAN = 4095, /* in a match: a tag, whatever its ID */
};

#define OPENFLOW_LOCAL_PORT 0xfffffffeU
#define OPENFLOW_IN_PORT 0xfffffff8U /* the only way to send a frame back where it came from */
#define OPENFLOW_CONTROLLER 0xfffffffdU

enum openflow_type {
    OPENFLOW_HELLO = 0,
    OPENFLOW_ERROR = 1,
    OPENFLOW_ECHO_REQUEST = 2,
    OPENFLOW_ECHO_REPLY = 3,
    OPENFLOW_SET_CONFIG = 9,
    OPENFLOW_PACKET_IN = 10,
    OPENFLOW_PACKET_OUT = 13,
    OPENFLOW_FLOW_MOD = 14,
    OPENFLOW_GROUP_MOD = 15,
    OPENFLOW_MULTIPART_REQUEST = 18,
    OPENFLOW_MULTIPART_REPLY = 19,
    OPENFLOW_BARRIER_REQUEST = 20,
    OPENFLOW_BARRIER_REPLY = 21,
};

enum openflow_group_type {
    OPENFLOW_GROUP_ALL = 0,
    OPENFLOW_GROUP_SELECT = 1,
};

/* A member that is 0 matches anything. */
struct openflow_match {
    uint32_t in_port;
    uint64_t metadata;
    const uint8_t *source_mac;
    uint16_t vlan;
    uint8_t vlan_priority;
    uint16_t ether_type;
    uint8_t ip_protocol;
    uint16_t udp_port; /* the destination's */
};

struct openflow_flow {
    uint8_t table;
    uint16_t priority;
    uint64_t cookie;
    struct openflow_match match;
    struct cursor actions;
    uint64_t metadata;  /* written unless 0 */
    uint8_t next_table; /* 0 ends the pipeline */
};

struct openflow_message {
    uint8_t version; /* only read: what is written is always 1.3 */
    uint8_t type;
    uint32_t transaction;
    struct cursor body;
};

/* Actions. */

void openflow_put_output(struct buffer *actions, uint32_t port);
void openflow_put_short_output(struct buffer *actions, uint16_t port, uint32_t size_max);
/* The new tag has ID 0 and priority 0. */
void openflow_put_push_vlan(struct buffer *actions);
void openflow_put_pop_vlan(struct buffer *actions);
void openflow_put_set_vlan(struct buffer *actions, uint16_t vlan);
void openflow_put_set_vlan_from_metadata(struct buffer *actions);
void openflow_put_set_vlan_priority(struct buffer *actions, uint8_t priority);
void openflow_put_set_destination_mac(struct buffer *actions, const uint8_t *mac);
void openflow_put_group(struct buffer *actions, uint32_t group);
void openflow_put_resubmit(struct buffer *actions, uint8_t table);
/* Does nothing to a frame. */
void openflow_put_note(struct buffer *actions, uint64_t note);
/* The actions between these two work on a copy of the frame. */
size_t openflow_begin_copy(struct buffer *actions);
void openflow_end_copy(struct buffer *actions, size_t start);

/* Messages. */

void openflow_put_message(struct buffer *out, const struct openflow_message *message);
/* Without this, a bridge's management socket gets no packet-in. */
void openflow_put_want_packets(struct buffer *out);
/* Replaces any flow with the same table, priority and match. */
void openflow_put_flow_add(struct buffer *out, const struct openflow_flow *flow);
void openflow_put_flow_delete(struct buffer *out, const struct openflow_flow *flow);
/* A group with one bucket. */
void openflow_put_group_add(struct buffer *out, uint32_t group, enum openflow_group_type type,
                            struct cursor actions);
void openflow_put_packet_out(struct buffer *out, uint32_t port, struct cursor frame);
void openflow_put_flow_query(struct buffer *out, uint8_t table);

/* Parsers. Each returns false if its input is malformed. */

struct openflow_error {
    uint16_t type, code;
    uint8_t request_type;
};

enum openflow_action_type {
    OPENFLOW_ACTION_OTHER,
    OPENFLOW_ACTION_OUTPUT,
    OPENFLOW_ACTION_SET_VLAN,
    OPENFLOW_ACTION_NOTE,
};

struct openflow_action {
    enum openflow_action_type type;
    uint64_t value; /* the port, the VLAN or the note */
};

/* The size that a message's header claims. */
size_t openflow_message_size(const uint8_t header[OPENFLOW_HEADER_SIZE]);
bool openflow_parse_message(struct cursor bytes, struct openflow_message *message);
bool openflow_parse_error(struct cursor body, struct openflow_error *error);
bool openflow_parse_packet_in(struct cursor body, uint32_t *in_port, struct cursor *frame);

/* One part of the answer to a flow query. `flows` is for openflow_take_flow(). */
bool openflow_parse_flow_reply(struct cursor body, struct cursor *flows, bool *more);

/* Of the match, only `in_port` and `vlan` are read; of the instructions, only the actions. */
bool openflow_take_flow(struct cursor *flows, struct openflow_flow *flow);
bool openflow_take_action(struct cursor *actions, struct openflow_action *action);

#endif
