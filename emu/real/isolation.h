/* The namespaces that keep a lab apart from the host. */
#ifndef EMU_REAL_ISOLATION_H
#define EMU_REAL_ISOLATION_H

#include "lib/failure.h"

#include <sys/types.h>

/*
 * The supervisor's working directory: a tmpfs that is mounted nowhere. So it hides no directory,
 * its path is short, and it goes with the lab's last process.
 */
#define ISOLATION_SCRATCH "/proc/1/cwd"

struct isolation {
    bool own_users; /* it has a user namespace, in which this user and group are root */
    uid_t user;
    gid_t group;
    const char *cure; /* for a refusal of the namespaces, judged from outside them */
};

/* What a command joins to run in a node, in the order in which it must do so. */
enum entrance {
    ENTRANCE_USER,
    ENTRANCE_PID,
    ENTRANCE_NETWORK,
    ENTRANCE_MOUNT,
    ENTRANCE_COUNT,
};
extern const char *const entrance_names[ENTRANCE_COUNT]; /* as under /proc/PID/ns/ */

/* Like fork(), but the child is PID 1 of new PID, mount and network namespaces. */
pid_t isolation_fork(struct isolation *isolation, struct failure *failure);

/* The child's first step: its identity, its own /proc and the scratch directory. */
bool isolation_settle(const struct isolation *isolation, struct failure *failure);

/* Tuning: the soft limits on open files and processes become the hard ones. */
void isolation_raise_limits(void);

/* A descriptor of one of the calling thread's namespaces, or -1. */
int isolation_open(enum entrance kind);

#endif
