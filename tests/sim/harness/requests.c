/* The launcher's side of a simulated node: requests, events, logs, and convergence. */
#include "tests/sim/harness/world.h"

#include "lib/convergence.h"

#include <stdlib.h>

#define REQUEST_LIMIT SECONDS(600)
#define ROUND_INTERVAL MILLISECONDS(20)

static void print_log(struct platform *platform, const char *line)
{
    const struct sim_host *host = sim_host_of(platform);
    if (host->sim->verbose)
        printf("%11.6f %-12s %s\n", (double)sim_now(host->sim) / SECONDS(1), host->lab->name, line);
}

static void report(struct platform *platform, json_t *message)
{
    const struct sim_host *host = sim_host_of(platform);
    struct sim *sim = host->sim;
    lab_name_nodes(sim->lab, message);
    if (!json_object_get(message, "event")) {
        json_array_set_new(sim->replies, json_get_u32(message, "id") - 1, message);
        return;
    }
    if (sim->verbose) {
        char *text = json_dumps(message, JSON_COMPACT);
        print_log(platform, text);
        free(text);
    }
    json_object_set_new(message, "node", json_string(host->lab->name));
    json_object_set_new(message, "time", json_real((double)sim_now(sim) / SECONDS(1)));
    json_array_append_new(sim->events, message);
}

void sim_requests_install(struct platform *platform)
{
    platform->report = report;
    platform->log = print_log;
}

json_t *sim_events(const struct sim *sim)
{
    return sim->events;
}

uint32_t sim_send(struct sim *sim, const char *name, json_t *request)
{
    struct node *node = sim_node(sim, name);
    uint32_t id = ++sim->last_request;
    json_array_append_new(sim->replies, node ? json_null()
                                             : json_pack("{s:{s:s, s:s}}", "error", "node", name,
                                                         "reason", "it is not running"));
    json_object_set_new(request, "id", json_integer(id));
    if (node)
        request_dispatch(node, request);
    json_decref(request);
    return id;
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
        test_abort(__FILE__, __LINE__, "a node never answered a request");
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

static bool silenced(const struct sim *sim, const struct lab_end *end)
{
    return sim->cuts[end->link->index] & SIM_CONTROL || !sim_far_host(sim, end)->node;
}

/* Whether a node waits for something that a fault keeps from happening. */
static bool in_vain(const struct sim_host *host, const json_t *wait)
{
    const struct sim *sim = host->sim;
    const struct lab_node *peer = lab_find_address(sim->lab, json_get_ipv4(wait, "peer"));
    if (peer && !sim->hosts[peer->index].node)
        return true;
    for (size_t i = 0; i < host->lab->end_count; i++) {
        const struct lab_end *end = host->lab->ends[i];
        if (end->interface_id == json_get_u32(wait, "interface") && silenced(sim, end))
            return true;
        if (end->fibre && end->fibre == json_get_u32(wait, "te_link") &&
            (silenced(sim, end) || sim->cuts[end->link->index]))
            return true;
    }
    return false;
}

static json_t *status_of(struct sim_host *host)
{
    struct sim *sim = host->sim;
    uint32_t id = sim_send(sim, host->lab->name, json_pack("{s:s}", "command", "status"));
    json_t *status = json_incref(json_object_get(sim_reply(sim, id), "result"));
    json_array_remove(sim->replies, --sim->last_request);

    json_t *waiting = json_object_get(status, "waiting");
    for (size_t i = json_array_size(waiting); i-- > 0;)
        if (in_vain(host, json_array_get(waiting, i)))
            json_array_remove(waiting, i);
    for (size_t i = 0; i < host->lab->end_count; i++) {
        const struct lab_end *end = host->lab->ends[i];
        if (!end->link->is_packet && silenced(sim, end) &&
            interface_find(host->node, end->interface_id)->up)
            json_array_append_new(waiting, json_pack("{s:s}", "for", "an IPCC to time out"));
    }
    return status;
}

/* Returns the round's obstacles. */
static json_t *take_round(struct sim *sim, uint64_t *fingerprint)
{
    json_t *statuses = json_object();
    for (size_t i = 0; i < sim->lab->node_count; i++)
        if (sim->hosts[i].node)
            json_object_set_new(statuses, sim->lab->nodes[i].name, status_of(&sim->hosts[i]));
    json_t *obstacles = convergence_obstacles(statuses);
    *fingerprint = convergence_fingerprint(statuses);
    json_decref(statuses);
    return obstacles;
}

static void print_obstacles(const json_t *obstacles)
{
    enum {
        SHOWN = 12
    };
    for (size_t i = 0; i < json_array_size(obstacles) && i < SHOWN; i++)
        printf("     %s is waiting for %s\n", json_get_string(json_array_get(obstacles, i), "node"),
               json_get_string(json_array_get(obstacles, i), "waiting"));
}

/* As allowance_verify_links() does. */
static void verify_touched_fibres(struct sim *sim)
{
    uint32_t first = sim->last_request + 1;
    for (size_t i = 0; i < sim->lab->link_count; i++) {
        const struct lab_link *link = &sim->lab->links[i];
        for (size_t side = 0; sim->touched[i] && !link->is_packet && side < 2; side++) {
            const struct lab_end *end = &link->ends[side];
            if (silenced(sim, end))
                sim_send(sim, end->node->name,
                         json_pack("{s:s, s:i}", "command", "discover", "interface",
                                   (int)end->interface_id));
            sim_send(sim, end->node->name,
                     json_pack("{s:s, s:i}", "command", "discover", "te_link", (int)end->fibre));
        }
        sim->touched[i] = false;
    }
    for (uint32_t id = first, last = sim->last_request; id <= last; id++)
        sim_await(sim, id);
}

bool sim_converge(struct sim *sim, usec_t limit)
{
    usec_t start = sim_now(sim);
    verify_touched_fibres(sim);
    uint64_t last = 0, fingerprint;
    for (bool was_quiet = false;; last = fingerprint) {
        json_t *obstacles = take_round(sim, &fingerprint);
        bool quiet = json_array_size(obstacles) == 0;
        bool converged = quiet && was_quiet && fingerprint == last;
        usec_t elapsed = sim_now(sim) - start;
        if (elapsed >= limit)
            print_obstacles(obstacles);
        json_decref(obstacles);
        if (converged || elapsed >= limit)
            return converged;
        was_quiet = quiet;
        sim_run(sim, ROUND_INTERVAL + (quiet ? 0 : elapsed / 16));
    }
}
