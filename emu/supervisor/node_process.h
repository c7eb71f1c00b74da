/* A node as the supervisor knows it: a network namespace, and a process to talk to. */
#ifndef EMU_SUPERVISOR_NODE_PROCESS_H
#define EMU_SUPERVISOR_NODE_PROCESS_H

#include "emu/supervisor/supervisor.h"

enum node_process_state {
    PROCESS_UP,
    PROCESS_KILLED,
    PROCESS_CRASHED,
};

struct node_process {
    struct supervisor *supervisor;
    const struct lab_node *node;
    int namespace;
    enum node_process_state state;
    pid_t pid;                  /* 0 while it has no process */
    struct json_stream *stream; /* NULL while it cannot be asked anything */
    uint32_t starts;
    usec_t started_at;           /* by `node start`, on the monotonic clock */
    struct lab_request *killing; /* the `node kill` that waits for the process to end */
    char *crash;                 /* the report, while it is crashed */
};

/* Makes every node's namespace. */
bool node_processes_create(struct supervisor *supervisor, struct failure *failure);

/* These return NULL if there is none. `name` may be NULL. */
struct node_process *node_process_named(const struct supervisor *supervisor, const char *name);
struct node_process *node_process_with_pid(const struct supervisor *supervisor, pid_t pid);

bool node_process_start(struct node_process *process, struct failure *failure);

/* Its process has been reaped. */
void node_process_ended(struct node_process *process);

/* Whether it has a process of ours, which takes requests. */
static inline bool node_process_is_listening(const struct node_process *process)
{
    return process->stream != NULL;
}

/* A non-blocking socket in the node's namespace, or -1. */
int node_process_socket(const struct node_process *process, int domain, int type, int protocol);

/* Its row of `node ls`. */
json_t *node_process_row(const struct node_process *process);

/* The caller frees it. */
char *node_process_log_path(const struct node_process *process);

/* For appending; or -1, and then the node runs without. */
int node_process_open_log(const struct node_process *process);

#endif
