/* Finds the valid name that a misspelt one was probably meant to be. */
#ifndef LIB_SUGGEST_H
#define LIB_SUGGEST_H

#include <stddef.h>

/* Begin with {.typed = ...}, offer every valid name, and then take the text. */
struct suggestion {
    const char *typed;
    const char *nearest; /* NULL if none is near */
    size_t distance;     /* SIZE_MAX then */
    size_t offered, listed;
    char choices[240];
    char text[400];
};

/* `name` must outlive the suggestion. */
void suggestion_offer(struct suggestion *suggestion, const char *name);

/*
 * The end of an error message: `; did you mean "x"?` if a name is near, else the names, as
 * many as fit. Empty if none was offered.
 *
 * A name is near if one edit leads to it, if either abbreviates a word of the other, or if at
 * most a third of it must change. An option's dashes, and whole words that both share, make no
 * name nearer.
 */
const char *suggestion_text(struct suggestion *suggestion);

#endif
