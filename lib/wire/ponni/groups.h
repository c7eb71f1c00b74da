/*
 * The information groups in a POTSE's body: the eight kinds of section 2.2 of the PONNI paper.
 * A writer appends a whole group. A reader takes a group's value, and says whether it is sound.
 */
#ifndef LIB_WIRE_PONNI_GROUPS_H
#define LIB_WIRE_PONNI_GROUPS_H

#include "lib/channel_set.h"
#include "lib/vocabulary.h"
#include "lib/wire/ponni/packet.h"
#include "lib/wire/ted_endpoint.h"

/* Finds the first group of a type. */
bool ponni_group_find(struct cursor groups, uint16_t type, struct cursor *value);

struct ponni_nodal {
    uint32_t address;
    uint8_t priority; /* in the election of a leader */
    bool converts;
    bool speaks_poar;
    struct cursor name; /* of the subnetwork that a logical node stands for */
};

void ponni_nodal_write(struct buffer *out, const struct ponni_nodal *nodal);
bool ponni_nodal_read(struct cursor value, struct ponni_nodal *nodal);

/* One direction of a link. Its POTSE's id is the port at the near end. */
struct ponni_link {
    /* The far end, as a node of the lowest subnetwork that holds both ends. */
    struct ponni_node_id peer;
    uint32_t remote_address, remote_port; /* the physical far end; 0 in an aggregate */
    uint16_t fibres;                      /* how many it aggregates */

    struct channel_set free;
    float channel_bandwidth;
    bool bidirectional;
    uint32_t metric;
    uint8_t switching, encoding;
    uint8_t protection;
    uint8_t srlg_count;
    uint32_t srlgs[SRLGS_MAX];
};

void ponni_link_write(struct buffer *out, const struct ponni_link *link);
bool ponni_link_read(struct cursor value, struct ponni_link *link);

/* A reachable address, and the control-plane address of the node that leads to it. */
void ponni_client_write(struct buffer *out, const struct ted_endpoint *client);
bool ponni_client_read(struct cursor value, struct ted_endpoint *client);

/* A run of consecutive addresses, each that of a physical node inside a logical one. */
struct ponni_members {
    uint32_t first;
    uint8_t count;
};

void ponni_members_write(struct buffer *out, const struct ponni_members *members);
bool ponni_members_read(struct cursor value, struct ponni_members *members);

/* Groups that PONNI does not read, and that leaders feed up as far as the subnetwork at `level`. */
struct ponni_scoped {
    uint32_t server;
    uint8_t level;
    struct cursor groups;
};

void ponni_scoped_write(struct buffer *out, const struct ponni_scoped *scoped);
bool ponni_scoped_read(struct cursor value, struct ponni_scoped *scoped);

#endif
