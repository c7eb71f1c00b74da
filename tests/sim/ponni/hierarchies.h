/* Seeded PONNI hierarchies, and what must hold in them. */
#ifndef TESTS_SIM_PONNI_HIERARCHIES_H
#define TESTS_SIM_PONNI_HIERARCHIES_H

#include "tests/sim/harness/sim.h"

/*
 * One domain, "d", with `levels` levels: 1 is flat. Each subnetwork is connected. Here and there a
 * cross-connect lies directly in a higher one. They are "t0" on, and the P nodes "p0" on.
 */
json_t *hierarchy_generate(uint64_t seed, unsigned levels, unsigned p_nodes);

/* The path of a node's subnetwork; "" for the whole domain. */
const char *hierarchy_subnetwork(const struct lab_node *node);
/* Whether the subnetwork with the path `outer` is, or lies around, that with the path `inner`. */
bool hierarchy_holds(const char *outer, const char *inner);

/*
 * Checks, among the running cross-connects that `part` gives the same number, that those of a
 * subnetwork hold identical databases and name one leader, and that none knows the detail of
 * another subnetwork. With NULL for `part`, all are in one.
 */
void hierarchy_check_databases(struct sim *sim, int (*part)(const struct lab_node *node));

#endif
