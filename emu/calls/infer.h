/*
 * A node that runs the user's own program describes nothing. But its neighbours know the hops that
 * come from it, so its description is made of theirs.
 */
#ifndef EMU_CALLS_INFER_H
#define EMU_CALLS_INFER_H

#include "emu/calls/table.h"

/* Makes the foreign nodes' descriptions anew. */
void call_infer_descriptions(struct lab_call *call);

/* The terminal on the channel that the call has at a foreign end, or NULL if no node knows that. */
const struct lab_terminal *call_infer_terminal(const struct lab_call *call, size_t end);

/* Whether the node has the call straight from a foreign one. */
bool call_arrives_from_foreign(const struct lab_call *call, const char *node);

#endif
