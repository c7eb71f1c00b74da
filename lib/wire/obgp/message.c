#include "lib/ipv4.h"
#include "lib/wire/obgp/obgp.h"

enum {
    NIBBLE = 4,
    NIBBLE_MASK = 0xf,
};

static const char *const flag_names[] = {"protect", "restore",   "standby",
                                         "aborted", "recovered", "strict"};

void obgp_path_print(struct buffer *out, const struct obgp_path *path, const char *separator)
{
    for (size_t i = 0; i < path->length; i++)
        buffer_printf(out, "%s%u", i ? separator : "", path->as[i]);
}

static bool path_read(struct cursor *value, struct obgp_path *path)
{
    for (path->length = 0; value->left && path->length < OBGP_PATH_MAX; path->length++)
        path->as[path->length] = cursor_u32(value);
    return path->length > 0;
}

/* Whatever is not printable ASCII becomes '?', so that the text is safe in JSON and in logs. */
static void text_read(struct cursor *value, char *text, size_t size)
{
    size_t length = 0;
    for (; value->left && length + 1 < size; length++) {
        uint8_t byte = cursor_u8(value);
        text[length] = (char)(byte >= ' ' && byte <= '~' ? byte : '?');
    }
    text[length] = '\0';
}

static void path_encode(struct buffer *out, const struct obgp_message *message)
{
    for (size_t i = 0; i < message->path.length; i++)
        buffer_put_u32(out, message->path.as[i]);
}

static bool path_decode(struct cursor *value, struct obgp_message *message)
{
    return path_read(value, &message->path);
}

static void path_describe(const struct obgp_message *message, json_t *fields)
{
    json_t *numbers = json_array();
    for (size_t i = 0; i < message->path.length; i++)
        json_array_append_new(numbers, json_integer(message->path.as[i]));
    json_object_set_new(fields, "as_path", numbers);
}

static void next_hop_encode(struct buffer *out, const struct obgp_message *message)
{
    if (message->next_hop)
        buffer_put_u32(out, message->next_hop);
}

static bool next_hop_decode(struct cursor *value, struct obgp_message *message)
{
    message->next_hop = cursor_u32(value);
    return true;
}

static void next_hop_describe(const struct obgp_message *message, json_t *fields)
{
    json_object_set_new(fields, "next_hop", ipv4_json(message->next_hop));
}

static void connection_encode(struct buffer *out, const struct obgp_message *message)
{
    if (!message->id)
        return;
    buffer_put_u32(out, message->id);
    path_encode(out, message);
}

/* It follows AS_PATH, and repeats it. */
static bool connection_decode(struct cursor *value, struct obgp_message *message)
{
    struct obgp_path path;
    message->id = cursor_u32(value);
    return path_read(value, &path) && path.length == message->path.length &&
           memcmp(path.as, message->path.as, path.length * sizeof path.as[0]) == 0;
}

json_t *obgp_connection_json(uint32_t id, const struct obgp_path *path)
{
    struct buffer text = {0};
    buffer_printf(&text, "%u:", id);
    obgp_path_print(&text, path, "-");
    json_t *name = json_string(buffer_text(&text));
    buffer_free(&text);
    return name;
}

static void connection_describe(const struct obgp_message *message, json_t *fields)
{
    json_object_set_new(fields, "conn_id", obgp_connection_json(message->id, &message->path));
}

static void call_encode(struct buffer *out, const struct obgp_message *message)
{
    const struct obgp_call *call = &message->call;
    if (!call->name[0])
        return;
    buffer_put_u32(out, call->source);
    buffer_put_u32(out, call->destination);
    buffer_put_u16(out, call->egress_channel);
    buffer_put_u16(out, call->flags);
    buffer_put(out, call->name, strlen(call->name));
}

static bool call_decode(struct cursor *value, struct obgp_message *message)
{
    struct obgp_call *call = &message->call;
    call->source = cursor_u32(value);
    call->destination = cursor_u32(value);
    call->egress_channel = cursor_u16(value);
    call->flags = cursor_u16(value);
    text_read(value, call->name, sizeof call->name);
    return call->name[0] != '\0';
}

