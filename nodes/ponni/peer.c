/*
 * A neighbouring cross-connect. Each end sends a summary of the POTSEs that the two share, a
 * packet at a time. The Request that answers each packet names those to be flooded to its sender.
 */
#include "nodes/ponni/engine.h"

struct peer {
    struct flood flood;
    struct potse_key *keys; /* the database when the port became two-way */
    size_t key_count, summarised;
};

struct flood *ponni_peer_flood(const struct ponni_port *port, size_t rank)
{
    struct peer *peer = port->role == &ponni_peer_role ? port->role_state : NULL;
    return peer && rank >= port->common_rank ? &peer->flood : NULL;
}

static void send_summary(struct ponni_port *port)
{
    struct peer *peer = port->role_state;
    struct potse_writer writer = {0};
    for (; peer->summarised < peer->key_count; peer->summarised++) {
        struct potse potse;
        if (!ponni_database_find(port->ponni, &peer->keys[peer->summarised], &potse))
            continue;
        potse.body = cursor_over(NULL, 0);
        if (!potse_write(&writer, &potse))
            break;
    }
    bool more = peer->summarised < peer->key_count;
    ponni_exchange_ask(port, (struct ponni_packet){.type = PONNI_SUMMARY,
                                                   .exchange.more = more,
                                                   .groups = buffer_cursor(&writer.groups)});
    buffer_free(&writer.groups);
    if (!more) {
        free(peer->keys);
        peer->keys = NULL;
    }
}

static void peer_open(struct ponni_port *port)
{
    struct peer *peer = port->role_state = xcalloc(1, sizeof *peer);
    ponni_flood_init(&peer->flood, port);
    size_t capacity = 0;
    ORIGIN_FOREACH(origin, port->ponni) {
        for (size_t i = 0; origin->rank >= port->common_rank && i < origin->elements.count; i++) {
            peer->keys = xgrow(peer->keys, peer->key_count, &capacity, sizeof *peer->keys);
            peer->keys[peer->key_count++] =
                ponni_element_potse(port->ponni, origin, table_row(&origin->elements, i)).key;
        }
    }
    send_summary(port);
}

static void peer_close(struct ponni_port *port)
{
    struct peer *peer = port->role_state;
    ponni_flood_clear(&peer->flood);
    free(peer->keys);
    free(peer);
}

static const char *check_key(const struct ponni_port *port, const struct potse_key *key)
{
    size_t rank;
    if (!key->type || !ponni_node_is_known(&key->origin) || !ponni_node_address(&key->origin))
        return "a POTSE in it has no type or no origin";
    if (!ponni_rank_of(port->ponni, &key->origin, &rank) || rank < port->common_rank)
        return "a POTSE in it is of no subnetwork that holds both ends";
    if (ponni_database_knows_otherwise(port->ponni, &key->origin, rank))
        return "the origin of a POTSE in it is known by another node ID";
    return NULL;
}

/* The next POTSE that belongs on this link. */
static bool read_shared(const struct ponni_port *port, struct potse_reader *reader,
                        struct potse *potse)
{
    while (potse_read(reader, potse)) {
        const char *problem = check_key(port, &potse->key);
        if (!problem)
            return true;
        ponni_port_reject(port, problem);
    }
    return false;
}

static bool potses_fit(const struct ponni_packet *packet)
{
    struct potse_reader reader = {.groups = packet->groups};
    for (struct potse potse; potse_read(&reader, &potse);)
        continue;
    return !reader.malformed;
}

static void receive_summary(struct ponni_port *port, const struct ponni_packet *packet)
{
    struct potse_reader reader = {.groups = packet->groups};
    struct potse_writer wanted = {0};
    for (struct potse theirs, ours; read_shared(port, &reader, &theirs);) {
        bool needed = ponni_database_find(port->ponni, &theirs.key, &ours)
                          ? potse_compare(&theirs, &ours) > 0
                          : theirs.lifetime > 0;
        theirs.body = cursor_over(NULL, 0);
        if (needed)
            potse_append(&wanted, &theirs);
    }
    ponni_exchange_reply(
        port, packet,
        (struct ponni_packet){.type = PONNI_REQUEST, .groups = buffer_cursor(&wanted.groups)});
    buffer_free(&wanted.groups);
}

static void receive_request(struct ponni_port *port, const struct ponni_packet *packet)
{
    struct peer *peer = port->role_state;
    if (!ponni_exchange_is_answered_by(port, packet))
        return;
    struct potse_reader reader = {.groups = packet->groups};
    for (struct potse potse; read_shared(port, &reader, &potse);)
        ponni_flood_add(&peer->flood, &potse.key, false);
    if (peer->keys)
        send_summary(port);
}

static void receive_each(struct ponni_port *port, const struct ponni_packet *packet,
                         void (*receive)(struct flood *flood, const struct potse *potse))
{
    struct peer *peer = port->role_state;
    struct potse_reader reader = {.groups = packet->groups};
    for (struct potse potse; read_shared(port, &reader, &potse);)
        receive(&peer->flood, &potse);
}

static void peer_receive(struct ponni_port *port, const struct ponni_packet *packet)
{
    if (!potses_fit(packet)) {
        ponni_port_reject(port, "a POTSE does not fit");
        return;
    }
    switch (packet->type) {
    case PONNI_POTSP:
        receive_each(port, packet, ponni_flood_receive_potse);
        break;
    case PONNI_ACKNOWLEDGEMENT:
        receive_each(port, packet, ponni_flood_receive_ack);
        break;
    case PONNI_SUMMARY:
        receive_summary(port, packet);
        break;
    case PONNI_REQUEST:
        receive_request(port, packet);
        break;
    default:
        ponni_port_reject(port, "its type is not one that cross-connects exchange");
    }
}

static void peer_revised(struct ponni_port *port)
{
    ponni_schedule_update(port->ponni);
}

static void peer_status(const struct ponni_port *port, struct status *status)
{
    const struct peer *peer = port->role_state;
    if (peer->flood.queue.urgent_count)
        ponni_port_wait(port, status, "an acknowledgement of POTSEs from");
}

const struct port_role ponni_peer_role = {
    .name = "peer",
    .hello_sent = PONNI_HELLO,
    .hello_heard = PONNI_HELLO,
    .open = peer_open,
    .close = peer_close,
    .revised = peer_revised,
    .receive = peer_receive,
    .status = peer_status,
};
