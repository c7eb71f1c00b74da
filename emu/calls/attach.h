/* Gives the interfaces at a call's ends their addresses. */
#ifndef EMU_CALLS_ATTACH_H
#define EMU_CALLS_ATTACH_H

#include "emu/calls/table.h"

/* A foreign end's terminal follows from the descriptions, which must be fresh. */
void call_ask_to_attach(struct node_poll *poll, struct lab_call *call, size_t end);
void call_note_interfaces(struct lab_call *call, const struct node_poll_outcome *outcome);

/* Both of those, for an end that has taken an established call up anew. */
void call_attach_again(struct lab_call *call, size_t end);

/* Our own nodes take the address away when they let go. This does it for foreign ends. */
void call_detach_foreign_ends(struct lab_call *call);

#endif