static void call_describe(const struct obgp_message *message, json_t *fields)
{
    const struct obgp_call *call = &message->call;
    json_t *flags = json_array();
    for (size_t bit = 0; bit < ARRAY_SIZE(flag_names); bit++)
        if (call->flags & 1U << bit)
            json_array_append_new(flags, json_string(flag_names[bit]));
    json_object_set_new(fields, "call", json_string(call->name));
    json_object_set_new(fields, "source", ipv4_json(call->source));
    json_object_set_new(fields, "destination", ipv4_json(call->destination));
    json_object_set_new(fields, "egress_channel", json_integer(call->egress_channel));
    json_object_set_new(fields, "flags", flags);
}

static void ports_encode(struct buffer *out, const struct obgp_message *message)
{
    if (!message->sender_port)
        return;
    buffer_put_u16(out, message->sender_port);
    buffer_put_u16(out, message->receiver_port);
}

static bool ports_decode(struct cursor *value, struct obgp_message *message)
{
    message->sender_port = cursor_u16(value);
    message->receiver_port = cursor_u16(value);
    return true;
}

static void ports_describe(const struct obgp_message *message, json_t *fields)
{
    json_object_set_new(fields, "sender_port", json_integer(message->sender_port));
    json_object_set_new(fields, "receiver_port", json_integer(message->receiver_port));
}

static void error_encode(struct buffer *out, const struct obgp_message *message)
{
    const struct obgp_error *error = &message->error;
    if (!error->cause)
        return;
    buffer_put_u8(out, error->cause);
    buffer_put_u8(out, error->hop);
    buffer_put_u32(out, error->node);
    buffer_put(out, error->reason, strlen(error->reason));
}

static bool error_decode(struct cursor *value, struct obgp_message *message)
{
    struct obgp_error *error = &message->error;
    error->cause = cursor_u8(value);
    error->hop = cursor_u8(value);
    error->node = cursor_u32(value);
    text_read(value, error->reason, sizeof error->reason);
    return error->cause != OBGP_NO_ERROR;
}

static void error_describe(const struct obgp_message *message, json_t *fields)
{
    const struct obgp_error *error = &message->error;
    json_object_set_new(fields, "error",
                        json_pack("{s:s, s:i, s:o, s:s}", "cause", obgp_cause_name(error->cause),
                                  "hop", error->hop, "node", ipv4_json(error->node), "reason",
                                  error->reason));
}

static void channel_encode(struct buffer *out, const struct obgp_message *message)
{
    if (message->call.channel)
        buffer_put_u16(out, message->call.channel);
}

static bool channel_decode(struct cursor *value, struct obgp_message *message)
{
    message->call.channel = cursor_u16(value);
    return message->call.channel && message->call.channel <= CHANNEL_MAX;
}

static void channel_describe(const struct obgp_message *message, json_t *fields)
{
    json_object_set_new(fields, "channel", json_integer(message->call.channel));
}

/* Each is a type of one octet, a length of two, and the value. */
static const struct attribute {
    uint8_t type;
    const char *problem;
    void (*encode)(struct buffer *out, const struct obgp_message *message); /* or writes nothing */
    bool (*decode)(struct cursor *value, struct obgp_message *message);
    void (*describe)(const struct obgp_message *message, json_t *fields);
} attributes[] = {
    {1, "AS_PATH is not valid", path_encode, path_decode, path_describe},
    {2, "NEXT_HOP is not valid", next_hop_encode, next_hop_decode, next_hop_describe},
    {3, "CONN_ID is not valid", connection_encode, connection_decode, connection_describe},
    {4, "CALL is not valid", call_encode, call_decode, call_describe},
    {5, "PORTS is not valid", ports_encode, ports_decode, ports_describe},
    {6, "ERROR is not valid", error_encode, error_decode, error_describe},
    {7, "CHANNEL is not valid", channel_encode, channel_decode, channel_describe},
};

