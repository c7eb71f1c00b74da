/* A condition on a message's fields, such as error_spec.code=24. */
#ifndef EMU_SUPERVISOR_CONDITION_H
#define EMU_SUPERVISOR_CONDITION_H

#include "emu/lab/lab.h"
#include "lib/buffer.h"

struct condition;

/* `fields` is the catalogue of `protocol`, which is only named in an error. NULL if it is wrong. */
struct condition *condition_read(const char *text, const struct lab *lab, const char *protocol,
                                 json_t *fields, struct failure *failure);
void condition_free(struct condition *condition);

/*
 * `addresses` is an array of those in the IP header, which only the field * stands for too. If the
 * condition does not hold, and `why` is not NULL, it is told what the message has instead.
 */
bool condition_holds(const struct condition *condition, json_t *fields, json_t *addresses,
                     struct buffer *why);

#endif
