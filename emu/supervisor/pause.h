/* The requests that only let the lab's time pass, for "microseconds". */
#ifndef EMU_SUPERVISOR_PAUSE_H
#define EMU_SUPERVISOR_PAUSE_H

#include "emu/supervisor/request.h"

void pause_sleep(struct lab_request *request);

/* It ends as soon as one of the requester's overlapping requests has been answered. */
void pause_await(struct lab_request *request);

#endif
