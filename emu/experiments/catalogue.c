#include "emu/experiments/experiment.h"

const struct experiment *const experiments[] = {
    NULL,
};
