/* The Proxy POAR client, on a P node's IPCC to a cross-connect (RFC 2843, section 3.2). */
#include "lib/wire/ponni/service.h"
#include "nodes/ponni/engine.h"

enum {
    REFRESHES_PER_LIFETIME = 3,
    KNOWN_BYTES_MAX = 16 << 20,
};

struct poar_client {
    struct buffer own;
    struct cursor unregistered; /* the rest of `own`, while a registration is under way */
    uint32_t next_index;
    bool must_register, must_query;
    struct buffer known, incoming;
    struct timer refresh;
};

struct cursor ponni_client_known_services(const struct ponni_port *port)
{
    const struct poar_client *client = port->role == &ponni_client_role ? port->role_state : NULL;
    return client ? buffer_cursor(&client->known) : cursor_over(NULL, 0);
}

static void register_page(struct ponni_port *port)
{
    struct poar_client *client = port->role_state;
    struct ponni_packet page = {.type = POAR_REGISTRATION, .exchange.index = client->next_index};
    uint32_t count;
    page.groups = ponni_exchange_take_page(&client->unregistered, &count);
    page.exchange.more = client->unregistered.left > 0;
    client->next_index += count;
    ponni_exchange_ask(port, page);
}

static void query_page(struct ponni_port *port)
{
    const struct poar_client *client = port->role_state;
    ponni_exchange_ask(
        port, (struct ponni_packet){.type = POAR_QUERY, .exchange.index = client->next_index});
}

static void start_next_task(struct ponni_port *port)
{
    struct poar_client *client = port->role_state;
    if (exchange_is_open(port))
        return;
    client->next_index = 0;
    if (client->must_register) {
        client->must_register = false;
        client->unregistered = buffer_cursor(&client->own);
        register_page(port);
    } else if (client->must_query) {
        client->must_query = false;
        query_page(port);
    }
}

static void refresh(void *context)
{
    struct ponni_port *port = context;
    struct poar_client *client = port->role_state;
    client->must_register = client->own.size > 0;
    client->must_query = true;
    usec_t lifetime = ponni_port_time_out(port, port->heard.lifetime);
    timer_start(&client->refresh, node_jittered(port->node, lifetime / REFRESHES_PER_LIFETIME));
    start_next_task(port);
}

static void receive_registered(struct ponni_port *port, const struct ponni_packet *packet)
{
    const struct poar_client *client = port->role_state;
    if (packet->exchange.code != POAR_ACCEPTED)
        ponni_port_reject(port, "the server refused this node's registration");
    else if (client->unregistered.left)
        register_page(port);
}

static void receive_description(struct ponni_port *port, const struct ponni_packet *packet)
{
    struct poar_client *client = port->role_state;
    struct cursor groups = packet->groups;
    uint32_t first = client->next_index;
    for (struct tlv group; ponni_group_next(&groups, &group);) {
        if (group.type == PONNI_GROUP_SCOPED) {
            buffer_put(&client->incoming, group.whole.data, group.whole.left);
            client->next_index++;
        }
    }
    if (packet->exchange.more && client->next_index > first &&
        client->incoming.size < KNOWN_BYTES_MAX) {
        query_page(port);
        return;
    }
    buffer_free(&client->known);
    client->known = client->incoming;
    client->incoming = (struct buffer){0};
}

static void client_receive(struct ponni_port *port, const struct ponni_packet *packet)
{
    if (packet->type != POAR_REGISTERED && packet->type != POAR_DESCRIPTION) {
        ponni_port_reject(port, "its type is not one that a Proxy POAR server sends");
        return;
    }
    if (!ponni_exchange_is_answered_by(port, packet))
        return;
    if (packet->type == POAR_REGISTERED)
        receive_registered(port, packet);
    else
        receive_description(port, packet);
    start_next_task(port);
}

static void client_revised(struct ponni_port *port)
{
    struct poar_client *client = port->role_state;
    client->must_query = true;
    start_next_task(port);
}

static void client_open(struct ponni_port *port)
{
    const struct node_config *config = &port->node->config;
    struct poar_client *client = port->role_state = xcalloc(1, sizeof *client);
    json_t *service;
    size_t i;
    json_array_foreach(config->options.services, i, service) {
        struct failure failure;
        if (!poar_service_write(&client->own, service, config->address, &failure))
            journal_log(port->node, "services[%zu]: %s", i, failure.text);
    }
    node_timer_init(port->node, &client->refresh, refresh, port);
    refresh(port);
}

static void client_close(struct ponni_port *port)
{
    struct poar_client *client = port->role_state;
    timer_stop(&client->refresh);
    buffer_free(&client->own);
    buffer_free(&client->known);
    buffer_free(&client->incoming);
    free(client);
}

/* Its cross-connect may know no POAR, so it is the server that waits for the two to meet. */
const struct port_role ponni_client_role = {
    .name = "client",
    .hello_sent = POAR_CLIENT_HELLO,
    .hello_heard = POAR_SERVER_HELLO,
    .neighbor_optional = true,
    .open = client_open,
    .close = client_close,
    .revised = client_revised,
    .receive = client_receive,
};
