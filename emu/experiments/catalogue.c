#include "emu/experiments/experiment.h"

extern const struct experiment obgp_experiment;
extern const struct experiment ponni_experiment;

const struct experiment *const experiments[] = {
    &obgp_experiment,
    &ponni_experiment,
    NULL,
};
