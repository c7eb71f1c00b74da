#include "lib/ipv4.h"
#include "lib/json.h"
#include "lib/wire/lmp/tables.h"

static json_t *field_json(const struct lmp_field *field, const void *holder)
{
    uint32_t value = lmp_field_get(field, holder);
    if (field->format == LMP_ADDRESS)
        return ipv4_json(value);
    float real;
    memcpy(&real, &value, sizeof real);
    return dissect_float(real);
}

static void add_fields(json_t *object, const struct lmp_field *fields, const void *holder)
{
    for (const struct lmp_field *field = fields; field->bits; field++)
        if (field->name && field->format == LMP_NUMBER)
            code_add(object, field->name, field->codes, lmp_field_get(field, holder));
        else if (field->name)
            json_object_set_new_nocheck(object, field->name, field_json(field, holder));
}

static json_t *entry_json(const struct lmp_object_row *row, const struct lmp_entry *entry)
{
    json_t *object = json_object();
    add_fields(object, row->fields, entry);
    for (const struct lmp_subobject_row *sub = lmp_subobject_rows; sub->type; sub++)
        if (entry->subobjects >> sub->type & 1)
            add_fields(object, sub->fields, entry);
    return object;
}

static void add_object(void *context, const struct lmp_message *message,
                       const struct lmp_decoded *object)
{
    json_t *fields = context;
    const struct lmp_object_row *row = object->row;
    if (!row)
        json_append_to(fields, "unknown_objects",
                       json_pack("{s:i, s:i, s:o}", "class", object->class, "c_type",
                                 object->c_type, "data", dissect_bytes(object->body)));
    else if (row->shape == LMP_SINGLE)
        add_fields(fields, row->fields, message);
    else
        for (size_t i = object->first_entry; i < message->entry_count; i++)
            json_append_to(fields, row->list_name, entry_json(row, &message->entries[i]));
}

static void put_id(struct buffer *line, const char *before, const struct lmp_message *message,
                   enum lmp_object object, uint32_t id)
{
    if (message->numbered & LMP_WITH(object))
        buffer_printf(line, "%s%s", before, IPV4_TEXT(id));
    else if (lmp_has(message, object))
        buffer_printf(line, "%s%u", before, id);
}

/* Section 12.5.1: a BeginVerify for all of a node's TE links names link 0. */
static void summarise_ids(const struct lmp_message *message, struct buffer *line)
{
    if (message->local_link || lmp_has(message, LMP_STATUS_LIST) || lmp_has(message, LMP_TE_LINK))
        put_id(line, ", TE link ", message,
               lmp_has(message, LMP_TE_LINK) ? LMP_TE_LINK : LMP_LOCAL_LINK_ID,
               message->local_link);
    put_id(line, ", port ", message, LMP_LOCAL_INTERFACE_ID, message->local_interface);
    put_id(line, " sees port ", message, LMP_REMOTE_INTERFACE_ID, message->remote_interface);
}

static void summarise_error(const struct lmp_message *message, struct buffer *line)
{
    bool of_verify = lmp_has(message, LMP_VERIFY_ERROR);
    if (!of_verify && !lmp_has(message, LMP_SUMMARY_ERROR))
        return;
    buffer_printf(line, ", ");
    code_put_bits(line, of_verify ? &lmp_verify_error_codes : &lmp_summary_error_codes,
                  message->error);
}

static void summarise_entries(const struct lmp_message *message, struct buffer *line)
{
    const struct lmp_entry *first = message->entries;
    if (!lmp_has(message, LMP_STATUS_LIST)) {
        buffer_printf(line, ", %zu data link%s", message->entry_count,
                      message->entry_count == 1 ? "" : "s");
        return;
    }
    /* Section 13.13: an interface of 0 stands for the whole TE link. */
    if (first->local_id) {
        put_id(line, ", port ", message, LMP_STATUS_LIST, first->local_id);
        buffer_printf(line, first->transmit ? " transmit" : " receive");
    } else if (!lmp_has(message, LMP_LOCAL_LINK_ID)) {
        buffer_printf(line, ", TE link");
    }
    buffer_printf(line, " %s",
                  first->local_id && !first->active ? "idle"
                                                    : code_name(&lmp_status_codes, first->signal));
    if (message->entry_count > 1)
        buffer_printf(line, " and %zu more", message->entry_count - 1);
}

/* Each part begins with a comma and a space. */
static void summarise(const struct lmp_message *message, struct buffer *line)
{
    if (lmp_has(message, LMP_LOCAL_NODE_ID))
        buffer_printf(line, ", node %s", IPV4_TEXT(message->local_node));
    if (lmp_has(message, LMP_HELLO_CONFIG))
        buffer_printf(line, ", hello %u ms, dead %u ms", message->hello_interval,
                      message->hello_dead_interval);
    if (lmp_has(message, LMP_HELLO_NUMBERS))
        buffer_printf(line, ", sent %u, received %u", message->tx_sequence, message->rcv_sequence);
    if (lmp_has(message, LMP_VERIFY_OFFER) || lmp_has(message, LMP_CODED_OFFER))
        buffer_printf(line, ", %u to test", message->data_link_count);
    summarise_ids(message, line);
    if (lmp_has(message, LMP_CODED_ROUND))
        buffer_printf(line, ", round %u", message->round);
    if (message->entry_count)
        summarise_entries(message, line);
    summarise_error(message, line);
    if (lmp_has(message, LMP_MESSAGE_ID))
        buffer_printf(line, ", id %u", message->id);
    if (lmp_has(message, LMP_MESSAGE_ID_ACK))
        buffer_printf(line, ", answers id %u", message->acknowledged_id);
    if (message->flags & LMP_FLAG_CONTROL_CHANNEL_DOWN)
        buffer_printf(line, ", going down");
    if (message->flags & LMP_FLAG_RESTART)
        buffer_printf(line, ", restarted");
}

void lmp_dissect(struct cursor message, struct dissection *result)
{
    struct lmp_message decoded;
    result->problem =
        lmp_decode_observed(message, &decoded, result->fields ? add_object : NULL, result->fields);
    const struct lmp_message_row *row = lmp_message_row(decoded.type);
    result->protocol = "lmp";
    result->type = decoded.type;
    result->message = lmp_type_name(decoded.type);
    result->purpose = row ? row->purpose : "RFC 4204 defines no message of this type.";
    result->section = row ? row->section : "RFC 4204, section 12.1";
    result->keep_alive = decoded.type == LMP_HELLO;
    if (result->fields)
        code_add(result->fields, "flags", &lmp_flags_codes, decoded.flags);
    if (result->summary) {
        struct buffer *line = result->summary;
        size_t start = line->size, comma = strlen(", ");
        summarise(&decoded, line);
        if (line->size > start) {
            line->size -= comma;
            memmove(line->data + start, line->data + start + comma, line->size - start);
        }
    }
    lmp_message_free(&decoded);
}
