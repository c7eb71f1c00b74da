/* The path attributes: how each is read, written and explained. The table is at the end. */
#include "lib/ipv4.h"
#include "lib/wire/bgp/as_path.h"
#include "lib/wire/bgp/internal.h"
#include "lib/wire/gmpls.h"

#include <arpa/inet.h>

enum {
    VARIES = -1,
    WELL_KNOWN = BGP_TRANSITIVE,
    OPTIONAL_TRANSITIVE = BGP_OPTIONAL | BGP_TRANSITIVE,
    PRIORITIES = 8,
    TE_COMMON_SIZE = 36, /* of a descriptor, up to the fields of its own kind of switching */
    PACKET_MTU = 1500,
    WORD = 4,
};

const char *const bgp_origin_names[] = {"igp", "egp", "incomplete", NULL};

static json_t *number_describe(struct bgp_attribute attribute)
{
    return json_integer(cursor_u32(&attribute.value));
}

static json_t *address_describe(struct bgp_attribute attribute)
{
    return ipv4_json(cursor_u32(&attribute.value));
}

/* RFC 4271, section 5.1. */

static bool origin_decode(struct bgp_attribute attribute, struct bgp_update *update)
{
    update->attributes.origin = cursor_u8(&attribute.value);
    return update->attributes.origin <= BGP_ORIGIN_INCOMPLETE;
}

static void origin_encode(struct buffer *out, const struct bgp_attributes *from, size_t as_size)
{
    (void)as_size;
    buffer_put_u8(out, from->origin);
}

static json_t *origin_describe(struct bgp_attribute attribute)
{
    uint8_t origin = cursor_u8(&attribute.value);
    return origin <= BGP_ORIGIN_INCOMPLETE ? json_string(bgp_origin_names[origin]) : NULL;
}

static bool path_decode(struct bgp_attribute attribute, struct bgp_update *update)
{
    as_path_convert(&update->as_path, attribute.value, attribute.as_size, AS_SIZE);
    update->attributes.as_path = buffer_cursor(&update->as_path);
    return as_path_valid(attribute.value, attribute.as_size) &&
           !as_path_has_confederation(update->attributes.as_path);
}

static void path_encode(struct buffer *out, const struct bgp_attributes *from, size_t as_size)
{
    as_path_convert(out, from->as_path, AS_SIZE, as_size);
}

static json_t *path_describe_as(struct cursor path, size_t as_size)
{
    return as_path_valid(path, as_size) ? as_path_json(path, as_size) : NULL;
}

static json_t *path_describe(struct bgp_attribute attribute)
{
    return path_describe_as(attribute.value, as_path_guess_size(attribute.value));
}

/* Only the UPDATE's own prefixes use it (RFC 4760, section 3). */
static bool next_hop_decode(struct bgp_attribute attribute, struct bgp_update *update)
{
    update->attributes.next_hop = cursor_u32(&attribute.value);
    return bgp_is_host_address(update->attributes.next_hop) || !update->announced[BGP_PLAIN].left;
}

static void next_hop_encode(struct buffer *out, const struct bgp_attributes *from, size_t as_size)
{
    (void)as_size;
    buffer_put_u32(out, from->next_hop);
}

static bool med_decode(struct bgp_attribute attribute, struct bgp_update *update)
{
    update->attributes.med = cursor_u32(&attribute.value);
    return true;
}

static void med_encode(struct buffer *out, const struct bgp_attributes *from, size_t as_size)
{
    (void)as_size;
    buffer_put_u32(out, from->med);
}

static bool preference_decode(struct bgp_attribute attribute, struct bgp_update *update)
{
    update->attributes.local_pref = cursor_u32(&attribute.value);
    return true;
}

static void preference_encode(struct buffer *out, const struct bgp_attributes *from, size_t as_size)
{
    (void)as_size;
    buffer_put_u32(out, from->local_pref);
}

static bool flag_decode(struct bgp_attribute attribute, struct bgp_update *update)
{
    (void)attribute, (void)update;
    return true;
}

static json_t *flag_describe(struct bgp_attribute attribute)
{
    (void)attribute;
    return json_true();
}

