#include "lib/timer.h"

#include "lib/memory.h"

#include <stdlib.h>

/* The keys lie in the heap itself, so that sorting it does not fetch timers from all over memory.
 */
struct timer_entry {
    usec_t due;
    uint64_t order;
    struct timer *timer;
};

static bool sooner(const struct timer_entry *a, const struct timer_entry *b)
{
    return a->due != b->due ? a->due < b->due : a->order < b->order;
}

static void place(struct timer_queue *queue, struct timer_entry entry, size_t index)
{
    queue->heap[index] = entry;
    entry.timer->slot = index + 1;
}

/* Puts `entry` into the heap's hole at `index`, moving it up or down to where it belongs. */
static void settle(struct timer_queue *queue, struct timer_entry entry, size_t index)
{
    while (index > 0 && sooner(&entry, &queue->heap[(index - 1) / 2])) {
        place(queue, queue->heap[(index - 1) / 2], index);
        index = (index - 1) / 2;
    }
    for (size_t child; (child = 2 * index + 1) < queue->count; index = child) {
        if (child + 1 < queue->count && sooner(&queue->heap[child + 1], &queue->heap[child]))
            child++;
        if (!sooner(&queue->heap[child], &entry))
            break;
        place(queue, queue->heap[child], index);
    }
    place(queue, entry, index);
}

void timer_init(struct timer *timer, struct timer_queue *queue, void (*fire)(void *context),
                void *context)
{
    *timer = (struct timer){.queue = queue, .fire = fire, .context = context};
}

void timer_start(struct timer *timer, usec_t delay)
{
    struct timer_queue *queue = timer->queue;
    timer->due = queue->now + (delay > 0 ? delay : 0);
    if (!timer_running(timer)) {
        queue->heap = xgrow(queue->heap, queue->count, &queue->capacity, sizeof *queue->heap);
        timer->slot = ++queue->count;
    }
    settle(queue, (struct timer_entry){timer->due, queue->starts++, timer}, timer->slot - 1);
}

void timer_start_within(struct timer *timer, usec_t delay)
{
    if (!timer_running(timer) || timer->due > timer->queue->now + delay)
        timer_start(timer, delay);
}

void timer_stop(struct timer *timer)
{
    if (!timer_running(timer))
        return;
    struct timer_queue *queue = timer->queue;
    struct timer_entry last = queue->heap[--queue->count];
    if (last.timer != timer)
        settle(queue, last, timer->slot - 1);
    timer->slot = 0;
}

usec_t timer_queue_next(const struct timer_queue *queue)
{
    return queue->count ? queue->heap[0].due : TIME_NEVER;
}

void timer_queue_run(struct timer_queue *queue, usec_t now)
{
    queue->now = now;
    while (queue->count && queue->heap[0].due <= now) {
        struct timer *timer = queue->heap[0].timer;
        timer_stop(timer);
        timer->fire(timer->context);
    }
}

void timer_queue_stop_all(struct timer_queue *queue)
{
    while (queue->count)
        queue->heap[--queue->count].timer->slot = 0;
}

void timer_queue_free(struct timer_queue *queue)
{
    free(queue->heap);
    *queue = (struct timer_queue){0};
}
