/*
 * Keeps the timeline in step with each call. The nodes send their parts of a call as those change,
 * and a `call-changed` event has whatever `call show` would now give differently.
 */
#ifndef EMU_CALLS_FOLLOW_H
#define EMU_CALLS_FOLLOW_H

#include "emu/calls/table.h"

/* Puts an event in the timeline, with the members of `view`, which may be NULL. */
void call_record(struct lab_call *call, const char *event, json_t *view);

/* The supervisor itself has changed something on which the state depends. */
void call_follow(struct lab_call *call);
void calls_follow_all(struct calls *calls);

/* A node's event has given its part, or else said that it has none: `part` is NULL or null. */
void call_follow_part(struct lab_call *call, const json_t *event, json_t *part);

/* The node is starting, or is clearing away cross-connects from before it did. */
void calls_follow_restart(struct calls *calls, struct node_process *process);

#endif
