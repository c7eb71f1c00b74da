/* `call reroute` and `call revert`: the source moves a call by make-before-break. */
#ifndef EMU_CALLS_REROUTE_H
#define EMU_CALLS_REROUTE_H

#include "emu/calls/table.h"

void calls_reroute(struct lab_request *request);
void calls_revert(struct lab_request *request);
void call_reroute_free(struct lab_call *call);

#endif
