/* The last act of a seeded schedule: a restoration, among the calls that are left. */
#ifndef TESTS_SIM_HARNESS_BEST_ROUTE_H
#define TESTS_SIM_HARNESS_BEST_ROUTE_H

#include "tests/sim/harness/sim.h"

/* Lets the stalls end, and the lab converge. */
void sim_settle(struct sim *sim);

/*
 * Sets up a restorable call from `source`, and cuts it in changing weather. Its new route must be
 * as good as the one that a new call gets in its place, once routing has converged. Leaves no
 * trace.
 */
void check_restoration_is_best(struct sim *sim, const struct lab_node *source,
                               usec_t longest_delay);

#endif
