/* What the tests of OSPF share. */
#ifndef TESTS_SIM_OSPF_OSPF_LABS_H
#define TESTS_SIM_OSPF_OSPF_LABS_H

#include "nodes/ospf/instance.h"
#include "tests/sim/harness/sim.h"

#define LIMIT SECONDS(120)

/* Converged: a - t1 - t2 - t3 - g | h - b, with a second way from t1 to t3 that costs more. */
struct sim *ospf_lab(const char *reachability, uint64_t seed);

struct ospf *ospf_of(const struct sim *sim, const char *name);

/* The router ID of the neighbour that a route leads to, or 0 if there is no route. */
uint32_t ospf_via(struct sim *sim, const char *from, uint32_t address);
uint32_t ospf_next_hop(struct sim *sim, const char *from, const char *to);

/* NULL if the database of `at` has none. */
const struct lsa *ospf_held_router_lsa(struct sim *sim, const char *at, const char *of);

#endif
