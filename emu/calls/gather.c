#include "emu/calls/gather.h"

#include "emu/calls/view.h"
#include "lib/json.h"

#include <stdio.h>
#include <stdlib.h>

/* A node that hangs must not be hard to kill. */
#define LAST_WORDS_TIMEOUT SECONDS(2)

struct gathering {
    struct supervisor *supervisor;
    char name[NAME_LENGTH_MAX + 1];
    json_t *asked; /* an object whose keys are node names */
    void (*done)(void *context, json_t *view);
    void *context;
};

struct listing {
    struct lab_request *request;
    json_t *views; /* by call name, in the order of the requests */
    size_t pending;
};

struct farewell {
    struct lab_request *request;
    void (*then)(struct lab_request *request);
    size_t pending;
};

struct last_word {
    struct farewell *farewell;
    char name[NAME_LENGTH_MAX + 1];
};

static void on_described(void *context, const struct node_poll_outcome *outcome);

static void want(json_t *wanted, const struct gathering *gathering, const char *node)
{
    const struct node_process *process = node_process_named(gathering->supervisor, node);
    if (process && node_process_is_listening(process) && !json_object_get(gathering->asked, node))
        json_object_set(wanted, node, json_true());
}

/*
 * A node's event may still be on its way, and comes before its answer. So any node that a hop leads
 * to is asked as well, and any gateway that may have hidden an error.
 */
static json_t *nodes_to_ask(const struct gathering *gathering, const struct lab_call *call)
{
    json_t *wanted = json_object(), *value, *hop;
    const char *node;
    size_t i;
    want(wanted, gathering, call->ends[0].process->node->name);
    json_object_foreach(calls_holders(gathering->supervisor->calls, call->name), node, value)
        want(wanted, gathering, node);
    json_object_foreach(call->descriptions, node, value) {
        want(wanted, gathering, node);
        json_array_foreach(json_object_get(value, "hops"), i, hop)
            want(wanted, gathering, json_get_string(hop, "to"));
        for (const char *const *key = (const char *const[]){"error", "refusal", NULL}; *key; key++)
            if (call_error_may_hide(call, json_object_get(value, *key)))
                want(wanted, gathering, json_get_string(json_object_get(value, *key), "node"));
    }
    return wanted;
}

static void ask(struct gathering *gathering, const struct lab_call *call, json_t *wanted)
{
    struct supervisor *supervisor = gathering->supervisor;
    struct node_poll *poll =
        node_poll_create(supervisor, supervisor->patience, on_described, gathering);
    const char *node;
    json_t *value;
    json_object_foreach(wanted, node, value)
        node_poll_ask(poll, node_process_named(supervisor, node),
                      call_request_json(call, "call.describe"));
    json_object_update(gathering->asked, wanted);
}

/* What it last told unasked is later than any answer, and a node that crashes has no last words. */
static void take_parts_of_the_dead(struct supervisor *supervisor, struct lab_call *call)
{
    json_t *nodes = json_copy(call->descriptions), *any;
    const char *node;
    json_object_update(nodes, call->parts);
    json_object_foreach(nodes, node, any) {
        if (node_process_named(supervisor, node)->is_running)
            continue;
        json_object_del(call->descriptions, node);
        json_object_set_new(call->descriptions, node,
                            json_deep_copy(json_object_get(call->parts, node)));
    }
    json_decref(nodes);
}

/* A node's last description stands while its cross-connects do: it is dead, or recovering. */
static void update_descriptions(struct supervisor *supervisor, struct lab_call *call,
                                const struct node_poll_outcome *outcome)
{
    const char *node;
    json_t *answer;
    json_object_foreach(outcome->results, node, answer)
        if (json_get_bool(answer, "recovering"))
            json_object_update(json_object_get(call->descriptions, node), answer);
        else
            json_object_set(call->descriptions, node, answer);
    json_object_foreach(outcome->errors, node, answer)
        if (node_process_is_listening(node_process_named(supervisor, node)))
            json_object_del(call->descriptions, node);
    take_parts_of_the_dead(supervisor, call);
    call_complete_descriptions(call);
}

