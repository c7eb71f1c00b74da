/* Admission of a new Path: its route, its channel, and the connection that it makes or joins. */
#include "nodes/rsvp/arrival.h"

enum {
    HOST_PREFIX = 32
};

/* What the sender could use in place of the channel that it chose. */
struct problem rsvp_admission_refuse_channel(const struct arrival *arrival,
                                             const struct te_link *te_link)
{
    const struct rsvp *rsvp = arrival->neighbor->rsvp;
    const struct gmpls_layer *layer = rsvp->node->config.layer;
    struct problem problem = rsvp_problem_here(
        rsvp, te_link, RSVP_ROUTING_PROBLEM,
        rsvp_leg_link_is_contended(rsvp, te_link, arrival->terms.name)
            ? RSVP_LABEL_ALLOCATION_FAILURE
            : RSVP_UNACCEPTABLE_LABEL,
        "channel %u is not free on the link from @%s",
        layer->channel(arrival->path->upstream_label), IPV4_TEXT(te_link->neighbor));
    struct channel_set offered = rsvp_label_set_read(arrival->path, RSVP_LABEL_SET, layer);
    problem.acceptable = rsvp_leg_free_channels(rsvp, te_link);
    channel_set_intersect(&problem.acceptable, &offered);
    return problem;
}

/* RFC 3209, section 4.3.4.1: the hops that name this node are done. */
static size_t hops_done(const struct arrival *arrival)
{
    size_t done = 0;
    while (done < arrival->route.count &&
           arrival->route.points[done].address == rsvp_self(arrival->neighbor->rsvp))
        done++;
    return done;
}

/* RFC 3473, section 5.1.1: a label binds, so one that would not be obeyed is refused. */
static bool is_egress_label(const struct arrival *arrival, uint32_t after, uint32_t label)
{
    const struct gmpls_layer *layer = arrival->neighbor->rsvp->node->config.layer;
    return after == arrival->terms.destination && arrival->terms.egress_channel &&
           layer->channel(label) == arrival->terms.egress_channel;
}

/* What is wrong with the subobjects that an itinerary leaves out, or NULL. */
static const char *check_subobjects(const struct arrival *arrival)
{
    struct cursor route = arrival->path->explicit_route;
    uint32_t last = 0;
    if (rsvp_has(arrival->path, RSVP_EXPLICIT_ROUTE) && !route.left)
        return "the explicit route is empty";
    for (struct rsvp_subobject hop; rsvp_route_next(&route, &hop);) {
        if (hop.type == RSVP_SUB_IPV4 && hop.value != HOST_PREFIX)
            return "the explicit route has a prefix for a hop";
        if (rsvp_subobject_is_node(&hop))
            last = hop.address;
        else if (hop.type != RSVP_SUB_AS && hop.type != RSVP_SUB_LABEL)
            return "the explicit route has an unknown kind of hop";
        else if (hop.type == RSVP_SUB_LABEL && !is_egress_label(arrival, last, hop.value))
            return "an explicit route may name only one label, for the last link";
    }
    return NULL;
}

static bool starts_elsewhere(const struct arrival *arrival)
{
    struct cursor route = arrival->path->explicit_route;
    struct rsvp_subobject first;
    return rsvp_route_next(&route, &first) && rsvp_subobject_is_node(&first) && !first.loose &&
           !hops_done(arrival);
}

/* RFC 3209, section 4.3.3.1. Only a hop that names its link is followed strictly. */
static bool has_strict_hop_without_link(const struct arrival *arrival)
{
    const struct node_config *self = &arrival->neighbor->rsvp->node->config;
    struct cursor route = arrival->path->explicit_route;
    for (struct rsvp_subobject hop; rsvp_route_next(&route, &hop);)
        if (!hop.loose && ((hop.type == RSVP_SUB_IPV4 && hop.address != self->address) ||
                           (hop.type == RSVP_SUB_AS && hop.value != self->as)))
            return true;
    return false;
}

