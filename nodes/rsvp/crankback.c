/*
 * Crankback (RFC 4920). A refusal goes upstream to the first node that had a choice: of another
 * channel, another route across its domain, or another way out of it.
 */
#include "nodes/rsvp/engine.h"

#include <stdlib.h>

enum {
    ATTEMPTS_MAX = 48,
    /* Each domain on the way may try as many, so this bounds a product. */
    ATTEMPTS_ABROAD_MAX = 4,
};

static bool is_final(const struct problem *problem)
{
    return problem->code == RSVP_ADMISSION_FAILURE;
}

/* Whether the destination is known to lie in another domain. */
static bool is_abroad(const struct connection *connection)
{
    const struct ted_endpoint *end =
        ted_next_endpoint(connection->rsvp->node->ted, connection->terms.destination, NULL);
    return end && end->external;
}

/*
 * The first refusal is reported, as it concerns the best route. Only the destination's domain can
 * say that no route will do, and only if nothing else went wrong.
 */
void rsvp_crankback_note(struct connection *connection, const struct problem *problem)
{
    struct attempts *attempts = &connection->attempts;
    bool exhausted =
        problem->value == RSVP_NO_ROUTE && problem->node == rsvp_self(connection->rsvp);
    if (!attempts->problem.code) {
        attempts->problem = *problem;
    } else if (is_final(&attempts->problem) && !is_final(problem) && !exhausted) {
        attempts->problem.code = RSVP_ROUTING_PROBLEM;
        attempts->problem.value = RSVP_BAD_LABEL_SET;
    }
    attempts->transient |= rsvp_problem_is_transient(problem);
    channel_set_unite(&attempts->acceptable, &problem->acceptable);
}

bool rsvp_crankback_avoids(const struct connection *connection, struct place place)
{
    const struct attempts *attempts = &connection->attempts;
    for (size_t i = 0; i < attempts->avoided_count; i++)
        if (attempts->avoided[i].router == place.router &&
            attempts->avoided[i].local_id == place.local_id)
            return true;
    return false;
}

void rsvp_crankback_avoid(struct connection *connection, struct place place)
{
    struct attempts *attempts = &connection->attempts;
    attempts->avoided = xgrow(attempts->avoided, attempts->avoided_count,
                              &attempts->avoided_capacity, sizeof place);
    attempts->avoided[attempts->avoided_count++] = place;
}

void rsvp_crankback_reset(struct connection *connection)
{
    struct attempts *attempts = &connection->attempts;
    for (size_t i = 0; i < attempts->dead_end_count; i++)
        cspf_path_free(&attempts->dead_ends[i]);
    cspf_path_free(&attempts->planned);
    free(attempts->dead_ends);
    free(attempts->avoided);
    *attempts = (struct attempts){0};
}

static void move_to_channel(struct leg *leg, uint32_t channel, const struct channel_set *label_set)
{
    const struct leg old = *leg;
    leg->route = (struct itinerary){0};
    rsvp_leg_close(leg);
    leg =
        rsvp_leg_open(old.connection, DOWNSTREAM, te_link_channel(old.data_link->te_link, channel));
    leg->name = old.name;
    leg->role = old.role;
    leg->branch = old.branch;
    leg->route = old.route;
    leg->label_set = *label_set;
}

/* The other LSP of a pair, if the refusal comes from where they have merged and concerns it too. */
static struct leg *sibling_concerned(const struct leg *leg, const struct problem *problem)
{
    struct leg *sibling = rsvp_leg_sibling(leg);
    const struct waypoint *hops = leg->route.points;
    for (size_t i = 0; i + 1 < leg->route.count && hops[i + 1].interface; i++)
        if (hops[i].address == problem->node)
            return NULL;
    return sibling && !channel_set_has(&problem->acceptable, sibling->data_link->channel) ? sibling
                                                                                          : NULL;
}

