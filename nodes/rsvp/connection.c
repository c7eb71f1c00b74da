/* A call's way through this node, and the one function that brings it up to date. */
#include "nodes/rsvp/engine.h"

#include <stdlib.h>
#include <utlist.h>

/* How long a destination keeps its interface for a call that is being restored. */
#define RESTORATION_WAIT SECONDS(30)

static void review(void *context)
{
    rsvp_connection_advance(context);
}

void rsvp_connection_review_soon(struct connection *connection)
{
    timer_start_within(&connection->review, 0);
}

bool rsvp_connection_reached(struct connection *connection, usec_t instant)
{
    usec_t left = instant - node_now(connection->rsvp->node);
    if (left > 0)
        timer_start_within(&connection->review, left);
    return left <= 0;
}

static void finish_release(struct connection *connection)
{
    struct node *node = connection->rsvp->node;
    struct call *call = connection->call;
    struct request *request = connection->origination ? connection->origination->deleting : NULL;
    if (connection->origination)
        rsvp_source_released(connection);
    rsvp_connection_free(connection);
    call_release(node, call);
    if (request)
        request_reply(request, NULL);
}

static void committed(void *context, bool ok)
{
    struct connection *connection = context;
    struct rsvp *rsvp = connection->rsvp;
    if (connection->released) {
        finish_release(connection);
        return;
    }
    if (!ok) {
        rsvp_switching_unwire(rsvp->node, &connection->wired[UPSTREAM]);
        rsvp_switching_unwire(rsvp->node, &connection->wired[DOWNSTREAM]);
        fabric_commit(rsvp->node, NULL);
    }
    /* For a call that is up, the next step stages the same cross-connects again. */
    if (!ok && !connection->confirmed) {
        struct problem problem =
            rsvp_problem_here(rsvp, NULL, RSVP_ROUTING_PROBLEM, RSVP_BAD_LABEL_SET,
                              "its switch refused to make the cross-connect");
        const struct leg *arriving = rsvp_connection_leg(connection, UPSTREAM);
        if (arriving)
            problem.place.local_id = arriving->data_link->te_link->id;
        if (connection->origination)
            rsvp_source_refused(connection, &problem);
        else
            rsvp_connection_release(connection, &problem);
    }
    rsvp_connection_advance(connection);
}

struct connection *rsvp_connection_create(struct rsvp *rsvp, const struct call_terms *terms)
{
    struct connection *connection = xcalloc(1, sizeof *connection);
    connection->rsvp = rsvp;
    connection->terms = *terms;
    connection->call = call_hold(rsvp->node, terms->name);
    call_learn_ends(rsvp->node, connection->call, terms->source, terms->destination);
    connection->commit = (struct fabric_wait){.done = committed, .context = connection};
    node_timer_init(rsvp->node, &connection->review, review, connection);
    DL_APPEND(rsvp->connections, connection);
    return connection;
}

void rsvp_connection_free(struct connection *connection)
{
    for (enum direction side = UPSTREAM; side <= DOWNSTREAM; side++)
        for (size_t i = connection->sides[side].count; i-- > 0;)
            rsvp_leg_free(connection->sides[side].legs[i]);
    rsvp_crankback_reset(connection);
    fabric_cancel(&connection->commit);
    timer_stop(&connection->review);
    itinerary_free(&connection->ahead);
    free(connection->origination);
    DL_DELETE(connection->rsvp->connections, connection);
    free(connection);
}

struct connection *rsvp_connection_next_of(const struct rsvp *rsvp, const struct call *call,
                                           const struct connection *previous)
{
    struct connection *at = previous ? previous->next : rsvp->connections;
    while (at && (at->call != call || at->released))
        at = at->next;
    return at;
}

bool rsvp_connection_branches(const struct connection *connection)
{
    const struct leg *leaving = rsvp_connection_leg(connection, DOWNSTREAM);
    return leaving && leaving->role != LEG_ALONE && leaving->branch == rsvp_self(connection->rsvp);
}

bool rsvp_connection_is_within_pair(const struct connection *connection)
{
    const struct leg *leaving = rsvp_connection_leg(connection, DOWNSTREAM);
    return leaving && leaving->role != LEG_ALONE && !rsvp_connection_branches(connection);
}

