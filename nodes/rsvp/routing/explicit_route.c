/* Whether the routes of a new Path make sense at this node: RFC 3209, sections 4.3.4 and 4.4.4. */
#include "nodes/rsvp/routing/private.h"

enum {
    HOST_PREFIX = 32
};

/* RFC 3209, section 4.3.4.1: the hops that name this node are done. */
static size_t hops_done(const struct received_path *path)
{
    size_t done = 0;
    while (done < path->route.count &&
           path->route.hops[done].address == path->neighbor->node->config.address)
        done++;
    return done;
}

/* RFC 3473, section 5.1.1: a label binds, so one that would not be obeyed is refused. */
static bool is_egress_label(const struct received_path *path, uint32_t after, uint32_t label)
{
    bool is_last_link = after == path->terms.destination;
    for (size_t i = 0; i < path->route.count; i++)
        is_last_link |= path->route.hops[i].address == after && path->route.hops[i].exit;
    return is_last_link && path->terms.egress_channel &&
           path->neighbor->node->config.layer->channel(label) == path->terms.egress_channel;
}

/* What is wrong with the subobjects that a route leaves out, or NULL. */
static const char *check_subobjects(const struct received_path *path)
{
    struct cursor route = path->message->explicit_route;
    uint32_t last = 0;
    if (rsvp_has(path->message, RSVP_EXPLICIT_ROUTE) && !route.left)
        return "the explicit route is empty";
    for (struct rsvp_subobject hop; rsvp_route_next(&route, &hop);) {
        if (hop.type == RSVP_SUB_IPV4 && hop.value != HOST_PREFIX)
            return "the explicit route has a prefix for a hop";
        if (rsvp_subobject_is_node(&hop))
            last = hop.address;
        else if (hop.type != RSVP_SUB_AS && hop.type != RSVP_SUB_LABEL)
            return "the explicit route has an unknown kind of hop";
        else if (hop.type == RSVP_SUB_LABEL && !is_egress_label(path, last, hop.value))
            return "an explicit route may name only one label, for the last link";
    }
    return NULL;
}

static bool starts_elsewhere(const struct received_path *path)
{
    struct cursor route = path->message->explicit_route;
    struct rsvp_subobject first;
    return rsvp_route_next(&route, &first) && rsvp_subobject_is_node(&first) && !first.loose &&
           !hops_done(path);
}

static bool has_strict_foreign_as(const struct received_path *path)
{
    const struct node_config *self = &path->neighbor->node->config;
    struct cursor route = path->message->explicit_route;
    for (struct rsvp_subobject hop; rsvp_route_next(&route, &hop);)
        if (!hop.loose && hop.type == RSVP_SUB_AS && hop.value != self->as)
            return true;
    return false;
}

static struct error_spec check_route(const struct received_path *path)
{
    const struct node *node = path->neighbor->node;
    const struct lsp_route *recorded = &path->recorded;
    bool from_abroad = path->te_link->side == SIDE_EXTERNAL;
    const char *wrong = check_subobjects(path);
    if (wrong)
        return rsvp_path_refusal(path, RSVP_BAD_EXPLICIT_ROUTE, wrong);
    if (starts_elsewhere(path))
        return rsvp_path_refusal(path, RSVP_BAD_INITIAL_SUBOBJECT,
                                 "the explicit route does not start with it");
    if (has_strict_foreign_as(path))
        return rsvp_path_refusal(path, RSVP_BAD_STRICT_NODE, "another AS can only be a loose hop");
    for (size_t i = 0; i < recorded->count; i++) {
        uint32_t address = recorded->hops[i].address;
        if (address == node->config.address ||
            (from_abroad && ted_visible_router(node->ted, address)))
            return rsvp_path_refusal(path, RSVP_ROUTING_LOOP, "the call has been this way already");
    }
    if (node->config.can->ends_calls && path->terms.destination != node->config.address)
        return rsvp_path_refusal(path, RSVP_NO_ROUTE, "a call cannot pass through a P node");
    if (!node->config.can->ends_calls && path->terms.destination == node->config.address)
        return rsvp_path_refusal(path, RSVP_NO_ROUTE, "a call cannot end at a cross-connect");
    return NO_ERROR;
}

/* RFC 3477, section 4.2: a hop may name any link of this node, to arrive by or to leave by. */
static struct error_spec follow_own_hops(const struct received_path *path, struct next_hop *onward)
{
    const struct node *node = path->neighbor->node;
    size_t done = hops_done(path);
    for (const struct route_hop *hop = path->route.hops; done && hop < path->route.hops + done;
         hop++) {
        if (hop->exit) {
            onward->te_link = te_link_find(node, hop->exit);
            if (!onward->te_link || onward->te_link->neighbor != path->terms.destination)
                return rsvp_path_refusal(
                    path, RSVP_BAD_EXPLICIT_ROUTE,
                    "the egress label is for a link that does not lead to the destination");
        }
        if (!hop->interface || hop->interface == HOP_ANY_LINK ||
            hop->interface == path->te_link->id)
            continue;
        const struct te_link *out = te_link_find(node, hop->interface);
        if (!out || !out->neighbor || out->neighbor == path->neighbor->address ||
            onward->route.count)
            return rsvp_path_refusal(path, RSVP_BAD_EXPLICIT_ROUTE,
                                     "the explicit route names another link");
        lsp_route_add(&onward->route,
                      (struct route_hop){out->neighbor, out->remote_id, hop->as, 0});
    }
    lsp_route_extend(&onward->route, &path->route, done);
    return NO_ERROR;
}

struct error_spec rsvp_route_enter(struct rsvp_router *router, const struct received_path *path,
                                   struct next_hop *onward, uint16_t *pair_digest)
{
    struct error_spec error = check_route(path);
    if (!error.code)
        error = follow_own_hops(path, onward);
    return error.code ? error : rsvp_homing_enter(router, path, onward, pair_digest);
}
