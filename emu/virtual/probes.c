/*
 * Test packets. They are sent and heard as a program on a machine would do it, so they take
 * whatever way the nodes' routes, rules and cross-connects give them.
 */
#include "emu/virtual/network.h"

#include "emu/supervisor/probe.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/ip.h>
#include <stdlib.h>
#include <utlist.h>

enum {
    FIRST_PORT = 61000, /* above those that a machine picks itself */
    PORT_COUNT = 1000,
};

struct virtual_probe {
    struct probe probe;
    struct virtual_network *virtual;
    uint64_t mark;
    uint16_t near_port, far_port;
    uint32_t *terminals; /* for frames: the ports to send on */
    size_t terminal_count;
    struct virtual_probe *prev, *next;
};

struct probe *virtual_probe_open(struct lab_network *network, const struct probe_plan *plan)
{
    struct virtual_network *virtual = virtual_of(network);
    bool sends_frames = plan->kind == PROBE_FRAMES;
    if (!sends_frames &&
        !(machine_has_address(virtual_machine_of(virtual, plan->from), plan->source) &&
          machine_has_address(virtual_machine_of(virtual, plan->to), plan->destination))) {
        errno = EADDRNOTAVAIL;
        return NULL;
    }
    struct virtual_probe *probe = xcalloc(1, sizeof *probe);
    uint64_t number = ++virtual->probe_count;
    uint16_t port = FIRST_PORT + 2 * number % PORT_COUNT;
    *probe = (struct virtual_probe){
        .probe = {*plan},
        .virtual = virtual,
        .mark = hash_mix(number),
        .near_port = port,
        .far_port = plan->port ? plan->port : port + 1,
        .terminals = xcalloc(plan->from->terminal_count, sizeof *probe->terminals),
    };
    for (size_t i = 0; sends_frames && i < plan->from->terminal_count; i++)
        if (plan->uses(plan->context, &plan->from->terminals[i]))
            probe->terminals[probe->terminal_count++] = plan->from->terminals[i].port;
    DL_APPEND(virtual->probes, probe);
    return &probe->probe;
}

void virtual_probe_close(struct probe *probe)
{
    struct virtual_probe *own = CONTAINER_OF(probe, struct virtual_probe, probe);
    DL_DELETE(own->virtual->probes, own);
    free(own->terminals);
    free(own);
}

static void send_frames(const struct virtual_probe *probe, struct cursor payload)
{
    const struct probe_plan *plan = &probe->probe.plan;
    struct buffer frame = {0};
    ethernet_write(&frame, mac_broadcast, mac_of(plan->source), PROBE_ETHER_TYPE);
    buffer_put(&frame, payload.data, payload.left);
    for (size_t i = 0; i < probe->terminal_count; i++)
        machine_send_on_terminal(virtual_machine_of(probe->virtual, plan->from),
                                 probe->terminals[i], buffer_cursor(&frame));
    buffer_free(&frame);
}

/* A route that discards a packet tells its sender nothing at once. */
static int send_packet(struct machine *machine, struct ip_packet packet)
{
    struct buffer udp = {0};
    packet.ttl = IPDEFTTL;
    packet.dont_fragment = true;
    if (packet.protocol == IPPROTO_UDP) {
        udp_write(&udp, &packet);
        packet.payload = buffer_cursor(&udp);
    }
    int error = machine_send_packet(machine, &packet);
    buffer_free(&udp);
    return error == EPERM ? 0 : error;
}

static uint8_t protocol_of(const struct probe_plan *plan)
{
    return plan->kind == PROBE_FRAMES ? 0 : plan->kind == PROBE_PING ? IPPROTO_ICMP : IPPROTO_UDP;
}

int virtual_probe_send(struct probe *probe, size_t size)
{
    const struct virtual_probe *own = CONTAINER_OF(probe, struct virtual_probe, probe);
    const struct probe_plan *plan = &probe->plan;
    struct machine *machine = virtual_machine_of(own->virtual, plan->from);
    struct buffer payload = {0};
    int error = 0;
    probe_put_payload(&payload, plan->kind, own->mark, size);
    if (plan->kind == PROBE_FRAMES)
        send_frames(own, buffer_cursor(&payload));
    else if (!machine_has_address(machine, plan->source))
        error = ENETUNREACH;
    else
        error = send_packet(machine, (struct ip_packet){.protocol = protocol_of(plan),
                                                        .source = plan->source,
                                                        .destination = plan->destination,
                                                        .source_port = own->near_port,
                                                        .destination_port = own->far_port,
                                                        .payload = buffer_cursor(&payload)});
    buffer_free(&payload);
    return error;
}

/* Whether one of the probe's packets has come to where it is awaited. */
static bool is_at_its_end(const struct probe_plan *plan, const struct lab_node *node,
                          const char *terminal)
{
    if (plan->kind == PROBE_UDP)
        return node == plan->to && terminal && strcmp(terminal, plan->interface) == 0;
    return node == (plan->kind == PROBE_FRAMES ? plan->to : plan->from);
}

void virtual_probes_overhear(const struct virtual_node *at, const char *terminal,
                             const struct ip_packet *packet)
{
    const struct virtual_probe *probe;
    DL_FOREACH(at->virtual->probes, probe) {
        const struct probe_plan *plan = &probe->probe.plan;
        size_t size = packet->protocol == protocol_of(plan)
                          ? probe_check_payload(packet->payload, plan->kind, probe->mark)
                          : 0;
        if (!size)
            continue;
        if (plan->kind == PROBE_UDP_ECHO && packet->destination_port == probe->far_port)
            send_packet(at->machine, (struct ip_packet){.protocol = IPPROTO_UDP,
                                                        .source = packet->destination,
                                                        .destination = packet->source,
                                                        .source_port = probe->far_port,
                                                        .destination_port = probe->near_port,
                                                        .payload = packet->payload});
        else if (is_at_its_end(plan, at->node, terminal))
            plan->arrived(plan->context, size);
        return;
    }
}