static void on_described(void *context, const struct node_poll_outcome *outcome)
{
    struct gathering *gathering = context;
    struct lab_call *call = calls_find(gathering->supervisor->calls, gathering->name);
    json_t *wanted = NULL;
    if (call && !call_is_over(call)) {
        update_descriptions(gathering->supervisor, call, outcome);
        wanted = nodes_to_ask(gathering, call);
    }
    if (json_object_size(wanted)) {
        ask(gathering, call, wanted);
    } else {
        gathering->done(gathering->context,
                        call && call->phase != CALL_DELETED ? call_view(call) : NULL);
        json_decref(gathering->asked);
        free(gathering);
    }
    json_decref(wanted);
}

void call_view_gather(struct supervisor *supervisor, const char *name,
                      void (*done)(void *context, json_t *view), void *context)
{
    struct gathering *gathering = xcalloc(1, sizeof *gathering);
    *gathering = (struct gathering){
        .supervisor = supervisor, .asked = json_object(), .done = done, .context = context};
    snprintf(gathering->name, sizeof gathering->name, "%s", name);
    node_poll_create(supervisor, 0, on_described, gathering);
}

bool call_ask_hider(const struct lab_call *call, const json_t *error, node_poll_done *done,
                    void *context)
{
    struct supervisor *supervisor = call->calls->supervisor;
    if (!call_error_may_hide(call, error))
        return false;
    node_poll_ask(node_poll_create(supervisor, supervisor->patience, done, context),
                  node_process_named(supervisor, json_get_string(error, "node")),
                  call_request_json(call, "call.describe"));
    return true;
}

/* Last words */

static void count_down(struct farewell *farewell)
{
    if (--farewell->pending)
        return;
    farewell->then(farewell->request);
    free(farewell);
}

static void on_last_word(void *context, const struct node_poll_outcome *outcome)
{
    struct last_word *word = context;
    struct lab_call *call = calls_find(word->farewell->request->supervisor->calls, word->name);
    if (call && !call_is_over(call))
        update_descriptions(word->farewell->request->supervisor, call, outcome);
    count_down(word->farewell);
    free(word);
}

void call_view_take_last_words(struct lab_request *request, struct node_process *process,
                               void (*then)(struct lab_request *request))
{
    struct supervisor *supervisor = request->supervisor;
    struct farewell *farewell = xcalloc(1, sizeof *farewell);
    *farewell = (struct farewell){request, then, .pending = 1};
    for (const struct lab_call *call = calls_first(supervisor->calls); call; call = call->hh.next) {
        if (!json_object_get(calls_holders(supervisor->calls, call->name), process->node->name))
            continue;
        struct last_word *word = xcalloc(1, sizeof *word);
        word->farewell = farewell;
        snprintf(word->name, sizeof word->name, "%s", call->name);
        farewell->pending++;
        node_poll_ask(node_poll_create(supervisor, LAST_WORDS_TIMEOUT, on_last_word, word), process,
                      call_request_json(call, "call.describe"));
    }
    count_down(farewell);
}

/* Requests */

static void on_shown(void *context, json_t *view)
{
    struct lab_request *request = context;
    if (view)
        lab_request_reply(request, view);
    else
        lab_request_fail(request, NULL, EXIT_USAGE, "call %s has been deleted",
                         json_get_string(request->arguments, "name"));
}

void calls_show(struct lab_request *request)
{
    const struct lab_call *call = calls_find_requested(request);
    if (call)
        call_view_gather(request->supervisor, call->name, on_shown, request);
}

static void on_listed(void *context, json_t *view)
{
    struct listing *listing = context;
    if (view)
        json_object_set_new(listing->views, json_get_string(view, "name"), view);
    if (--listing->pending)
        return;
    json_t *rows = json_array();
    const char *name;
    json_object_foreach(listing->views, name, view)
        if (json_is_object(view))
            json_array_append(rows, view);
    lab_request_reply(listing->request, rows);
    json_decref(listing->views);
    free(listing);
}

void calls_list(struct lab_request *request)
{
    struct listing *listing = xcalloc(1, sizeof *listing);
    *listing = (struct listing){.request = request, .views = json_object(), .pending = 1};
    for (const struct lab_call *call = calls_first(request->supervisor->calls); call;
         call = call->hh.next)
        if (!call_is_over(call)) {
            json_object_set(listing->views, call->name, json_null());
            listing->pending++;
            call_view_gather(request->supervisor, call->name, on_listed, listing);
        }
    on_listed(listing, NULL);
}
