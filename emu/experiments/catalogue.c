#include "emu/experiments/experiment.h"

extern const struct experiment obgp_experiment;

const struct experiment *const experiments[] = {
    &obgp_experiment,
    NULL,
};
