#include "emu/cli/api/queue.h"

#include "emu/cli/api/answer.h"
#include "emu/supervisor/control.h"

#include <stdlib.h>
#include <utlist.h>

enum {
    /* The rest of a lab's connections are left to idle workers, and to other commands. */
    ORDERED_RUNNING_MAX = CONTROL_CONNECTIONS_MAX - 32,
    UNORDERED_RUNNING_MAX = 64,
};

struct job {
    struct task task;
    struct lane *lane;
    json_t *id, *message; /* the message is NULL in a job that only ends a deferral */
    struct job *prev, *next;
};

/* The ordered requests on one lab, or else all the unordered ones. */
struct lane {
    struct queue *queue;
    json_t *lab; /* its name; null for the only running one; NULL for the unordered */
    struct job *queued;
    struct job *beginning;
    size_t running;
    /* While the clock is kept still: the job that will free it, which has its worker already. */
    struct job *resumption;
    struct worker *resumer;
    struct lane *prev, *next;
};

static void on_waits(struct task *task)
{
    struct job *job = CONTAINER_OF(task, struct job, task);
    if (job->lane->beginning == job)
        job->lane->beginning = NULL;
}

static void free_job(struct job *job)
{
    json_decref(job->id);
    json_decref(job->message);
    free(job);
}

static void end_job(struct job *job)
{
    struct lane *lane = job->lane;
    on_waits(&job->task);
    if (lane->resumption == job) /* its worker has died */
        lane->resumption = NULL;
    lane->running--;
    free_job(job);
}

static void on_answered(struct task *task, const char *body, size_t length)
{
    struct job *job = CONTAINER_OF(task, struct job, task);
    struct queue *queue = job->lane->queue;
    if (job->message)
        answer_with_body(queue->output(queue), job->id, body, length);
    end_job(job);
}

static void on_failed(struct task *task, const struct failure *failure)
{
    struct job *job = CONTAINER_OF(task, struct job, task);
    struct queue *queue = job->lane->queue;
    if (job->message)
        answer_with_failure(queue->output(queue), job->id, failure);
    end_job(job);
}

static struct job *create_job(struct lane *lane)
{
    struct job *job = xcalloc(1, sizeof *job);
    job->task = (struct task){on_waits, on_answered, on_failed};
    job->lane = lane;
    return job;
}

/* Takes the reference to `lab`. */
static struct lane *find_lane(struct queue *queue, json_t *lab)
{
    struct lane *lane;
    DL_FOREACH(queue->lanes, lane)
        if (lane->lab == lab || json_equal(lane->lab, lab)) {
            json_decref(lab);
            return lane;
        }
    lane = xcalloc(1, sizeof *lane);
    lane->queue = queue;
    lane->lab = lab;
    DL_APPEND(queue->lanes, lane);
    return lane;
}

void queue_add(struct queue *queue, json_t *request, const char *lab, bool is_ordered)
{
    json_t *name = lab ? json_string(lab) : NULL;
    if (!name)
        name = json_null();
    struct lane *lane = find_lane(queue, is_ordered ? json_incref(name) : NULL);
    struct job *job = create_job(lane);
    job->id = json_incref(json_object_get(request, "id"));
    job->message = json_pack("{s:O, s:O*, s:O*, s:o}", "argv", json_object_get(request, "argv"),
                             "input", json_object_get(request, "input"), "directory",
                             json_object_get(request, "directory"), "lab", name);
    DL_APPEND(lane->queued, job);
    queue->queued_count++;
}

/* The worker is taken now, because the deferred requests could never end without one. */
static void defer(struct lane *lane)
{
    lane->resumer = pool_take(lane->queue->pool, &(struct failure){0});
    if (!lane->resumer)
        return;
    lane->resumption = create_job(lane);
    lane->resumer->task = &lane->resumption->task;
    lane->running++;
}

static void resume(struct lane *lane)
{
    json_t *message = json_pack("{s:O}", "lab", lane->lab);
    lane->beginning = lane->resumption;
    lane->resumption = NULL;
    pool_assign(lane->resumer, &lane->beginning->task, message);
    json_decref(message);
}

/* False if it must wait until the machine has room for another worker. */
static bool begin_next(struct lane *lane)
{
    struct failure failure;
    struct job *job = lane->queued;
    struct worker *worker = pool_take(lane->queue->pool, &failure);
    if (!worker && lane->running)
        return false;
    DL_DELETE(lane->queued, job);
    lane->queue->queued_count--;
    lane->running++;
    if (!worker) {
        on_failed(&job->task, &failure);
        return true;
    }
    if (lane->lab && lane->queued && !lane->resumption)
        defer(lane);
    if (lane->lab)
        lane->beginning = job;
    if (lane->resumption)
        json_object_set_new(job->message, "deferred", json_true());
    pool_assign(worker, &job->task, job->message);
    return true;
}

static void advance(struct lane *lane)
{
    size_t most = lane->lab ? ORDERED_RUNNING_MAX : UNORDERED_RUNNING_MAX;
    while (!lane->beginning && lane->queued && lane->running < most && begin_next(lane))
        continue;
    if (!lane->beginning && lane->resumption)
        resume(lane);
}

static void free_lane(struct queue *queue, struct lane *lane)
{
    struct job *job, *next;
    DL_FOREACH_SAFE(lane->queued, job, next)
        free_job(job);
    DL_DELETE(queue->lanes, lane);
    json_decref(lane->lab);
    free(lane);
}

void queue_advance(struct queue *queue, bool labs_may_act)
{
    struct lane *lane, *next;
    DL_FOREACH_SAFE(queue->lanes, lane, next) {
        if (labs_may_act || !lane->lab)
            advance(lane);
        if (!lane->queued && !lane->running)
            free_lane(queue, lane);
    }
}

void queue_close(struct queue *queue)
{
    struct lane *lane, *next;
    DL_FOREACH_SAFE(queue->lanes, lane, next)
        free_lane(queue, lane);
}
