/* The steps of a call's life that calls.c offers to the files above it. */
#ifndef EMU_CALLS_LIFE_H
#define EMU_CALLS_LIFE_H

#include "emu/calls/table.h"

/* How long a call that a program of the user's is expected to place is waited for. */
#define CALL_PROGRAM_PATIENCE SECONDS(10)

/* It takes the place of a remembered call of that name. No live call may have the name. */
struct lab_call *call_create(struct calls *calls, const char *name, struct node_process *ends[2]);

/* A foreign source's call is up, and its ends have been asked to attach. */
void call_establish_foreign(struct lab_call *call, const struct node_poll_outcome *attachment);

void call_begin_release(struct lab_call *call);
/* Ends a call that is being released, if no one holds it. That may free it. */
void call_conclude_if_released(struct lab_call *call);

#endif