static void attributes_encode(struct buffer *out, const struct obgp_message *message)
{
    for (size_t i = 0; i < ARRAY_SIZE(attributes); i++) {
        size_t start = out->size;
        buffer_put_u8(out, attributes[i].type);
        buffer_put_u16(out, 0);
        size_t value = out->size;
        attributes[i].encode(out, message);
        buffer_set_u16(out, start + 1, (uint16_t)(out->size - value));
        if (out->size == value)
            out->size = start;
    }
}

void obgp_encode(struct buffer *out, const struct obgp_message *message)
{
    size_t start = bgp_message_begin(out, message->type);
    buffer_put_u8(out, (uint8_t)(message->phase << NIBBLE | message->subcode));
    buffer_put_u8(out, (uint8_t)(message->mode << NIBBLE));
    buffer_put_u16(out, 0);
    size_t list = out->size;
    attributes_encode(out, message);
    buffer_set_u16(out, list - sizeof(uint16_t), (uint16_t)(out->size - list));
    CHANNEL_SET_FOREACH(channel, &message->lambdas.set) {
        buffer_put_u16(out, (uint16_t)channel);
        buffer_put_u16(out, message->lambdas.usage[channel]);
    }
    bgp_message_finish(out, start);
}

static const struct attribute *attribute_find(uint8_t type)
{
    for (size_t i = 0; i < ARRAY_SIZE(attributes); i++)
        if (attributes[i].type == type)
            return &attributes[i];
    return NULL;
}

static const char *attributes_decode(struct cursor list, struct obgp_message *message,
                                     json_t *fields)
{
    while (list.left) {
        const struct attribute *attribute = attribute_find(cursor_u8(&list));
        struct cursor value = cursor_take(&list, cursor_u16(&list));
        if (!attribute) {
            if (fields)
                json_object_set_new(fields, "unknown_attribute", dissect_bytes(value));
            continue;
        }
        if (!attribute->decode(&value, message) || !cursor_finished(&value))
            return attribute->problem;
        if (fields)
            attribute->describe(message, fields);
    }
    return list.overrun ? "its attributes are cut short" : NULL;
}

static const char *lambdas_decode(struct cursor list, struct obgp_lambdas *lambdas)
{
    while (list.left) {
        uint16_t channel = cursor_u16(&list), usage = cursor_u16(&list);
        if (list.overrun || channel == 0 || channel > CHANNEL_MAX)
            return "Lambda RI is not valid";
        channel_set_add(&lambdas->set, channel);
        lambdas->usage[channel] = usage;
    }
    return NULL;
}

static const char *check_required(const struct obgp_message *message)
{
    if (message->mode != OBGP_TWO_PHASE && message->mode != OBGP_FOUR_PHASE)
        return "the mode is neither two-phase nor four-phase";
    if (!message->call.name[0])
        return "it has no CALL";
    if (message->call.source == message->call.destination)
        return "its call begins where it ends";
    if (message->call.flags & OBGP_STRICT && message->call.flags & OBGP_PROTECT)
        return "its call is both strict and protected";
    if (message->type != BGP_OBGP)
        return NULL;
    if (!message->id)
        return "it has no CONN_ID";
    return message->phase == OBGP_ERROR && !message->error.cause ? "it has no ERROR" : NULL;
}

const char *obgp_decode(uint8_t type, struct cursor body, struct obgp_message *message,
                        json_t *fields)
{
    uint8_t first = cursor_u8(&body), second = cursor_u8(&body);
    *message = (struct obgp_message){
        .type = type,
        .phase = first >> NIBBLE,
        .subcode = first & NIBBLE_MASK,
        .mode = second >> NIBBLE,
    };
    const char *problem = attributes_decode(cursor_take(&body, cursor_u16(&body)), message, fields);
    if (!problem)
        problem = lambdas_decode(body, &message->lambdas);
    return problem ? problem : check_required(message);
}
