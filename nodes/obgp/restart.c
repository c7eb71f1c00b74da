/*
 * When a restarted node stops waiting for calls to claim its stale cross-connects. That is when
 * every neighbour has sent its reminders, or the grace has run out. If some are then unclaimed, it
 * waits a little longer: a neighbour that has restarted too may yet be reminded of them itself.
 */
#include "nodes/obgp/common.h"

#define RESTART_LINGER SECONDS(2)

static void restart_finish(void *context)
{
    struct restart *restart = context;
    timer_stop(&restart->deadline);
    restart->under_way = restart->lingering = false;
    stale_sweep(restart->node, NULL);
    if (restart->over)
        restart->over(restart);
}

void obgp_restart_begin(void *engine)
{
    struct restart *restart = engine;
    struct node *node = restart->node;
    restart->under_way = node->config.restarts > 0;
    if (!restart->under_way)
        return;
    stale_collect(node);
    node_timer_init(node, &restart->deadline, restart_finish, restart);
    timer_start(&restart->deadline, obgp_grace(node));
}

static bool may_share_lightpaths(const struct bgp_peer *peer)
{
    return peer->interface && peer->interface->kind == INTERFACE_IPCC &&
           (!peer->session || bgp_peer_can(peer, BGP_CAN_OBGP));
}

static bool all_claimed(const struct node *node)
{
    for (size_t i = 0; i < node->links.data_link_count; i++) {
        const struct data_link *link = &node->links.data_links[i];
        if (!link->call && (fabric_find(node, link->port) || optics_feeder(node, link)))
            return false;
    }
    return true;
}

void obgp_restart_heard(void *engine, struct bgp_peer *peer)
{
    struct restart *restart = engine;
    if (!restart->under_way)
        return;
    for (const struct bgp_peer *other = NULL; (other = bgp_next_peer(peer->bgp, other));)
        if (!other->has_caught_up && may_share_lightpaths(other))
            return;
    restart->lingering = true;
    timer_start_within(&restart->deadline, all_claimed(restart->node) ? 0 : RESTART_LINGER);
}

void obgp_restart_status(void *engine, struct status *status)
{
    const struct restart *restart = engine;
    if (restart->lingering)
        status_wait(status, (struct awaited){0}, "calls to claim its cross-connects");
}

struct data_link *obgp_restart_find_link(const struct restart *restart, const struct bgp_peer *peer,
                                         const struct obgp_message *message)
{
    const struct links *links = &restart->node->links;
    if (message->receiver_port)
        return data_link_find(restart->node, message->receiver_port);
    struct data_link *found = NULL;
    for (size_t i = 0; i < links->data_link_count; i++) {
        struct data_link *link = &links->data_links[i];
        uint32_t neighbor = link->te_link->neighbor;
        if ((neighbor && neighbor != peer->identifier) ||
            (link->remote_port && link->remote_port != message->sender_port) ||
            !channel_set_has(&message->lambdas.set, link->channel) ||
            !stale_feeder(restart->node, link, message->call.name))
            continue;
        if (found)
            return NULL;
        found = link;
    }
    return found;
}
