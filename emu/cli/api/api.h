/*
 * `asonlab api`. Commands block, fork and write to the standard streams, so each runs in a worker
 * process, as it would on the command line. This process only passes lines, and never waits for
 * anything but poll(). A worker is used again, with its connection to the lab, which is what makes
 * a request quicker than a new process. The files are layers: each calls only those before it.
 *
 *   lines.c         reading and writing lines without blocking
 *   answer.c        the lines that the API writes
 *   worker.c        inside a worker: one command after another
 *   pool.c          the workers' processes
 *   queue.c         the order in which requests begin
 *   subscription.c  a lab's events
 *   serve.c         requests, and the loop
 */
#ifndef EMU_CLI_API_API_H
#define EMU_CLI_API_API_H

#include "lib/failure.h"

struct api_options {
    const char *lab; /* for a request without --lab; NULL is the only running one */
    bool owns_labs;
};

/* Serves standard input. It fails only if a standard stream does. */
bool api_serve(const struct api_options *options, struct failure *failure);

#endif
