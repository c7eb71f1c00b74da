/* What a value in a lab file may be. keys.c describes the whole file in these terms. */
#ifndef EMU_LAB_SHAPE_H
#define EMU_LAB_SHAPE_H

#include "emu/lab/source.h"

enum shape_kind {
    SHAPE_ANY,
    SHAPE_BOOLEAN,
    SHAPE_INTEGER, /* from `min` to `max` */
    SHAPE_NUMBER,  /* likewise */
    SHAPE_TEXT,
    SHAPE_NAME,
    SHAPE_WORD, /* one of `words`, in any case */
    SHAPE_ADDRESS,
    SHAPE_LIST,        /* `min` to `max` of `item` */
    SHAPE_MAP,         /* likewise, each under a name */
    SHAPE_OBJECT,      /* `keys` */
    SHAPE_ONE_OR_LIST, /* an `item`, or a list of them */
};

struct shape {
    enum shape_kind kind;
    double min, max;
    const char *const *words;
    const struct shape *item;
    const struct lab_key *keys; /* ended by a row without a name */
};

struct lab_key {
    const char *name;
    const struct shape *shape;
    const char *fallback; /* the default, as JSON; KEY_REQUIRED; or NULL for neither */
    const char *help;
};

extern const char KEY_REQUIRED[];
extern const struct shape lab_file_shape;
extern const char *const lab_tap_names[];

/* Returns a copy of `value` with its words in lower case and its defaults filled in, or NULL. */
json_t *shape_check(const struct shape *shape, const json_t *value, const struct place *place,
                    struct failure *failure);

/* The row of an object's key, or NULL. The second then fails with the nearest. */
const struct lab_key *shape_find_key(const struct shape *object, const char *name);
const struct lab_key *shape_require_key(const struct shape *object, const char *name,
                                        const struct place *place, struct failure *failure);

#endif
