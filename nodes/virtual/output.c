/* IP packets on their way out: routed, cut into fragments, and framed. */
#include "nodes/virtual/machine.h"

#include "nodes/forwarding/fib.h"

#include <errno.h>
#include <net/ethernet.h>
#include <netinet/in.h>
#include <netinet/ip.h>

enum {
    FRAGMENT_MAX = INTERFACE_MTU - IP_HEADER_SIZE /* a multiple of 8 */
};

static void count_discard(struct machine *machine, void *data)
{
    const struct datagram *packet = data;
    fib_note_discard(machine->node->fib, packet->payload);
}

static void discard(struct machine *machine, const struct ip_packet *packet)
{
    if (!machine->node)
        return;
    machine->frame.size = 0;
    ip_write(&machine->frame, packet);
    process_post_datagram(machine, JOB_PROCESS, count_discard,
                          &(struct datagram){.payload = buffer_cursor(&machine->frame)});
}

static void loop_back(struct machine *machine, void *data)
{
    const struct datagram *frame = data;
    machine->device_input(machine, &(struct machine_device){0}, frame->payload);
}

/* Without a device it is for the machine itself. */
static void transmit(struct machine *machine, const struct machine_device *device,
                     const struct ip_packet *packet)
{
    struct buffer *frame = &machine->frame;
    bool is_group = ipv4_is_multicast(packet->destination);
    uint32_t to = is_group ? packet->destination : device ? device->neighbor : 0;
    frame->size = 0;
    ethernet_write(frame, mac_of(to), mac_of(device ? device->address : 0), ETHERTYPE_IP);
    ip_write(frame, packet);
    if (!device)
        process_post_datagram(machine, JOB_MACHINE, loop_back,
                              &(struct datagram){.payload = buffer_cursor(frame)});
    else if (device->port)
        machine_send_on_terminal(machine, device->port, buffer_cursor(frame));
    else
        machine->wires->send_on_link(machine->context, device->interface, buffer_cursor(frame));
}

/* Every device has one MTU, so only a packet's source ever cuts it up. */
static int transmit_in_fragments(struct machine *machine, const struct machine_device *device,
                                 const struct ip_packet *packet)
{
    if (packet->payload.left > IP_MAXPACKET - IP_HEADER_SIZE)
        return EMSGSIZE;
    struct ip_packet fragment = *packet;
    struct cursor rest = packet->payload;
    for (; rest.left > FRAGMENT_MAX; fragment.fragment_offset += FRAGMENT_MAX) {
        fragment.payload = cursor_take(&rest, FRAGMENT_MAX);
        fragment.more_fragments = true;
        transmit(machine, device, &fragment);
    }
    fragment.payload = rest;
    fragment.more_fragments = packet->more_fragments;
    transmit(machine, device, &fragment);
    return 0;
}

int output_route(struct machine *machine, const struct ip_packet *packet, uint32_t mark)
{
    const struct machine_device *device;
    if (!routing_lookup(machine, packet, mark, &device))
        return ENETUNREACH;
    if (device)
        return transmit_in_fragments(machine, device, packet);
    discard(machine, packet);
    return EPERM;
}

int output_send(struct machine *machine, const struct machine_device *device,
                struct ip_packet packet, uint32_t mark)
{
    packet.id = ++machine->last_packet_id;
    if (device || machine_has_address(machine, packet.destination))
        return transmit_in_fragments(machine, device, &packet);
    return output_route(machine, &packet, mark);
}

void output_datagram(struct platform *platform, const struct datagram *datagram)
{
    struct machine *machine = machine_of(platform);
    if (datagram->port) {
        crossbar_send_in_band(machine, datagram);
        return;
    }
    const struct machine_device *device = routing_device(machine, datagram->interface);
    if (datagram->interface && !device)
        return;
    struct ip_packet packet = {.protocol = datagram->ip_protocol,
                               .ttl = datagram->ttl,
                               .tos = IPTOS_PREC_INTERNETCONTROL,
                               .source = datagram->source,
                               .destination = datagram->destination,
                               .source_port = datagram->udp_port,
                               .destination_port = datagram->udp_port,
                               .payload = datagram->payload};
    if (packet.protocol == IPPROTO_UDP) {
        machine->segment.size = 0;
        udp_write(&machine->segment, &packet);
        packet.payload = buffer_cursor(&machine->segment);
    }
    uint32_t mark = packet.protocol == IPPROTO_RSVP ? MARK_CIRCUIT_SIGNALLING : 0;
    int error = output_send(machine, device, packet, mark);
    if (error && error != EPERM && machine->node)
        journal_reject(machine->node, "host.unsent", datagram->source, "cannot send to %s: %s",
                       IPV4_TEXT(datagram->destination), strerror(error));
}
