/* A node as the supervisor knows it: a network namespace, and a process to talk to. */
#ifndef EMU_SUPERVISOR_MEMBER_H
#define EMU_SUPERVISOR_MEMBER_H

#include "emu/supervisor/supervisor.h"

enum member_state {
    MEMBER_UP,
    MEMBER_KILLED,
    MEMBER_CRASHED,
};

struct member {
    struct supervisor *supervisor;
    const struct lab_node *node;
    int namespace;
    enum member_state state;
    pid_t pid;                  /* 0 while it has no process */
    struct json_stream *stream; /* NULL while it cannot be asked anything */
    uint32_t starts;
    usec_t started_at;     /* by `node start`, on the monotonic clock */
    struct order *killing; /* the `node kill` that waits for the process to end */
    char *crash;           /* the report, while it is crashed */
};

/* Makes every node's namespace. */
bool members_create(struct supervisor *supervisor, struct failure *failure);

/* These return NULL if there is none. `name` may be NULL. */
struct member *member_named(const struct supervisor *supervisor, const char *name);
struct member *member_with_pid(const struct supervisor *supervisor, pid_t pid);

bool member_start(struct member *member, struct failure *failure);

/* Its process has been reaped. */
void member_ended(struct member *member);

/* Whether it has a process of ours, which takes requests. */
static inline bool member_is_listening(const struct member *member)
{
    return member->stream != NULL;
}

/* A non-blocking socket in the node's namespace, or -1. */
int member_socket(const struct member *member, int domain, int type, int protocol);

/* Its row of `node ls`. */
json_t *member_row(const struct member *member);

/* The caller frees it. */
char *member_log_path(const struct member *member);

/* For appending; or -1, and then the node runs without. */
int member_open_log(const struct member *member);

#endif
