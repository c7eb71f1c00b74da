/* Where a call's frames would go at this instant, by the switches' flows and the true cabling. */
#include "tests/sim/harness/world.h"

enum {
    HOPS_MAX = 2000 /* a frame that makes more is in a loop */
};

struct sim_arrival {
    struct sim_host *host;
    uint32_t port;
};

struct walk {
    struct sim_arrival *first;
    struct buffer *route;
    size_t arrivals, hops;
};

static void enter(struct walk *walk, const struct sim_host *host, uint32_t port)
{
    if (++walk->hops > HOPS_MAX)
        return;
    size_t route_size = 0;
    if (walk->route && !walk->arrivals) {
        buffer_printf(walk->route, "%s%s", walk->route->size ? " " : "", host->lab->name);
        route_size = walk->route->size;
    }
    for (size_t i = 0; i < CROSS_CONNECT_FANOUT; i++) {
        uint32_t out_port = sim_flow(host, port)->out_ports[i];
        const struct sim_port *out = &host->ports[out_port];
        if (!out_port)
            continue;
        if (walk->route && !walk->arrivals)
            walk->route->size = route_size;
        if (!out->end && walk->arrivals++ == 0)
            *walk->first = (struct sim_arrival){&host->sim->hosts[host->lab->index], out_port};
        else if (out->end && !(sim_cuts(host->sim, out->end->link) & SIM_DATA))
            enter(walk, sim_far_host(host->sim, out->end),
                  out->end->far->ports[out->channel_index]);
    }
}

/* Returns how many copies of a frame from that terminal reach a terminal. */
static size_t sim_follow(const struct sim_host *from, uint32_t port, struct sim_arrival *first,
                         struct buffer *route)
{
    struct walk walk = {first, route, 0, 0};
    enter(&walk, from, port);
    return walk.arrivals;
}

/* The call's terminal, known to the node or, while that is dead, to its switch. */
static uint32_t terminal_of(const struct sim_host *host, const char *name)
{
    const struct call *held = host->machine->node ? call_find(host->machine->node, name) : NULL;
    if (held && held->terminal)
        return held->terminal->port;
    for (size_t i = 0; i < host->lab->terminal_count; i++) {
        const struct cross_connect *flow = sim_flow(host, host->lab->terminals[i].port);
        if (flow->out_ports[0] && call_cookie_is_of(flow->cookie, name, 0))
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
        const struct cross_connect *flow = sim_flow(host, port);
        const struct call *booked =
            host->machine->node ? data_link_find(host->machine->node, port)->call : NULL;
        if ((booked && strcmp(booked->name, name) == 0) ||
            (flow->out_ports[0] && call_cookie_is_of(flow->cookie, name, 0)))
            return true;
    }
    return false;
}
