/* Waits until the nodes' own reports show that the lab has converged (lib/convergence.h). */
#ifndef EMU_SUPERVISOR_CONVERGE_H
#define EMU_SUPERVISOR_CONVERGE_H

#include "emu/supervisor/request.h"

struct converge_options {
    usec_t timeout;                    /* 0 waits for as long as the nodes make progress */
    const struct lab_request *request; /* if set, the wait ends when that is abandoned */
    /* If set, this array gets the obstacles that stood through the timeout's whole second half. */
    json_t *stuck;
    void (*progress)(void *context, size_t ready, size_t total); /* may be NULL */
    void (*done)(void *context, const struct failure *failure);  /* NULL if it converged */
    void *context;
};

void converge_await(struct supervisor *supervisor, const struct converge_options *options);

/* The request `wait`. */
void converge_wait(struct lab_request *request);

#endif
