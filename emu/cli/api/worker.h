/*
 * A worker reads tasks from its socket, one to a line:
 *
 *   {"argv", "lab", "input"?, "directory"?, "deferred"?}   runs a command
 *   {"lab"}                                                ends the deferral of that lab's commands
 *
 * Each line that it writes back begins with a `worker_report`.
 */
#ifndef EMU_CLI_API_WORKER_H
#define EMU_CLI_API_WORKER_H

#include <stdbool.h>

enum worker_report {
    WORKER_WAITS = 'w',   /* its command has begun, and now waits for something */
    WORKER_ANSWERS = 'a', /* an answer's body follows, and it is ready for another task */
    WORKER_FINISHES =
        'f', /* likewise, but it takes no other. It may stay to keep a lab or a page */
};

/* To be called in a new process. It closes every other descriptor. */
_Noreturn void worker_main(int socket, bool owns_labs);

#endif