static struct problem check_route(const struct arrival *arrival)
{
    const struct node *node = arrival->neighbor->rsvp->node;
    const struct itinerary *route = &arrival->route, *recorded = &arrival->recorded;
    bool from_abroad = arrival->data_link->te_link->side == SIDE_EXTERNAL;
    const char *wrong = check_subobjects(arrival);
    if (wrong)
        return rsvp_arrival_refusal(arrival, RSVP_BAD_EXPLICIT_ROUTE, wrong);
    if (starts_elsewhere(arrival))
        return rsvp_arrival_refusal(arrival, RSVP_BAD_INITIAL_SUBOBJECT,
                                    "the explicit route does not start with it");
    if (has_strict_hop_without_link(arrival))
        return rsvp_arrival_refusal(arrival, RSVP_BAD_STRICT_NODE,
                                    "a strict hop must name an unnumbered link");
    /* RFC 3473, section 8.1.2 */
    if (route->count && route->points[0].interface &&
        route->points[0].interface != arrival->data_link->te_link->id)
        return rsvp_arrival_refusal(arrival, RSVP_BAD_EXPLICIT_ROUTE,
                                    "the explicit route names another link");
    for (size_t i = 0; i < recorded->count; i++) {
        uint32_t address = recorded->points[i].address;
        if (address == node->config.address ||
            (from_abroad && ted_visible_router(node->ted, address)))
            return rsvp_arrival_refusal(arrival, RSVP_ROUTING_LOOP,
                                        "the call has been this way already");
    }
    if (node->config.role == ROLE_P && arrival->terms.destination != node->config.address)
        return rsvp_arrival_refusal(arrival, RSVP_NO_ROUTE, "a call cannot pass through a P node");
    if (node->config.role != ROLE_P && arrival->terms.destination == node->config.address)
        return rsvp_arrival_refusal(arrival, RSVP_NO_ROUTE, "a call cannot end at a cross-connect");
    return (struct problem){0};
}

/* A pair merges where its strict route ends. */
static bool merges_here(const struct arrival *arrival)
{
    const struct itinerary *onward = &arrival->onward.route;
    return arrival->role != LEG_ALONE && (!onward->count || !onward->points[0].interface);
}

/* The two LSPs share a session, but for those of an ASON client, which enter the domain apart. */
static bool is_partner(const struct leg *leg, const struct arrival *arrival)
{
    bool apart = leg->name.kind != SESSION_GMPLS && leg->branch == arrival->terms.source;
    return leg->role != LEG_ALONE && leg->branch == arrival->path->association.source &&
           (apart ||
            ((leg->name.sender.lsp_id ^ arrival->name.sender.lsp_id) % PROTECTING_LSP_BIT == 0 &&
             memcmp(&leg->name.session, &arrival->name.session, sizeof leg->name.session) == 0));
}

/* The connection that the other LSP of the pair has made, or any at the destination; or NULL. */
static struct connection *connection_to_join(const struct arrival *arrival)
{
    const struct rsvp *rsvp = arrival->neighbor->rsvp;
    const struct call *call = call_find(rsvp->node, arrival->terms.name);
    for (struct connection *at = NULL; call && (at = rsvp_connection_next_of(rsvp, call, at));) {
        const struct leg *other = rsvp_connection_leg(at, UPSTREAM);
        if (rsvp->node->config.role == ROLE_P)
            return at;
        if (merges_here(arrival) && other && is_partner(other, arrival) &&
            !rsvp_connection_is_within_pair(at))
            return at;
    }
    return NULL;
}

/* A downstream leg that this node cannot join the arriving one to, or NULL. */
static const struct leg *leaves_on_other_wavelength(const struct arrival *arrival,
                                                    const struct connection *joined)
{
    if (joined->rsvp->node->config.converts || arrival->data_link->te_link->side == SIDE_ACCESS)
        return NULL;
    LEG_FOREACH(leg, joined, DOWNSTREAM)
        if (leg->data_link->te_link->side != SIDE_ACCESS &&
            leg->data_link->channel != arrival->data_link->channel)
            return leg;
    return NULL;
}

/* The first LSP came by an access link, so the wavelength was this node's choice, and is unused. */
static bool may_leave_anew(const struct connection *joined)
{
    return !rsvp_route_binding_leg(joined) &&
           !rsvp_connection_leg(joined, UPSTREAM)->data_link->lit;
}

static void leave_anew(struct connection *connection)
{
    connection->confirmed = connection->call->established = false;
    rsvp_connection_tear_downstream(connection);
    rsvp_crankback_reset(connection);
    rsvp_route_connection(connection);
}

