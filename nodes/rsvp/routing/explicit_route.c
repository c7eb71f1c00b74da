/* Whether the routes of a new Path make sense at this node: RFC 3209, sections 4.3.4 and 4.4.4. */
#include "nodes/rsvp/routing/private.h"

enum {
    HOST_PREFIX = 32
};

/* RFC 3209, section 4.3.4.1: the hops that name this node are done. */
static size_t hops_done(const struct received_path *path)
{
    const struct node *node = path->neighbor->node;
    size_t done = 0;
    while (done < path->route.count &&
           node_address_of(node, path->route.hops[done].address) == node->config.address)
        done++;
    return done;
}

/* Whether the label at `rest`, which follows `hop`, is for the link into the destination. */
static bool is_for_last_link(const struct received_path *path, const struct rsvp_subobject *hop,
                             struct cursor rest)
{
    struct rsvp_subobject next = {.type = RSVP_SUB_LABEL};
    while (next.type == RSVP_SUB_LABEL)
        if (!rsvp_route_next(&rest, &next))
            return true;
    return hop->address == path->terms.destination ||
           (next.address == path->terms.destination &&
            (!next.loose || hop->type == RSVP_SUB_UNNUMBERED));
}

/* RFC 3473, section 5.1.1: a label binds, so one that would not be obeyed is refused. */
static const char *check_labels(const struct received_path *path)
{
    const struct gmpls_layer *layer = path->neighbor->node->config.layer;
    struct cursor route = path->message->explicit_route;
    struct rsvp_subobject link = {0};
    uint32_t channels[DIRECTIONS] = {0};
    for (struct rsvp_subobject hop; rsvp_route_next(&route, &hop);) {
        if (hop.type != RSVP_SUB_LABEL) {
            link = hop;
            memset(channels, 0, sizeof channels);
            continue;
        }
        enum direction way = hop.flags & RSVP_LABEL_UPSTREAM ? UPSTREAM : DOWNSTREAM;
        if (!rsvp_subobject_is_node(&link) ||
            (link.loose && link.address != path->terms.destination))
            return "a label in the explicit route must follow a strict node or link";
        if (channels[way])
            return "the explicit route has two labels for one direction of a link";
        if (!(channels[way] = layer->channel(hop.value)))
            return "a label in the explicit route is no channel of this layer";
        if (channels[!way] && channels[!way] != channels[way])
            return "the labels for the two directions of a link must be the same";
        if (is_for_last_link(path, &link, route) && channels[way] != path->terms.egress_channel)
            return "the explicit route's last label does not say which link it is for";
    }
    return NULL;
}

/* What is wrong with the subobjects that a route leaves out, or NULL. */
static const char *check_subobjects(const struct received_path *path)
{
    struct cursor route = path->message->explicit_route;
    if (rsvp_has(path->message, RSVP_EXPLICIT_ROUTE) && !route.left)
        return "the explicit route is empty";
    for (struct rsvp_subobject hop; rsvp_route_next(&route, &hop);) {
        if (hop.type == RSVP_SUB_IPV4 && hop.value != HOST_PREFIX)
            return "the explicit route has a prefix for a hop";
        if (!rsvp_subobject_is_node(&hop) && hop.type != RSVP_SUB_AS && hop.type != RSVP_SUB_LABEL)
            return "the explicit route has an unknown kind of hop";
    }
    return check_labels(path);
}

static bool starts_with_label(const struct received_path *path)
{
    struct cursor route = path->message->explicit_route;
    struct rsvp_subobject first;
    return rsvp_route_next(&route, &first) && first.type == RSVP_SUB_LABEL;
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
    /* RFC 3476, section 3.3. The call would be taken for another client's. */
    if (path->te_link->side == SIDE_ACCESS && !node->config.can->ends_calls &&
        node_address_of(node, path->terms.source) != path->neighbor->address)
        return rsvp_error_here(node, NULL, RSVP_POLICY_FAILURE, RSVP_UNAUTHORIZED_SENDER,
                               "the source %s is no address of the client on this link",
                               IPV4_TEXT(path->terms.source));
    if (starts_with_label(path))
        return rsvp_path_refusal(path, RSVP_BAD_STRICT_NODE,
                                 "the explicit route starts with a label");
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
    const struct te_link *out = NULL;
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
        uint32_t link = hop->way_out ? hop->way_out : hop->interface;
        if (!link || link == HOP_ANY_LINK || (!hop->way_out && link == path->te_link->id))
            continue;
        bool is_second = out != NULL;
        out = te_link_find(node, link);
        if (!out || !out->neighbor || out->neighbor == path->neighbor->address || is_second)
            return rsvp_path_refusal(path, RSVP_BAD_EXPLICIT_ROUTE,
                                     "the explicit route names another link");
    }
    const struct route_hop *next = done < path->route.count ? &path->route.hops[done] : NULL;
    if (out && !(next && next->address == out->neighbor && next->interface == out->remote_id))
        lsp_route_add(&onward->route, (struct route_hop){.address = out->neighbor,
                                                         .interface = out->remote_id,
                                                         .as = node->config.as});
    rsvp_route_take_hops(&onward->route, path, done);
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
