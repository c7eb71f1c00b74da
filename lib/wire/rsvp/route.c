/* The subobjects of explicit and recorded routes (RFC 3209, sections 4.3.3 and 4.4.1). */
#include "lib/ipv4.h"
#include "lib/wire/rsvp/objects.h"

enum {
    LOOSE = 0x80,
    HEADER_SIZE = 2,
    HOST_PREFIX = 32,
};

static bool read_body(struct cursor body, struct rsvp_subobject *subobject)
{
    switch (subobject->type) {
    case RSVP_SUB_IPV4:
        subobject->address = cursor_u32(&body);
        subobject->value = cursor_u8(&body);
        subobject->flags = cursor_u8(&body);
        return cursor_finished(&body);
    case RSVP_SUB_UNNUMBERED:
        subobject->flags = cursor_u8(&body);
        cursor_skip(&body, 1);
        subobject->address = cursor_u32(&body);
        subobject->value = cursor_u32(&body);
        return cursor_finished(&body);
    case RSVP_SUB_LABEL:
        subobject->flags = cursor_u8(&body);
        cursor_skip(&body, 1);
        subobject->value = cursor_u32(&body);
        return !body.overrun;
    case RSVP_SUB_AS:
        subobject->value = cursor_u16(&body);
        return cursor_finished(&body);
    case RSVP_SUB_AS4:
        subobject->type = RSVP_SUB_AS;
        cursor_skip(&body, 2);
        subobject->value = cursor_u32(&body);
        return !body.overrun;
    default:
        return true;
    }
}

bool rsvp_route_next(struct cursor *route, struct rsvp_subobject *subobject)
{
    if (!route->left)
        return false;
    uint8_t type = cursor_u8(route), length = cursor_u8(route);
    *subobject = (struct rsvp_subobject){.type = type & ~LOOSE, .loose = type & LOOSE};
    if (length < 4 || length % 4 || !read_body(cursor_take(route, length - HEADER_SIZE), subobject))
        cursor_skip(route, SIZE_MAX);
    return !route->overrun;
}

void rsvp_route_put(struct buffer *route, struct rsvp_subobject subobject)
{
    if (subobject.type == RSVP_SUB_AS && subobject.value > UINT16_MAX)
        subobject.type = RSVP_SUB_AS4;
    size_t start = route->size;
    buffer_put_u8(route, subobject.type | (subobject.loose ? LOOSE : 0));
    buffer_put_u8(route, 0);
    if (subobject.type == RSVP_SUB_IPV4) {
        buffer_put_u32(route, subobject.address);
        buffer_put_u8(route, HOST_PREFIX);
        buffer_put_u8(route, subobject.flags);
    } else if (subobject.type == RSVP_SUB_AS) {
        buffer_put_u16(route, (uint16_t)subobject.value);
    } else {
        buffer_put_u8(route, subobject.flags);
        buffer_put_u8(route, subobject.type == RSVP_SUB_LABEL ? RSVP_C_GENERALIZED_LABEL : 0);
        if (subobject.type == RSVP_SUB_UNNUMBERED)
            buffer_put_u32(route, subobject.address);
        buffer_put_u32(route, subobject.value);
    }
    buffer_set_u8(route, start + 1, (uint8_t)(route->size - start));
}

static bool valid(struct cursor route)
{
    for (struct rsvp_subobject hop; rsvp_route_next(&route, &hop);)
        continue;
    return !route.overrun;
}

/* A node needs only a label's first word, so the whole of it is read again here. */
static json_t *label_json(const struct rsvp_subobject *hop, struct cursor bytes)
{
    json_t *row = json_pack("{s:s}", "type", "label");
    cursor_skip(&bytes, HEADER_SIZE + sizeof hop->flags);
    uint8_t c_type = cursor_u8(&bytes);
    rsvp_label_explain(c_type, bytes, row);
    json_object_set_new(row, "upstream", json_boolean(hop->flags & RSVP_LABEL_UPSTREAM));
    return row;
}

static json_t *subobject_json(const struct rsvp_subobject *hop, struct cursor bytes)
{
    json_int_t value = hop->value;
    switch (hop->type) {
    case RSVP_SUB_IPV4:
        return json_pack("{s:s, s:o, s:I}", "type", "ipv4", "address", ipv4_json(hop->address),
                         "prefix_length", value);
    case RSVP_SUB_UNNUMBERED:
        return json_pack("{s:s, s:o, s:I}", "type", "unnumbered", "address",
                         ipv4_json(hop->address), "interface_id", value);
    case RSVP_SUB_LABEL:
        return label_json(hop, bytes);
    case RSVP_SUB_AS:
        return json_pack("{s:s, s:I}", "type", "as", "as", value);
    default:
        cursor_skip(&bytes, HEADER_SIZE);
        return json_pack("{s:s, s:i, s:o}", "type", "unknown", "number", hop->type, "data",
                         dissect_bytes(bytes));
    }
}

static void explain(struct cursor route, json_t *into)
{
    json_t *hops = json_array();
    struct cursor rest = route;
    for (struct rsvp_subobject hop; rsvp_route_next(&rest, &hop);) {
        json_t *row = subobject_json(&hop, cursor_take(&route, route.left - rest.left));
        if (hop.loose)
            json_object_set_new(row, "loose", json_true());
        if (hop.flags && rsvp_subobject_is_node(&hop))
            code_add(row, "flags", &rsvp_hop_flags_codes, hop.flags);
        json_array_append_new(hops, row);
    }
    json_object_set_new(into, "hops", hops);
}

const struct rsvp_tail rsvp_route_tail = {valid, explain};
