/* Sending on a port, and the window of one that synchronisation and Proxy POAR share. */
#include "nodes/ponni/port.h"

#include <netinet/in.h>

static void transmit(const struct ponni_port *port, const struct buffer *bytes)
{
    struct datagram datagram = {
        .ip_protocol = IPPROTO_UDP,
        .udp_port = PONNI_PORT,
        .interface = port->interface->id,
        .destination = port->interface->neighbor_address,
        .payload = buffer_cursor(bytes),
    };
    node_send(port->node, &datagram);
    journal_count(port->node, "ponni.sent", 1);
}

void ponni_port_send(const struct ponni_port *port, const struct ponni_packet *packet)
{
    struct buffer bytes = {0};
    ponni_packet_write(&bytes, packet);
    transmit(port, &bytes);
    buffer_free(&bytes);
}

void ponni_port_reject(const struct ponni_port *port, const char *reason)
{
    journal_reject(port->node, "ponni.rejected", port->interface->neighbor_address,
                   "a PONNI packet on %s: %s", port->interface->name, reason);
}

void ponni_port_wait(const struct ponni_port *port, struct status *status, const char *what)
{
    const struct interface *interface = port->interface;
    status_wait(status, (struct awaited){.interface = interface->id, .peer = interface->neighbor},
                "%s @%s", what, IPV4_TEXT(interface->neighbor));
}

usec_t ponni_port_time_out(const struct ponni_port *port, uint32_t seconds)
{
    return MAX(node_scaled(port->node, SECONDS(seconds)), TIME_OUT_LEAST) +
           port->node->config.slack;
}

static void repeat(void *context)
{
    const struct ponni_port *port = context;
    journal_count(port->node, "ponni.retransmitted", 1);
    transmit(port, &port->unanswered);
}

void ponni_exchange_stop(struct ponni_port *port)
{
    retransmit_stop(&port->repeat);
    buffer_free(&port->unanswered);
}

static void stamp(const struct ponni_port *port, struct ponni_packet *packet, uint32_t sequence)
{
    packet->exchange.instance = port->instance;
    packet->exchange.heard_instance = port->heard.instance;
    packet->exchange.sequence = sequence;
}

void ponni_exchange_ask(struct ponni_port *port, struct ponni_packet question)
{
    ponni_exchange_stop(port);
    stamp(port, &question, ++port->sequence);
    ponni_packet_write(&port->unanswered, &question);
    transmit(port, &port->unanswered);
    retransmit_init(&port->repeat, port->node->platform->timers, repeat, port);
    retransmit_start(&port->repeat, RETRANSMIT_FIRST, RETRANSMIT_CEILING);
}

void ponni_exchange_reply(const struct ponni_port *port, const struct ponni_packet *question,
                          struct ponni_packet answer)
{
    stamp(port, &answer, question->exchange.sequence);
    answer.exchange.index = question->exchange.index;
    ponni_port_send(port, &answer);
}

bool ponni_exchange_is_answered_by(struct ponni_port *port, const struct ponni_packet *answer)
{
    if (!exchange_is_open(port) || answer->exchange.sequence != port->sequence)
        return false;
    ponni_exchange_stop(port);
    return true;
}

struct cursor ponni_exchange_take_page(struct cursor *groups, uint32_t *count)
{
    struct cursor rest = *groups;
    size_t size = 0;
    *count = 0;
    for (struct tlv group; ponni_group_next(&rest, &group); ++*count) {
        if (size && size + group.whole.left > PONNI_BODY_SIZE)
            break;
        size += group.whole.left;
    }
    return cursor_take(groups, size);
}
