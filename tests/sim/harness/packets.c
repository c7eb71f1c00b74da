/* Stands between each node and its machine, to show, lose and forge what the node sends. */
#include "tests/sim/harness/world.h"

#include "nodes/virtual/tcp.h"

#include <netinet/in.h>
#include <utlist.h>

#define CUT_STREAM_CHANCE 0.25

void sim_observe(struct sim *sim, bool (*observe)(void *context, const struct sim_packet *packet),
                 void *context)
{
    sim->observe = observe;
    sim->observer = context;
}

static const struct lab_node *receiver_of(const struct sim_host *host,
                                          const struct datagram *datagram)
{
    const struct lab_end *end = NULL;
    if (datagram->port)
        end = host->ports[datagram->port].end;
    else if (datagram->interface && datagram->interface <= host->lab->end_count)
        end = host->lab->ends[datagram->interface - 1];
    if (!end)
        return lab_find_address(host->sim->lab, datagram->destination);
    bool is_cut = sim_cuts(host->sim, end->link) & (datagram->port ? SIM_DATA : SIM_CONTROL);
    return is_cut ? NULL : end->far->node;
}

static bool lets_by(const struct sim_host *host, const struct datagram *datagram)
{
    const struct sim *sim = host->sim;
    return !sim->observe ||
           sim->observe(sim->observer,
                        &(struct sim_packet){host->lab, receiver_of(host, datagram), datagram});
}

static void send_datagram(struct platform *platform, const struct datagram *datagram)
{
    const struct sim_host *host = sim_host_of(platform);
    if (lets_by(host, datagram))
        host->sim->platform.send(platform, datagram);
}

/* A receiver must not count on a message coming in one piece. */
static void send_bytes(struct platform *platform, struct stream *stream, struct cursor bytes)
{
    const struct sim_host *host = sim_host_of(platform);
    struct sim *sim = host->sim;
    const struct tcp_connection *connection = CONTAINER_OF(stream, struct tcp_connection, stream);
    lets_by(host, &(struct datagram){.ip_protocol = IPPROTO_TCP,
                                     .udp_port = connection->is_passive ? connection->local_port
                                                                        : connection->remote_port,
                                     .source = stream->local_address,
                                     .destination = stream->remote_address,
                                     .payload = bytes});
    if (random_chance(&sim->random, CUT_STREAM_CHANCE))
        sim->platform.stream_send(platform, stream,
                                  cursor_take(&bytes, random_below(&sim->random, bytes.left)));
    sim->platform.stream_send(platform, stream, bytes);
}

bool sim_inject(struct sim *sim, const struct lab_node *from, const struct datagram *datagram)
{
    struct machine *machine = sim->hosts[from->index].machine;
    if (datagram->ip_protocol != IPPROTO_TCP) {
        send_datagram(&machine->platform, datagram);
        return true;
    }
    struct tcp_connection *connection, *newest = NULL;
    DL_FOREACH(machine->connections, connection)
        if (connection->phase == TCP_PHASE_OPEN && !connection->is_closed &&
            connection->stream.remote_address == datagram->destination)
            newest = connection;
    if (newest)
        send_bytes(&machine->platform, &newest->stream, datagram->payload);
    return newest != NULL;
}

static void print_log(struct platform *platform, const char *line)
{
    const struct sim_host *host = sim_host_of(platform);
    if (host->sim->verbose)
        printf("%11.6f %-12s %s\n", (double)sim_now(host->sim) / SECONDS(1), host->lab->name, line);
}

void sim_packets_install(struct sim_host *host)
{
    struct platform *platform = &host->machine->platform;
    host->sim->platform = *platform;
    platform->send = send_datagram;
    platform->stream_send = send_bytes;
    platform->log = print_log;
}