static bool aggregator_read(struct cursor value, size_t as_size, struct bgp_aggregator *aggregator)
{
    aggregator->as = (uint32_t)cursor_uint(&value, as_size);
    aggregator->address = cursor_u32(&value);
    return cursor_finished(&value);
}

static bool aggregator_decode(struct bgp_attribute attribute, struct bgp_update *update)
{
    return aggregator_read(attribute.value, attribute.as_size, &update->attributes.aggregator);
}

static void aggregator_encode(struct buffer *out, const struct bgp_attributes *from, size_t as_size)
{
    bgp_put_as(out, from->aggregator.as, as_size);
    buffer_put_u32(out, from->aggregator.address);
}

static json_t *aggregator_describe(struct bgp_attribute attribute)
{
    struct bgp_aggregator aggregator;
    if (!aggregator_read(attribute.value, AS_SIZE, &aggregator) &&
        !aggregator_read(attribute.value, AS_SIZE_OLD, &aggregator))
        return NULL;
    return json_pack("{s:I, s:o}", "as", (json_int_t)aggregator.as, "address",
                     ipv4_json(aggregator.address));
}

/* RFC 1997. */

static json_t *communities_describe(struct bgp_attribute attribute)
{
    if (attribute.value.left % WORD)
        return NULL;
    json_t *communities = json_array();
    while (attribute.value.left) {
        unsigned as = cursor_u16(&attribute.value), value = cursor_u16(&attribute.value);
        json_array_append_new(communities, json_sprintf("%u:%u", as, value));
    }
    return communities;
}

/* RFC 4760. A speaker reads IPv4 unicast, and passes over other families. */

struct reach {
    uint16_t afi;
    uint8_t safi;
    struct cursor next_hop, prefixes;
};

static struct reach reach_read(struct cursor value, bool has_next_hop)
{
    struct reach reach = {.afi = cursor_u16(&value)};
    reach.safi = cursor_u8(&value);
    if (has_next_hop) {
        reach.next_hop = cursor_take(&value, cursor_u8(&value));
        cursor_skip(&value, 1);
    }
    reach.prefixes = value;
    return reach;
}

static bool reach_is_ours(const struct reach *reach)
{
    return reach->afi == BGP_AFI_IPV4 && reach->safi == BGP_SAFI_UNICAST;
}

static bool reach_decode(struct bgp_attribute attribute, struct bgp_update *update)
{
    struct reach reach = reach_read(attribute.value, true);
    if (!reach_is_ours(&reach))
        return !reach.prefixes.overrun;
    update->multiprotocol_next_hop = cursor_u32(&reach.next_hop);
    update->announced[BGP_MULTIPROTOCOL] = reach.prefixes;
    return cursor_finished(&reach.next_hop) &&
           bgp_is_host_address(update->multiprotocol_next_hop) &&
           bgp_prefixes_valid(reach.prefixes);
}

static bool unreach_decode(struct bgp_attribute attribute, struct bgp_update *update)
{
    struct reach reach = reach_read(attribute.value, false);
    if (!reach_is_ours(&reach))
        return !reach.prefixes.overrun;
    update->withdrawn[BGP_MULTIPROTOCOL] = reach.prefixes;
    return bgp_prefixes_valid(reach.prefixes);
}

static json_t *hop_json(struct cursor hop)
{
    struct in6_addr address;
    char text[INET6_ADDRSTRLEN];
    if (hop.left == WORD)
        return ipv4_json(cursor_u32(&hop));
    if (hop.left % sizeof address)
        return dissect_bytes(hop);
    cursor_copy(&hop, &address, sizeof address);
    return json_string(inet_ntop(AF_INET6, &address, text, sizeof text));
}

static json_t *reach_json(struct reach reach)
{
    if (reach.prefixes.overrun)
        return NULL;
    json_t *json = json_object();
    code_add(json, "afi", &bgp_afi_codes, reach.afi);
    code_add(json, "safi", &bgp_safi_codes, reach.safi);
    if (reach.next_hop.left)
        json_object_set_new(json, "next_hop", hop_json(reach.next_hop));
    json_t *prefixes =
        reach.safi == BGP_SAFI_UNICAST ? bgp_prefixes_describe(reach.prefixes, reach.afi) : NULL;
    json_object_set_new(json, prefixes ? "prefixes" : "data",
                        prefixes ? prefixes : dissect_bytes(reach.prefixes));
    return json;
}

