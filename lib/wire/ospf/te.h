/* The TLVs of Traffic Engineering LSAs (RFC 3630, 4203 and 5786). */
#ifndef LIB_WIRE_OSPF_TE_H
#define LIB_WIRE_OSPF_TE_H

#include "lib/channel_set.h"
#include "lib/wire/gmpls.h"
#include "lib/wire/ospf/lsa.h"
#include "lib/wire/ted_endpoint.h"
#include "lib/wire/tlv.h"

enum {
    OSPF_OPAQUE_TE = 1,
    OSPF_OPAQUE_ID_BITS = 24,
};

static inline uint32_t ospf_te_lsa_id(uint32_t instance)
{
    return OSPF_OPAQUE_TE << OSPF_OPAQUE_ID_BITS | instance;
}

static inline bool ospf_lsa_is_te(const struct ospf_lsa_key *key)
{
    return key->type == OSPF_LSA_OPAQUE_AREA && key->id >> OSPF_OPAQUE_ID_BITS == OSPF_OPAQUE_TE;
}

enum ospf_te_tlv {
    OSPF_TE_ROUTER_ADDRESS = 1,
    OSPF_TE_LINK = 2,
    OSPF_TE_NODE_ATTRIBUTE = 5,
};

static inline bool ospf_tlv_next(struct cursor *tlvs, struct tlv *tlv)
{
    return tlv_next(tlvs, TLV_VALUE_ONLY, tlv);
}

static inline void ospf_tlv_finish(struct buffer *out, size_t start)
{
    tlv_end(out, TLV_VALUE_ONLY, start);
}

/* Adds a member for each TLV of an LSA's body. Returns NULL, or why the body is malformed. */
const char *ospf_te_describe(struct cursor body, json_t *fields);

/* {"type", "data"}, added to the array "unknown" of `fields`. */
void ospf_tlv_describe_unknown(const struct tlv *tlv, json_t *fields);

/* The Link TLV. */

enum {
    OSPF_TE_POINT_TO_POINT = 1,
    OSPF_TE_MULTI_ACCESS = 2,
};

/* What is absent is 0. Of several addresses or descriptors, the first is kept. */
struct ospf_te_link {
    uint8_t type;
    uint32_t neighbor; /* the Link ID */
    uint32_t local_address, remote_address;
    uint32_t local_id, remote_id;
    uint32_t metric;
    float bandwidth, reservable_bandwidth; /* bytes a second */
    float unreserved_bandwidth;            /* sent for all eight priorities; read for priority 0 */
    uint8_t protection;

    /* The Interface Switching Capability Descriptor. */
    uint8_t switching, encoding;
    float max_lsp_bandwidth, min_lsp_bandwidth;
    uint16_t mtu;

    uint32_t srlgs[SRLGS_MAX];
    uint8_t srlg_count;
    struct channel_set free;
};

/* These two take the TLV's value, and return NULL or why it is malformed. */
const char *ospf_te_link_read(struct cursor value, struct ospf_te_link *link);
const char *ospf_te_link_describe(struct cursor value, json_t *fields);
void ospf_te_link_put(struct buffer *body, const struct ospf_te_link *link);

/* RFC 7579's Available Labels field. Labels that are not channels of `layer` are passed over. */
bool ospf_labels_read(struct cursor field, const struct gmpls_layer *layer,
                      struct channel_set *channels);
void ospf_labels_put(struct buffer *out, const struct gmpls_layer *layer,
                     const struct channel_set *channels);

/* The sub-TLVs of the Node Attribute TLV. */

enum ospf_node_attribute {
    OSPF_NODE_IPV4_ADDRESSES = 1,
    OSPF_NODE_UNI_LINK_ADDRESS = 32768, /* ours */
    OSPF_NODE_PROPERTIES = 32769,       /* ours */
};

enum {
    OSPF_NODE_CONVERTS = 0x01,
    OSPF_NODE_IS_P_NODE = 0x02,
};

/* The readers take the sub-TLV's value, and fail if it is too short. It names no router. */
bool ospf_endpoint_read(struct cursor value, struct ted_endpoint *endpoint);
void ospf_endpoint_put(struct buffer *body, const struct ted_endpoint *endpoint);
bool ospf_node_properties_read(struct cursor value, uint32_t *properties);
void ospf_node_properties_put(struct buffer *body, uint32_t properties);

#endif
