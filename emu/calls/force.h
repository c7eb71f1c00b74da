/*
 * Teardown cannot cross a cut IPCC or a dead node. So when a call's release is overdue, the
 * launcher tells its holders, as an operator would, and notes which of them needed telling.
 */
#ifndef EMU_CALLS_FORCE_H
#define EMU_CALLS_FORCE_H

#include "emu/calls/table.h"

/* How long signalling alone is given to release the call. */
usec_t call_force_grace(const struct lab_call *call);
/* Tells the holders that the call is deleted. One that a fault cuts off then releases it. */
void call_force_holders(const struct lab_call *call);
/* For a source that cannot be made to delete the call: has the nodes next to it end the call. */
void call_force_eviction(const struct lab_call *call);
/* Has the nodes that have restarted remove the cross-connects that they cannot recover. */
void call_force_restarted(struct node_poll *poll, const struct lab_call *call);
/* Adds the node to `forced`, with the holders beyond it, which only it can now tell. */
void call_force_note(struct lab_call *call, const char *node);

#endif