static struct problem check_joining(const struct arrival *arrival, const struct connection *joined)
{
    const struct rsvp *rsvp = joined->rsvp;
    const struct te_link *te_link = arrival->data_link->te_link;
    if (joined->origination || joined->terms.source != arrival->terms.source)
        return rsvp_problem_here(rsvp, NULL, RSVP_ADMISSION_FAILURE, RSVP_LSP_ADMISSION_FAILURE,
                                 "it has another call of that name");
    if (joined->remnant || joined->deleting)
        return rsvp_arrival_refusal(arrival, RSVP_LABEL_ALLOCATION_FAILURE,
                                    "it is busy with this call");
    const struct leg *leaving = leaves_on_other_wavelength(arrival, joined);
    if (!leaving || may_leave_anew(joined))
        return (struct problem){0};
    struct problem problem =
        rsvp_problem_here(rsvp, te_link, RSVP_ROUTING_PROBLEM, RSVP_UNACCEPTABLE_LABEL,
                          "both routes must reach it on one wavelength");
    channel_set_add(&problem.acceptable, leaving->data_link->channel);
    return problem;
}

/* Whether it is too early to tell by its light if the source uses this leg. */
static bool awaits_light(const struct leg *leg)
{
    usec_t age = node_now(leg->connection->rsvp->node) - leg->opened_at;
    return !leg->data_link->lit && !leg->defect && age <= OPTICS_DARK_PATIENCE;
}

/*
 * An attempt that was given up behind a fault may come before the real one, or after it. So a leg
 * yields only to its own LSP, sent by another route, or if it has had time to get light and has
 * none.
 */
static bool yields(const struct leg *leg, const struct arrival *arrival)
{
    if (leg->role != LEG_ALONE && enni_same_name(&leg->name, &arrival->name))
        return true;
    return !leg->data_link->lit && !awaits_light(leg);
}

/*
 * Of two legs that are no pair the newer is connected, unless the older has light. So none may join
 * one that could be the real attempt, and whose source may be about to send.
 */
static bool is_rival(const struct leg *leg, const struct arrival *arrival)
{
    if (leg->role != LEG_ALONE && arrival->role != LEG_ALONE)
        return leg->role == arrival->role;
    return awaits_light(leg);
}

static struct problem replaced(const struct leg *leg)
{
    return rsvp_problem_here(leg->connection->rsvp, leg->data_link->te_link, RSVP_ROUTING_PROBLEM,
                             RSVP_LABEL_ALLOCATION_FAILURE,
                             "a newer route has taken this one's place");
}

static bool make_room(struct connection *connection, const struct arrival *arrival)
{
    struct leg *rival = NULL;
    LEG_FOREACH(leg, connection, UPSTREAM)
        if (is_rival(leg, arrival) && (!rival || yields(rival, arrival)))
            rival = leg;
    if (!rival && connection->sides[UPSTREAM].count < LEGS_MAX)
        return true;
    LEG_FOREACH(leg, connection, UPSTREAM) {
        if ((rival && leg != rival) || !yields(leg, arrival))
            continue;
        struct problem problem = replaced(leg);
        rsvp_error_send(leg, &problem, RSVP_PATH_STATE_REMOVED);
        rsvp_leg_close(leg);
        return true;
    }
    return false;
}

static struct problem admit(const struct arrival *arrival)
{
    struct rsvp *rsvp = arrival->neighbor->rsvp;
    struct connection *connection = connection_to_join(arrival);
    bool joins = connection != NULL;
    struct problem problem = joins ? check_joining(arrival, connection) : (struct problem){0};
    if (problem.code)
        return problem;
    /* A call has one terminal, and what is left of an earlier route may still be joined to it. */
    if (joins ? !make_room(connection, arrival)
              : rsvp->node->config.role == ROLE_P && rsvp_restart_awaits(rsvp, arrival->terms.name))
        return rsvp_arrival_refusal(arrival, RSVP_LABEL_ALLOCATION_FAILURE,
                                    "it holds an earlier route of the call");
    if (!joins)
        connection = rsvp_connection_create(rsvp, &arrival->terms);
    struct leg *leg = rsvp_leg_open(connection, UPSTREAM, arrival->data_link);
    rsvp_arrival_adopt(leg, arrival);
    leg->pair_digest = arrival->pair_digest;

