/* Finds the valid name that a misspelt one was probably meant to be. */
#ifndef LIB_SUGGEST_H
#define LIB_SUGGEST_H

#include <stddef.h>

/* Begin with {.typed = ...}, offer every valid name, and then take the text. */
struct suggestion {
    const char *typed;
    const char *nearest;
    size_t distance;
    size_t offered;
    char choices[240];
    char text[400];
};

/* `name` must outlive the suggestion. */
void suggestion_offer(struct suggestion *suggestion, const char *name);

/*
 * The end of an error message: `; did you mean "x"?` if a name is near, else all the names if
 * they are few, else the nearest. Empty if none was offered.
 */
const char *suggestion_text(struct suggestion *suggestion);

#endif