bool rsvp_connection_is_protected(const struct connection *connection)
{
    const struct leg *leaving = rsvp_connection_leg(connection, DOWNSTREAM);
    return leaving && (connection->sides[DOWNSTREAM].count > 1 || leaving->protected_beyond);
}

/* Where the request cannot go on, this node answers for the destination. */
bool rsvp_connection_deletion_is_reflected(const struct connection *connection)
{
    LEG_FOREACH(leg, connection, DOWNSTREAM)
        if (!leg->deleting && !rsvp_leg_is_cut(leg) &&
            rsvp_can_reach(connection->rsvp, leg->neighbor->address))
            return false;
    return connection->deleting;
}

void rsvp_connection_tear_downstream(struct connection *connection)
{
    for (struct leg *leg; (leg = rsvp_connection_leg(connection, DOWNSTREAM));) {
        rsvp_path_send_tear(leg);
        rsvp_leg_close(leg);
    }
}

void rsvp_connection_release(struct connection *connection, const struct problem *problem)
{
    struct rsvp *rsvp = connection->rsvp;
    if (connection->released)
        return;
    connection->released = true;
    if (connection->remnant)
        rsvp_restart_forget(rsvp, connection->remnant);
    connection->remnant = NULL;
    for (struct leg *leg; (leg = rsvp_connection_leg(connection, UPSTREAM));) {
        if (problem)
            rsvp_error_send(leg, problem, RSVP_PATH_STATE_REMOVED);
        rsvp_leg_close(leg);
    }
    rsvp_connection_tear_downstream(connection);
    rsvp_switching_update(connection);
    fabric_commit(rsvp->node, &connection->commit);
    timer_stop(&connection->review);
    if (!rsvp_connection_next_of(rsvp, connection->call, NULL))
        connection->call->established = false;
    rsvp_journal(connection, "connection", problem, json_pack("{s:s}", "state", "released"));
}

static void lose_upstream(struct connection *connection)
{
    /* The client keeps its interface and its sockets while the source looks for a new route. */
    if (rsvp_connection_is_destination(connection) && connection->terms.restore &&
        connection->call->address && !connection->deleting) {
        connection->orphaned_at = node_now(connection->rsvp->node);
        connection->confirmed = connection->call->established = false;
    } else {
        rsvp_connection_release(connection, NULL);
    }
}

void rsvp_connection_lose_leg(struct leg *leg, const struct problem *problem, bool tell)
{
    struct connection *connection = leg->connection;
    enum direction side = leg->direction;
    if (tell && side == UPSTREAM)
        rsvp_error_send(leg, problem, RSVP_PATH_STATE_REMOVED);
    else if (tell)
        rsvp_path_send_tear(leg);

    if (connection->remnant) {
        rsvp_restart_disclaim(leg);
    } else if (side == DOWNSTREAM && !connection->confirmed && !connection->deleting) {
        rsvp_crankback_retry(leg, problem);
        return;
    }
    rsvp_leg_close(leg);
    if (connection->sides[side].count || connection->remnant)
        return;
    if (side == UPSTREAM)
        lose_upstream(connection);
    else if (connection->origination)
        rsvp_source_lose(connection, problem);
    else
        rsvp_connection_release(connection, problem);
}

/*
 * Whether the leg must go: it is doomed, or a fault has hit it before the set-up is done, or has
 * left no way through for a call that the source will restore.
 */
static bool is_lost(const struct leg *leg, struct problem *problem)
{
    const struct connection *connection = leg->connection;
    if (leg->doom) {
        *problem = *leg->doom;
        return true;
    }
    if (connection->remnant || connection->deleting)
        return false;
    if (!connection->confirmed && (leg->direction == DOWNSTREAM || rsvp_leg_is_cut(leg)))
        return rsvp_fault_on_leg(leg, problem);
    return connection->terms.restore && !rsvp_connection_is_within_pair(connection) &&
           rsvp_fault_on_side(connection, leg->direction, problem);
}

static bool drop_a_lost_leg(struct connection *connection)
{
    for (enum direction side = UPSTREAM; side <= DOWNSTREAM; side++) {
        LEG_FOREACH(leg, connection, side) {
            struct problem problem;
            if (!is_lost(leg, &problem))
                continue;
            if (leg->doom && leg->reserved && !connection->deleting)
                rsvp_switching_indicate_defect(leg);
            rsvp_connection_lose_leg(leg, &problem, true);
            return true;
        }
    }
    return false;
}

