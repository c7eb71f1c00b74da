/*
 * The Hello protocol, on inside links, on outside links, and for Proxy POAR's discovery. Each end
 * echoes the other's instance and revision, and repeats its Hello until it sees its own echoed.
 */
#include "nodes/ponni/engine.h"

enum {
    INSTANCES_PER_PROCESS = 1 << 20,
    URGENT_HELLOS_MAX = 16, /* after these, the periodic ones must do */
};

enum port_event {
    LINK_UP,
    LINK_DOWN,
    NEIGHBOR_CHANGED,
    ONE_WAY_RECEIVED,
    TWO_WAY_RECEIVED,
    INACTIVITY,
    PORT_EVENT_COUNT,
};

const char *const ponni_port_state_names[] = {"down", "attempt", "one-way", "two-way"};

/* A peer that forgets us takes a new instance, so a one-way Hello in Two-Way is merely late. */
/* clang-format off */
static const enum port_state transitions[][PORT_EVENT_COUNT] = {
    /*                link up       link down  changed       one-way       two-way       inactivity */
    [PORT_DOWN]    = {PORT_ATTEMPT, PORT_DOWN, PORT_DOWN,    PORT_DOWN,    PORT_DOWN,    PORT_DOWN},
    [PORT_ATTEMPT] = {PORT_ATTEMPT, PORT_DOWN, PORT_ONE_WAY, PORT_ONE_WAY, PORT_TWO_WAY, PORT_ATTEMPT},
    [PORT_ONE_WAY] = {PORT_ONE_WAY, PORT_DOWN, PORT_ONE_WAY, PORT_ONE_WAY, PORT_TWO_WAY, PORT_ATTEMPT},
    [PORT_TWO_WAY] = {PORT_TWO_WAY, PORT_DOWN, PORT_ONE_WAY, PORT_TWO_WAY, PORT_TWO_WAY, PORT_ATTEMPT},
};
/* clang-format on */

static bool wants_answer(const struct ponni_port *port)
{
    return port->confirmed_revision != port->revision;
}

static bool is_inside(const struct ponni_port *port, const struct ponni_node_id *sender)
{
    size_t rank;
    return ponni_node_is_known(sender) && ponni_rank_of(port->ponni, sender, &rank) && rank == 0;
}

/* A client learns nothing of the hierarchy, not even from its server's ID. */
static void send_hello(void *context)
{
    struct ponni_port *port = context;
    const struct ponni *ponni = port->ponni;
    usec_t interval = port->node->config.timers[TIMER_PONNI_HELLO];
    struct ponni_packet packet = {.type = port->role->hello_sent};
    packet.hello = (struct ponni_hello){
        .sender = ponni_node_id_make((struct ponni_subnetwork_id){0}, port->node->config.address),
        .answer_wanted = wants_answer(port),
        .interval = (uint16_t)(interval / SECONDS(1)),
        .lifetime = port->role == &ponni_server_role ? REGISTRATION_LIFETIME : 0,
        .instance = port->instance,
        .revision = port->revision,
        .heard_instance = port->heard.instance,
        .heard_revision = port->heard.revision,
    };
    struct buffer hierarchy = {0};
    if (port->role == &ponni_peer_role) {
        packet.hello.sender = ponni->subnetworks[0].own;
        for (size_t i = 1; !is_inside(port, &port->heard.sender) && i < ponni->subnetwork_count;
             i++)
            ponni_ancestor_write(&hierarchy, &(struct ponni_ancestor){ponni->subnetworks[i].id,
                                                                      ponni->subnetworks[i].node});
    }
    packet.groups = buffer_cursor(&hierarchy);
    ponni_port_send(port, &packet);
    buffer_free(&hierarchy);
    timer_start(&port->hello_timer, node_until_beat(port->node, node_scaled(port->node, interval)));
}

static void send_urgent_hello(struct ponni_port *port)
{
    send_hello(port);
    retransmit_start(&port->urgent_hello, RETRANSMIT_FIRST, RETRANSMIT_CEILING);
}

static void urgent_hello_due(void *context)
{
    struct ponni_port *port = context;
    if (port->urgent_hello.count >= URGENT_HELLOS_MAX)
        retransmit_stop(&port->urgent_hello);
    send_hello(port);
}

void ponni_port_close_role(struct ponni_port *port)
{
    ponni_exchange_stop(port);
    if (port->role_state)
        port->role->close(port);
    port->role_state = NULL;
}

static void forget_neighbor(struct ponni_port *port)
{
    timer_stop(&port->hello_timer);
    timer_stop(&port->inactivity);
    retransmit_stop(&port->urgent_hello);
    port->instance++;
    port->confirmed_revision = 0;
    port->heard = (struct ponni_hello){0};
}

static void handle(struct ponni_port *port, enum port_event event)
{
    enum port_state old = port->state;
    port->state = transitions[old][event];
    if (port->state == old)
        return;
    if (old == PORT_TWO_WAY)
        ponni_port_close_role(port);
    if (port->state <= PORT_ATTEMPT)
        forget_neighbor(port);
    if (port->state == PORT_ATTEMPT)
        send_urgent_hello(port);
    if (port->state == PORT_TWO_WAY)
        port->role->open(port);
    if (old != PORT_TWO_WAY && port->state != PORT_TWO_WAY)
        return;
    port->ponni->stale |= port->role == &ponni_peer_role; /* the IP routes use this very port */
    ponni_schedule_update(port->ponni);
    journal_event(port->node, "ponni-neighbor",
                  json_pack("{s:o, s:s, s:s}", "neighbor", json_node(port->interface->neighbor),
                            "role", port->role->name, "state",
                            ponni_port_state_names[port->state]));
}

