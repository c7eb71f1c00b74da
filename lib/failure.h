/* Why something could not be done: a sentence for the user, and the exit status that it earns. */
#ifndef LIB_FAILURE_H
#define LIB_FAILURE_H

#include "lib/memory.h"

#include <stdbool.h>

enum exit_status {
    EXIT_DONE = 0,
    EXIT_REFUSED = 1, /* the network refused, or an expectation failed */
    EXIT_USAGE = 2,   /* bad usage or input */
    EXIT_MACHINE = 3, /* this machine cannot run the lab */
};

struct failure {
    enum exit_status status;
    char text[2048]; /* the place, the cause and the cure */
};

/* Both return false, for `return fail(...)`. fail_errno() adds ": " and errno's text. */
bool fail(struct failure *failure, enum exit_status status, const char *format, ...)
    PRINTF_LIKE(3, 4);
bool fail_errno(struct failure *failure, enum exit_status status, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* A child tells its parent of a failure through a pipe, and else just closes its end. */
_Noreturn void failure_exit_through(int pipe, const struct failure *failure);
/* Waits for either, and closes the pipe. */
bool failure_came_through(int pipe, struct failure *failure);

#endif