/* The node still waits for the PathTear, unless a fault stands in its way. */
void rsvp_connection_abandon(void *engine, struct request *request)
{
    struct rsvp *rsvp = engine;
    const char *name = json_get_string(request->arguments, "name");
    rsvp_restart_abandon(rsvp, name);
    struct call *call = call_find(rsvp->node, name);
    if (call)
        call->abandoned = true;
    for (struct connection *at = NULL; call && (at = rsvp_connection_next_of(rsvp, call, at));) {
        /* A Resv finds out whether the neighbour is there, and whether it still has the call. */
        LEG_FOREACH(leg, at, UPSTREAM)
            leg->sent_digest = 0;
        rsvp_connection_review_soon(at);
    }
    request_reply(request, NULL);
}

static bool is_stranded(struct connection *connection)
{
    struct rsvp *rsvp = connection->rsvp;
    if (connection->origination)
        return false;
    if (!connection->sides[UPSTREAM].count && !connection->remnant)
        return connection->call->abandoned ||
               rsvp_connection_reached(connection, connection->orphaned_at +
                                                       node_scaled(rsvp->node, RESTORATION_WAIT));
    LEG_FOREACH(leg, connection, UPSTREAM)
        if (!rsvp_leg_is_cut(leg) && rsvp_can_reach(rsvp, leg->neighbor->address))
            return false;
    return connection->call->abandoned;
}

static bool has_fading_fibre(const struct connection *connection)
{
    for (enum direction side = UPSTREAM; side <= DOWNSTREAM; side++)
        LEG_FOREACH(leg, connection, side)
            if (leg->data_link->te_link->fading)
                return true;
    return false;
}

/*
 * No call is confirmed over a fibre whose cut is about to be declared. One that promises to survive
 * faults also waits until light comes back on each of its routes.
 */
static bool is_ready(struct connection *connection)
{
    const struct call_terms *terms = &connection->terms;
    bool needs_light = rsvp_connection_branches(connection) ||
                       (connection->origination && (terms->protect || terms->restore));
    usec_t settling = optics_settling_time(connection->rsvp->node);
    LEG_FOREACH(leg, connection, DOWNSTREAM)
        if (!leg->reserved ||
            (needs_light && (!leg->data_link->lit ||
                             !rsvp_connection_reached(connection, leg->opened_at + settling))))
            return false;
    enum direction side = rsvp_connection_is_destination(connection) ? UPSTREAM : DOWNSTREAM;
    return connection->sides[side].count && !fabric_waiting(&connection->commit) &&
           !has_fading_fibre(connection);
}

static void confirm(struct connection *connection)
{
    connection->confirmed = true;
    connection->confirmed_at = node_now(connection->rsvp->node);
    rsvp_crankback_reset(connection);
    if (connection->origination)
        rsvp_source_confirmed(connection);
}

static void tell_neighbors(struct connection *connection)
{
    LEG_FOREACH(leg, connection, DOWNSTREAM) {
        rsvp_leg_update(leg);
        rsvp_notify_update(leg);
    }
    LEG_FOREACH(leg, connection, UPSTREAM) {
        leg->reserved |= connection->confirmed && !fabric_waiting(&connection->commit);
        if (leg->reserved && !leg->recovering)
            rsvp_leg_update(leg);
        rsvp_notify_update(leg);
    }
}

void rsvp_connection_advance(struct connection *connection)
{
    while (!connection->released && drop_a_lost_leg(connection))
        continue;
    if (!connection->released && is_stranded(connection)) {
        connection->call->forced = connection->call->abandoned;
        rsvp_connection_release(connection, NULL);
    }
    if (!connection->released && connection->origination)
        rsvp_source_review(connection);
    if (connection->released || connection->remnant)
        return;
    rsvp_switching_update(connection);
    bool confirming = !connection->confirmed &&
                      !(connection->deleting && connection->origination) && is_ready(connection);
    if (confirming)
        confirm(connection);
    if (connection->released)
        return;
    if (connection->confirmed || connection->deleting)
        connection->call->established = !connection->deleting;
    tell_neighbors(connection);
    if (confirming)
        rsvp_journal(connection, "connection", NULL, json_pack("{s:s}", "state", "up"));
}
