/* Requests to the supervisor, and through it to nodes; and what comes back. */
#include "tests/sim/harness/world.h"

#include "emu/calls/table.h"
#include "emu/server/dispatch.h"

#include <stdlib.h>

#define REQUEST_LIMIT SECONDS(600)

struct node_request {
    struct sim *sim;
    uint32_t id;
};

/* The supervisor's own events name no node, or else are about its process. */
static void note_event(const struct supervisor *supervisor, json_t *event)
{
    const struct sim *sim = CONTAINER_OF(supervisor, struct sim, server.supervisor);
    const char *node = json_get_string(event, "node");
    double now = (double)supervisor_now(supervisor) / SECONDS(1);
    if (sim->verbose) {
        char *text = json_dumps(event, JSON_COMPACT | JSON_PRECISE);
        printf("%11.6f %-12s %s\n", now, node ? node : "", text);
        free(text);
    }
    if (sim->audit)
        sim_audit_note_event(sim->audit, event);
    if (!node || strncmp(json_get_string(event, "event"), "node-", strlen("node-")) == 0)
        return;
    json_t *kept = json_copy(event);
    json_object_set_new(kept, "time", json_real(now));
    json_array_append_new(sim->events, kept);
}

/* A refused call has an error of its own, which names the node. */
static void note_answer(struct requester *requester, json_t *answer)
{
    const struct sim *sim = CONTAINER_OF(requester, struct sim, requester);
    json_t *error = json_object_get(answer, "error");
    json_t *refusal = json_object_get(json_object_get(answer, "result"), "error");
    if (error) {
        json_object_set(error, "reason", json_object_get(error, "text"));
        json_object_set_new(error, "node", json_string("the supervisor"));
        json_object_update(error, refusal);
    }
    json_array_set_new(sim->replies, json_get_u32(answer, "id") - 1, answer);
}

void sim_requests_install(struct sim *sim)
{
    sim->events = json_array();
    sim->replies = json_array();
    sim->requester = (struct requester){.answer = note_answer, .socket = -1};
    sim->server.supervisor.listen = note_event;
    if (getenv("ASONLAB_AUDIT"))
        sim_audit_timeline(sim);
}

json_t *sim_events(const struct sim *sim)
{
    return sim->events;
}

static uint32_t take_id(struct sim *sim)
{
    json_array_append_new(sim->replies, json_null());
    return (uint32_t)json_array_size(sim->replies);
}

uint32_t sim_command(struct sim *sim, json_t *request)
{
    uint32_t id = take_id(sim);
    json_object_set_new(request, "id", json_integer(id));
    dispatch_request(lab_request_create(&sim->server.supervisor, &sim->requester, request));
    json_decref(request);
    return id;
}

static void note_node_answer(void *context, const struct node_poll_outcome *outcome)
{
    struct node_request *request = context;
    json_t *result = json_object_iter_value(json_object_iter(outcome->results));
    json_array_set_new(
        request->sim->replies, request->id - 1,
        json_pack("{s:O*, s:O*}", "result", result, "error", node_poll_first_error(outcome)));
    free(request);
}

uint32_t sim_send(struct sim *sim, const char *name, json_t *request)
{
    struct supervisor *supervisor = &sim->server.supervisor;
    struct node_request *own = xcalloc(1, sizeof *own);
    *own = (struct node_request){sim, take_id(sim)};
    node_poll_ask(node_poll_create(supervisor, 2 * REQUEST_LIMIT, note_node_answer, own),
                  &supervisor->processes[sim_host_named(sim, name)->lab->index], request);
    return own->id;
}

json_t *sim_reply(const struct sim *sim, uint32_t id)
{
    json_t *reply = json_array_get(sim->replies, id - 1);
    return json_is_object(reply) ? reply : NULL;
}

static bool answered(struct sim *sim, void *id)
{
    return sim_reply(sim, *(const uint32_t *)id) != NULL;
}

