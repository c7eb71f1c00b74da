/* A call's routes: each holder describes its own hop, and the hops are chained end to end. */
#ifndef EMU_CALLS_ROUTES_H
#define EMU_CALLS_ROUTES_H

#include "emu/calls/table.h"

/* Adds them to the CALL. Returns whether they join the call's ends. */
bool call_routes_add(json_t *view, const struct lab_call *call);

#endif
