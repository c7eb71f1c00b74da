/* The text that a lab came from, kept so that a message can give the line of any key. */
#ifndef EMU_LAB_SOURCE_H
#define EMU_LAB_SOURCE_H

#include "lib/buffer.h"
#include "lib/failure.h"

#include <jansson.h>

struct lab_source {
    char *name;
    struct buffer text; /* empty if the lab was never text */
};

/* A path into a document, as a chain on the stack. The document itself has no parent. */
struct place {
    struct lab_source *source;
    const struct place *parent;
    const char *key; /* NULL in a list */
    size_t index;
};

#define PLACE_ROOT(of) (&(const struct place){.source = (of)})
#define PLACE_KEY(above, name) (&(const struct place){.parent = (above), .key = (name)})
#define PLACE_INDEX(above, number) (&(const struct place){.parent = (above), .index = (number)})

struct lab_source *lab_source_create(const char *name);
void lab_source_free(struct lab_source *source);

/* Parses the source's text: JSON in any Unicode encoding, with comments and trailing commas. */
json_t *lab_source_parse(struct lab_source *source, struct failure *failure);

/* The same for a file, of which nothing is checked but the syntax. */
json_t *lab_source_read(const char *path, struct failure *failure);

/* Fails as bad input, with "FILE:LINE: PATH: " before the text. Returns false. */
bool fail_at(struct failure *failure, const struct place *place, const char *format, ...)
    PRINTF_LIKE(3, 4);

#endif
