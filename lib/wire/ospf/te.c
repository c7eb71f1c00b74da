/* All of a TE LSA but its Link TLV. */
#include "lib/wire/ospf/te.h"

#include "lib/ipv4.h"
#include "lib/json.h"
#include "lib/wire/dissect.h"

enum {
    ENDPOINT_EXTERNAL = 0x01,
    ENDPOINT_IS_GATEWAY = 0x02,
};

bool ospf_endpoint_read(struct cursor value, struct ted_endpoint *endpoint)
{
    endpoint->address = cursor_u32(&value);
    endpoint->switching = cursor_u8(&value);
    endpoint->encoding = cursor_u8(&value);
    uint8_t flags = cursor_u8(&value);
    endpoint->external = flags & ENDPOINT_EXTERNAL;
    endpoint->is_gateway = flags & ENDPOINT_IS_GATEWAY;
    endpoint->as_hops = cursor_u8(&value);
    endpoint->interface_id = cursor_u32(&value);
    endpoint->as = cursor_u32(&value);
    return !value.overrun;
}

void ospf_endpoint_put(struct buffer *body, const struct ted_endpoint *endpoint)
{
    size_t start = tlv_begin(body, OSPF_NODE_UNI_LINK_ADDRESS);
    buffer_put_u32(body, endpoint->address);
    buffer_put_u8(body, endpoint->switching);
    buffer_put_u8(body, endpoint->encoding);
    buffer_put_u8(body, (endpoint->external ? ENDPOINT_EXTERNAL : 0) |
                            (endpoint->is_gateway ? ENDPOINT_IS_GATEWAY : 0));
    buffer_put_u8(body, endpoint->as_hops);
    buffer_put_u32(body, endpoint->interface_id);
    buffer_put_u32(body, endpoint->as);
    ospf_tlv_finish(body, start);
}

bool ospf_node_properties_read(struct cursor value, uint32_t *properties)
{
    *properties = cursor_u32(&value);
    return !value.overrun;
}

void ospf_node_properties_put(struct buffer *body, uint32_t properties)
{
    size_t start = tlv_begin(body, OSPF_NODE_PROPERTIES);
    buffer_put_u32(body, properties);
    ospf_tlv_finish(body, start);
}

void ospf_tlv_describe_unknown(const struct tlv *tlv, json_t *fields)
{
    json_append_to(fields, "unknown",
                   json_pack("{s:i, s:o}", "type", tlv->type, "data", dissect_bytes(tlv->value)));
}

static bool describe_endpoint(struct cursor value, json_t *fields)
{
    struct ted_endpoint endpoint;
    if (!ospf_endpoint_read(value, &endpoint))
        return false;
    json_append_to(fields, "endpoints",
                   json_pack("{s:o, s:s, s:s, s:I, s:b, s:b, s:I, s:i}", "address",
                             ipv4_json(endpoint.address), "switching",
                             gmpls_switching_name(endpoint.switching), "encoding",
                             gmpls_encoding_name(endpoint.encoding), "interface_id",
                             (json_int_t)endpoint.interface_id, "gateway", endpoint.is_gateway,
                             "external", endpoint.external, "as", (json_int_t)endpoint.as,
                             "as_hops", endpoint.as_hops));
    return true;
}

static bool describe_properties(struct cursor value, json_t *fields)
{
    uint32_t properties;
    if (!ospf_node_properties_read(value, &properties))
        return false;
    json_object_set_new(fields, "converts", json_boolean(properties & OSPF_NODE_CONVERTS));
    json_object_set_new(fields, "p_node", json_boolean(properties & OSPF_NODE_IS_P_NODE));
    return true;
}

/* RFC 5786, section 4.1. */
static bool describe_addresses(struct cursor value, json_t *fields)
{
    while (value.left) {
        uint8_t length = cursor_u8(&value);
        uint32_t prefix = cursor_u32(&value);
        if (!value.overrun)
            json_append_to(fields, "local_addresses", ipv4_prefix_json(prefix, length));
    }
    return !value.overrun;
}

static bool describe_node_attribute(const struct tlv *tlv, json_t *fields)
{
    switch (tlv->type) {
    case OSPF_NODE_IPV4_ADDRESSES:
        return describe_addresses(tlv->value, fields);
    case OSPF_NODE_UNI_LINK_ADDRESS:
        return describe_endpoint(tlv->value, fields);
    case OSPF_NODE_PROPERTIES:
        return describe_properties(tlv->value, fields);
    default:
        ospf_tlv_describe_unknown(tlv, fields);
        return true;
    }
}

static const char *describe_node(struct cursor value, json_t *fields)
{
    for (struct tlv tlv; ospf_tlv_next(&value, &tlv);)
        if (!describe_node_attribute(&tlv, fields))
            return "a sub-TLV of a Node Attribute TLV is too short";
    return value.overrun ? "a sub-TLV is longer than its Node Attribute TLV" : NULL;
}

static json_t *new_member(json_t *fields, const char *key)
{
    json_t *member = json_object();
    json_object_set_new(fields, key, member);
    return member;
}

static const char *describe_tlv(struct tlv tlv, json_t *fields)
{
    switch (tlv.type) {
    case OSPF_TE_ROUTER_ADDRESS:
        json_object_set_new(fields, "router_address", ipv4_json(cursor_u32(&tlv.value)));
        return tlv.value.overrun ? "a Router Address TLV is too short" : NULL;
    case OSPF_TE_LINK:
        return ospf_te_link_describe(tlv.value, new_member(fields, "link"));
    case OSPF_TE_NODE_ATTRIBUTE:
        return describe_node(tlv.value, new_member(fields, "node_attribute"));
    default:
        ospf_tlv_describe_unknown(&tlv, fields);
        return NULL;
    }
}

const char *ospf_te_describe(struct cursor body, json_t *fields)
{
    for (struct tlv tlv; ospf_tlv_next(&body, &tlv);) {
        const char *problem = describe_tlv(tlv, fields);
        if (problem)
            return problem;
    }
    return body.overrun ? "a TLV is longer than its LSA" : NULL;
}
