/* Subnetwork and node IDs, as section 2.1 of the PONNI paper has them. */
#ifndef LIB_WIRE_PONNI_ID_H
#define LIB_WIRE_PONNI_ID_H

#include "lib/buffer.h"

enum {
    PONNI_LEVEL_MAX = 64,
    PONNI_DEPTH_MAX = 32, /* subnetworks around one node, the whole domain included */
    PONNI_PHYSICAL = 100, /* the second byte of a physical node's ID */
};

/* An IPv6 prefix, `level` bits long. The higher in the hierarchy, the lower the level. */
struct ponni_subnetwork_id {
    uint8_t level;
    uint64_t prefix;
};

/* As on the wire. A logical node has the address of the physical node that acts for it. */
struct ponni_node_id {
    uint8_t level;       /* of the subnetwork that it is a node of */
    uint8_t child_level; /* of the subnetwork that it stands for; PONNI_PHYSICAL; 0 if unknown */
    uint8_t address[16]; /* its subnetwork's prefix, and in the last four bytes its IPv4 address */
};

struct ponni_id_text {
    char text[64];
};

struct ponni_node_id ponni_node_id_make(struct ponni_subnetwork_id subnetwork, uint32_t address);
uint32_t ponni_node_address(const struct ponni_node_id *id);

/* The subnetwork at `level` around the node. */
struct ponni_subnetwork_id ponni_node_subnetwork(const struct ponni_node_id *id, uint8_t level);

static inline bool ponni_node_equal(const struct ponni_node_id *a, const struct ponni_node_id *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

static inline bool ponni_node_is_known(const struct ponni_node_id *id)
{
    return id->child_level != 0;
}

static inline bool ponni_node_is_physical(const struct ponni_node_id *id)
{
    return id->child_level == PONNI_PHYSICAL;
}

static inline bool ponni_subnetwork_equal(struct ponni_subnetwork_id a,
                                          struct ponni_subnetwork_id b)
{
    return a.level == b.level && a.prefix == b.prefix;
}

/* Where four bytes must name a node: its IPv4 address if physical, else one in 240.0.0.0/4. */
uint32_t ponni_node_handle(const struct ponni_node_id *id);

/* "12:100:fd10::a01:3" and "fd10::/12". */
struct ponni_id_text ponni_node_format(const struct ponni_node_id *id);
struct ponni_id_text ponni_subnetwork_format(struct ponni_subnetwork_id id);
bool ponni_subnetwork_parse(const char *text, struct ponni_subnetwork_id *id);

#endif