/* Where a stretch of one wavelength starts, the same route is tried on a channel that may do. */
static bool retune(struct leg *leg, const struct problem *problem)
{
    struct connection *connection = leg->connection;
    struct te_link *te_link = leg->data_link->te_link;
    struct channel_set left = rsvp_route_usable(connection, te_link, false);
    channel_set_intersect(&left, &problem->acceptable);
    channel_set_intersect(&left, &leg->label_set);
    if (!rsvp_route_may_retune(connection, te_link) || channel_set_is_empty(&left))
        return false;

    struct leg *sibling = sibling_concerned(leg, problem);
    struct channel_set common = {0};
    if (sibling)
        common = rsvp_route_usable(connection, sibling->data_link->te_link, false);
    channel_set_intersect(&common, &left);
    if (!sibling || channel_set_is_empty(&common)) {
        move_to_channel(leg, rsvp_route_pick_channel(connection, &left, &left), &left);
        return true;
    }
    /* With new LSP IDs, neither can merge with what is left of the other's last attempt. */
    rsvp_path_send_tear(sibling);
    uint32_t next = (leg->name.sender.lsp_id + 1) % PROTECTING_LSP_BIT;
    LEG_FOREACH(each, connection, DOWNSTREAM)
        each->name.sender.lsp_id = next | (each->name.sender.lsp_id & PROTECTING_LSP_BIT);
    move_to_channel(leg, channel_set_next(&common, 0), &common);
    move_to_channel(sibling, channel_set_next(&common, 0), &common);
    return true;
}

/* Each attempt rules something out, and at the least the link by which it left. */
static void learn(const struct leg *leg, struct place place)
{
    struct connection *connection = leg->connection;
    const struct node *node = connection->rsvp->node;
    const struct te_link *te_link = leg->data_link->te_link;
    const struct place own = {node->config.address, te_link->id};
    bool this_link = (place.router == own.router && place.local_id == own.local_id) ||
                     (place.router == te_link->neighbor && place.local_id == te_link->remote_id);
    bool follows = connection->ahead.count && connection->ahead.points[0].interface;
    if (!te_link_is_inside(node, te_link) && !this_link && !follows) {
        connection->attempts.abroad += te_link->side == SIDE_EXTERNAL;
        place = (struct place){te_link->neighbor, 0};
    } else if (this_link || follows || rsvp_crankback_avoids(connection, place)) {
        place = own;
    }
    rsvp_crankback_avoid(connection, place);
}

static bool is_beyond_strict_hops(const struct cspf_path *path, struct place place)
{
    for (size_t i = 0; i < path->hop_count; i++)
        if (path->hops[i].router == place.router)
            return false;
    return path->loose_count && place.local_id;
}

/* False if it lies past the part of the hierarchy that this node was asked to cross. */
static bool learn_dead_end(const struct leg *leg, struct place place)
{
    const struct node *node = leg->connection->rsvp->node;
    const struct leg *arriving = rsvp_connection_leg(leg->connection, UPSTREAM);
    struct attempts *attempts = &leg->connection->attempts;
    attempts->blocked = place;
    if (!cspf_blame(node->ted, &attempts->planned, place.router)) {
        learn(leg, place);
        return !arriving || !te_link_is_inside(node, arriving->data_link->te_link);
    }
    attempts->dead_ends = xgrow(attempts->dead_ends, attempts->dead_end_count,
                                &attempts->dead_end_capacity, sizeof *attempts->dead_ends);
    attempts->dead_ends[attempts->dead_end_count++] = attempts->planned;
    attempts->planned = (struct cspf_path){0};
    return true;
}

static uint32_t way_into(const struct leg *leg, uint32_t router)
{
    for (size_t i = 0; i < leg->route.count; i++)
        if (leg->route.points[i].address == router)
            return leg->route.points[i].interface;
    return 0;
}

void rsvp_crankback_retry(struct leg *leg, const struct problem *problem)
{
    struct connection *connection = leg->connection;
    struct attempts *attempts = &connection->attempts;
    const struct te_link *te_link = leg->data_link->te_link;
    journal_count(connection->rsvp->node, "rsvp.crankbacks", 1);
    rsvp_journal(connection, "crankback", problem,
                 json_pack("{s:o, s:i, s:o}", "neighbor", json_node(te_link->neighbor), "channel",
                           (int)leg->data_link->channel, "acceptable",
                           channel_set_json(&problem->acceptable)));
    attempts->transient |= rsvp_problem_is_transient(problem);
    if ((++attempts->count < ATTEMPTS_MAX && retune(leg, problem)) ||
        rsvp_homing_retry(leg, problem))
        return;

    struct problem noted = *problem;
    struct channel_set spare = rsvp_leg_free_channels(connection->rsvp, te_link);
    if (rsvp_route_may_retune(connection, te_link))
        spare = (struct channel_set){0};
    channel_set_intersect(&noted.acceptable, &spare);
    rsvp_crankback_note(connection, &noted);
    bool hopeless = is_final(problem) && is_abroad(connection);
    if (attempts->gambling && problem->place.local_id)
        attempts->gambles[attempts->gamble_count++] =
            (struct lost_gamble){problem->place, way_into(leg, problem->place.router)};
    else if (is_beyond_strict_hops(&attempts->planned, problem->place))
        hopeless |= !learn_dead_end(leg, problem->place);
    else
        learn(leg, problem->place);
    attempts->gambling = false;
    rsvp_leg_close(leg);
    rsvp_connection_tear_downstream(connection);
    if (hopeless)
        attempts->problem = noted;
    if (hopeless || attempts->count >= ATTEMPTS_MAX || attempts->abroad >= ATTEMPTS_ABROAD_MAX)
        rsvp_crankback_give_up(connection);
    else
        rsvp_route_connection(connection);
}

