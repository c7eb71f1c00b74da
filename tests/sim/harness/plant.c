/* The simulated data plane: switches, fibres, light, and cuts. */
#include "tests/sim/harness/world.h"

#include <stdlib.h>

#define COMMIT_TIME ((usec_t)200)
#define START_SPREAD MILLISECONDS(5) /* nodes do not all start at one instant */

enum {
    HOPS_MAX = 2000 /* a frame that makes more is in a loop */
};

struct change {
    uint32_t port; /* or a fibre, for its supervisory channel */
    enum light light;
    uint32_t cut_count; /* its fibre's, when it set out */
};

static void send_light(struct sim_host *host, uint32_t port, enum light light);

/* How long from now a node hears what its switch says after `delay`. */
static usec_t answer_delay(struct sim_host *host, usec_t delay)
{
    struct sim *sim = host->sim;
    if (!sim->switch_lateness)
        return delay;
    usec_t due =
        sim_now(sim) + delay + (usec_t)random_below(&sim->random, (uint64_t)sim->switch_lateness);
    if (due > host->answers_due)
        host->answers_due = due;
    return host->answers_due - sim_now(sim);
}

void sim_delay_switches(struct sim *sim, usec_t lateness)
{
    sim->switch_lateness = lateness;
}

static void report_light(struct sim_host *host, void *data)
{
    const struct change *change = data;
    optics_light_arrived(host->node, change->port, change->light);
}

static void tell_node(struct sim_host *host, uint32_t port, enum light light)
{
    const struct change change = {.port = port, .light = light};
    if (host->node)
        sim_later(host, answer_delay(host, 0), true, report_light, &change, sizeof change);
}

static void light_enters(struct sim_host *host, uint32_t port, enum light light)
{
    const struct cross_connect *flow = &host->ports[port].flow;
    host->ports[port].light_entering = light == LIGHT_ON;
    for (size_t i = 0; i < CROSS_CONNECT_FANOUT; i++)
        if (host->ports[flow->out_ports[i]].end)
            send_light(host, flow->out_ports[i], light);
    tell_node(host, port, light);
}

static void light_has_crossed(struct sim_host *host, void *data)
{
    const struct change *change = data;
    if (change->cut_count == host->sim->links[host->ports[change->port].end->link->index].cut_count)
        light_enters(host, change->port, change->light);
}

void sim_delay_light(struct sim *sim, double chance, usec_t lateness)
{
    sim->late_light_chance = chance;
    sim->light_lateness = lateness;
}

static void send_light(struct sim_host *host, uint32_t port, enum light light)
{
    struct sim *sim = host->sim;
    struct sim_port *near = &host->ports[port];
    const struct lab_link *link = near->end->link;
    near->light_leaving = light == LIGHT_ON;
    if (sim->cuts[link->index] & SIM_DATA)
        return;
    usec_t due = sim_now(sim) + sim_link_delay(sim, link, SIM_DATA);
    if (sim->light_lateness && random_chance(&sim->random, sim->late_light_chance))
        due += (usec_t)random_below(&sim->random, (uint64_t)sim->light_lateness);
    if (due > near->light_due)
        near->light_due = due;
    const struct change change = {near->end->far->ports[near->channel_index], light,
                                  sim->links[link->index].cut_count};
    sim_later(sim_far_host(sim, near->end), near->light_due - sim_now(sim), false,
              light_has_crossed, &change, sizeof change);
}

static void emit_light(struct platform *platform, uint32_t port, enum light light)
{
    send_light(sim_host_of(platform), port, light);
}

static void confirm_flush(struct sim_host *host, void *data)
{
    (void)data;
    optics_flushed(host->node);
}

static void flush_light(struct platform *platform)
{
    struct sim_host *host = sim_host_of(platform);
    sim_later(host, answer_delay(host, COMMIT_TIME), true, confirm_flush, NULL, 0);
}

/* As on a real lab, a cut and a mend show at both ends at once. */
static void shine_into(struct sim *sim, const struct lab_end *end, bool cut)
{
    struct sim_host *host = &sim->hosts[end->node->index];
    if (cut)
        tell_node(host, end->fibre, LIGHT_OFF);
    for (size_t i = 0; i < end->link->channel_count; i++) {
        bool sent = sim_far_host(sim, end)->ports[end->far->ports[i]].light_leaving;
        light_enters(host, end->ports[i], cut ? LIGHT_FAILED : sent ? LIGHT_ON : LIGHT_OFF);
    }
    if (!cut)
        tell_node(host, end->fibre, LIGHT_ON);
}

