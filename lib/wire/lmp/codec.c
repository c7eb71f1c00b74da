#include "lib/wire/lmp/tables.h"

#include <stdlib.h>

enum {
    LMP_VERSION = 1,
    HEADER_SIZE = 8,
    HEADER_LENGTH_OFFSET = 4,
    OBJECT_LENGTH_OFFSET = 2,
    NEGOTIABLE = 0x80,
    WORD_BITS = 32,
    WORD_SIZE = 4,
};

struct lmp_entry *lmp_add_entry(struct lmp_message *message)
{
    message->entries = xgrow(message->entries, message->entry_count, &message->entry_capacity,
                             sizeof *message->entries);
    struct lmp_entry *entry = &message->entries[message->entry_count++];
    *entry = (struct lmp_entry){0};
    return entry;
}

void lmp_message_free(struct lmp_message *message)
{
    free(message->entries);
    message->entries = NULL;
    message->entry_count = message->entry_capacity = 0;
}

static uint32_t mask_of(const struct lmp_field *field)
{
    return UINT32_MAX >> (WORD_BITS - field->bits);
}

/* The objects that this message must have, given those that it has. */
static uint32_t required_objects(const struct lmp_message_row *row, uint32_t present)
{
    uint32_t required = 0, replaced = 0;
    for (const enum lmp_object *object = row->objects; *object; object++) {
        if (!(row->optional & LMP_WITH(*object)))
            required |= LMP_WITH(*object);
        else if (present & LMP_WITH(*object))
            replaced |= LMP_WITH(lmp_object_row(*object)->stands_for);
    }
    return required & ~replaced;
}

static void put_fields(struct buffer *out, const struct lmp_field *fields, const void *holder)
{
    uint32_t word = 0;
    unsigned left = WORD_BITS;
    for (const struct lmp_field *field = fields; field->bits; field++) {
        left -= field->bits;
        word |= (lmp_field_get(field, holder) & mask_of(field)) << left;
        if (left == 0) {
            buffer_put_u32(out, word);
            word = 0;
            left = WORD_BITS;
        }
    }
}

static void put_subobjects(struct buffer *out, const struct lmp_entry *entry)
{
    for (const struct lmp_subobject_row *row = lmp_subobject_rows; row->type; row++) {
        if (!lmp_subobject_present(row, entry))
            continue;
        size_t start = out->size;
        put_fields(out, row->fields, entry);
        buffer_set_u8(out, start, row->type);
        buffer_set_u8(out, start + 1, row->length);
    }
}

static size_t begin_object(struct buffer *out, const struct lmp_object_row *row,
                           const struct lmp_message *message)
{
    size_t start = out->size;
    bool negotiable = row->negotiable && !(message->fixed & LMP_WITH(row->object));
    buffer_put_u8(out, row->c_type | (negotiable ? NEGOTIABLE : 0));
    buffer_put_u8(out, row->class);
    buffer_put_u16(out, 0);
    return start;
}

static void end_object(struct buffer *out, size_t start)
{
    buffer_set_u16(out, start + OBJECT_LENGTH_OFFSET, (uint16_t)(out->size - start));
}

static void put_object(struct buffer *out, const struct lmp_object_row *row,
                       const struct lmp_message *message)
{
    if (row->shape == LMP_REPEATED) {
        for (size_t i = 0; i < message->entry_count; i++) {
            const struct lmp_entry *entry = &message->entries[i];
            size_t start = begin_object(out, row, message);
            /* Section 12.6.3. */
            if (message->type == LMP_LINK_SUMMARY_NACK && entry->received.left) {
                buffer_put(out, entry->received.data, entry->received.left);
            } else {
                put_fields(out, row->fields, entry);
                put_subobjects(out, entry);
            }
            end_object(out, start);
        }
        return;
    }
    size_t start = begin_object(out, row, message);
    if (row->shape == LMP_SINGLE)
        put_fields(out, row->fields, message);
    for (size_t i = 0; row->shape == LMP_LIST && i < message->entry_count; i++)
        put_fields(out, row->fields, &message->entries[i]);
    end_object(out, start);
}

void lmp_encode(const struct lmp_message *message, struct buffer *out)
{
    size_t start = out->size;
    buffer_put_u16(out, LMP_VERSION << 12);
    buffer_put_u8(out, message->flags);
    buffer_put_u8(out, message->type);
    buffer_put_u32(out, 0);

    const struct lmp_message_row *row = lmp_message_row(message->type);
    uint32_t wanted = message->objects | required_objects(row, message->objects);
    for (const enum lmp_object *object = row->objects; *object; object++)
        if (wanted & ~message->foreign & LMP_WITH(*object))
            put_object(out, lmp_object_row(*object), message);
    if (message->foreign)
        buffer_put(out, message->foreign_object.data, message->foreign_object.left);
    buffer_set_u16(out, start + HEADER_LENGTH_OFFSET, (uint16_t)(out->size - start));
}