static void inactivity_due(void *context)
{
    handle(context, INACTIVITY);
}

/* The sender's own subnetwork, which its ID gives, comes before those that it lists. */
static bool find_common_subnetwork(const struct ponni_port *port, const struct ponni_packet *packet,
                                   size_t *rank, struct ponni_node_id *upnode)
{
    *upnode = packet->hello.sender;
    if (ponni_rank_of(port->ponni, upnode, rank))
        return true;
    struct cursor groups = packet->groups;
    for (struct tlv group; ponni_group_next(&groups, &group);) {
        struct ponni_ancestor ancestor;
        if (group.type != PONNI_GROUP_HIERARCHY || !ponni_ancestor_read(group.value, &ancestor))
            continue;
        for (*rank = 0; *rank < port->ponni->subnetwork_count; ++*rank)
            if (ponni_subnetwork_equal(port->ponni->subnetworks[*rank].id, ancestor.subnetwork)) {
                /* While the subnetwork beyond has no leader, only its level is known. */
                *upnode = ponni_node_is_known(&ancestor.node)
                              ? ancestor.node
                              : (struct ponni_node_id){.level = ancestor.subnetwork.level};
                return upnode->level == ancestor.subnetwork.level;
            }
    }
    return false;
}

/* Whether this Hello is older than the last one heard from the same sender. */
static bool is_late(const struct ponni_hello *hello, const struct ponni_hello *heard)
{
    if (!ponni_node_equal(&hello->sender, &heard->sender))
        return false;
    if (hello->instance != heard->instance)
        return (int32_t)(hello->instance - heard->instance) < 0;
    return (int32_t)(hello->revision - heard->revision) < 0;
}

static const char *check_hello(const struct ponni_port *port, const struct ponni_packet *packet,
                               size_t *rank, struct ponni_node_id *upnode)
{
    const struct ponni_hello *hello = &packet->hello;
    if (!ponni_node_is_physical(&hello->sender) ||
        ponni_node_address(&hello->sender) != port->interface->neighbor)
        return "its sender is not the neighbour that LMP found";
    if (!hello->instance || !hello->interval ||
        (packet->type == POAR_SERVER_HELLO && !hello->lifetime))
        return "its instance, interval or lifetime is 0";
    if (port->role == &ponni_peer_role && !find_common_subnetwork(port, packet, rank, upnode))
        return "its sender shares no subnetwork with this node";
    return NULL;
}

void ponni_port_receive_hello(struct ponni_port *port, const struct ponni_packet *packet)
{
    const struct ponni_hello *hello = &packet->hello;
    size_t rank = 0;
    struct ponni_node_id upnode = {0};
    const char *problem = check_hello(port, packet, &rank, &upnode);
    if (problem)
        ponni_port_reject(port, problem);
    if (problem || is_late(hello, &port->heard))
        return;

    bool changed = hello->instance != port->heard.instance || rank != port->common_rank ||
                   !ponni_node_equal(&hello->sender, &port->heard.sender);
    bool revised =
        hello->revision != port->heard.revision || !ponni_node_equal(&upnode, &port->upnode);
    bool two_way = hello->heard_instance == port->instance;
    if (changed) {
        handle(port, NEIGHBOR_CHANGED);
        port->confirmed_revision = 0;
    }
    port->heard = *hello;
    port->common_rank = rank;
    port->upnode = upnode;
    timer_start(&port->inactivity, ponni_port_time_out(port, hello->interval * INACTIVITY_FACTOR));
    if (two_way && hello->heard_revision == port->revision) {
        port->confirmed_revision = port->revision;
        retransmit_stop(&port->urgent_hello);
    }

    if (changed && wants_answer(port))
        send_urgent_hello(port);
    else if (hello->answer_wanted)
        send_hello(port);
    if (revised && port->state == PORT_TWO_WAY && port->role->revised)
        port->role->revised(port);
    handle(port, two_way ? TWO_WAY_RECEIVED : ONE_WAY_RECEIVED);
}

void ponni_port_revise(struct ponni_port *port)
{
    port->revision++;
    if (port->state != PORT_DOWN)
        send_urgent_hello(port);
}

void ponni_port_follow_interface(struct ponni_port *port)
{
    handle(port, port->interface->up ? LINK_UP : LINK_DOWN);
}

void ponni_port_status(const struct ponni_port *port, struct status *status)
{
    if (port->state == PORT_DOWN || (port->state == PORT_ATTEMPT && port->role->neighbor_optional))
        return;
    if (port->state != PORT_TWO_WAY || wants_answer(port))
        ponni_port_wait(port, status, "a PONNI Hello from");
    else if (exchange_is_open(port))
        ponni_port_wait(port, status, "a PONNI answer from");
    else if (port->role->status)
        port->role->status(port, status);
}

void ponni_port_init(struct ponni_port *port, struct ponni *ponni,
                     const struct interface *interface, const struct port_role *role)
{
    struct node *node = ponni->node;
    *port = (struct ponni_port){
        .ponni = ponni,
        .node = node,
        .interface = interface,
        .role = role,
        .instance = node->config.restarts * INSTANCES_PER_PROCESS,
        .revision = 1,
    };
    node_timer_init(node, &port->hello_timer, send_hello, port);
    node_timer_init(node, &port->inactivity, inactivity_due, port);
    retransmit_init(&port->urgent_hello, node->platform->timers, urgent_hello_due, port);
}
