/* Admission of a new Path: its channel, and the connection that it makes or joins. */
#include "nodes/rsvp/connection/private.h"

/* The two LSPs share a session, but for those of an ASON client, which enter the domain apart. */
static bool is_partner(const struct lsp_state *lsp, const struct received_path *path)
{
    const struct rsvp_message *message = path->message;
    if (!lsp || lsp->role == LSP_ALONE || path->role == LSP_ALONE ||
        lsp->branch != message->association.source)
        return false;
    if (lsp->name.kind != SESSION_GMPLS && lsp->branch == path->terms.source)
        return !enni_makes_before_break(&path->terms) ||
               lsp->group->terms.generation == path->terms.generation;
    return (lsp->name.sender.lsp_id == message->association.id ||
            lsp->name.sender.lsp_id == path->name.sender.lsp_id) &&
           memcmp(&lsp->name.session, &path->name.session, sizeof lsp->name.session) == 0;
}

/* Whether the Path is to have a connection of its own, while that one goes on carrying the call. */
static bool comes_beside(const struct connection *connection, const struct received_path *path)
{
    return enni_makes_before_break(&path->terms) && connection->state != CONNECTION_DOWN &&
           connection->group.terms.generation != path->terms.generation;
}

/*
 * A pair merges where its strict route ends, in the connection that its other LSP has made. A
 * destination has one connection for whatever attempts reach it, unless the call is being rerouted.
 */
static struct connection *connection_to_join(const struct connections *all,
                                             const struct received_path *path,
                                             const struct lsp_route *onward)
{
    const struct call *call = call_find_by_key(all->node, path->terms.key);
    for (struct connection *at = NULL; call && (at = rsvp_connection_next(all, call, at));) {
        if (is_partner(rsvp_group_lsp(&at->group, UPSTREAM), path) &&
            !lsp_route_is_strict(onward) && !rsvp_connection_is_within_pair(at))
            return at;
        if (all->node->config.can->ends_calls && !comes_beside(at, path))
            return at;
    }
    return NULL;
}

/* A downstream LSP that this node cannot join the arriving one to, or NULL. */
static const struct lsp_state *leaves_on_other_wavelength(const struct received_path *received,
                                                          const struct connection *joined)
{
    if (joined->group.node->config.converts || received->te_link->side == SIDE_ACCESS)
        return NULL;
    LSP_FOREACH(lsp, &joined->group, DOWNSTREAM)
        if (lsp->data_link->te_link->side != SIDE_ACCESS &&
            lsp->data_link->channel != received->data_link->channel)
            return lsp;
    return NULL;
}

/* The first LSP came by an access link, so the wavelength was this node's choice, and is unused. */
static bool may_leave_anew(const struct connection *joined)
{
    return !rsvp_route_binding_lsp(&joined->query) &&
           !rsvp_group_lsp(&joined->group, UPSTREAM)->data_link->lit;
}

static struct error_spec check_joining(const struct received_path *received,
                                       const struct connection *joined)
{
    struct node *node = received->neighbor->node;
    const struct te_link *te_link = received->te_link;

    if (joined->stale || joined->group.deleting)
        return rsvp_path_refusal(received, RSVP_LABEL_ALLOCATION_FAILURE,
                                 "it is busy with this call");
    const struct lsp_state *leaving = leaves_on_other_wavelength(received, joined);
    if (!leaving || may_leave_anew(joined))
        return NO_ERROR;
    struct error_spec error = routing_problem(node, te_link, RSVP_UNACCEPTABLE_LABEL,
                                              "both routes must reach it on one wavelength");
    channel_set_add(&error.acceptable, leaving->data_link->channel);
    return error;
}

/* Whether it is too early to tell by its light if the source uses this LSP. */
static bool awaits_light(const struct lsp_state *lsp)
{
    usec_t age = node_now(lsp->group->node) - lsp->opened_at;
    return !lsp->data_link->lit && !lsp->input.defect && age <= OPTICS_DARK_PATIENCE;
}

/*
 * An attempt that was given up behind a fault may come before the real one, or after it. So an LSP
 * yields only to its own LSP, sent by another route, or if it has had time to get light and has
 * none.
 */
static bool yields(const struct lsp_state *lsp, const struct received_path *received)
{
    if (lsp->role != LSP_ALONE && enni_same_name(&lsp->name, &received->name))
        return true;
    return !lsp->data_link->lit && !awaits_light(lsp);
}

/*
 * Of two LSPs that are no pair the newer is connected, unless the older has light. So none may join
 * one that could be the real attempt, and whose source may be about to send.
 */
