/* What the tests of OBGP under faults share: a ring of ASes, and a call "c" from p1 to p4. */
#ifndef TESTS_SIM_OBGP_OBGP_RING_H
#define TESTS_SIM_OBGP_OBGP_RING_H

#include "tests/sim/obgp/obgp_watch.h"

#define RING "1-2 2-3 3-4 1-5 5-6 6-7 7-4"
#define SHORT_WAY "p1 g1 g2 g3 g4 p4"
#define LONG_WAY "p1 g1 g5 g6 g7 g4 p4"

/* Starts the ring, and makes the call along the short way. */
struct sim *ring_call(const char *options, const char *settings);

/* Conditions for sim_run_until(), in any lab that has the call. */
bool ring_carries(struct sim *sim, void *context);
bool ring_interrupted(struct sim *sim, void *context);
bool ring_only_source_holds(struct sim *sim, void *context);

/* Checks the call's state at p1 and, unless `reason` is NULL, that its error contains that. */
void ring_check_state(struct sim *sim, const char *state, const char *reason);
/* Deletes the call, checks that nothing is left, and destroys the lab. */
void ring_finish(struct sim *sim);

#endif
