/* LSAs as JSON, for `trace` and for `show lsdb`. */
#include "lib/ipv4.h"
#include "lib/wire/dissect.h"
#include "lib/wire/ospf/te.h"

static json_t *describe_router_link(const struct ospf_router_link *link)
{
    static const char *const names[] = {"unknown", "point-to-point", "transit", "stub", "virtual"};
    return json_pack("{s:s, s:o, s:o, s:i, s:b, s:b}", "type",
                     names[link->type < ARRAY_SIZE(names) ? link->type : 0], "id",
                     ipv4_json(link->id), "data", ipv4_json(link->data), "metric", link->metric,
                     "ipcc", link->flags & OSPF_LINK_FLAG_IPCC, "t_node",
                     link->flags & OSPF_LINK_FLAG_T_NODE);
}

static void describe_router(struct cursor body, json_t *fields)
{
    struct ospf_router_lsa lsa = ospf_router_lsa_read(body);
    json_t *links = json_array();
    for (struct ospf_router_link link; ospf_router_lsa_next(&lsa, &link);)
        json_array_append_new(links, describe_router_link(&link));
    json_object_set_new(fields, "area_border", json_boolean(lsa.flags & OSPF_ROUTER_AREA_BORDER));
    json_object_set_new(fields, "as_boundary", json_boolean(lsa.flags & OSPF_ROUTER_AS_BOUNDARY));
    json_object_set_new(fields, "links", links);
}

static void describe_network(struct cursor body, json_t *fields)
{
    json_t *routers = json_array();
    json_object_set_new(fields, "mask", ipv4_json(cursor_u32(&body)));
    while (body.left >= sizeof(uint32_t))
        json_array_append_new(routers, ipv4_json(cursor_u32(&body)));
    json_object_set_new(fields, "attached_routers", routers);
}

static void describe_summary(struct cursor body, json_t *fields)
{
    json_object_set_new(fields, "mask", ipv4_json(cursor_u32(&body)));
    json_object_set_new(fields, "metric", json_integer(cursor_u32(&body) & OSPF_LS_INFINITY));
}

static void describe_external(struct cursor body, json_t *fields)
{
    struct ospf_external_lsa lsa = ospf_external_lsa_read(body);
    json_object_set_new(fields, "mask", ipv4_json(lsa.mask));
    json_object_set_new(fields, "metric_type", json_integer(lsa.type_2 ? 2 : 1));
    json_object_set_new(fields, "metric", json_integer(lsa.metric));
    json_object_set_new(fields, "forwarding_address", ipv4_json(lsa.forwarding_address));
    json_object_set_new(fields, "tag", json_integer(lsa.tag));
}

static void describe_unknown(struct cursor body, json_t *fields)
{
    json_object_set_new(fields, "data", dissect_bytes(body));
}

struct lsa_kind {
    const char *name;
    void (*describe)(struct cursor body, json_t *fields);
};

static const struct lsa_kind kinds[] = {
    [0] = {"unknown", describe_unknown},
    [OSPF_LSA_ROUTER] = {"router", describe_router},
    [OSPF_LSA_NETWORK] = {"network", describe_network},
    [OSPF_LSA_SUMMARY] = {"summary", describe_summary},
    [OSPF_LSA_ASBR_SUMMARY] = {"asbr-summary", describe_summary},
    [OSPF_LSA_EXTERNAL] = {"as-external", describe_external},
    [OSPF_LSA_NSSA] = {"nssa-external", describe_external},
    [OSPF_LSA_OPAQUE_LINK] = {"opaque-link", describe_unknown},
    [OSPF_LSA_OPAQUE_AREA] = {"opaque-area", describe_unknown},
    [OSPF_LSA_OPAQUE_AS] = {"opaque-as", describe_unknown},
};

static const struct lsa_kind *kind_of(uint32_t type)
{
    return &kinds[type < ARRAY_SIZE(kinds) && kinds[type].name ? type : 0];
}

const char *ospf_lsa_type_name(uint32_t type)
{
    return kind_of(type)->name;
}

void ospf_lsa_describe_key(const struct ospf_lsa_key *key, json_t *fields)
{
    json_object_set_new(fields, "type", json_integer(key->type));
    json_object_set_new(fields, "kind",
                        json_string(ospf_lsa_is_te(key) ? "te" : ospf_lsa_type_name(key->type)));
    json_object_set_new(fields, "id", ipv4_json(key->id));
    json_object_set_new(fields, "advertising_router", ipv4_json(key->router));
}

void ospf_lsa_describe_header(const struct ospf_lsa_header *header, json_t *fields)
{
    ospf_lsa_describe_key(&header->key, fields);
    json_object_set_new(fields, "sequence", json_sprintf("0x%08x", (uint32_t)header->sequence));
    json_object_set_new(fields, "age", json_integer(header->age));
    json_object_set_new(fields, "checksum", json_sprintf("0x%04x", header->checksum));
    json_object_set_new(fields, "length", json_integer(header->length));
}

const char *ospf_lsa_describe_body(const struct ospf_lsa_key *key, struct cursor body,
                                   json_t *fields)
{
    if (ospf_lsa_is_te(key))
        return ospf_te_describe(body, fields);
    kind_of(key->type)->describe(body, fields);
    return ospf_lsa_check(key->type, body);
}
