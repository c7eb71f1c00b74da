/* Link state advertisements (RFC 2328, section 12 and appendix A.4; RFC 5250). */
#ifndef LIB_WIRE_OSPF_LSA_H
#define LIB_WIRE_OSPF_LSA_H

#include "lib/buffer.h"

#include <jansson.h>

enum {
    OSPF_LSA_HEADER_SIZE = 20,
    OSPF_MAX_AGE = 3600,
    OSPF_MAX_AGE_DIFF = 900,
    OSPF_LS_INFINITY = 0xffffff,
    OSPF_INITIAL_SEQUENCE = -INT32_MAX,
    OSPF_MAX_SEQUENCE = INT32_MAX,
};

enum ospf_lsa_type {
    OSPF_LSA_ROUTER = 1,
    OSPF_LSA_NETWORK = 2,
    OSPF_LSA_SUMMARY = 3,
    OSPF_LSA_ASBR_SUMMARY = 4,
    OSPF_LSA_EXTERNAL = 5,
    OSPF_LSA_NSSA = 7,
    OSPF_LSA_OPAQUE_LINK = 9,
    OSPF_LSA_OPAQUE_AREA = 10,
    OSPF_LSA_OPAQUE_AS = 11,
};

/* It has no padding, so that it can key a hash table. */
struct ospf_lsa_key {
    uint32_t type, id, router;
};

struct ospf_lsa_header {
    struct ospf_lsa_key key;
    int32_t sequence;
    uint16_t age; /* never above OSPF_MAX_AGE */
    uint16_t checksum;
    uint16_t length; /* with the header */
    uint8_t options;
};

struct ospf_lsa_header ospf_lsa_header_read(struct cursor *bytes);
void ospf_lsa_header_put(struct buffer *out, const struct ospf_lsa_header *header);

/* Splits the next LSA off the body of a Link State Update. False if its length does not fit. */
bool ospf_lsa_take(struct cursor *bytes, struct ospf_lsa_header *header, struct cursor *body);

/* What the header's checksum should be (section 12.1.7). */
uint16_t ospf_lsa_checksum(const struct ospf_lsa_header *header, struct cursor body);
bool ospf_lsa_checksum_holds(const struct ospf_lsa_header *header, struct cursor body);

/* Above 0 if `a` is the more recent instance, below if `b` is, else 0 (section 13.1). */
int ospf_lsa_compare(const struct ospf_lsa_header *a, const struct ospf_lsa_header *b);

/* NULL, or why the body is malformed. An opaque LSA's body is its application's business. */
const char *ospf_lsa_check(uint32_t type, struct cursor body);

const char *ospf_lsa_type_name(uint32_t type);

static inline bool ospf_lsa_is_opaque(uint32_t type)
{
    return type >= OSPF_LSA_OPAQUE_LINK && type <= OSPF_LSA_OPAQUE_AS;
}

/* Each adds members to `fields`. The second returns NULL, or why the body is malformed. */
void ospf_lsa_describe_key(const struct ospf_lsa_key *key, json_t *fields);
void ospf_lsa_describe_header(const struct ospf_lsa_header *header, json_t *fields);
const char *ospf_lsa_describe_body(const struct ospf_lsa_key *key, struct cursor body,
                                   json_t *fields);

/* Router-LSAs (appendix A.4.2). */

enum {
    OSPF_ROUTER_AREA_BORDER = 0x01,
    OSPF_ROUTER_AS_BOUNDARY = 0x02,
};

enum ospf_link_type {
    OSPF_LINK_POINT_TO_POINT = 1,
    OSPF_LINK_TRANSIT = 2,
    OSPF_LINK_STUB = 3,
    OSPF_LINK_VIRTUAL = 4,
};

/* Ours: the peer model's two flags, in the Link Type octet. */
enum {
    OSPF_LINK_FLAG_IPCC = 0x80,
    OSPF_LINK_FLAG_T_NODE = 0x40,
};

struct ospf_router_link {
    uint32_t id, data;
    uint8_t type, flags;
    uint16_t metric;
};

struct ospf_router_lsa {
    uint8_t flags;
    uint16_t links_left;
    struct cursor links;
};

struct ospf_router_lsa ospf_router_lsa_read(struct cursor body);
bool ospf_router_lsa_next(struct ospf_router_lsa *lsa, struct ospf_router_link *link);

/* Starts a body without links in an empty buffer, and adds a link to it. */
void ospf_router_lsa_begin(struct buffer *body, uint8_t flags);
void ospf_router_lsa_add(struct buffer *body, const struct ospf_router_link *link);

/* AS-external-LSAs (appendix A.4.5). */

struct ospf_external_lsa {
    uint32_t mask;
    bool type_2; /* the metric outweighs any inside the AS */
    uint32_t metric;
    uint32_t forwarding_address;
    uint32_t tag;
};

struct ospf_external_lsa ospf_external_lsa_read(struct cursor body);
void ospf_external_lsa_put(struct buffer *body, const struct ospf_external_lsa *lsa);

#endif
