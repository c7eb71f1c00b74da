/* The JSON of a call, and its state: the source's word, unless that is known to be out of date. */
#ifndef EMU_CALLS_VIEW_H
#define EMU_CALLS_VIEW_H

#include "emu/calls/table.h"

/* Adds to its descriptions what the user's nodes and the absent ones cannot say. */
void call_complete_descriptions(struct lab_call *call);
/* A CALL, made of the descriptions that the call has now. */
json_t *call_view(const struct lab_call *call);
/* Whether the node is dead or recovering, so that its description is from before. */
bool call_node_is_absent(const struct lab_call *call, const char *node);

/* Whether a gateway of another domain has given that error, and so may have hidden the true one. */
bool call_error_may_hide(const struct lab_call *call, const json_t *error);
/* A new reference to the true error, which is `error` unless a gateway has told of another. */
json_t *call_error_reveal(const struct lab_call *call, json_t *error);

#endif
