#include "emu/cli/api/pool.h"

#include "emu/cli/api/worker.h"
#include "lib/clock.h"
#include "lib/files.h"
#include "lib/json.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>
#include <utlist.h>

enum {
    IDLE_MAX = 8, /* each holds one of a lab's connections */
};

/* Longer than a worker gives its lab to stop. */
#define ORDERLY_END SECONDS(15)

static struct worker *start_worker(struct pool *pool, struct failure *failure)
{
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0) {
        fail_errno(failure, EXIT_MACHINE, "cannot make a socket for the request");
        return NULL;
    }
    pid_t parent = getpid(), pid = fork();
    if (pid == 0) {
        pool->prepare_child();
        prctl(PR_SET_PDEATHSIG, SIGTERM);
        if (getppid() != parent)
            _exit(EXIT_REFUSED);
        worker_main(pair[1], pool->owns_labs);
    }
    if (pid < 0) {
        fail_errno(failure, EXIT_MACHINE, "cannot start a process for the request");
        close(pair[0]);
    }
    close(pair[1]);
    if (pid < 0)
        return NULL;
    struct worker *worker = xcalloc(1, sizeof *worker);
    worker->pid = pid;
    worker->socket = pair[0];
    DL_APPEND(pool->workers, worker);
    pool->count++;
    return worker;
}

struct worker *pool_take(struct pool *pool, struct failure *failure)
{
    struct worker *worker;
    DL_SEARCH_SCALAR(pool->workers, worker, is_idle, true);
    if (!worker)
        return start_worker(pool, failure);
    worker->is_idle = false;
    pool->idle_count--;
    return worker;
}

/* The worker is reading, so this does not block for long. If it has died, pool_read() finds out. */
void pool_assign(struct worker *worker, struct task *task, const json_t *message)
{
    struct buffer line = {0};
    json_put_line(&line, message);
    worker->task = task;
    write_all(worker->socket, buffer_cursor(&line));
    buffer_free(&line);
}

static void take_report(struct pool *pool, struct worker *worker, const char *line, size_t length)
{
    struct task *task = worker->task;
    if (!task || !length)
        return;
    if (line[0] == WORKER_WAITS) {
        task->waits(task);
        return;
    }
    worker->task = NULL;
    worker->is_idle = line[0] == WORKER_ANSWERS && pool->idle_count < IDLE_MAX;
    if (worker->is_idle)
        pool->idle_count++;
    else
        shutdown(worker->socket, SHUT_WR);
    task->answered(task, line + 1, length - 1);
}

static void bury(struct pool *pool, struct worker *worker)
{
    int ending = 0;
    close(worker->socket);
    while (waitpid(worker->pid, &ending, 0) < 0 && errno == EINTR)
        continue;
    if (worker->task) {
        struct failure failure;
        fail(&failure, EXIT_MACHINE, "the process that ran the request ended without an answer: %s",
             WIFSIGNALED(ending) ? strsignal(WTERMSIG(ending)) : "it could not go on");
        worker->task->failed(worker->task, &failure);
    }
    pool->idle_count -= worker->is_idle;
    pool->count--;
    DL_DELETE(pool->workers, worker);
    line_reader_clear(&worker->reports);
    free(worker);
}

void pool_read(struct pool *pool, struct worker *worker)
{
    const char *line;
    size_t length;
    if (!line_reader_fill(&worker->reports, worker->socket)) {
        bury(pool, worker);
        return;
    }
    while (line_reader_next(&worker->reports, &line, &length))
        take_report(pool, worker, line, length);
}

static bool ends_by(const struct worker *worker, usec_t deadline)
{
    usec_t left = deadline - clock_monotonic();
    struct timespec wait = clock_timespec(left > 0 ? left : 0);
    return ppoll(&(struct pollfd){.fd = worker->socket, .events = POLLRDHUP}, 1, &wait, NULL) > 0;
}

void pool_close(struct pool *pool)
{
    usec_t deadline = clock_monotonic() + ORDERLY_END;
    struct worker *worker, *next;
    DL_FOREACH(pool->workers, worker) {
        kill(worker->pid, SIGTERM);
        shutdown(worker->socket, SHUT_WR);
    }
    DL_FOREACH_SAFE(pool->workers, worker, next) {
        if (!ends_by(worker, deadline))
            kill(worker->pid, SIGKILL);
        bury(pool, worker);
    }
}
