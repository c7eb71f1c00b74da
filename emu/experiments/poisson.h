/* Offers calls to a running lab as a Poisson process, each held for an exponential time. */
#ifndef EMU_EXPERIMENTS_POISSON_H
#define EMU_EXPERIMENTS_POISSON_H

#include "emu/experiments/experiment.h"
#include "lib/timer.h"

struct poisson_traffic {
    double erlangs;
    usec_t mean_holding; /* counted from the request, as Erlang's formula has it */
    usec_t warm_up;      /* calls that arrive before this are not counted as served or blocked */
    usec_t duration;     /* with the warm-up; calls that are still up then are deleted */
    uint32_t phases;
    bool one_way; /* only from the lab's first P node; else between any two */
};

struct poisson_outcome {
    size_t requested; /* with the warm-up */
    size_t served, blocked;
    double setup_ms; /* the sum over those served */
};

/* The lab's seed alone fixes the calls. Returns when all have been deleted again. */
bool poisson_offer(const struct lab *lab, struct lab_client *client,
                   const struct poisson_traffic *traffic, struct poisson_outcome *outcome,
                   struct failure *failure);

/* The share of calls that `channels` lose under that load. */
double erlang_b(double erlangs, uint32_t channels);

#endif
