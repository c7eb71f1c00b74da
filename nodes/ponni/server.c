/* The Proxy POAR server, on a cross-connect's IPCC to a P node (RFC 2843, section 3.2). */
#include "lib/wire/ponni/service.h"
#include "nodes/ponni/engine.h"

struct poar_server {
    struct buffer registered, incoming; /* Scoped groups */
    uint32_t incoming_count;
    uint32_t last_sequence;
    uint8_t last_code;
    struct timer expiry;
};

void ponni_server_own_services(const struct ponni *ponni, struct buffer *out)
{
    for (size_t i = 0; i < ponni->port_count; i++) {
        const struct ponni_port *port = &ponni->ports[i];
        const struct poar_server *server =
            port->role == &ponni_server_role ? port->role_state : NULL;
        if (server)
            buffer_put(out, server->registered.data, server->registered.size);
    }
}

void ponni_server_known_services(const struct ponni *ponni, struct buffer *out)
{
    ORIGIN_FOREACH(origin, ponni) {
        if (!ponni->node->config.options.poar || !ponni_origin_is_informative(ponni, origin))
            continue;
        ELEMENT_FOREACH(element, origin, POTSE_POAR) {
            struct cursor groups = element_body(element);
            for (struct tlv group; ponni_group_next(&groups, &group);)
                if (group.type == PONNI_GROUP_SCOPED)
                    buffer_put(out, group.whole.data, group.whole.left);
        }
    }
}

/* RFC 2843 leaves a client to poll. Our Hello's revision also tells it when that is worth it. */
void ponni_server_note_services(struct ponni *ponni)
{
    struct buffer known = {0};
    ponni_server_known_services(ponni, &known);
    uint64_t digest = known.size ? hash_bytes(known.data, known.size, 0) : 0;
    buffer_free(&known);
    for (size_t i = 0; digest != ponni->services_digest && i < ponni->port_count; i++)
        if (ponni->ports[i].role == &ponni_server_role)
            ponni_port_revise(&ponni->ports[i]);
    ponni->services_digest = digest;
}

static void expire(void *context)
{
    struct ponni_port *port = context;
    struct poar_server *server = port->role_state;
    journal_count(port->node, "ponni.registrations_expired", server->registered.size > 0);
    buffer_free(&server->registered);
    ponni_schedule_update(port->ponni);
}

static enum poar_code take_page(const struct ponni_port *port, const struct ponni_packet *packet)
{
    const struct ponni *ponni = port->ponni;
    struct poar_server *server = port->role_state;
    if (packet->exchange.index == 0) {
        server->incoming.size = 0;
        server->incoming_count = 0;
    }
    if (packet->exchange.index != server->incoming_count)
        return POAR_OUT_OF_ORDER;
    struct cursor groups = packet->groups;
    for (struct tlv group; ponni_group_next(&groups, &group);) {
        struct poar_service service;
        if (group.type != POAR_GROUP_SERVICE)
            continue;
        if (!poar_service_read(group.value, &service) ||
            service.client != port->interface->neighbor)
            return POAR_MALFORMED;
        if (server->incoming_count == POAR_SERVICES_MAX)
            return POAR_TOO_MANY;
        size_t top = ponni->subnetwork_count - 1, rank = service.scope < top ? service.scope : top;
        struct ponni_scoped scoped = {port->node->config.address, ponni->subnetworks[rank].id.level,
                                      group.whole};
        ponni_scoped_write(&server->incoming, &scoped);
        server->incoming_count++;
    }
    return POAR_ACCEPTED;
}

static void receive_registration(struct ponni_port *port, const struct ponni_packet *packet)
{
    struct poar_server *server = port->role_state;
    if (packet->exchange.sequence < server->last_sequence)
        return;
    if (packet->exchange.sequence > server->last_sequence) {
        server->last_sequence = packet->exchange.sequence;
        server->last_code = take_page(port, packet);
        if (server->last_code != POAR_ACCEPTED) {
            ponni_port_reject(port, "a registration is malformed, too large or out of order");
        } else if (!packet->exchange.more) {
            buffer_free(&server->registered);
            server->registered = server->incoming;
            server->incoming = (struct buffer){0};
            server->incoming_count = 0;
            timer_start(&server->expiry, ponni_port_time_out(port, REGISTRATION_LIFETIME));
            ponni_schedule_update(port->ponni);
        }
    }
    ponni_exchange_reply(
        port, packet,
        (struct ponni_packet){.type = POAR_REGISTERED, .exchange.code = server->last_code});
}

static void receive_query(struct ponni_port *port, const struct ponni_packet *packet)
{
    struct buffer known = {0};
    ponni_server_known_services(port->ponni, &known);
    struct cursor rest = buffer_cursor(&known);
    struct tlv group;
    uint32_t count = 0;
    while (count < packet->exchange.index && ponni_group_next(&rest, &group))
        count++;
    struct ponni_packet answer = {.type = POAR_DESCRIPTION};
    answer.groups = ponni_exchange_take_page(&rest, &count);
    answer.exchange.more = rest.left > 0;
    ponni_exchange_reply(port, packet, answer);
    buffer_free(&known);
}

static void server_receive(struct ponni_port *port, const struct ponni_packet *packet)
{
    if (packet->type == POAR_REGISTRATION)
        receive_registration(port, packet);
    else if (packet->type == POAR_QUERY)
        receive_query(port, packet);
    else
        ponni_port_reject(port, "its type is not one that a Proxy POAR client sends");
}

static void server_open(struct ponni_port *port)
{
    struct poar_server *server = port->role_state = xcalloc(1, sizeof *server);
    node_timer_init(port->node, &server->expiry, expire, port);
}

static void server_close(struct ponni_port *port)
{
    struct poar_server *server = port->role_state;
    timer_stop(&server->expiry);
    buffer_free(&server->registered);
    buffer_free(&server->incoming);
    free(server);
}

const struct port_role ponni_server_role = {
    .name = "server",
    .hello_sent = POAR_SERVER_HELLO,
    .hello_heard = POAR_CLIENT_HELLO,
    .open = server_open,
    .close = server_close,
    .receive = server_receive,
};
