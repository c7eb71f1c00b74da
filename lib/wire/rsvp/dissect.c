/*
 * Explains an RSVP message. Each object is a member of the fields under its class's key. A class
 * that comes again is listed under "repeated", and what we do not know under "unknown".
 */
#include "lib/ipv4.h"
#include "lib/json.h"
#include "lib/wire/rsvp/objects.h"

enum {
    BUNDLED_NAMED = 4 /* in a Bundle's summary */
};

/* The channel that a label names in any of our layers, or 0. */
static uint32_t channel_of(uint32_t label)
{
    uint32_t channel = gmpls_layers[SWITCHING_LAMBDA].channel(label);
    return channel ? channel : gmpls_layers[SWITCHING_TDM].channel(label);
}

static json_t *field_json(const struct rsvp_field *field, uint32_t value)
{
    if (field->kind == FIELD_ADDRESS)
        return ipv4_json(value);
    return field->kind == FIELD_FLAG ? json_boolean(value) : json_integer(value);
}

static json_t *object_json(const struct rsvp_format *format, const struct rsvp_message *decoded)
{
    json_t *object = json_pack("{s:i}", "c_type", format->c_type);
    for (const struct rsvp_field *field = format->fields; field->bits; field++)
        if (field->kind != FIELD_RESERVED)
            json_object_set_new(object, field->name,
                                field_json(field, rsvp_field_value(decoded, field)));
    if (format->tail)
        format->tail->explain(rsvp_tail_value(decoded, format), object);

    uint32_t channel = channel_of((uint32_t)json_integer_value(json_object_get(object, "label")));
    if (channel && format->c_type == RSVP_C_GENERALIZED_LABEL)
        json_object_set_new(object, "channel", json_integer(channel));
    if (format->object == RSVP_ERROR_SPEC)
        json_object_set_new(
            object, "meaning",
            json_string(rsvp_error_name(decoded->error.code, decoded->error.value)));
    return object;
}

static void explain_objects(struct cursor objects, json_t *fields)
{
    for (struct rsvp_raw_object raw; rsvp_next_object(&objects, &raw);) {
        const struct rsvp_format *format =
            rsvp_format_find(rsvp_class_find(raw.class_number), raw.c_type);
        struct rsvp_message decoded = {0};
        if (!format || !rsvp_format_decode(format, raw.body, &decoded)) {
            json_append_to(fields, "unknown",
                           json_pack("{s:i, s:i, s:o}", "class", raw.class_number, "c_type",
                                     raw.c_type, "data", dissect_bytes(raw.body)));
            continue;
        }
        const char *key = rsvp_classes[format->object].key;
        json_t *object = object_json(format, &decoded);
        if (json_object_get(fields, key))
            json_append_to(fields, "repeated", json_pack("{s:o}", key, object));
        else
            json_object_set_new(fields, key, object);
    }
}

static void put_text(struct buffer *summary, const char *before, struct cursor bytes)
{
    json_t *text = dissect_text(bytes);
    buffer_printf(summary, "%s%s", before, json_string_value(text));
    json_decref(text);
}

static void summarize_session(const struct rsvp_message *message, struct buffer *summary)
{
    uint8_t c_type = message->c_type[RSVP_SESSION];
    const char *kind = c_type == RSVP_C_UNI ? "UNI " : c_type == RSVP_C_ENNI ? "E-NNI " : "";
    buffer_printf(summary, "%s%s %u to %s", kind, c_type == RSVP_C_BASIC ? "port" : "tunnel",
                  message->session.tunnel_id, IPV4_TEXT(message->session.destination));
    if (message->attribute.name.left)
        put_text(summary, ", call ", rsvp_unpadded(message->attribute.name));

    uint32_t label = rsvp_has(message, RSVP_LABEL) ? message->label : message->upstream_label;
    if (channel_of(label) && message->c_type[RSVP_LABEL] != RSVP_C_BASIC)
        buffer_printf(summary, ", channel %u", channel_of(label));
    else if (label)
        buffer_printf(summary, ", label %u", label);
    uint32_t lsp_id =
        rsvp_has(message, RSVP_FILTER_SPEC) ? message->filter.lsp_id : message->sender.lsp_id;
    if (c_type != RSVP_C_BASIC && lsp_id > 1)
        buffer_printf(summary, ", LSP %u", lsp_id);
    if (message->protection.protecting)
        buffer_printf(summary, ", protecting");
    if (rsvp_has(message, RSVP_RECOVERY_LABEL))
        buffer_printf(summary, ", recovering");
    if (message->admin.deleting)
        buffer_printf(summary, ", deleting");
}

