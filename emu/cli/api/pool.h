/* The workers' processes, as the API sees them. */
#ifndef EMU_CLI_API_POOL_H
#define EMU_CLI_API_POOL_H

#include "emu/cli/api/lines.h"
#include "lib/failure.h"

#include <jansson.h>
#include <signal.h>

/* What a worker is busy with. It is a member of a larger struct. */
struct task {
    void (*waits)(struct task *task);
    /* Either of these comes last. */
    void (*answered)(struct task *task, const char *body, size_t length);
    void (*failed)(struct task *task, const struct failure *failure);
};

struct worker {
    pid_t pid;
    int socket;
    struct line_reader reports;
    struct task *task;
    bool is_idle;
    struct worker *prev, *next;
};

struct pool {
    bool owns_labs;
    void (*prepare_child)(void);
    struct worker *workers;
    size_t count, idle_count;
};

/* An idle worker or a new one, which is the caller's until it is given a task. */
struct worker *pool_take(struct pool *pool, struct failure *failure);

/* `message` is a task of worker.h, and is borrowed. */
void pool_assign(struct worker *worker, struct task *task, const json_t *message);

/* For a worker whose socket is readable. It is freed if its process has ended. */
void pool_read(struct pool *pool, struct worker *worker);

/* Ends every worker, and waits for them. Their tasks fail. */
void pool_close(struct pool *pool);

#endif
