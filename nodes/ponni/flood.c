/* Reliable flooding on one port (PONNI paper, section 2.3). */
#include "nodes/ponni/engine.h"

/* Each of these lets what falls together share a packet. */
#define FLOOD_DELAY MILLISECONDS(2)
#define ACKNOWLEDGEMENT_DELAY MILLISECONDS(10)

void ponni_flood_add(struct flood *flood, const struct potse_key *key, bool routine)
{
    flood_queue_add(&flood->queue, key, !routine);
    timer_start_within(&flood->send, FLOOD_DELAY);
}

static void send_list(const struct flood *flood, uint16_t type, struct potse_writer *writer)
{
    if (writer->groups.size)
        ponni_port_send(flood->port, &(struct ponni_packet){
                                         .type = type, .groups = buffer_cursor(&writer->groups)});
    buffer_free(&writer->groups);
}

static void add_to_list(const struct flood *flood, uint16_t type, struct potse_writer *writer,
                        const struct potse *potse)
{
    if (potse_write(writer, potse))
        return;
    send_list(flood, type, writer);
    potse_append(writer, potse);
}

/* A POTSE loses a second at each hop, so that none can circle for ever. */
static bool fetch(struct flood *flood, const struct potse_key *key, struct potse *potse)
{
    if (!ponni_database_find(flood->port->ponni, key, potse)) {
        flood_queue_remove(&flood->queue, key);
        return false;
    }
    potse->lifetime -= potse->lifetime > 1;
    return true;
}

static void send_unsent(void *context)
{
    struct flood *flood = context;
    struct potse_writer writer = {0};
    struct potse potse;
    for (struct potse_key key; flood_queue_next(&flood->queue, &key);)
        if (fetch(flood, &key, &potse))
            add_to_list(flood, PONNI_POTSP, &writer, &potse);
    send_list(flood, PONNI_POTSP, &writer);
}

static void resend(void *context)
{
    struct flood *flood = context;
    struct potse_writer writer = {0};
    struct potse potse;
    for (struct potse_key key; flood_queue_overdue(&flood->queue, &key);) {
        if (!fetch(flood, &key, &potse))
            continue;
        if (!potse_write(&writer, &potse))
            break;
        flood_queue_repeated(&flood->queue);
        journal_count(flood->port->node, "ponni.retransmitted", 1);
    }
    send_list(flood, PONNI_POTSP, &writer);
}

static usec_t patience(const void *context, unsigned failures)
{
    const struct flood *flood = context;
    return retransmit_pause(RETRANSMIT_FIRST + 2 * flood->queue.round_trip,
                            failures + flood_queue_backoff(&flood->queue), RETRANSMIT_CEILING);
}

static void send_acknowledgements(void *context)
{
    struct flood *flood = context;
    send_list(flood, PONNI_ACKNOWLEDGEMENT, &flood->acknowledgements);
}

void ponni_flood_receive_potse(struct flood *flood, const struct potse *potse)
{
    struct ponni *ponni = flood->port->ponni;
    if (potse_checksum(potse) != potse->checksum) {
        ponni_port_reject(flood->port, "a POTSE's checksum is wrong");
        return;
    }
    struct potse header = *potse, ours;
    int order = ponni_database_find(ponni, &potse->key, &ours) ? potse_compare(potse, &ours) : 1;
    if (order > 0 && !ponni_database_has_room(ponni, potse)) {
        ponni_port_reject(flood->port, "the database is full");
        return;
    }
    header.body = cursor_over(NULL, 0);
    add_to_list(flood, PONNI_ACKNOWLEDGEMENT, &flood->acknowledgements, &header);
    timer_start_within(&flood->acknowledge, ACKNOWLEDGEMENT_DELAY);

    if (order > 0)
        ponni_database_install(ponni, potse, flood->port);
    if (order >= 0)
        flood_queue_remove(&flood->queue, &potse->key);
    else if (!flood_queue_holds(&flood->queue, &potse->key))
        ponni_flood_add(flood, &potse->key, false);
    timer_start_within(&flood->send, FLOOD_DELAY);
}

void ponni_flood_receive_ack(struct flood *flood, const struct potse *header)
{
    struct potse ours;
    if (ponni_database_find(flood->port->ponni, &header->key, &ours) &&
        potse_compare(header, &ours) == 0)
        flood_queue_acknowledge(&flood->queue, &header->key);
    timer_start_within(&flood->send, FLOOD_DELAY);
}

void ponni_flood_init(struct flood *flood, struct ponni_port *port)
{
    static const struct flood_protocol protocol = {sizeof(struct potse_key), patience, resend};
    flood->port = port;
    flood_queue_init(&flood->queue, port->node->platform->timers, &protocol, flood);
    node_timer_init(port->node, &flood->send, send_unsent, flood);
    node_timer_init(port->node, &flood->acknowledge, send_acknowledgements, flood);
}

void ponni_flood_clear(struct flood *flood)
{
    flood_queue_clear(&flood->queue);
    timer_stop(&flood->send);
    timer_stop(&flood->acknowledge);
    buffer_free(&flood->acknowledgements.groups);
}
