/* Invariants, checked against the lab's true cabling and the simulated switches. */
#include "tests/sim/harness/world.h"

#include <stdarg.h>

static PRINTF_LIKE(3, 4) bool wrong(const struct sim_host *host, uint32_t port, const char *format,
                                    ...)
{
    printf("     %s, port %u: ", host->lab->name, port);
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
    return false;
}

static bool every_port(const struct sim *sim,
                       bool (*holds)(const struct sim_host *host, uint32_t port))
{
    for (size_t i = 0; i < sim->lab->node_count; i++)
        for (uint32_t port = 1; port < sim->hosts[i].machine->port_limit; port++)
            if (!holds(&sim->hosts[i], port))
                return false;
    return true;
}

static const struct data_link *data_link_at(const struct sim_host *host, uint32_t port)
{
    return host->machine->node ? data_link_find(host->machine->node, port) : NULL;
}

static bool mapped_truly(const struct sim_host *host, uint32_t port)
{
    const struct data_link *data_link = data_link_at(host, port);
    if (!data_link)
        return true;
    const struct lab_end *end = host->ports[port].end;
    uint32_t remote_port = end->far->ports[host->ports[port].channel_index];
    enum sim_plane cut = sim_cuts(host->sim, end->link);
    if (data_link->state != DATA_LINK_UP)
        return cut || !sim_far_host(host->sim, end)->machine->node ||
               wrong(host, port, "it is not up");
    if (data_link->neighbor != end->far->node->address || data_link->remote_port != remote_port)
        return wrong(host, port, "it learned port %u of %s, not port %u of %s",
                     data_link->remote_port, IPV4_TEXT(data_link->neighbor), remote_port,
                     end->far->node->name);
    return true;
}

bool sim_discovery_is_true(const struct sim *sim)
{
    return every_port(sim, mapped_truly);
}

static bool booked_once(const struct sim_host *host, uint32_t port)
{
    const struct sim_port *near = &host->ports[port];
    size_t feeders = 0;
    for (size_t other = 1; other < host->machine->port_limit; other++)
        for (size_t i = 0; i < CROSS_CONNECT_FANOUT; i++)
            feeders += sim_flow(host, other)->out_ports[i] == port;
    if (feeders > 1)
        return wrong(host, port, "%zu inputs are connected to it", feeders);

    const struct data_link *data_link = data_link_at(host, port);
    if (!data_link || !data_link->call)
        return true;
    if (sim_flow(host, port)->out_ports[0] &&
        sim_flow(host, port)->cookie != call_cookie(data_link->call))
        return wrong(host, port, "%s booked it, but it carries another call",
                     data_link->call->name);
    const struct data_link *far = data_link_at(sim_far_host(host->sim, near->end),
                                               near->end->far->ports[near->channel_index]);
    if (far && far->call && strcmp(far->call->name, data_link->call->name) != 0)
        return wrong(host, port, "%s booked this end, and %s the other", data_link->call->name,
                     far->call->name);
    return true;
}

bool sim_bookings_agree(const struct sim *sim)
{
    return every_port(sim, booked_once);
}

static bool unused(const struct sim_host *host, uint32_t port)
{
    const struct data_link *data_link = data_link_at(host, port);
    if (host->machine->node && host->machine->node->calls)
        return wrong(host, port, "the node still holds %s", host->machine->node->calls->name);
    if (data_link && data_link->call)
        return wrong(host, port, "it is still booked");
    if (sim_flow(host, port)->out_ports[0])
        return wrong(host, port, "it is still cross-connected");
    return true;
}

bool sim_is_clean(const struct sim *sim)
{
    return every_port(sim, unused);
}
