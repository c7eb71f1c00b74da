/* The rows that describe LMP's objects and messages. Private to this folder. */
#ifndef LIB_WIRE_LMP_TABLES_H
#define LIB_WIRE_LMP_TABLES_H

#include "lib/wire/lmp/lmp.h"

enum {
    LMP_FIELDS_MAX = 8,
    LMP_OBJECTS_MAX = 6,
    LMP_OBJECT_HEADER_SIZE = 4,
};

enum lmp_format {
    LMP_NUMBER,
    LMP_ADDRESS,
    LMP_FLOAT,
};

/* Fields fill 32-bit words from the top, and none crosses into the next word. */
struct lmp_field {
    const char *name; /* NULL if it is reserved */
    uint8_t bits;     /* 0 ends the list */
    uint8_t offset;   /* of its 32-bit member in the message, or in an entry */
    enum lmp_format format;
    const struct codes *codes; /* the names of a number's values, or NULL */
};

enum lmp_shape {
    LMP_SINGLE,   /* the fields are members of the message */
    LMP_REPEATED, /* an object for each entry, with subobjects after the fields */
    LMP_LIST,     /* one object holds every entry */
};

struct lmp_object_row {
    enum lmp_object object;
    uint8_t class, c_type;
    const char *list_name; /* under which its entries are shown */
    struct lmp_field fields[LMP_FIELDS_MAX + 1];
    enum lmp_shape shape;
    bool negotiable;
    bool numbered;              /* the IPv4 form, which is read and never written */
    enum lmp_object stands_for; /* a required object that this one replaces */
};

/* The first two bytes of the first word are the type and the length. */
struct lmp_subobject_row {
    uint8_t type, length;
    struct lmp_field fields[LMP_FIELDS_MAX + 1];
};

struct lmp_message_row {
    const char *name;
    const char *section;
    enum lmp_object objects[LMP_OBJECTS_MAX + 1]; /* in the order of transmission */
    uint32_t optional;
    const char *purpose;
};

/* These return NULL if there is no such row. */
const struct lmp_object_row *lmp_object_row(enum lmp_object object);
const struct lmp_object_row *lmp_object_row_of(uint8_t class, uint8_t c_type);
const struct lmp_message_row *lmp_message_row(uint8_t type);

/* Ended by a zeroed row. */
extern const struct lmp_subobject_row lmp_subobject_rows[];

/* An object that has just been decoded. Its entries are the message's from `first_entry` on. */
struct lmp_decoded {
    const struct lmp_object_row *row; /* NULL if it is unknown */
    uint8_t class, c_type;
    struct cursor body;
    size_t first_entry;
};

typedef void lmp_observer(void *context, const struct lmp_message *message,
                          const struct lmp_decoded *object);

/* lmp_decode(), showing each object to `observe` unless that is NULL. */
const char *lmp_decode_observed(struct cursor bytes, struct lmp_message *message,
                                lmp_observer *observe, void *context);

static inline uint32_t lmp_field_get(const struct lmp_field *field, const void *holder)
{
    uint32_t value = 0;
    if (field->name)
        memcpy(&value, (const char *)holder + field->offset, sizeof value);
    return value;
}

/* An entry is sent with a subobject if the first field after the subobject's header is not 0. */
static inline bool lmp_subobject_present(const struct lmp_subobject_row *row,
                                         const struct lmp_entry *entry)
{
    return lmp_field_get(&row->fields[1], entry) != 0;
}

#endif