static json_t *reach_describe(struct bgp_attribute attribute)
{
    return reach_json(reach_read(attribute.value, true));
}

static json_t *unreach_describe(struct bgp_attribute attribute)
{
    return reach_json(reach_read(attribute.value, false));
}

/* RFC 6793. */

static bool path4_decode(struct bgp_attribute attribute, struct bgp_update *update)
{
    update->attributes.as4_path = attribute.value;
    update->discarded_as4 |= as_path_has_confederation(attribute.value);
    return attribute.value.left && as_path_valid(attribute.value, AS_SIZE);
}

static void path4_encode(struct buffer *out, const struct bgp_attributes *from, size_t as_size)
{
    (void)as_size;
    path_encode(out, from, AS_SIZE);
}

static json_t *path4_describe(struct bgp_attribute attribute)
{
    return path_describe_as(attribute.value, AS_SIZE);
}

static bool aggregator4_decode(struct bgp_attribute attribute, struct bgp_update *update)
{
    return aggregator_read(attribute.value, AS_SIZE, &update->attributes.as4_aggregator);
}

static void aggregator4_encode(struct buffer *out, const struct bgp_attributes *from,
                               size_t as_size)
{
    (void)as_size;
    aggregator_encode(out, from, AS_SIZE);
}

/* RFC 5543, section 3. */

void bgp_te_encode(struct buffer *out, const struct bgp_te *te)
{
    buffer_put_u8(out, te->switching);
    buffer_put_u8(out, te->encoding);
    buffer_put_u16(out, 0);
    for (int priority = 0; priority < PRIORITIES; priority++)
        buffer_put_float(out, te->bandwidth);
    if (gmpls_switches_packets(te->switching)) {
        buffer_put_float(out, te->bandwidth);
        buffer_put_u16(out, PACKET_MTU);
    } else if (te->switching == GMPLS_SWITCHING_TDM) {
        buffer_put_float(out, te->bandwidth);
        buffer_put_u8(out, 0); /* standard SONET/SDH */
    }
}

bool bgp_te_decode(struct cursor *value, struct bgp_te *te)
{
    te->switching = cursor_u8(value);
    te->encoding = cursor_u8(value);
    cursor_skip(value, sizeof(uint16_t));
    te->bandwidth = cursor_float(value);
    cursor_skip(value, (PRIORITIES - 1) * sizeof(float));
    if (gmpls_switches_packets(te->switching))
        cursor_skip(value, sizeof(float) + sizeof(uint16_t));
    else if (te->switching == GMPLS_SWITCHING_TDM)
        cursor_skip(value, sizeof(float) + sizeof(uint8_t));
    return !value->overrun;
}

static bool te_valid(struct cursor value)
{
    struct bgp_te te;
    while (bgp_te_decode(&value, &te))
        if (!value.left)
            return true;
    return false;
}

static bool te_decode(struct bgp_attribute attribute, struct bgp_update *update)
{
    update->attributes.te = attribute.value;
    return te_valid(attribute.value);
}

static void te_encode(struct buffer *out, const struct bgp_attributes *from, size_t as_size)
{
    (void)as_size;
    buffer_put(out, from->te.data, from->te.left);
}

static json_t *te_describe(struct bgp_attribute attribute)
{
    if (!te_valid(attribute.value))
        return NULL;
    json_t *descriptors = json_array();
    struct bgp_te te;
    for (struct cursor start = attribute.value; bgp_te_decode(&attribute.value, &te);
         start = attribute.value) {
        json_t *descriptor = json_pack(
            "{s:s, s:s, s:o}", "switching", gmpls_switching_name(te.switching), "encoding",
            gmpls_encoding_name(te.encoding), "max_lsp_bandwidth", dissect_float(te.bandwidth));
        cursor_skip(&start, TE_COMMON_SIZE);
        gmpls_describe_specific(te.switching, &start, descriptor);
        json_array_append_new(descriptors, descriptor);
    }
    return descriptors;
}

/* Ours. Type 255 is anyone's to use for development, so another's value is not an error. */

static bool end_point_valid(struct cursor value)
{
    return value.left && value.left % WORD == 0;
}

