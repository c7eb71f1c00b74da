/* CALL_ID (RFC 3474, section 4.1.1). */
#include "lib/ipv4.h"
#include "lib/wire/rsvp/objects.h"

#include <arpa/inet.h>

enum {
    COUNTRY_SIZE = 3,
    CARRIER_SIZE = 6,
    ACCESS_POINT_SIZE = 6,
    LOCAL_ID_SIZE = 8,
    ADDRESS_IPV6 = 2,
};

bool rsvp_call_id_read(uint8_t c_type, struct cursor body, struct rsvp_call_id *id)
{
    *id = (struct rsvp_call_id){.address_type = cursor_u8(&body)};
    cursor_skip(&body, COUNTRY_SIZE);
    if (c_type == RSVP_C_GLOBAL_CALL_ID)
        cursor_skip(&body, CARRIER_SIZE + ACCESS_POINT_SIZE);
    if (body.left < LOCAL_ID_SIZE)
        return false;
    struct cursor address = id->address = cursor_take(&body, body.left - LOCAL_ID_SIZE);
    if (address.left == sizeof id->source)
        id->source = cursor_u32(&address);
    id->high = cursor_u32(&body);
    id->low = cursor_u32(&body);
    return true;
}

void rsvp_call_id_put(struct buffer *body, const struct rsvp_call_id *id)
{
    buffer_put_u32(body, id->address_type << 24);
    buffer_put_u32(body, id->source);
    buffer_put_u32(body, id->high);
    buffer_put_u32(body, id->low);
}

bool rsvp_call_id_is_assigned(const struct rsvp_message *message)
{
    for (struct cursor body = message->call_id; rsvp_has(message, RSVP_CALL_ID) && body.left;)
        if (cursor_u8(&body))
            return message->c_type[RSVP_CALL_ID] != RSVP_C_ZERO;
    return false;
}

json_t *rsvp_call_id_source_json(const struct rsvp_call_id *id)
{
    char text[INET6_ADDRSTRLEN];
    if (id->address.left == sizeof id->source)
        return ipv4_json(id->source);
    if (id->address_type == ADDRESS_IPV6 && id->address.left == sizeof(struct in6_addr))
        return json_string(inet_ntop(AF_INET6, id->address.data, text, sizeof text));
    return dissect_bytes(id->address);
}

static void explain_as(uint8_t c_type, struct cursor body, json_t *into)
{
    struct rsvp_call_id id;
    if (!rsvp_call_id_read(c_type, body, &id)) {
        json_object_set_new(into, "data", dissect_bytes(body));
        return;
    }
    code_add(into, "address_type", &rsvp_address_type_codes, id.address_type);
    json_object_set_new(into, "source", rsvp_call_id_source_json(&id));
    json_object_set_new(into, "local_id_high", json_integer(id.high));
    json_object_set_new(into, "local_id_low", json_integer(id.low));
}

static void explain(struct cursor body, json_t *into)
{
    explain_as(RSVP_C_BASIC, body, into);
}

static void explain_global(struct cursor body, json_t *into)
{
    explain_as(RSVP_C_GLOBAL_CALL_ID, body, into);
    cursor_skip(&body, 1);
    json_object_set_new(into, "country",
                        dissect_text(rsvp_unpadded(cursor_take(&body, COUNTRY_SIZE))));
    json_object_set_new(into, "carrier",
                        dissect_text(rsvp_unpadded(cursor_take(&body, CARRIER_SIZE))));
    json_object_set_new(into, "access_point",
                        dissect_text(rsvp_unpadded(cursor_take(&body, ACCESS_POINT_SIZE))));
}

const struct rsvp_tail rsvp_call_id_tail = {NULL, explain},
                       rsvp_global_call_id_tail = {NULL, explain_global};
