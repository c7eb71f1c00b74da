#include "emu/calls/force.h"

#include "emu/calls/gather.h"
#include "emu/calls/infer.h"
#include "emu/supervisor/allowance.h"
#include "lib/json.h"

#define GRACE MILLISECONDS(250)

enum {
    CROSSINGS = 3 /* of each link: a graceful deletion goes out, comes back, and tears down */
};

static json_t *holders_of(const struct lab_call *call)
{
    return calls_holders(call->ends[0].process->supervisor->calls, call->name);
}

usec_t call_force_grace(const struct lab_call *call)
{
    struct supervisor *supervisor = call->ends[0].process->supervisor;
    json_t *holders = holders_of(call), *held;
    double delay_ms = 0;
    const char *name;
    json_object_foreach(holders, name, held) {
        const struct lab_node *node = node_process_named(supervisor, name)->node;
        for (size_t i = 0; i < node->end_count; i++) {
            const struct lab_node *far = node->ends[i]->far->node;
            struct lab_impairment by =
                supervisor_impairment(supervisor, node->ends[i]->link, LAB_PLANE_CONTROL);
            if (far->index > node->index && json_object_get(holders, far->name))
                delay_ms += by.delay_ms + by.jitter_ms;
        }
    }
    return GRACE + MILLISECONDS(CROSSINGS * delay_ms);
}

/* The call of a view that has been gathered, if it is still being released. Frees the view. */
static struct lab_call *still_releasing(const struct supervisor *supervisor, json_t *view)
{
    struct lab_call *call = calls_find(supervisor->calls, json_get_string(view, "name"));
    json_decref(view);
    return call && call->phase == CALL_RELEASING ? call : NULL;
}

/* call_force_note() will follow the hops as they are now: a later `call ls` may find them gone. */
static void on_gathered(void *context, json_t *view)
{
    struct supervisor *supervisor = context;
    struct lab_call *call = still_releasing(supervisor, view);
    if (!call)
        return;
    json_decref(call->when_forced);
    call->when_forced = json_copy(call->descriptions);
    struct node_poll *poll = node_poll_create(supervisor, supervisor->patience, NULL, NULL);
    const char *name;
    json_t *held;
    json_object_foreach(holders_of(call), name, held) {
        struct node_process *process = node_process_named(supervisor, name);
        node_poll_ask(poll, process, call_request_json(call, "call.abandon"));
        for (size_t i = 0; i < process->node->end_count; i++)
            allowance_probe_ipcc(supervisor, poll, process->node->ends[i]);
    }
}

void call_force_holders(const struct lab_call *call)
{
    struct supervisor *supervisor = call->ends[0].process->supervisor;
    call_view_gather(supervisor, call->name, on_gathered, supervisor);
}

static void evict(void *context, json_t *view)
{
    struct supervisor *supervisor = context;
    const struct lab_call *call = still_releasing(supervisor, view);
    if (!call)
        return;
    struct node_poll *poll = node_poll_create(supervisor, supervisor->patience, NULL, NULL);
    const char *name;
    json_t *held;
    json_object_foreach(holders_of(call), name, held)
        if (call_arrives_from_foreign(call, name))
            node_poll_ask(poll, node_process_named(supervisor, name),
                          call_request_json(call, "call.evict"));
}

void call_force_eviction(const struct lab_call *call)
{
    call_view_gather(call->calls->supervisor, call->name, evict, call->calls->supervisor);
}

void call_force_restarted(struct node_poll *poll, const struct lab_call *call)
{
    struct supervisor *supervisor = call->ends[0].process->supervisor;
    for (size_t i = 0; i < supervisor->lab->node_count; i++)
        if (supervisor->processes[i].starts > 1 && !supervisor->processes[i].is_foreign)
            node_poll_ask(poll, &supervisor->processes[i], call_request_json(call, "call.abandon"));
}

void call_force_note(struct lab_call *call, const char *node)
{
    struct supervisor *supervisor = call->ends[0].process->supervisor;
    json_object_set(call->forced, node, json_true());
    const json_t *descriptions = call->when_forced ? call->when_forced : call->descriptions, *hop;
    size_t i;
    json_array_foreach(json_object_get(json_object_get(descriptions, node), "hops"), i, hop) {
        const char *next = json_get_string(hop, "to");
        if (next && !call->is_evicted && json_object_get(descriptions, next) &&
            !json_object_get(call->forced, next) &&
            node_process_is_listening(node_process_named(supervisor, next)))
            call_force_note(call, next);
    }
}
