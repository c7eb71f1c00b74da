/* `call reroute` and `call revert`: the source moves a call by make-before-break. */
#ifndef EMU_CALLS_REROUTE_H
#define EMU_CALLS_REROUTE_H

#include "emu/calls/table.h"

void calls_reroute(struct lab_request *request);
void calls_revert(struct lab_request *request);
/* If its source has restarted, tells that again what the user has held the call to. */
void call_remind_source(const struct lab_call *call);
void call_reroute_free(struct lab_call *call);

#endif
