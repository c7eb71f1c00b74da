/* Passing the timeline's events to commands as they happen. */
#ifndef EMU_SUPERVISOR_SUBSCRIBE_H
#define EMU_SUPERVISOR_SUBSCRIBE_H

#include "emu/supervisor/request.h"

/*
 * Answers at once, so a virtual clock does not run for it, with the lab's "name" and "out", and
 * the "bytes" of events.jsonl that came before. Each later event follows, until the connection
 * ends.
 */
void subscribe_to_events(struct lab_request *request);

#endif
