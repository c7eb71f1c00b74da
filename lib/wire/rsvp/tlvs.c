/* The TLVs of IF_ID hops and errors (RFC 3471, section 9.1.1; RFC 4920, section 6.2). */
#include "lib/ipv4.h"
#include "lib/wire/rsvp/objects.h"

enum {
    TLV_HEADER_SIZE = 4,
    TLV_IF_INDEX = 3,
    TLV_ERROR_STRING = 516,
};

/* The length counts the header, and not the padding. */
static bool next_tlv(struct cursor *tlvs, uint16_t *type, struct cursor *value)
{
    if (!tlvs->left)
        return false;
    *type = cursor_u16(tlvs);
    size_t length = cursor_u16(tlvs);
    *value = cursor_take(tlvs, length < TLV_HEADER_SIZE ? SIZE_MAX : length - TLV_HEADER_SIZE);
    cursor_skip(tlvs, -length % 4);
    return !tlvs->overrun;
}

bool rsvp_if_id_read(struct cursor tlvs, struct rsvp_if_id *if_id)
{
    *if_id = (struct rsvp_if_id){0};
    uint16_t type;
    for (struct cursor value; next_tlv(&tlvs, &type, &value);) {
        if (type == TLV_ERROR_STRING) {
            if_id->text = rsvp_unpadded(value);
        } else if (type == TLV_IF_INDEX) {
            if_id->router = cursor_u32(&value);
            if_id->interface = cursor_u32(&value);
            if (!cursor_finished(&value))
                return false;
        }
    }
    return !tlvs.overrun;
}

void rsvp_if_id_put(struct buffer *tlvs, const struct rsvp_if_id *if_id)
{
    if (if_id->router) {
        buffer_put_u16(tlvs, TLV_IF_INDEX);
        buffer_put_u16(tlvs, TLV_HEADER_SIZE + 2 * sizeof(uint32_t));
        buffer_put_u32(tlvs, if_id->router);
        buffer_put_u32(tlvs, if_id->interface);
    }
    if (if_id->text.left) {
        size_t start = tlvs->size;
        buffer_put_u16(tlvs, TLV_ERROR_STRING);
        buffer_put_u16(tlvs, 0);
        buffer_put(tlvs, if_id->text.data, if_id->text.left);
        buffer_pad(tlvs, start, 4);
        buffer_set_u16(tlvs, start + 2, (uint16_t)(tlvs->size - start));
    }
}

static bool valid(struct cursor tlvs)
{
    struct rsvp_if_id if_id;
    return rsvp_if_id_read(tlvs, &if_id);
}

static void explain(struct cursor tlvs, json_t *into)
{
    struct rsvp_if_id if_id;
    rsvp_if_id_read(tlvs, &if_id);
    if (if_id.router) {
        json_object_set_new(into, "router", ipv4_json(if_id.router));
        json_object_set_new(into, "interface_id", json_integer(if_id.interface));
    }
    if (if_id.text.left)
        json_object_set_new(into, "text", dissect_text(if_id.text));

    json_t *others = json_array();
    uint16_t type;
    for (struct cursor value; next_tlv(&tlvs, &type, &value);)
        if (type != TLV_IF_INDEX && type != TLV_ERROR_STRING)
            json_array_append_new(
                others, json_pack("{s:i, s:o}", "type", type, "data", dissect_bytes(value)));
    if (json_array_size(others))
        json_object_set(into, "unknown", others);
    json_decref(others);
}

const struct rsvp_tail rsvp_if_id_tail = {valid, explain};
