/* The parts of `experiment obgp` that do not depend on how its lab is run. */
#ifndef EMU_EXPERIMENTS_OBGP_H
#define EMU_EXPERIMENTS_OBGP_H

#include "emu/experiments/poisson.h"

extern const struct experiment obgp_experiment;

/* The document of the trial's lab, with its settings; or NULL. */
json_t *obgp_trial_lab(const struct trial *trial, struct failure *failure);

struct poisson_traffic obgp_trial_traffic(const struct trial *trial);

/* `wasted` is the sum of the counter obgp.wasted_operations. */
void obgp_trial_record(struct trial *trial, const struct poisson_outcome *outcome, double wasted);

#endif
