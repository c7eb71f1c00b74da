#include "nodes/core/node.h"

#include <stdarg.h>
#include <utlist.h>

/*
 * While a request waits for the node to settle, the node looks at itself soon after anything
 * happens, and ever less often while nothing does.
 */
#define LOOK_SOON MILLISECONDS(4)
#define LOOK_AT_LEAST_EVERY MILLISECONDS(128)

struct status {
    bool unsettled;
    json_t *waiting, *digests; /* NULL when only `unsettled` is wanted */
};

void status_wait(struct status *status, struct awaited awaited, const char *format, ...)
{
    status->unsettled = true;
    if (!status->waiting)
        return;
    va_list arguments;
    va_start(arguments, format);
    json_t *item = json_pack("{s:o}", "for", json_vsprintf(format, arguments));
    va_end(arguments);
    if (awaited.interface)
        json_object_set_new(item, "interface", json_integer(awaited.interface));
    if (awaited.te_link)
        json_object_set_new(item, "te_link", json_integer(awaited.te_link));
    if (awaited.peer)
        json_object_set_new(item, "peer", ipv4_json(awaited.peer));
    json_array_append_new(status->waiting, item);
}

void status_digest(struct status *status, uint64_t digest, const char *key_format, ...)
{
    if (!status->digests)
        return;
    char key[256];
    va_list arguments;
    va_start(arguments, key_format);
    vsnprintf(key, sizeof key, key_format, arguments);
    va_end(arguments);
    json_object_set_new(status->digests, key, json_integer((json_int_t)(digest & INT64_MAX)));
}

static void gather(struct node *node, struct status *status)
{
    if (!node->started || fabric_busy(node))
        status_wait(status, (struct awaited){0}, "an answer from its switch");
    for (size_t i = 0; node->started && i < node->engine_count; i++)
        if (node->engines[i].protocol->status)
            node->engines[i].protocol->status(node->engines[i].state, status);
}

static bool settled(struct node *node)
{
    struct status status = {0};
    gather(node, &status);
    return !status.unsettled;
}

static void reply(struct node *node, struct request *request)
{
    struct status status = {.waiting = json_array(), .digests = json_object()};
    gather(node, &status);
    request_reply(request,
                  json_pack("{s:o, s:o, s:I}", "waiting", status.waiting, "digests", status.digests,
                            "changes", (json_int_t)node->status_watch.changes));
}

static void look(void *context)
{
    struct node *node = context;
    struct status_watch *watch = &node->status_watch;
    usec_t now = node_now(node);
    bool done = settled(node);
    if (watch->interval < LOOK_AT_LEAST_EVERY)
        watch->interval *= 2;

    struct request *waiting = watch->waiting, *request, *next;
    watch->waiting = NULL;
    LL_FOREACH_SAFE2(waiting, request, next, next_waiting) {
        if (done || request->deadline <= now) {
            reply(node, request);
        } else {
            LL_PREPEND2(watch->waiting, request, next_waiting);
            timer_start_within(&watch->look, watch->interval);
            timer_start_within(&watch->look, request->deadline - now);
        }
    }
}

void status_answer(struct node *node, struct request *request)
{
    usec_t patience = MILLISECONDS(json_get_number(request->arguments, "settled_within_ms"));
    if (patience <= 0 || settled(node)) {
        reply(node, request);
        return;
    }
    request->deadline = node_now(node) + patience;
    LL_PREPEND2(node->status_watch.waiting, request, next_waiting);
    status_note_activity(node);
}

void status_note_activity(struct node *node)
{
    struct status_watch *watch = &node->status_watch;
    if (!watch->waiting)
        return;
    watch->interval = LOOK_SOON;
    timer_start_within(&watch->look, LOOK_SOON);
}

void status_note_change(struct node *node)
{
    node->status_watch.changes++;
    status_note_activity(node);
}

void status_watch_init(struct node *node)
{
    node_timer_init(node, &node->status_watch.look, look, node);
}