static void set_cut(struct sim *sim, const struct lab_link *link, enum sim_plane planes)
{
    bool changed = (sim->cuts[link->index] ^ planes) & SIM_DATA && !link->is_packet;
    sim->touched[link->index] |= sim->cuts[link->index] != planes;
    sim->cuts[link->index] = planes;
    sim->links[link->index].cut_count += changed && planes & SIM_DATA;
    sim->links[link->index].disturbed |= planes != 0;
    for (size_t side = 0; changed && side < 2; side++)
        shine_into(sim, &link->ends[side], planes & SIM_DATA);
}

void sim_cut(struct sim *sim, const struct lab_link *link, enum sim_plane planes)
{
    set_cut(sim, link, sim->cuts[link->index] | planes);
}

void sim_mend(struct sim *sim, const struct lab_link *link, enum sim_plane planes)
{
    set_cut(sim, link, sim->cuts[link->index] & ~planes);
}

static void change_flow(struct sim_host *host, void *data)
{
    const struct cross_connect *change = data;
    host->ports[change->in_port].flow = *change;
}

static void confirm(struct sim_host *host, void *data)
{
    (void)data;
    fabric_committed(host->node, true);
}

static void commit(struct platform *platform, const struct cross_connect *changes, size_t count)
{
    struct sim_host *host = sim_host_of(platform);
    for (size_t i = 0; i < count; i++)
        sim_later(host, COMMIT_TIME / 2, false, change_flow, &changes[i], sizeof *changes);
    sim_later(host, answer_delay(host, COMMIT_TIME), true, confirm, NULL, 0);
}

static void report_present_light(struct sim_host *host)
{
    for (size_t i = 0; i < host->lab->end_count; i++) {
        const struct lab_end *end = host->lab->ends[i];
        if (end->fibre && host->sim->cuts[end->link->index] & SIM_DATA)
            optics_light_arrived(host->node, end->fibre, LIGHT_OFF);
    }
    for (uint32_t port = 0; port < host->port_limit; port++)
        if (host->ports[port].light_entering)
            optics_light_arrived(host->node, port, LIGHT_ON);
}

static void list_flows(struct sim_host *host, void *data)
{
    (void)data;
    struct cross_connect *held = xcalloc(host->port_limit, sizeof *held);
    size_t count = 0;
    for (size_t port = 0; port < host->port_limit; port++)
        if (host->ports[port].flow.out_ports[0])
            held[count++] = host->ports[port].flow;
    if (!host->node->started)
        report_present_light(host);
    fabric_read_back(host->node, held, count);
    free(held);
}

static void read_back(struct platform *platform)
{
    struct sim_host *host = sim_host_of(platform);
    usec_t spread = host->node ? 0 : (usec_t)random_below(&host->sim->random, START_SPREAD);
    sim_later(host, answer_delay(host, COMMIT_TIME + spread), true, list_flows, NULL, 0);
}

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
        uint32_t out_port = host->ports[port].flow.out_ports[i];
        const struct sim_port *out = &host->ports[out_port];
        if (!out_port)
            continue;
        if (walk->route && !walk->arrivals)
            walk->route->size = route_size;
        if (!out->end && walk->arrivals++ == 0)
            *walk->first = (struct sim_arrival){&host->sim->hosts[host->lab->index], out_port};
        else if (out->end && !(host->sim->cuts[out->end->link->index] & SIM_DATA))
            enter(walk, sim_far_host(host->sim, out->end),
                  out->end->far->ports[out->channel_index]);
    }
}

size_t sim_follow(const struct sim_host *from, uint32_t port, struct sim_arrival *first,
                  struct buffer *route)
{
    struct walk walk = {first, route, 0, 0};
    enter(&walk, from, port);
    return walk.arrivals;
}

static struct sim_port *port_numbered(struct sim_host *host, uint32_t port)
{
    if (port >= host->port_limit) {
        host->ports = xreallocarray(host->ports, port + 1, sizeof *host->ports);
        memset(host->ports + host->port_limit, 0,
               (port + 1 - host->port_limit) * sizeof *host->ports);
        host->port_limit = port + 1;
    }
    return &host->ports[port];
}

void sim_plant_install(struct sim_host *host)
{
    port_numbered(host, 0);
    for (size_t i = 0; i < host->lab->terminal_count; i++)
        port_numbered(host, host->lab->terminals[i].port);
    for (size_t i = 0; i < host->lab->end_count; i++) {
        const struct lab_end *end = host->lab->ends[i];
        for (size_t k = 0; k < end->link->channel_count; k++)
            *port_numbered(host, end->ports[k]) = (struct sim_port){.end = end, .channel_index = k};
    }
    host->platform.commit = commit;
    host->platform.read_back = read_back;
    host->platform.emit_light = emit_light;
    host->platform.flush_light = flush_light;
}
