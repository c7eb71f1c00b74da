#include "pcap-tools/trace/trace.h"

#include <stdlib.h>

enum {
    FRAME_WIDTH = 6,
    SECONDS_WIDTH = 2,
    MICROSECONDS_WIDTH = 6,
    NAME_WIDTH = 15,
    MESSAGE_WIDTH = 17,
    PADDING_MAX = 32, /* more than any width */
    COLUMN_MAX = 1024,
    INDENT = 2,
    FIELDS_INDENT = 4 * INDENT,
};

/* By hand, because printf() would take most of the time that a large capture needs. */
static char *put_padded(char *at, const char *text, size_t width)
{
    memset(at, ' ', PADDING_MAX);
    char *end = mempcpy(at, text, strnlen(text, COLUMN_MAX));
    end = end > at + width ? end : at + width;
    *end = ' ';
    return end + 1;
}

static char *put_number(char *at, uint64_t value, size_t width, char padding)
{
    char text[2 * PADDING_MAX], *end = text + PADDING_MAX, *first = end;
    memset(text, padding, sizeof text);
    do
        *--first = (char)('0' + value % 10);
    while (value /= 10);
    first = first < end - width ? first : end - width;
    memcpy(at, first, PADDING_MAX);
    return at + (end - first);
}

void trace_print_line(struct buffer *out, const struct trace_message *message)
{
    const struct dissection *dissection = &message->dissection;
    int64_t time = llabs(message->time);
    char columns[5 * COLUMN_MAX];
    char *at = put_number(columns, message->frame, FRAME_WIDTH, ' ');
    at = mempcpy(at, message->time < 0 ? " -" : "  ", 2);
    at = put_number(at, (uint64_t)(time / SECONDS(1)), SECONDS_WIDTH, ' ');
    *at++ = '.';
    at = put_number(at, (uint64_t)(time % SECONDS(1)), MICROSECONDS_WIDTH, '0');
    at = put_padded(mempcpy(at, "  ", 2), message->source.name, NAME_WIDTH);
    at = put_padded(mempcpy(at, "> ", 2), message->destination.name, NAME_WIDTH);
    at = put_padded(at, dissection->protocol, sizeof "ponni" - 1);
    at = put_padded(at, dissection->message, MESSAGE_WIDTH);
    buffer_put(out, columns, (size_t)(at - columns));
    buffer_put(out, dissection->summary->data, dissection->summary->size);
    if (fate_mark(message->fate))
        buffer_printf(out, " [%s]", fate_mark(message->fate));
    if (dissection->bad_checksum)
        buffer_printf(out, " [wrong checksum]");
    if (dissection->problem)
        buffer_printf(out, " [malformed: %s]", dissection->problem);
    while (out->data[out->size - 1] == ' ')
        out->size--;
    buffer_put_u8(out, '\n');
}

static bool is_nested(const json_t *value)
{
    return json_is_object(value) || json_is_array(value);
}

static bool is_flat(const json_t *value)
{
    size_t i;
    const json_t *member;
    json_array_foreach(value, i, member)
        if (is_nested(member))
            return false;
    return !json_is_object(value) || json_object_size(value) == 0;
}

static void put_flat(struct buffer *out, const json_t *value)
{
    size_t i;
    const json_t *member;
    if (json_is_string(value))
        buffer_printf(out, " %s", json_string_value(value));
    else if (json_is_integer(value) && json_integer_value(value) >= 0)
        buffer_printf(out, " %zu", (size_t)json_integer_value(value));
    else if (json_is_number(value))
        buffer_printf(out, " %.15g", json_number_value(value));
    else if (json_is_boolean(value))
        buffer_printf(out, " %s", json_is_true(value) ? "yes" : "no");
    else if (json_array_size(value) == 0)
        buffer_printf(out, " none");
    json_array_foreach(value, i, member)
        put_flat(out, member);
}

static bool is_name_of(const char *key, const char *number_key)
{
    size_t length = strlen(number_key);
    return strncmp(key, number_key, length) == 0 &&
           (strcmp(key + length, "_name") == 0 || strcmp(key + length, "_names") == 0);
}

