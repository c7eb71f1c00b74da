/* Datagrams: over one link, in band, or routed by the tables that the nodes installed. */
#include "tests/sim/harness/world.h"

#include <stdlib.h>

struct parcel {
    struct datagram datagram;
    uint8_t bytes[];
};

void sim_impair(struct sim *sim, double loss, usec_t jitter)
{
    sim->loss = loss;
    sim->jitter = jitter;
}

void sim_observe(struct sim *sim, bool (*observe)(void *context, const struct sim_packet *packet),
                 void *context)
{
    sim->observe = observe;
    sim->observer = context;
}

static void set_route(struct platform *platform, const struct route *route, bool present)
{
    struct sim_host *host = sim_host_of(platform);
    for (size_t i = 0; i < host->route_count; i++) {
        const struct route *old = &host->routes[i];
        if (old->table == route->table && old->prefix == route->prefix &&
            old->length == route->length) {
            host->routes[i] = host->routes[--host->route_count];
            break;
        }
    }
    if (!present)
        return;
    host->routes =
        xgrow(host->routes, host->route_count, &host->route_capacity, sizeof *host->routes);
    host->routes[host->route_count++] = *route;
}

/* Every packet here follows the G-FIB, whose table is the lowest that has more than a default. */
static void set_rule(struct platform *platform, const struct routing_rule *rule, bool present)
{
    (void)platform, (void)rule, (void)present;
}

/* The longest prefix wins, and among equals the lowest table. */
static uint32_t outgoing_interface(const struct sim_host *host, uint32_t destination)
{
    for (size_t i = 0; i < host->lab->end_count; i++)
        if (host->lab->ends[i]->far->address == destination)
            return host->lab->ends[i]->interface_id;
    const struct route *best = NULL;
    for (size_t i = 0; i < host->route_count; i++) {
        const struct route *route = &host->routes[i];
        if ((destination & ipv4_mask(route->length)) == route->prefix &&
            (!best || route->length > best->length ||
             (route->length == best->length && route->table < best->table)))
            best = route;
    }
    return best ? best->interface : 0;
}

static bool is_cut_for_packets(const struct sim *sim, const struct lab_link *link)
{
    return sim->cuts[link->index] & (link->is_packet ? SIM_BOTH : SIM_CONTROL);
}

static void cross_link(struct sim_journey *journey, const struct lab_end *end)
{
    struct sim *sim = journey->host->sim;
    const struct lab_link *link = end->link;
    bool cut = is_cut_for_packets(sim, link);
    usec_t jitter = sim->jitter + MILLISECONDS(link->impairment.jitter_ms);
    journey->host = cut ? NULL : sim_far_host(sim, end);
    journey->interface = end->far->interface_id;
    journey->delay += sim_link_delay(sim, link, SIM_CONTROL) +
                      (usec_t)random_below(&sim->random, (uint64_t)jitter);
    journey->survival *= (1 - sim->loss) * (1 - link->impairment.loss);
}

static void cross_call(struct sim_journey *journey, uint32_t interface)
{
    const struct sim_host *host = journey->host;
    journey->host = NULL;
    journey->delay += SIM_LINK_DELAY;
    for (uint32_t port = 1; port < host->port_limit; port++) {
        struct sim_arrival arrival;
        if (host->ports[port].interface == interface && sim_follow(host, port, &arrival, NULL)) {
            journey->interface = arrival.host->ports[arrival.port].interface;
            journey->host = journey->interface ? arrival.host : NULL;
        }
    }
}

static bool is_for(const struct sim_host *host, uint32_t destination)
{
    if (lab_find_address(host->sim->lab, destination) == host->lab)
        return true;
    for (size_t i = 0; i < host->lab->terminal_count; i++)
        if (host->ports[host->lab->terminals[i].port].address == destination)
            return true;
    return ipv4_is_multicast(destination);
}

struct sim_journey sim_travel(struct sim_host *from, uint32_t interface, uint32_t destination,
                              uint8_t ttl)
{
    struct sim_journey journey = {.host = from, .survival = 1};
    for (; ttl > 0; ttl--, interface = 0) {
        if (!interface)
            interface = outgoing_interface(journey.host, destination);
        if (!interface)
            break;
        journey.left = true;
        if (interface <= journey.host->lab->end_count)
            cross_link(&journey, journey.host->lab->ends[interface - 1]);
        else
            cross_call(&journey, interface);
        if (!journey.host || is_for(journey.host, destination))
            return journey;
    }
    journey.host = NULL;
    return journey;
}

static struct sim_journey travel_in_band(struct sim_host *from, uint32_t *port)
{
    const struct sim_port *near = &from->ports[*port];
    const struct lab_link *link = near->end->link;
    struct sim_host *far = sim_far_host(from->sim, near->end);
    *port = near->end->far->ports[near->channel_index];
    bool arrives =
        !(from->sim->cuts[link->index] & SIM_DATA) && !far->ports[*port].flow.out_ports[0];
    return (struct sim_journey){.host = arrives ? far : NULL,
                                .delay = sim_link_delay(from->sim, link, SIM_DATA),
                                .survival = 1};
}

static void deliver(struct sim_host *host, void *data)
{
    struct parcel *parcel = data;
    parcel->datagram.payload.data = parcel->bytes;
    if (sim_stall_left(host))
        sim_later(host, 0, true, deliver, parcel, sizeof *parcel + parcel->datagram.payload.left);
    else if (host->node)
        node_receive(host->node, &parcel->datagram);
}

/* As on a real lab, a cut takes what is on its way. */
static void arrive(struct sim_host *host, void *data)
{
    uint32_t interface = ((const struct parcel *)data)->datagram.interface;
    if (!interface || interface > host->lab->end_count ||
        !is_cut_for_packets(host->sim, host->lab->ends[interface - 1]->link))
        deliver(host, data);
}

static void send_datagram(struct platform *platform, const struct datagram *datagram)
{
    struct sim_host *host = sim_host_of(platform);
    struct sim *sim = host->sim;
    uint32_t port = datagram->port;
    struct sim_journey journey =
        port ? travel_in_band(host, &port)
             : sim_travel(host, datagram->interface, datagram->destination, datagram->ttl);

    const struct sim_packet packet = {host->lab, journey.host ? journey.host->lab : NULL, datagram};
    if ((sim->observe && !sim->observe(sim->observer, &packet)) || !journey.host ||
        !random_chance(&sim->random, journey.survival))
        return;

    size_t size = sizeof(struct parcel) + datagram->payload.left;
    struct parcel *parcel = xcalloc(1, size);
    parcel->datagram = *datagram;
    parcel->datagram.interface = journey.interface;
    parcel->datagram.port = port;
    struct cursor payload = datagram->payload;
    cursor_copy(&payload, parcel->bytes, payload.left);
    sim_later(journey.host, journey.delay, false, arrive, parcel, size);
    free(parcel);
}

static void address_terminal(struct platform *platform, uint32_t port, uint32_t address,
                             uint32_t peer)
{
    (void)peer;
    sim_host_of(platform)->ports[port].address = address;
}

static void bind_interface(struct platform *platform, uint32_t id, uint32_t port)
{
    struct sim_host *host = sim_host_of(platform);
    for (size_t i = 1; i < host->port_limit; i++)
        if (i == port || host->ports[i].interface == id)
            host->ports[i].interface = i == port ? id : 0;
}

void sim_packets_install(struct platform *platform)
{
    platform->send = send_datagram;
    platform->set_route = set_route;
    platform->set_rule = set_rule;
    platform->address_terminal = address_terminal;
    platform->bind_interface = bind_interface;
}
