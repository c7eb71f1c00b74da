/* Calls in the simulator, requested as the launcher would. */
#include "tests/sim/harness/world.h"

#define RELEASE_LIMIT SECONDS(600)

static json_t *waypoints(const struct sim *sim, const json_t *names)
{
    json_t *via = json_array();
    size_t i;
    const json_t *name;
    json_array_foreach(names, i, name) {
        const struct lab_node *node = sim_host_named(sim, json_string_value(name))->lab;
        json_array_append_new(via, json_pack("{s:o, s:I}", "address", ipv4_json(node->address),
                                             "as", (json_int_t)node->domain->as));
    }
    return via;
}

uint32_t sim_call_begin(struct sim *sim, const char *name, const char *source,
                        const char *destination, json_t *options)
{
    const struct lab_node *far = sim_host_named(sim, destination)->lab;
    json_t *request =
        json_pack("{s:s, s:s, s:o, s:I, s:s}", "command", "call.add", "name", name, "destination",
                  ipv4_json(far->address), "destination_as", (json_int_t)far->domain->as,
                  "destination_model", model_names[far->domain->model]);
    if (options)
        json_object_update_new(request, options);
    json_object_set_new(request, "via", waypoints(sim, json_object_get(request, "via")));
    return sim_send(sim, source, request);
}

static json_t *attach(struct sim *sim, const char *name, const char *node, const char *peer,
                      uint32_t address, uint32_t peer_address)
{
    json_t *request = json_pack("{s:s, s:s, s:o, s:o, s:o}", "command", "call.attach", "name", name,
                                "address", ipv4_json(address), "peer_address",
                                ipv4_json(peer_address), "peer", ipv4_json(sim_address(sim, peer)));
    return json_object_get(sim_await(sim, sim_send(sim, node, request)), "error");
}

json_t *sim_call_add(struct sim *sim, const char *name, const char *source, const char *destination,
                     json_t *options)
{
    uint32_t id = sim_call_begin(sim, name, source, destination, options), addresses[2];
    json_t *error = json_object_get(sim_await(sim, id), "error");
    lab_call_addresses(sim->lab, sim->call_serial++, addresses);
    if (!error)
        error = attach(sim, name, source, destination, addresses[0], addresses[1]);
    if (!error)
        error = attach(sim, name, destination, source, addresses[1], addresses[0]);
    if (error && sim->verbose)
        printf("call %s: %s refused: %s\n", name, json_get_string(error, "node"),
               json_get_string(error, "reason"));
    return error;
}

static bool released(struct sim *sim, void *name)
{
    for (size_t i = 0; i < sim->lab->node_count; i++)
        if (sim->hosts[i].node && call_find(sim->hosts[i].node, name))
            return false;
    return true;
}

bool sim_call_del(struct sim *sim, const char *name, const char *source)
{
    sim_await(sim,
              sim_send(sim, source, json_pack("{s:s, s:s}", "command", "call.del", "name", name)));
    return sim_run_until(sim, released, (void *)name, RELEASE_LIMIT);
}

/* The call's terminal, known to the node or, while that is dead, to its switch. */
static uint32_t terminal_of(const struct sim_host *host, const char *name)
{
    const struct call *held = host->node ? call_find(host->node, name) : NULL;
    if (held && held->terminal)
        return held->terminal->port;
    for (size_t i = 0; i < host->lab->terminal_count; i++) {
        const struct cross_connect *flow = &host->ports[host->lab->terminals[i].port].flow;
        if (flow->out_ports[0] && flow->cookie == call_cookie_of(name))
            return flow->in_port;
    }
    return 0;
}

static bool carries_one_way(const char *name, const struct sim_host *from,
                            const struct sim_host *to)
{
    struct sim_arrival arrival;
    return sim_follow(from, terminal_of(from, name), &arrival, NULL) == 1 && arrival.host == to &&
           arrival.port == terminal_of(to, name);
}

bool sim_call_carries(const struct sim *sim, const char *name, const char *source,
                      const char *destination)
{
    const struct sim_host *a = sim_host_named(sim, source), *b = sim_host_named(sim, destination);
    return carries_one_way(name, a, b) && carries_one_way(name, b, a);
}

bool sim_call_strays(const struct sim *sim, const char *name, const char *source,
                     const char *destination)
{
    const struct sim_host *a = sim_host_named(sim, source), *b = sim_host_named(sim, destination);
    struct sim_arrival arrival;
    return sim_follow(a, terminal_of(a, name), &arrival, NULL) && !carries_one_way(name, a, b);
}

const char *sim_call_route(struct sim *sim, const char *name, const char *source)
{
    const struct sim_host *host = sim_host_named(sim, source);
    struct sim_arrival arrival;
    sim->text.size = 0;
    sim_follow(host, terminal_of(host, name), &arrival, &sim->text);
    return buffer_text(&sim->text);
}

bool sim_call_uses(const struct sim *sim, const char *name, const struct lab_link *link)
{
    for (size_t i = 0; i < 2 * link->channel_count; i++) {
        const struct sim_host *host = &sim->hosts[link->ends[i % 2].node->index];
        uint32_t port = link->ends[i % 2].ports[i / 2];
        const struct cross_connect *flow = &host->ports[port].flow;
        const struct call *booked = host->node ? data_link_find(host->node, port)->call : NULL;
        if ((booked && strcmp(booked->name, name) == 0) ||
            (flow->out_ports[0] && flow->cookie == call_cookie_of(name)))
            return true;
    }
    return false;
}