static void put_names(struct buffer *out, const json_t *names)
{
    buffer_printf(out, " (%s", json_is_string(names) ? json_string_value(names) : "");
    for (size_t i = 0; i < json_array_size(names); i++)
        buffer_printf(out, "%s%s", i ? ", " : "", json_string_value(json_array_get(names, i)));
    buffer_put_u8(out, ')');
}

static void put_members(struct buffer *out, int indent, json_t *object);

static void put_field(struct buffer *out, int indent, const char *key, json_t *value,
                      const json_t *names)
{
    buffer_put_zeros(out, (size_t)indent);
    memset(out->data + out->size - indent, ' ', (size_t)indent);
    buffer_printf(out, "%s:", key);
    bool flat = is_flat(value);
    if (flat)
        put_flat(out, value);
    if (names)
        put_names(out, names);
    buffer_put_u8(out, '\n');
    if (flat)
        return;
    put_members(out, indent + INDENT, value);
    size_t i;
    json_t *member;
    json_array_foreach(value, i, member) {
        char number[24];
        snprintf(number, sizeof number, "%zu", i + 1);
        put_field(out, indent + INDENT, number, member, NULL);
    }
}

/* A number's name is the member after it, and goes on its line: "status: 3 (failed)". */
static void put_members(struct buffer *out, int indent, json_t *object)
{
    for (void *at = json_object_iter(object), *next; at; at = next) {
        const char *key = json_object_iter_key(at);
        next = json_object_iter_next(object, at);
        bool is_named = next && is_name_of(json_object_iter_key(next), key);
        put_field(out, indent, key, json_object_iter_value(at),
                  is_named ? json_object_iter_value(next) : NULL);
        if (is_named)
            next = json_object_iter_next(object, next);
    }
}

void trace_print_objects(struct buffer *out, json_t *fields)
{
    put_members(out, FIELDS_INDENT, fields);
}

void trace_print_fields(struct buffer *out, const struct trace_message *message)
{
    const struct dissection *dissection = &message->dissection;
    if (dissection->purpose)
        buffer_printf(out, "%*s%s (%s)\n", FIELDS_INDENT, "", dissection->purpose,
                      dissection->section ? dissection->section : "");
    buffer_printf(out, "%*sFrom %s to %s", FIELDS_INDENT, "", message->source.address,
                  message->destination.address);
    if (message->link)
        buffer_printf(out, ", on %s", message->link);
    if (message->vlan)
        buffer_printf(out, ", VLAN %u", message->vlan);
    buffer_printf(out, "; %zu bytes.\n", message->bytes.left);
    trace_print_objects(out, dissection->fields);
    buffer_put_u8(out, '\n');
}

json_t *trace_json(const struct trace_message *message)
{
    const struct dissection *dissection = &message->dissection;
    json_t *summary = dissect_text(buffer_cursor(dissection->summary));
    struct dissection whole = {.fields = dissection->fields ? json_incref(dissection->fields)
                                                            : json_object()};
    if (!dissection->fields)
        message->dissect(message->bytes, &whole);
    const struct {
        const char *key;
        json_t *value; /* or NULL, to leave it out */
    } members[] = {
        {"frame", json_integer((json_int_t)message->frame)},
        {"time", json_real((double)message->time / SECONDS(1))},
        {"source", json_string(message->source.name)},
        {"destination", json_string(message->destination.name)},
        {"protocol", json_string_nocheck(dissection->protocol)},
        {"type", json_integer(dissection->type)},
        {"message", json_string_nocheck(dissection->message)},
        {"summary", summary},
        {"call", json_string(message->call)},
        {"link", json_string(message->link)},
        {"vlan", message->vlan ? json_integer(message->vlan) : NULL},
        {"epoch", json_real((double)message->epoch / SECONDS(1))},
        {"source_address", json_string_nocheck(message->source.address)},
        {"destination_address", json_string_nocheck(message->destination.address)},
        {"bytes", json_integer((json_int_t)message->bytes.left)},
        {"keep_alive", json_boolean(dissection->keep_alive)},
        {"bad_checksum", dissection->bad_checksum ? json_true() : NULL},
        {"malformed", json_string(dissection->problem)},
        {"fate", json_string(fate_mark(message->fate))},
        {"fields", whole.fields},
    };
    json_t *line = json_object();
    for (size_t i = 0; i < ARRAY_SIZE(members); i++)
        json_object_set_new_nocheck(line, members[i].key, members[i].value);
    return line;
}
