#ifndef TESTS_SIM_ROUTES_WATCH_H
#define TESTS_SIM_ROUTES_WATCH_H

#include "tests/sim/harness/sim.h"

/* For sim_observe(), with the sim: fails if an RSVP message takes a T node out of its domain. */
bool watch_inner_addresses(void *context, const struct sim_packet *packet);

#endif
