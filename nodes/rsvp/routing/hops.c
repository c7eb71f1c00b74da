/* The hops that a node takes over from a Path, and the labels of those that it adds. */
#include "nodes/rsvp/routing/private.h"

bool rsvp_route_ends_inside(const struct node *node, uint32_t destination)
{
    const struct ted_endpoint *end = ted_next_endpoint(node->ted, destination, NULL);
    return end && !end->external;
}

/*
 * RFC 5151, section 3.1: a route ends with the destination as a loose hop, written or not. That hop
 * says more only where a node of the destination's domain has chosen the way to it.
 */
void rsvp_route_take_hops(struct lsp_route *route, const struct received_path *path, size_t first)
{
    const struct node *node = path->neighbor->node;
    struct lsp_route hops = path->route;
    const struct route_hop *last = hops.count ? &hops.hops[hops.count - 1] : NULL;
    if (last && last->address == path->terms.destination && !last->interface &&
        !(te_link_is_inside(node, path->te_link) && rsvp_route_ends_inside(node, last->address)))
        hops.count--;
    lsp_route_extend(route, &hops, first);
}

void rsvp_route_label(const struct route_query *query, struct lsp_route *route)
{
    uint32_t destination = query->terms->destination;
    for (size_t i = 0; query->terms->channel && i < route->count; i++) {
        struct route_hop *hop = &route->hops[i];
        bool is_last_core = i + 1 == route->count
                                ? rsvp_route_ends_inside(query->node, destination)
                                : hop[1].address == destination && hop[1].interface;
        if (!hop->interface || hop->address == destination || is_last_core)
            return;
        hop->label = query->node->config.layer->label(query->terms->channel);
    }
}
