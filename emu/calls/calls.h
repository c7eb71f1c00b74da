/*
 * The calls of a lab, as their customer sees them. The supervisor asks the source for a call and
 * gives its two ends addresses; all else that it says of a call, it has gathered from the nodes.
 * Each file calls only those listed before it.
 *
 *   table.c   the calls, and their holders     arguments.c  reading `call add`
 *   routes.c  the holders' hops as routes      view.c       the JSON of a call
 *   gather.c  asking a call's holders          force.c      releasing a call across a fault
 *   reroute.c moving a call                    calls.c      a call's life
 */
#ifndef EMU_CALLS_CALLS_H
#define EMU_CALLS_CALLS_H

#include "emu/calls/reroute.h"

/* What the supervisor hears of the nodes. */
void calls_note_event(struct calls *calls, struct node_process *process, const char *event,
                      const json_t *fields);
void calls_note_start(struct supervisor *supervisor);
void calls_note_death(struct calls *calls, const struct node_process *process);

/* Requests. */
void calls_add(struct lab_request *request);
void calls_delete(struct lab_request *request);

void calls_free(struct calls *calls);

#endif