/* RFC 2961, section 4.4: one Ack may answer several messages. */
static void summarize_acks(const struct rsvp_message *message, struct buffer *summary)
{
    struct rsvp_message one;
    size_t count = 0;
    for (struct cursor rest = message->objects; rsvp_next_of(&rest, RSVP_MESSAGE_ID_ACK, &one);)
        count++;
    buffer_printf(summary, "of message %u", message->ack.id);
    if (count > 1)
        buffer_printf(summary, " and %zu more", count - 1);
}

static void summarize(const struct rsvp_message *message, struct buffer *summary)
{
    if (rsvp_has(message, RSVP_SESSION))
        summarize_session(message, summary);
    else if (rsvp_has(message, RSVP_HELLO_OBJECT))
        buffer_printf(summary, "%s, instance %u",
                      message->c_type[RSVP_HELLO_OBJECT] == RSVP_C_HELLO_ACK ? "ack" : "request",
                      message->hello.source_instance);
    else if (rsvp_has(message, RSVP_MESSAGE_ID_ACK))
        summarize_acks(message, summary);

    if (rsvp_has(message, RSVP_ERROR_SPEC)) {
        buffer_printf(summary, ": %s at %s",
                      rsvp_error_name(message->error.code, message->error.value),
                      IPV4_TEXT(message->error.node));
        struct rsvp_if_id if_id;
        if (rsvp_if_id_read(message->error.tlvs, &if_id) && if_id.text.left)
            put_text(summary, ": ", if_id.text);
    }
}

/* RFC 2961, section 4.5: a trigger asks for an acknowledgement, and a refresh does not. */
static bool is_refresh(const struct rsvp_message *message)
{
    return (message->type == RSVP_PATH || message->type == RSVP_RESV) &&
           rsvp_has(message, RSVP_MESSAGE_ID) && !(message->message_id.flags & RSVP_ACK_DESIRED);
}

static bool is_keep_alive(const struct rsvp_message *message)
{
    return message->type == RSVP_HELLO || message->type == RSVP_SREFRESH || is_refresh(message);
}

/* Only names its messages. Whoever reads a capture has each of them explained in turn. */
static void explain_bundle(struct cursor bundle, struct dissection *result)
{
    struct cursor rest = rsvp_bundle_open(bundle), bytes;
    const char *problem = rest.left ? NULL : "it holds no message";
    size_t count = 0;
    result->keep_alive = true;
    for (struct rsvp_message inner; rsvp_bundle_next(&rest, &bytes); count++) {
        rsvp_decode(bytes, &inner);
        result->keep_alive &= is_keep_alive(&inner);
        if (inner.type == RSVP_BUNDLE)
            problem = "it holds another Bundle";
        if (result->summary && count < BUNDLED_NAMED)
            buffer_printf(result->summary, "%s%s", count ? ", " : "of ",
                          rsvp_type_name(inner.type));
        if (result->fields)
            json_append_to(result->fields, "messages", json_string(rsvp_type_name(inner.type)));
    }
    if (result->summary && count > BUNDLED_NAMED)
        buffer_printf(result->summary, " and %zu more", count - BUNDLED_NAMED);
    if (!result->problem)
        result->problem = rest.overrun ? "a message in it has a wrong length" : problem;
    result->keep_alive &= !result->problem;
}

void rsvp_dissect(struct cursor bytes, struct dissection *result)
{
    struct rsvp_message message;
    result->protocol = "rsvp";
    result->problem = rsvp_decode(bytes, &message);
    result->bad_checksum = message.bad_checksum;
    result->type = message.type;
    result->message = rsvp_type_name(message.type);
    result->keep_alive = is_keep_alive(&message);

    const struct rsvp_type_info *info = rsvp_type_find(message.type);
    result->purpose = info ? info->purpose : "An RSVP message of a type that we do not know.";
    result->section = info ? info->section : "RFC 2205, section 3.1.1";
    if (rsvp_is_bundle(bytes)) {
        explain_bundle(bytes, result);
        return;
    }
    if (result->summary)
        summarize(&message, result->summary);
    if (result->fields)
        explain_objects(message.objects, result->fields);
}