/* What the node upstream should avoid: it may not know the links that this one has tried. */
static struct place place_to_report(const struct connection *connection, const struct leg *arriving)
{
    const struct node *node = connection->rsvp->node;
    const struct problem *problem = &connection->attempts.problem;
    const struct te_link *te_link = arriving->data_link->te_link;
    size_t local = rsvp_route_local_count(connection);
    if (local && connection->ahead.points[0].interface)
        return problem->place;
    if (!local || !te_link_is_inside(node, te_link))
        return (struct place){node->config.address, 0};
    const struct place egress = {connection->ahead.points[local - 1].address, 0};
    if (rsvp_crankback_avoids(connection, egress))
        return egress;
    return connection->attempts.blocked.router ? connection->attempts.blocked
                                               : (struct place){node->config.address, te_link->id};
}

/* Whether a pair merges here of which one LSP binds the wavelength, and this one does not. */
static bool is_free_partner(const struct leg *leg)
{
    return leg->data_link->te_link->side == SIDE_ACCESS && rsvp_route_binding_leg(leg->connection);
}

/* Only the LSP that binds the wavelength is sent back for another. Its partner goes on alone. */
static bool send_one_back(struct connection *connection, const struct problem *problem)
{
    struct leg *const *legs = connection->sides[UPSTREAM].legs;
    if (!legs[1] || channel_set_is_empty(&problem->acceptable) ||
        !(is_free_partner(legs[0]) || is_free_partner(legs[1])))
        return false;
    struct leg *bound = rsvp_route_binding_leg(connection);
    rsvp_error_send(bound, problem, RSVP_PATH_STATE_REMOVED);
    rsvp_leg_close(bound);
    rsvp_crankback_reset(connection);
    rsvp_route_connection(connection);
    return true;
}

struct channel_set rsvp_crankback_other_channels(const struct connection *connection)
{
    struct channel_set others = channel_set_all();
    LEG_FOREACH(leg, connection, UPSTREAM) {
        if (is_free_partner(leg))
            continue;
        struct channel_set spare =
            rsvp_leg_free_channels(connection->rsvp, leg->data_link->te_link);
        channel_set_intersect(&others, &leg->label_set);
        channel_set_intersect(&others, &spare);
    }
    return others;
}

void rsvp_crankback_give_up(struct connection *connection)
{
    const struct attempts *attempts = &connection->attempts;
    const struct leg *arriving = rsvp_connection_leg(connection, UPSTREAM);
    struct problem problem = attempts->problem;
    rsvp_outage_note_setback(connection);
    if (!problem.code)
        problem =
            rsvp_problem_here(connection->rsvp, NULL, RSVP_ROUTING_PROBLEM, RSVP_NO_ROUTE,
                              "it has no route to @%s", IPV4_TEXT(connection->terms.destination));
    if (attempts->transient && !rsvp_problem_is_transient(&problem) && !is_final(&problem)) {
        problem.code = RSVP_ROUTING_PROBLEM;
        problem.value = RSVP_LABEL_ALLOCATION_FAILURE;
    }
    if (!arriving) {
        rsvp_source_refused(connection, &problem);
        return;
    }
    problem.acceptable = rsvp_crankback_other_channels(connection);
    channel_set_intersect(&problem.acceptable, &attempts->acceptable);
    if (!channel_set_is_empty(&problem.acceptable) && !rsvp_problem_is_transient(&problem)) {
        problem.code = RSVP_ROUTING_PROBLEM;
        problem.value = RSVP_UNACCEPTABLE_LABEL;
    }
    problem.place = place_to_report(connection, arriving);
    if (!send_one_back(connection, &problem))
        rsvp_connection_release(connection, &problem);
}
