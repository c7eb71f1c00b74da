/* The supervisor as a process, which a command forks. */
#ifndef EMU_SERVER_DAEMON_H
#define EMU_SERVER_DAEMON_H

#include "emu/supervisor/backend.h"
#include "emu/supervisor/registry.h"

/* What the launcher hands to the process. */
struct daemon_plan {
    const struct lab *lab;
    const struct lab_backend *backend;
    char name[NAME_LENGTH_MAX + 1];
    const char *out;
    bool detach;
    usec_t began;             /* on the monotonic clock */
    pid_t pid;                /* as the launcher sees it */
    struct registry registry; /* locked */
    int listener;             /* the control socket, bound */
    int launcher;             /* a connection to the launcher */
};

/* When it exits, every process of the lab ends too. */
_Noreturn void daemon_main(struct daemon_plan *plan);

/* If this machine is what keeps a real lab from starting, adds that a virtual one could. */
void daemon_offer_virtual(const struct daemon_plan *plan, struct failure *failure);

/* The lab's row of `ls`. */
json_t *daemon_row(const struct daemon_plan *plan);

#endif
