/* Passing the timeline's events to commands as they happen. */
#ifndef EMU_SUPERVISOR_SUBSCRIBE_H
#define EMU_SUPERVISOR_SUBSCRIBE_H

#include "emu/supervisor/request.h"

void subscribe_to_events(struct lab_request *request);

#endif