static void take_fields(struct cursor *body, const struct lmp_field *fields, void *holder)
{
    uint32_t word = 0;
    unsigned left = 0;
    for (const struct lmp_field *field = fields; field->bits; field++) {
        if (left == 0) {
            word = cursor_u32(body);
            left = WORD_BITS;
        }
        left -= field->bits;
        uint32_t value = word >> left & mask_of(field);
        if (field->name)
            memcpy((char *)holder + field->offset, &value, sizeof value);
    }
}

static const char *take_subobjects(struct cursor *body, struct lmp_entry *entry)
{
    while (body->left) {
        struct cursor header = *body;
        uint8_t type = cursor_u8(&header);
        uint8_t length = cursor_u8(&header);
        struct cursor subobject = cursor_take(body, length);
        if (length == 0 || length % WORD_SIZE || subobject.overrun)
            return "a DATA_LINK subobject has an impossible length";
        for (const struct lmp_subobject_row *row = lmp_subobject_rows; row->type; row++) {
            if (row->type != type)
                continue;
            if (row->length != length)
                return "a DATA_LINK subobject has the wrong length for its type";
            take_fields(&subobject, row->fields, entry);
            entry->subobjects |= 1U << type;
        }
    }
    return NULL;
}

static const char *take_body(struct cursor body, const struct lmp_object_row *row,
                             struct lmp_message *message)
{
    const char *problem = NULL;
    if (row->shape == LMP_SINGLE) {
        take_fields(&body, row->fields, message);
    } else if (row->shape == LMP_REPEATED) {
        struct lmp_entry *entry = lmp_add_entry(message);
        entry->received = body;
        take_fields(&body, row->fields, entry);
        problem = take_subobjects(&body, entry);
    } else {
        while (body.left)
            take_fields(&body, row->fields, lmp_add_entry(message));
    }
    if (!problem && !cursor_finished(&body))
        problem = "an object has the wrong length for its type";
    message->objects |= LMP_WITH(row->object);
    if (row->numbered)
        message->numbered |= LMP_WITH(row->object);
    return problem;
}

static void note_foreign(struct lmp_message *message, uint8_t class, struct cursor whole)
{
    const struct lmp_message_row *row = lmp_message_row(message->type);
    if (!row)
        return;
    for (const enum lmp_object *object = row->objects; *object; object++) {
        if (lmp_object_row(*object)->class != class)
            continue;
        if (!message->foreign)
            message->foreign_object = whole;
        message->foreign |= LMP_WITH(*object);
    }
}

static const char *take_object(struct cursor *bytes, struct lmp_message *message,
                               struct lmp_decoded *object)
{
    struct cursor header = *bytes;
    uint8_t first = cursor_u8(&header);
    object->c_type = first & ~NEGOTIABLE;
    object->class = cursor_u8(&header);
    uint16_t length = cursor_u16(&header);
    struct cursor whole = cursor_take(bytes, length);
    if (length < LMP_OBJECT_HEADER_SIZE || whole.overrun)
        return "an object's length does not fit the message";
    object->body = cursor_take(&header, length - LMP_OBJECT_HEADER_SIZE);
    object->first_entry = message->entry_count;
    object->row = lmp_object_row_of(object->class, object->c_type);
    if (object->row && object->row->negotiable && !(first & NEGOTIABLE))
        message->fixed |= LMP_WITH(object->row->object);
    if (object->row)
        return take_body(object->body, object->row, message);
    note_foreign(message, object->class, whole);
    return NULL;
}

const char *lmp_decode_observed(struct cursor bytes, struct lmp_message *message,
                                lmp_observer *observe, void *context)
{
    *message = (struct lmp_message){0};
    unsigned version = cursor_u16(&bytes) >> 12;
    message->flags = cursor_u8(&bytes);
    message->type = cursor_u8(&bytes);
    uint16_t length = cursor_u16(&bytes);
    cursor_skip(&bytes, 2);
    if (bytes.overrun)
        return "it is shorter than the common header";
    if (version != LMP_VERSION)
        return "its version is not 1";
    if (length < HEADER_SIZE || (size_t)length - HEADER_SIZE > bytes.left)
        return "its length does not fit the datagram";

    struct cursor objects = cursor_take(&bytes, length - HEADER_SIZE);
    while (objects.left) {
        struct lmp_decoded object;
        const char *problem = take_object(&objects, message, &object);
        if (problem)
            return problem;
        if (observe)
            observe(context, message, &object);
    }
    const struct lmp_message_row *row = lmp_message_row(message->type);
    if (row && required_objects(row, message->objects) & ~(message->objects | message->foreign))
        return "a required object is missing";
    return NULL;
}

const char *lmp_decode(struct cursor bytes, struct lmp_message *message)
{
    return lmp_decode_observed(bytes, message, NULL, NULL);
}
