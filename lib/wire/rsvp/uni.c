/* The subobjects of GENERALIZED_UNI (RFC 3476, section 3.1). */
#include "lib/ipv4.h"
#include "lib/wire/rsvp/objects.h"

/* Type and Sub-Type together. */
enum {
    SOURCE_TNA_IPV4 = 0x0101,
    DESTINATION_TNA_IPV4 = 0x0201,
    EGRESS_LABEL = 0x0401,
};

enum {
    HEADER_SIZE = 4
};

bool rsvp_uni_read(struct cursor subobjects, struct rsvp_uni *uni)
{
    *uni = (struct rsvp_uni){0};
    while (subobjects.left) {
        size_t length = cursor_u16(&subobjects);
        uint16_t type = cursor_u16(&subobjects);
        if (length < HEADER_SIZE || length % 4)
            return false;
        struct cursor value = cursor_take(&subobjects, length - HEADER_SIZE);
        if (type == SOURCE_TNA_IPV4) {
            uni->source_tna = cursor_u32(&value);
        } else if (type == DESTINATION_TNA_IPV4) {
            uni->destination_tna = cursor_u32(&value);
        } else if (type == EGRESS_LABEL) {
            cursor_skip(&value, 4);
            uni->has_egress_label = true;
            uni->egress_port = cursor_u32(&value);
            uni->egress_label = cursor_u32(&value);
        }
        if (value.overrun)
            return false;
    }
    return true;
}

static void put_tna(struct buffer *subobjects, uint16_t type, uint32_t address)
{
    buffer_put_u16(subobjects, HEADER_SIZE + sizeof address);
    buffer_put_u16(subobjects, type);
    buffer_put_u32(subobjects, address);
}

static void put_egress_label(struct buffer *subobjects, const struct rsvp_uni *uni, uint8_t flags)
{
    buffer_put_u16(subobjects, HEADER_SIZE + 3 * sizeof(uint32_t));
    buffer_put_u16(subobjects, EGRESS_LABEL);
    buffer_put_u8(subobjects, flags);
    buffer_put_zeros(subobjects, 2);
    buffer_put_u8(subobjects, RSVP_C_GENERALIZED_LABEL);
    buffer_put_u32(subobjects, uni->egress_port);
    buffer_put_u32(subobjects, uni->egress_label);
}

void rsvp_uni_put(struct buffer *subobjects, const struct rsvp_uni *uni)
{
    put_tna(subobjects, DESTINATION_TNA_IPV4, uni->destination_tna);
    put_tna(subobjects, SOURCE_TNA_IPV4, uni->source_tna);
    if (uni->has_egress_label) {
        put_egress_label(subobjects, uni, 0);
        put_egress_label(subobjects, uni, RSVP_LABEL_UPSTREAM);
    }
}

static bool valid(struct cursor subobjects)
{
    struct rsvp_uni uni;
    return rsvp_uni_read(subobjects, &uni);
}

static json_t *egress_label_json(struct cursor value)
{
    uint8_t c_type = (uint8_t)cursor_u32(&value);
    json_t *label = json_pack("{s:I}", "port", (json_int_t)cursor_u32(&value));
    rsvp_label_explain(c_type, value, label);
    return label;
}

/* The bytes are given too, unless the subobjects are both TNAs and perhaps an egress label. */
static void explain(struct cursor subobjects, json_t *into)
{
    struct cursor source = {0}, destination = {0}, egress = {0};
    bool has_other = false;
    for (struct cursor rest = subobjects; rest.left;) {
        size_t length = cursor_u16(&rest);
        uint16_t type = cursor_u16(&rest);
        struct cursor value = cursor_take(&rest, length - HEADER_SIZE);
        if (type == SOURCE_TNA_IPV4)
            source = value;
        else if (type == DESTINATION_TNA_IPV4)
            destination = value;
        else if (type == EGRESS_LABEL)
            egress = value;
        else
            has_other = true;
    }
    bool needs_bytes = has_other || !source.left || !destination.left;
    if (source.left)
        json_object_set_new(into, "source_tna", ipv4_json(cursor_u32(&source)));
    if (destination.left)
        json_object_set_new(into, "destination_tna", ipv4_json(cursor_u32(&destination)));
    if (egress.left)
        json_object_set_new(into, "egress_label", egress_label_json(egress));
    if (needs_bytes)
        json_object_set_new(into, "data", dissect_bytes(subobjects));
}

const struct rsvp_tail rsvp_uni_tail = {valid, explain};
