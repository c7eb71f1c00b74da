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

static void add_field(json_t *object, const struct rsvp_field *field, uint32_t value)
{
    if (field->kind == FIELD_NUMBER)
        code_add(object, field->name, field->codes, value);
    else if (field->kind == FIELD_ADDRESS)
        json_object_set_new_nocheck(object, field->name, ipv4_json(value));
    else
        json_object_set_new_nocheck(object, field->name, json_boolean(value));
}

/* Whatever its C-Type, such an object is one label, even if no node of ours could use it. */
static bool is_label(enum rsvp_object object)
{
    return object == RSVP_LABEL || object == RSVP_UPSTREAM_LABEL ||
           object == RSVP_SUGGESTED_LABEL || object == RSVP_RECOVERY_LABEL;
}

static json_t *label_json(struct rsvp_raw_object raw)
{
    json_t *object = json_pack("{s:i}", "c_type", raw.c_type);
    rsvp_label_explain(raw.c_type, raw.body, object);
    cursor_skip(&raw.body, sizeof(uint32_t));
    if (raw.body.left)
        json_object_set_new(object, "data", dissect_bytes(raw.body));
    return object;
}

/* NULL if we do not know it. */
static json_t *object_json(enum rsvp_object kind, const struct rsvp_raw_object *raw)
{
    if (is_label(kind) && raw->body.left)
        return label_json(*raw);
    const struct rsvp_format *format = rsvp_format_find(kind, raw->c_type);
    struct rsvp_message decoded = {0};
    if (!format || !rsvp_format_decode(format, raw->body, &decoded))
        return NULL;

    json_t *object = json_object();
    code_add(object, "c_type", rsvp_classes[kind].c_types, format->c_type);
    for (const struct rsvp_field *field = format->fields; field->bits; field++)
        if (field->kind != FIELD_RESERVED)
            add_field(object, field, rsvp_field_value(&decoded, field));
    if (kind == RSVP_ERROR_SPEC)
        json_object_set_new(object, "meaning",
                            json_string(rsvp_error_name(decoded.error.code, decoded.error.value)));
    if (kind == RSVP_LABEL_SET)
        rsvp_label_set_explain(&decoded.label_set, object);
    else if (kind == RSVP_ACCEPTABLE_LABEL_SET)
        rsvp_label_set_explain(&decoded.acceptable_label_set, object);
    else if (format->tail)
        format->tail->explain(rsvp_tail_value(&decoded, format), object);
    return object;
}

static void explain_objects(struct cursor objects, json_t *fields)
{
    for (struct rsvp_raw_object raw; rsvp_next_object(&objects, &raw);) {
        enum rsvp_object kind = rsvp_class_find(raw.class_number);
        json_t *object = object_json(kind, &raw);
        if (!object) {
            json_append_to(fields, "unknown",
                           json_pack("{s:i, s:i, s:o}", "class", raw.class_number, "c_type",
                                     raw.c_type, "data", dissect_bytes(raw.body)));
            continue;
        }
        const char *key = rsvp_classes[kind].key;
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

/* The first LABEL, or else the first UPSTREAM_LABEL. */
static void summarize_label(const struct rsvp_message *message, struct buffer *summary)
{
    struct rsvp_raw_object raw, label = {0};
    for (struct cursor objects = message->objects;
         label.class_number != rsvp_classes[RSVP_LABEL].number && rsvp_next_object(&objects, &raw);)
        if (raw.class_number == rsvp_classes[RSVP_LABEL].number ||
            (raw.class_number == rsvp_classes[RSVP_UPSTREAM_LABEL].number && !label.class_number))
            label = raw;
    uint32_t channel = rsvp_label_channel(label.c_type, label.body);
    if (channel) {
        buffer_printf(summary, ", channel %u", channel);
    } else if (label.body.left == sizeof(uint32_t)) {
        buffer_printf(summary, ", label %u", cursor_u32(&label.body));
    } else if (label.body.left) {
        buffer_printf(summary, ", label ");
        rsvp_label_put_words(summary, label.body);
    }
}

static void summarize_session(const struct rsvp_message *message, struct buffer *summary)
{
    uint8_t c_type = message->c_type[RSVP_SESSION];
    const char *kind = c_type == RSVP_C_UNI ? "UNI " : c_type == RSVP_C_ENNI ? "E-NNI " : "";
    buffer_printf(summary, "%s%s %u to %s", kind, c_type == RSVP_C_BASIC ? "port" : "tunnel",
                  message->session.tunnel_id, IPV4_TEXT(message->session.destination));
    if (message->attribute.name.left)
        put_text(summary, ", call ", rsvp_unpadded(message->attribute.name));

    summarize_label(message, summary);
    bool has_filter = rsvp_has(message, RSVP_FILTER_SPEC);
    uint32_t lsp_id = has_filter ? message->filter.lsp_id : message->sender.lsp_id;
    /* Most sessions have only the LSP 1, which goes without saying. */
    if (message->c_type[has_filter ? RSVP_FILTER_SPEC : RSVP_SENDER_TEMPLATE] ==
            RSVP_C_LSP_TUNNEL &&
        lsp_id != 1)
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
    buffer_printf(summary, "%s message %u",
                  message->c_type[RSVP_MESSAGE_ID_ACK] == RSVP_C_NACK ? "does not know" : "of",
                  message->ack.id);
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
