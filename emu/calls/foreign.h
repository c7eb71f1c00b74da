/*
 * Calls with an end that runs the user's own program. Such a source asks no one's leave and
 * reports nothing, so the call's whole life is read from the events of the nodes that hold it.
 */
#ifndef EMU_CALLS_FOREIGN_H
#define EMU_CALLS_FOREIGN_H

#include "emu/calls/table.h"

/* The call of a foreign source that a node's event is about, or NULL. A `call-held` may make it. */
struct lab_call *foreign_call_of(struct calls *calls, const json_t *event);

/* A node's `connection` event, about a call with a foreign end. */
void foreign_note_connection(struct lab_call *call, const json_t *event);

/* The last holder of a foreign source's call has let go. */
void foreign_note_released(struct lab_call *call);

#endif
