/* Runs an experiment, and writes its files. */
#ifndef EMU_EXPERIMENTS_RUNNER_H
#define EMU_EXPERIMENTS_RUNNER_H

#include "emu/experiments/experiment.h"

/* In the output folder: a line for each finished trial. */
#define EXPERIMENT_JOURNAL "trials.jsonl"

struct experiment_options {
    const char *out; /* an absolute path, which exists */
    bool quick, is_virtual;
    uint32_t seeds, jobs; /* 0 for the experiment's own */
    void (*progress)(void *context, const char *text);
    void *context;
};

/*
 * Trials that `out` already holds are not run again. Returns the JSON of `experiment`:
 * {"experiment", "virtual", "out", "trials", "points", "claims", "files"}.
 */
json_t *experiment_run(const struct experiment *experiment,
                       const struct experiment_options *options, struct failure *failure);

/* Measures one trial, and stops its lab. */
bool trial_run(const struct experiment *experiment, struct trial *trial, struct failure *failure);

#endif
