/* Explains BGP messages. OBGP's are handed on to its own codec. */
#include "lib/json.h"
#include "lib/wire/bgp/internal.h"
#include "lib/wire/obgp/obgp.h"

enum {
    SUMMARY_ITEMS_MAX = 4
};

static void summarize_list(struct buffer *summary, const char *title, const json_t *list,
                           size_t most)
{
    size_t count = json_array_size(list);
    if (!count)
        return;
    buffer_printf(summary, "%s", title);
    for (size_t i = 0; i < count && i < most; i++) {
        const json_t *item = json_array_get(list, i);
        if (json_is_integer(item))
            buffer_printf(summary, " %lld", (long long)json_integer_value(item));
        else
            buffer_printf(summary, " %s", json_is_string(item) ? json_string_value(item) : "{set}");
    }
    if (count > most)
        buffer_printf(summary, " and %zu more", count - most);
}

static void open_summarize(const json_t *fields, struct buffer *summary)
{
    buffer_printf(summary, "AS %u, identifier %s, hold time %u s", json_get_u32(fields, "as"),
                  json_get_string(fields, "identifier"), json_get_u32(fields, "hold_time"));
}

static const json_t *prefixes_of(const json_t *fields, const char *plain, const char *attribute)
{
    const json_t *list = json_object_get(fields, plain);
    return json_array_size(list) ? list
                                 : json_object_get(json_object_get(fields, attribute), "prefixes");
}

static void update_summarize(const json_t *fields, struct buffer *summary)
{
    size_t start = summary->size;
    const json_t *path = json_object_get(fields, "as_path");
    summarize_list(summary, "withdraws", prefixes_of(fields, "withdrawn", "mp_unreach_nlri"),
                   SUMMARY_ITEMS_MAX);
    summarize_list(summary, summary->size > start ? ", announces" : "announces",
                   prefixes_of(fields, "nlri", "mp_reach_nlri"), SUMMARY_ITEMS_MAX);
    if (summary->size == start)
        buffer_printf(summary, path ? "no prefix" : "End-of-RIB");
    summarize_list(summary, ", AS path", path, SIZE_MAX);
}

static const char *notification_describe(struct cursor body, json_t *fields)
{
    struct bgp_error error = bgp_notification_decode(body);
    code_add(fields, "error_code", &bgp_error_codes, error.code >> 8);
    json_object_set_new(fields, "error_subcode", json_integer(error.code & UINT8_MAX));
    json_object_set_new(fields, "error", json_string(bgp_error_name(error.code)));
    if (error.data.left)
        json_object_set_new(fields, "data", dissect_bytes(error.data));

    /* RFC 9003: an operator's words on why the session was closed. */
    struct cursor words = cursor_take(&error.data, cursor_u8(&error.data));
    if ((error.code == BGP_SHUTDOWN || error.code == BGP_RESET) && words.left)
        json_object_set_new(fields, "communication", dissect_text(words));
    return body.left < sizeof error.code ? "it has no error code" : NULL;
}

static void notification_summarize(const json_t *fields, struct buffer *summary)
{
    buffer_printf(summary, "%s (%u/%u)", json_get_string(fields, "error"),
                  json_get_u32(fields, "error_code"), json_get_u32(fields, "error_subcode"));
}

static const char *keepalive_describe(struct cursor body, json_t *fields)
{
    (void)fields;
    return body.left ? "a KEEPALIVE has no body" : NULL;
}

static const char *refresh_describe(struct cursor body, json_t *fields)
{
    code_add(fields, "afi", &bgp_afi_codes, cursor_u16(&body));
    code_add(fields, "subtype", &bgp_refresh_codes, cursor_u8(&body));
    code_add(fields, "safi", &bgp_safi_codes, cursor_u8(&body));
    return body.overrun ? "its address family is cut short" : NULL;
}

static void refresh_summarize(const json_t *fields, struct buffer *summary)
{
    buffer_printf(summary, "%s, %s %s (AFI %u, SAFI %u)", json_get_string(fields, "subtype_name"),
                  json_get_string(fields, "afi_name"), json_get_string(fields, "safi_name"),
                  json_get_u32(fields, "afi"), json_get_u32(fields, "safi"));
}

static const char *unknown_describe(struct cursor body, json_t *fields)
{
    json_object_set_new(fields, "data", dissect_bytes(body));
    return NULL;
}

static const struct message_kind {
    const char *name, *section, *purpose;
    const char *(*describe)(struct cursor body, json_t *fields);
    void (*summarize)(const json_t *fields, struct buffer *summary);
} kinds[] = {
    {"unknown", "RFC 4271, section 4.1", "A BGP message of a type that this decoder does not know.",
     unknown_describe, NULL},
    [BGP_OPEN] = {"OPEN", "RFC 4271, section 4.2",
                  "Starts a session: the sender gives its autonomous system (AS), its identifier "
                  "and what it can do.",
                  bgp_open_describe, open_summarize},
    [BGP_UPDATE] = {"UPDATE", "RFC 4271, section 4.3",
                    "Announces addresses with the AS path that leads to them, or withdraws them.",
                    bgp_update_describe, update_summarize},
    [BGP_NOTIFICATION] = {"NOTIFICATION", "RFC 4271, section 4.5",
                          "Ends the session, and says why.", notification_describe,
                          notification_summarize},
    [BGP_KEEPALIVE] =
        {"KEEPALIVE", "RFC 4271, section 4.4",
         "Accepts the peer's OPEN, and from then on shows that the sender still lives.",
         keepalive_describe, NULL},
    [BGP_ROUTE_REFRESH] = {"ROUTE-REFRESH", "RFC 2918, section 3",
                           "Asks the peer to announce all of its routes again.", refresh_describe,
                           refresh_summarize},
};

static void dissect_body(uint8_t type, struct cursor body, struct dissection *result)
{
    const struct message_kind *kind = &kinds[type < ARRAY_SIZE(kinds) ? type : 0];
    result->protocol = "bgp";
    result->message = kind->name;
    result->purpose = kind->purpose;
    result->section = kind->section;
    result->keep_alive = type == BGP_KEEPALIVE;

    json_t *fields = result->fields ? json_incref(result->fields) : json_object();
    result->problem = kind->describe(body, fields);
    if (result->summary && kind->summarize && !result->problem)
        kind->summarize(fields, result->summary);
    json_decref(fields);
}

void bgp_dissect(struct cursor message, struct dissection *result)
{
    struct cursor body, framed;
    uint8_t type = bgp_message_open(message, &body);
    result->type = type;
    if (type == BGP_OBGP || type == BGP_OBGP_ACCESS)
        obgp_dissect_body(type, body, result);
    else
        dissect_body(type, body, result);
    if (bgp_frame(&message, &framed) != BGP_FRAME_COMPLETE || message.left)
        result->problem = "its marker or its length is wrong";
}