static bool is_rival(const struct lsp_state *lsp, const struct received_path *received)
{
    if (lsp->role != LSP_ALONE && received->role != LSP_ALONE)
        return lsp->role == received->role;
    return awaits_light(lsp);
}

static struct error_spec replaced(const struct lsp_state *lsp)
{
    return routing_problem(lsp->group->node, lsp->data_link->te_link, RSVP_LABEL_ALLOCATION_FAILURE,
                           "a newer route has taken this one's place");
}

static bool make_room(struct connection *connection, const struct received_path *received)
{
    struct lsp_state *rival = NULL;
    LSP_FOREACH(lsp, &connection->group, UPSTREAM)
        if (is_rival(lsp, received) && (!rival || yields(rival, received)))
            rival = lsp;
    if (!rival && connection->group.sides[UPSTREAM].count < LSPS_MAX)
        return true;
    LSP_FOREACH(lsp, &connection->group, UPSTREAM) {
        if ((rival && lsp != rival) || !yields(lsp, received))
            continue;
        struct error_spec error = replaced(lsp);
        rsvp_connection_close_lsp(lsp, &error, true);
        return true;
    }
    return false;
}

/*
 * Takes the port from an LSP that must yield it. A neighbour that reuses a channel has let go of
 * its last LSP there. Of two Paths that cross on one channel, that of the node with the higher ID
 * wins (RFC 3471, section 4.2). Returns the loser's connection, which has yet to be reconciled.
 */
static struct connection *clear_port(const struct received_path *received, struct lsp_state *holder)
{
    struct connection *connection = rsvp_connection_of(holder);
    struct node *node = received->neighbor->node;
    if (holder->direction == UPSTREAM) {
        rsvp_connection_lose_lsp(holder, NULL, false);
        return connection;
    }
    if (holder->reserved)
        return NULL;
    journal_count(node, "rsvp.contentions", 1);
    if (node->config.address > received->neighbor->address)
        return NULL;
    struct error_spec lost =
        routing_problem(node, holder->data_link->te_link, RSVP_LABEL_ALLOCATION_FAILURE,
                        "a call from the other side took channel %u on the link to @%s",
                        holder->data_link->channel, IPV4_TEXT(received->neighbor->address));
    lost.acceptable = holder->label_set;
    /* Its next attempt must not take the same channel again. */
    rsvp_table_yield(received->table, received->data_link, true);
    rsvp_connection_lose_lsp(holder, &lost, true);
    rsvp_table_yield(received->table, received->data_link, false);
    return connection;
}

/*
 * A restored call may overtake the PathTear of its old route, or that may be stuck behind a fault.
 * The node then lets the old route go, so that the call need not go round its own channels.
 */
static void release_old_route(const struct connections *all, const struct received_path *received)
{
    struct node *node = received->neighbor->node;
    const struct call *call =
        enni_is_restoration(&received->terms) ? call_find_by_key(node, received->terms.key) : NULL;
    for (struct connection *at = NULL; call && (at = rsvp_connection_next(all, call, at));) {
        for (size_t i = at->group.sides[UPSTREAM].count; i-- > 0;) {
            struct lsp_state *lsp = at->group.sides[UPSTREAM].lsps[i];
            if (at->stale || !enni_follows(&received->terms, &lsp->name))
                continue;
            struct error_spec error = replaced(lsp);
            rsvp_connection_lose_lsp(lsp, &error, true);
            if (at->state != CONNECTION_RELEASED)
                rsvp_review_soon(&at->group);
        }
    }
}

/* A second reroute may overtake the PathTear of the first one's old route. */
static void release_deleted(const struct connections *all, const struct received_path *path)
{
    const struct call *call = call_find_by_key(all->node, path->terms.key);
    for (struct connection *at = NULL; call && (at = rsvp_connection_next(all, call, at));)
        if (at->state == CONNECTION_DELETING && rsvp_switching_is_eclipsed(at) &&
            rsvp_lsp_is_replaced_by(rsvp_group_lsp(&at->group, UPSTREAM), &path->terms, UPSTREAM))
            rsvp_connection_release(at, NULL);
}

static bool is_earlier(const struct received_path *path, const struct lsp_state *other)
{
    return enni_generation_of(&path->terms, &other->name) != path->terms.generation &&
           !enni_follows(&path->terms, &other->name) && !is_partner(other, path);
}

