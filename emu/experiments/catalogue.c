#include "emu/experiments/experiment.h"

extern const struct experiment discovery_experiment;
extern const struct experiment obgp_experiment;
extern const struct experiment ponni_experiment;

const struct experiment *const experiments[] = {
    &discovery_experiment,
    &obgp_experiment,
    &ponni_experiment,
    NULL,
};