    if (rsvp_connection_is_destination(connection) &&
        !call_terminal(rsvp->node, connection->call)) {
        problem = rsvp_problem_here(rsvp, NULL, RSVP_ADMISSION_FAILURE, RSVP_BANDWIDTH_UNAVAILABLE,
                                    "all its terminals are in use");
        rsvp_connection_release(connection, &problem);
    } else if (!joins && !rsvp_connection_is_destination(connection)) {
        itinerary_extend(&connection->ahead, &arrival->onward.route, 0);
        connection->preferred = arrival->onward.preferred;
        rsvp_route_connection(connection);
    } else if (leaves_on_other_wavelength(arrival, connection)) {
        leave_anew(connection);
    }
    rsvp_connection_advance(connection);
    return (struct problem){0};
}

/*
 * Takes the port from a leg that must yield it. A neighbour that reuses a channel has let go of
 * its last LSP there. Of two Paths that cross on one channel, that of the node with the higher ID
 * wins (RFC 3471, section 4.2). Returns the loser's connection, which has yet to be advanced.
 */
static struct connection *clear_port(const struct arrival *arrival, struct leg *holder)
{
    struct connection *connection = holder->connection;
    const struct rsvp *rsvp = connection->rsvp;
    if (holder->direction == UPSTREAM) {
        rsvp_connection_lose_leg(holder, NULL, false);
        return connection;
    }
    if (holder->reserved)
        return NULL;
    journal_count(rsvp->node, "rsvp.contentions", 1);
    if (rsvp_self(rsvp) > arrival->neighbor->address)
        return NULL;
    struct problem lost = rsvp_problem_here(
        rsvp, holder->data_link->te_link, RSVP_ROUTING_PROBLEM, RSVP_LABEL_ALLOCATION_FAILURE,
        "a call from the other side took channel %u on the link to @%s", holder->data_link->channel,
        IPV4_TEXT(arrival->neighbor->address));
    lost.acceptable = holder->label_set;
    /* Its next attempt must not take the same channel again. */
    rsvp_port(rsvp, holder->data_link)->yielded = true;
    rsvp_connection_lose_leg(holder, &lost, true);
    rsvp_port(rsvp, arrival->data_link)->yielded = false;
    return connection;
}

/*
 * A restored call may overtake the PathTear of its old route, or that may be stuck behind a fault.
 * The node then lets the old route go, so that the call need not go round its own channels.
 */
static void release_old_route(const struct arrival *arrival)
{
    struct rsvp *rsvp = arrival->neighbor->rsvp;
    const struct call *call = call_find(rsvp->node, arrival->terms.name);
    for (struct connection *at = NULL; call && (at = rsvp_connection_next_of(rsvp, call, at));) {
        for (size_t i = at->sides[UPSTREAM].count; i-- > 0;) {
            struct leg *leg = at->sides[UPSTREAM].legs[i];
            if (at->remnant || at->terms.source != arrival->terms.source ||
                !enni_supersedes(&arrival->terms, &leg->name))
                continue;
            struct problem problem = replaced(leg);
            rsvp_connection_lose_leg(leg, &problem, true);
            if (!at->released)
                rsvp_connection_review_soon(at);
        }
    }
}

struct problem rsvp_admission_decide(struct arrival *arrival)
{
    struct rsvp *rsvp = arrival->neighbor->rsvp;
    itinerary_extend(&arrival->onward.route, &arrival->route, hops_done(arrival));
    struct problem problem = check_route(arrival);
    if (!problem.code)
        problem = rsvp_homing_enter(arrival);
    if (problem.code)
        return problem;
    release_old_route(arrival);
    struct leg *holder = rsvp_port(rsvp, arrival->data_link)->leg;
    struct connection *loser = holder ? clear_port(arrival, holder) : NULL;
    if (loser)
        rsvp_connection_advance(loser);
    if (!rsvp_leg_port_is_free(rsvp, arrival->data_link))
        return rsvp_admission_refuse_channel(arrival, arrival->data_link->te_link);
    return admit(arrival);
}