void rsvp_connection_take_path(struct lsp_state *lsp, const struct received_path *path)
{
    struct connection *connection = rsvp_connection_of(lsp);
    const struct lsp_state *sibling = rsvp_lsp_sibling(lsp);
    rsvp_path_adopt(lsp, path);
    /* After a restart, an old LSP and its replacement may be in one connection. Only the old goes.
     */
    if (path->message->admin.deleting && sibling && lsp->direction == UPSTREAM &&
        enni_makes_before_break(&path->terms) && is_earlier(path, sibling)) {
        struct error_spec error = replaced(lsp);
        rsvp_connection_lose_lsp(lsp, &error, true);
    } else if (path->message->admin.deleting && !connection->group.deleting) {
        rsvp_connection_event(connection, CONNECTION_IS_TO_GO, NULL);
    }
    rsvp_connection_reconcile(connection);
}

static void end_here(struct connection *connection)
{
    struct node *node = connection->group.node;
    if (!call_terminal(node, connection->group.call)) {
        struct error_spec error =
            rsvp_error_here(node, NULL, RSVP_ADMISSION_FAILURE, RSVP_BANDWIDTH_UNAVAILABLE,
                            "all its terminals are in use");
        error.end_point = node->config.address;
        rsvp_connection_release(connection, &error);
    } else if (connection->state == CONNECTION_IDLE || connection->state == CONNECTION_DOWN) {
        rsvp_connection_event(connection, CONNECTION_GETS_LSP, NULL);
    }
}

static size_t count_connections(const struct connections *all, const struct received_path *path)
{
    const struct call *call = call_find_by_key(all->node, path->terms.key);
    size_t count = 0;
    for (const struct connection *at = NULL; call && (at = rsvp_connection_next(all, call, at));)
        count++;
    return count;
}

static struct error_spec admit(struct connections *all, const struct received_path *path,
                               const struct next_hop *onward, uint16_t pair_digest)
{
    struct connection *connection = connection_to_join(all, path, &onward->route);
    bool joins = connection != NULL;
    struct error_spec error = joins ? check_joining(path, connection) : NO_ERROR;
    if (error.code)
        return error;
    /* A call has one terminal, and what is left of an earlier route may still be joined to it. */
    bool is_blocked =
        joins ? !make_room(connection, path)
              : all->node->config.can->ends_calls && (stale_unowned(all->node, path->terms.name) ||
                                                      count_connections(all, path) >= SHARERS_MAX);
    if (is_blocked)
        return rsvp_path_refusal(path, RSVP_LABEL_ALLOCATION_FAILURE,
                                 "it holds an earlier route of the call");
    if (!joins) {
        connection = rsvp_connection_create(all, &path->terms, NULL);
        lsp_route_extend(&connection->query.ahead, &onward->route, 0);
        connection->query.preferred = onward->preferred;
        connection->query.exit = onward->te_link;
    }
    struct lsp_state *lsp = rsvp_lsp_open(&connection->group, UPSTREAM, path->data_link);
    rsvp_path_adopt(lsp, path);
    lsp->pair_digest = pair_digest;
    if (rsvp_connection_is_destination(connection)) {
        end_here(connection);
    } else if (!joins || leaves_on_other_wavelength(path, connection)) {
        rsvp_route_forget(&connection->query, FORGET_ATTEMPT);
        rsvp_connection_route(connection);
    }
    rsvp_connection_reconcile(connection);
    return NO_ERROR;
}

struct error_spec rsvp_connection_admit(struct connections *all, const struct received_path *path)
{
    if (path->message->admin.deleting)
        return rsvp_error_here(all->node, NULL, RSVP_NO_PATH_INFORMATION, 0,
                               "it has no state for the LSP that is to be deleted");
    struct next_hop onward = {0};
    uint16_t pair_digest = 0;
    struct error_spec error = rsvp_route_enter(all->router, path, &onward, &pair_digest);
    if (!error.code) {
        release_old_route(all, path);
        release_deleted(all, path);
        for (size_t i = SHARERS_MAX; i-- > 0;) {
            struct lsp_state *holder = rsvp_table_lsp(all->table, path->data_link, i);
            struct connection *loser =
                holder && !rsvp_lsp_is_replaced_by(holder, &path->terms, UPSTREAM)
                    ? clear_port(path, holder)
                    : NULL;
            if (loser)
                rsvp_connection_reconcile(loser);
        }
        error = rsvp_table_is_free(all->table, path->data_link, &path->terms, UPSTREAM)
                    ? admit(all, path, &onward, pair_digest)
                    : rsvp_path_channel_refusal(path);
    }
    lsp_route_free(&onward.route);
    return error;
}