static bool end_point_decode(struct bgp_attribute attribute, struct bgp_update *update)
{
    if (!end_point_valid(attribute.value))
        return false;
    update->attributes.interface_id = cursor_u32(&attribute.value);
    update->attributes.neighbors = attribute.value;
    return true;
}

static void end_point_encode(struct buffer *out, const struct bgp_attributes *from, size_t as_size)
{
    (void)as_size;
    buffer_put_u32(out, from->interface_id);
    buffer_put(out, from->neighbors.data, from->neighbors.left);
}

static json_t *end_point_describe(struct bgp_attribute attribute)
{
    if (!end_point_valid(attribute.value))
        return dissect_bytes(attribute.value);
    json_t *json = json_pack("{s:I}", "interface_id", (json_int_t)cursor_u32(&attribute.value));
    if (attribute.value.left)
        json_object_set_new(json, "neighbor_ases", json_array());
    while (attribute.value.left)
        json_array_append_new(json_object_get(json, "neighbor_ases"),
                              json_integer(cursor_u32(&attribute.value)));
    return json;
}

const struct bgp_attribute_kind bgp_attribute_kinds[] = {
    {1, WELL_KNOWN, "origin", BGP_HAS_ORIGIN, 1, BGP_INVALID_ORIGIN, origin_decode, origin_encode,
     origin_describe},
    {2, WELL_KNOWN, "as_path", BGP_HAS_AS_PATH, VARIES, BGP_MALFORMED_AS_PATH, path_decode,
     path_encode, path_describe},
    {3, WELL_KNOWN, "next_hop", BGP_HAS_NEXT_HOP, WORD, BGP_INVALID_NEXT_HOP, next_hop_decode,
     next_hop_encode, address_describe},
    {4, BGP_OPTIONAL, "multi_exit_disc", BGP_HAS_MED, WORD, BGP_OPTIONAL_ATTRIBUTE_ERROR,
     med_decode, med_encode, number_describe},
    {5, WELL_KNOWN, "local_pref", BGP_HAS_LOCAL_PREF, WORD, BGP_ATTRIBUTE_LENGTH_ERROR,
     preference_decode, preference_encode, number_describe},
    {6, WELL_KNOWN, "atomic_aggregate", BGP_HAS_ATOMIC_AGGREGATE, 0, BGP_ATTRIBUTE_LENGTH_ERROR,
     flag_decode, NULL, flag_describe},
    {7, OPTIONAL_TRANSITIVE, "aggregator", BGP_HAS_AGGREGATOR, VARIES, BGP_ATTRIBUTE_LENGTH_ERROR,
     aggregator_decode, aggregator_encode, aggregator_describe},
    {8, OPTIONAL_TRANSITIVE, "communities", .size = VARIES, .describe = communities_describe},
    {9, BGP_OPTIONAL, "originator_id", .size = WORD, .describe = address_describe},
    {14, BGP_OPTIONAL, "mp_reach_nlri", 0, VARIES, BGP_OPTIONAL_ATTRIBUTE_ERROR, reach_decode, NULL,
     reach_describe},
    {15, BGP_OPTIONAL, "mp_unreach_nlri", 0, VARIES, BGP_OPTIONAL_ATTRIBUTE_ERROR, unreach_decode,
     NULL, unreach_describe},
    {17, OPTIONAL_TRANSITIVE, "as4_path", BGP_HAS_AS4_PATH, VARIES, 0, path4_decode, path4_encode,
     path4_describe},
    {18, OPTIONAL_TRANSITIVE, "as4_aggregator", BGP_HAS_AS4_AGGREGATOR, VARIES, 0,
     aggregator4_decode, aggregator4_encode, aggregator_describe},
    {24, BGP_OPTIONAL, "traffic_engineering", BGP_HAS_TE, VARIES, BGP_OPTIONAL_ATTRIBUTE_ERROR,
     te_decode, te_encode, te_describe},
    {255, BGP_OPTIONAL, "end_point", BGP_HAS_END_POINT, VARIES, 0, end_point_decode,
     end_point_encode, end_point_describe},
    {0},
};

const struct bgp_attribute_kind *bgp_attribute_kind(uint8_t type)
{
    for (const struct bgp_attribute_kind *kind = bgp_attribute_kinds; kind->name; kind++)
        if (kind->type == type)
            return kind;
    return NULL;
}
