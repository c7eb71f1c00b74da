/* What the user says of a call's way: `--via` or `--route`, and `--channel`. */
#ifndef EMU_CALLS_COURSE_H
#define EMU_CALLS_COURSE_H

#include "emu/lab/lab.h"

/* Checks a command's, and gives the "via" or "route" and the "channel" of a source's request; or
 * NULL. */
json_t *call_course_read(const struct lab *lab, const json_t *arguments,
                         const struct lab_node *const ends[2], struct failure *failure);

/* Those members of a source's request, as a new object. */
json_t *call_course_of(const json_t *request);

/* Whether the call must keep to it through a restoration. */
bool call_course_is_strict(const json_t *course);

/* Gives a CALL its "strict_route" and "strict_channel", if it is held to those. */
void call_course_describe(const struct lab *lab, const json_t *course, json_t *view);

#endif
