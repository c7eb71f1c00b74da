/* What the tests of LMP share. */
#ifndef TESTS_SIM_LMP_LMP_LABS_H
#define TESTS_SIM_LMP_LMP_LABS_H

#include "lib/wire/lmp/lmp.h"
#include "tests/sim/harness/sim.h"

/* A line, a t1 t2 t3 b, with 4 channels between cross-connects. The text is its settings. */
struct sim *lmp_line(uint64_t seed, const char *format, ...) PRINTF_LIKE(2, 3);

/* Decodes a packet, if it is LMP. The message is then to be freed. */
bool lmp_of(const struct sim_packet *packet, struct lmp_message *message);

/* How often a node has recorded a mapping that the cabling does not have, even for a moment. */
size_t wrong_mappings(const struct sim *sim);

/* The events of one kind, from index `first` on. */
size_t count_events(const struct sim *sim, size_t first, const char *kind);

/* The rows of `show ports` that lead to that neighbour and have that state. */
size_t ports_toward(struct sim *sim, const char *node, const char *neighbor, const char *state);

/* The links in a node's TE database that have a free channel. */
size_t usable_te_links(struct sim *sim, const char *node);

#endif
