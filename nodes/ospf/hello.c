/* Sending Hellos (section 9.5) and receiving them (section 10.5). */
#include "nodes/ospf/instance.h"

#include "lib/retransmit.h"

enum {
    FIRST_RETRY = MILLISECONDS(50),
    RETRIES_MAX = 10,
};

/*
 * LMP notices the failure of an IPCC, so the intervals can be long there. A packet link has nothing
 * else, and may lead to a stock router, for which the lab's time_scale does not hold.
 */
#define IPCC_INTERVALS ((struct ospf_intervals){10, 40})

static struct ospf_intervals intervals_of(const struct ospf_interface *interface)
{
    const usec_t *timers = interface->ospf->node->config.timers;
    return ospf_intervals_choose(
        timers[TIMER_OSPF_HELLO], timers[TIMER_OSPF_DEAD],
        interface->link->kind == INTERFACE_IPCC ? IPCC_INTERVALS : OSPF_PACKET_LINK_INTERVALS);
}

static usec_t duration(const struct ospf_interface *interface, uint16_t seconds)
{
    if (interface->link->kind != INTERFACE_IPCC)
        return SECONDS(seconds);
    return node_scaled(interface->ospf->node, SECONDS(seconds));
}

usec_t ospf_dead_interval(const struct ospf_interface *interface)
{
    return duration(interface, intervals_of(interface).dead) + interface->ospf->node->config.slack;
}

void ospf_hello_send(struct ospf_interface *interface)
{
    struct ospf_hello hello = {
        .mask = ipv4_mask(interface->link->prefix_length),
        .hello_interval = intervals_of(interface).hello,
        .options = OSPF_OPTION_E,
        .priority = 1,
        .dead_interval = intervals_of(interface).dead,
    };
    struct buffer packet = {0};
    ospf_packet_begin(&packet, OSPF_HELLO, interface->ospf->router);
    ospf_hello_put(&packet, &hello);
    if (interface->neighbor.state >= NEIGHBOR_INIT)
        buffer_put_u32(&packet, interface->neighbor.router);
    ospf_send(interface, &packet);
    buffer_free(&packet);
}

/* Until the adjacency is Full, a lost Hello is made good sooner than HelloInterval. */
static void schedule_hello(struct ospf_interface *interface)
{
    usec_t delay = duration(interface, intervals_of(interface).hello);
    struct retry *hello = &interface->hello;
    if (interface->neighbor.state != NEIGHBOR_FULL && hello->failures < RETRIES_MAX)
        delay = retransmit_pause(FIRST_RETRY, hello->failures++, delay);
    struct node *node = interface->ospf->node;
    bool steady =
        interface->neighbor.state == NEIGHBOR_FULL && interface->link->kind == INTERFACE_IPCC;
    timer_start(&hello->timer, steady ? node_until_beat(node, delay) : node_jittered(node, delay));
}

static void hello_due(void *context)
{
    ospf_hello_send(context);
    schedule_hello(context);
}

void ospf_hello_start(struct ospf_interface *interface)
{
    timer_stop(&interface->hello.timer);
    node_timer_init(interface->ospf->node, &interface->hello.timer, hello_due, interface);
    interface->hello.failures = 0;
    hello_due(interface);
}

static bool lists(struct cursor neighbors, uint32_t router)
{
    while (neighbors.left)
        if (cursor_u32(&neighbors) == router)
            return true;
    return false;
}

static const char *check_hello(const struct ospf_interface *interface,
                               const struct ospf_hello *hello)
{
    if (hello->hello_interval != intervals_of(interface).hello ||
        hello->dead_interval != intervals_of(interface).dead)
        return "its Hello and dead intervals differ from ours (on a packet link, 1 s and 8 s "
               "unless the lab sets them)";
    return hello->options & OSPF_OPTION_E ? NULL : "its sender takes this for a stub area";
}

const char *ospf_hello_receive(struct ospf_interface *interface, uint32_t router, uint32_t address,
                               struct cursor body)
{
    struct ospf_hello hello;
    const char *problem = ospf_hello_read(body, &hello);
    if (problem || (problem = check_hello(interface, &hello)))
        return problem;

    struct ospf_neighbor *neighbor = &interface->neighbor;
    if (neighbor->router != router || neighbor->address != address)
        ospf_neighbor_event(neighbor, EVENT_KILL_NBR);
    neighbor->router = router;
    neighbor->address = address;

    bool is_new = neighbor->state == NEIGHBOR_DOWN;
    bool has_heard_us = lists(hello.neighbors, interface->ospf->router);
    ospf_neighbor_event(neighbor, EVENT_HELLO_RECEIVED);
    if (!has_heard_us)
        ospf_neighbor_event(neighbor, EVENT_1_WAY_RECEIVED);
    /* The answer goes at once, and ahead of the first Database Description. */
    if (is_new || !has_heard_us)
        ospf_hello_start(interface);
    if (has_heard_us)
        ospf_neighbor_event(neighbor, EVENT_2_WAY_RECEIVED);
    return NULL;
}
