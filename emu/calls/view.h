/* The JSON of a call, and its state: the source's word, unless that is known to be out of date. */
#ifndef EMU_CALLS_VIEW_H
#define EMU_CALLS_VIEW_H

#include "emu/calls/table.h"

/* A CALL, made of the descriptions that the call has now. */
json_t *call_view(const struct lab_call *call);
/* Whether the node is dead or recovering, so that its description is from before. */
bool call_node_is_absent(const struct lab_call *call, const char *node);

#endif