json_t *sim_await(struct sim *sim, uint32_t id)
{
    if (!sim_run_until(sim, answered, &id, REQUEST_LIMIT))
        test_abort(__FILE__, __LINE__, "a request was never answered");
    return sim_reply(sim, id);
}

json_t *sim_show(struct sim *sim, const char *node, const char *view)
{
    uint32_t id = sim_send(sim, node, json_pack("{s:s, s:s}", "command", "show", "view", view));
    return json_object_get(sim_await(sim, id), "result");
}

uint64_t sim_counter(struct sim *sim, const char *node, const char *counter)
{
    return (uint64_t)json_integer_value(json_object_get(sim_show(sim, node, "counters"), counter));
}

uint64_t sim_counter_sum(struct sim *sim, const char *counter)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < sim_lab(sim)->node_count; i++)
        sum += sim_counter(sim, sim_lab(sim)->nodes[i].name, counter);
    return sum;
}

bool sim_converge(struct sim *sim, usec_t limit)
{
    uint32_t id = sim_command(
        sim, json_pack("{s:s, s:f}", "command", "wait", "timeout_s", (double)limit / SECONDS(1)));
    sim_run_until(sim, answered, &id, limit);
    const json_t *error = json_object_get(sim_await(sim, id), "error");
    if (error)
        printf("     %s\n", json_get_string(error, "reason"));
    return !error;
}

/* Calls */

uint32_t sim_call_begin(struct sim *sim, const char *name, const char *source,
                        const char *destination, json_t *options)
{
    json_t *request = json_pack("{s:s, s:s, s:s, s:s}", "command", "call.add", "name", name,
                                "source", source, "destination", destination);
    if (options)
        json_object_update_new(request, options);
    return sim_command(sim, request);
}

json_t *sim_call_add(struct sim *sim, const char *name, const char *source, const char *destination,
                     json_t *options)
{
    uint32_t id = sim_call_begin(sim, name, source, destination, options);
    return json_object_get(sim_await(sim, id), "error");
}

uint32_t sim_call_begin_del(struct sim *sim, const char *name)
{
    return sim_command(sim, json_pack("{s:s, s:s}", "command", "call.del", "name", name));
}

bool sim_call_del(struct sim *sim, const char *name)
{
    const json_t *answer = sim_await(sim, sim_call_begin_del(sim, name));
    const json_t *error = json_object_get(answer, "error");
    if (error)
        printf("     %s\n", json_get_string(error, "reason"));
    return !error && !json_array_size(json_object_get(json_object_get(answer, "result"), "forced"));
}

static bool is_released(struct sim *sim, void *name)
{
    return !calls_holders(sim->server.supervisor.calls, name);
}

bool sim_call_del_unaided(struct sim *sim, const char *name, const char *source)
{
    sim_await(sim,
              sim_send(sim, source, json_pack("{s:s, s:s}", "command", "call.del", "name", name)));
    return sim_run_until(sim, is_released, (void *)name, REQUEST_LIMIT);
}

uint32_t sim_call_begin_move(struct sim *sim, const char *name, json_t *via)
{
    return sim_command(sim,
                       json_pack("{s:s, s:s, s:o*}", "command",
                                 via ? "call.reroute" : "call.revert", "name", name, "via", via));
}

const char *sim_call_move(struct sim *sim, const char *name, json_t *via)
{
    return json_get_string(
        json_object_get(sim_await(sim, sim_call_begin_move(sim, name, via)), "error"), "reason");
}

json_t *sim_call_show(struct sim *sim, const char *name)
{
    uint32_t id = sim_command(sim, json_pack("{s:s, s:s}", "command", "call.show", "name", name));
    return json_object_get(sim_await(sim, id), "result");
}

const char *sim_call_state(struct sim *sim, const char *name)
{
    const char *state = json_get_string(sim_call_show(sim, name), "state");
    return state ? state : "unknown";
}
