#include "pcap-tools/trace/trace.h"

#include <stdlib.h>

enum {
    FRAME_WIDTH = 6,
    SECONDS_WIDTH = 2,
    MICROSECONDS_WIDTH = 6,
    NAME_WIDTH = 15,
    MESSAGE_WIDTH = 17,
    INDENT = 2,
};

/* By hand, because printf() would take most of the time that a large capture needs. */
static void put_padded(struct buffer *out, const char *text, size_t width, const char *after)
{
    static const char spaces[] = "                    ";
    size_t length = strlen(text);
    buffer_put(out, text, length);
    buffer_put(out, spaces, length < width ? width - length : 0);
    buffer_put(out, after, strlen(after));
}

static void put_number(struct buffer *out, uint64_t value, ptrdiff_t width, char padding)
{
    char text[20], *end = text + sizeof text, *first = end;
    do
        *--first = (char)('0' + value % 10);
    while (value /= 10);
    while (end - first < width)
        *--first = padding;
    buffer_put(out, first, (size_t)(end - first));
}

void trace_print_line(struct buffer *out, const struct trace_message *message)
{
    const struct dissection *dissection = &message->dissection;
    int64_t time = llabs(message->time);
    put_number(out, message->frame, FRAME_WIDTH, ' ');
    buffer_put(out, message->time < 0 ? " -" : "  ", 2);
    put_number(out, (uint64_t)(time / SECONDS(1)), SECONDS_WIDTH, ' ');
    buffer_put_u8(out, '.');
    put_number(out, (uint64_t)(time % SECONDS(1)), MICROSECONDS_WIDTH, '0');
    buffer_put(out, "  ", 2);
    put_padded(out, message->source.name, NAME_WIDTH, " > ");
    put_padded(out, message->destination.name, NAME_WIDTH, " ");
    put_padded(out, dissection->protocol, sizeof "ponni" - 1, " ");
    put_padded(out, dissection->message, MESSAGE_WIDTH, " ");
    buffer_put(out, dissection->summary->data, dissection->summary->size);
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
    else if (json_is_number(value))
        buffer_printf(out, " %.15g", json_number_value(value));
    else if (json_is_boolean(value))
        buffer_printf(out, " %s", json_is_true(value) ? "yes" : "no");
    else if (json_array_size(value) == 0)
        buffer_printf(out, " none");
    json_array_foreach(value, i, member)
        put_flat(out, member);
}

static void put_field(struct buffer *out, int indent, const char *key, json_t *value)
{
    buffer_printf(out, "%*s%s:", indent, "", key);
    if (is_flat(value))
        put_flat(out, value);
    buffer_put_u8(out, '\n');
    if (is_flat(value))
        return;
    size_t i;
    const char *member_key;
    json_t *member;
    json_object_foreach(value, member_key, member)
        put_field(out, indent + INDENT, member_key, member);
    json_array_foreach(value, i, member) {
        char number[24];
        snprintf(number, sizeof number, "%zu", i + 1);
        put_field(out, indent + INDENT, number, member);
    }
}

void trace_print_fields(struct buffer *out, const struct trace_message *message)
{
    const struct dissection *dissection = &message->dissection;
    const int indent = 4 * INDENT;
    if (dissection->purpose)
        buffer_printf(out, "%*s%s (%s)\n", indent, "", dissection->purpose,
                      dissection->section ? dissection->section : "");
    buffer_printf(out, "%*sFrom %s to %s", indent, "", message->source.address,
                  message->destination.address);
    if (message->link)
        buffer_printf(out, ", on %s", message->link);
    if (message->vlan)
        buffer_printf(out, ", VLAN %u", message->vlan);
    buffer_printf(out, "; %zu bytes.\n", message->bytes.left);
    const char *key;
    json_t *value;
    json_object_foreach(dissection->fields, key, value)
        put_field(out, indent, key, value);
    buffer_put_u8(out, '\n');
}

json_t *trace_json(const struct trace_message *message)
{
    const struct dissection *dissection = &message->dissection;
    json_t *summary = dissect_text(buffer_cursor(dissection->summary));
    return json_pack("{s:I, s:f, s:s, s:s, s:s, s:I, s:s, s:o, s:s*, s:s*, s:o*, s:f, s:s, s:s, "
                     "s:I, s:b, s:o*, s:s*, s:O*}",
                     "frame", (json_int_t)message->frame, "time",
                     (double)message->time / SECONDS(1), "source", message->source.name,
                     "destination", message->destination.name, "protocol", dissection->protocol,
                     "type", (json_int_t)dissection->type, "message", dissection->message,
                     "summary", summary, "call", message->call, "link", message->link, "vlan",
                     message->vlan ? json_integer(message->vlan) : NULL, "epoch",
                     (double)message->epoch / SECONDS(1), "source_address", message->source.address,
                     "destination_address", message->destination.address, "bytes",
                     (json_int_t)message->bytes.left, "keep_alive", dissection->keep_alive,
                     "bad_checksum", dissection->bad_checksum ? json_true() : NULL, "malformed",
                     dissection->problem, "fields", dissection->fields);
}
