/* Admission of a new Path: its channel, and the connection that it makes or joins. */
#include "nodes/rsvp/connection/private.h"

/* The two LSPs share a session, but for those of an ASON client, which enter the domain apart. */
static bool is_partner(const struct lsp_state *lsp, const struct received_path *received)
{
    bool apart = lsp->name.kind != SESSION_GMPLS && lsp->branch == received->terms.source;
    return lsp->role != LSP_ALONE && lsp->branch == received->message->association.source &&
           (apart ||
            ((lsp->name.sender.lsp_id ^ received->name.sender.lsp_id) % PROTECTING_LSP_BIT == 0 &&
             memcmp(&lsp->name.session, &received->name.session, sizeof lsp->name.session) == 0));
}

/* The connection that the other LSP of the pair has made, or any at the destination; or NULL. */
static struct connection *connection_to_join(const struct connections *all,
                                             const struct received_path *received,
                                             const struct lsp_route *onward)
{
    struct node *node = received->neighbor->node;
    const struct call *call = call_find(node, received->terms.name);
    for (struct connection *at = NULL; call && (at = rsvp_connection_next(all, call, at));) {
        const struct lsp_state *other = rsvp_group_lsp(&at->group, UPSTREAM);
        if (node->config.can->ends_calls)
            return at;
        /* A pair merges where its strict route ends. */
        if (received->role != LSP_ALONE && !lsp_route_is_strict(onward) && other &&
            is_partner(other, received) && !rsvp_connection_is_within_pair(at))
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
    if (joined->ingress || joined->group.terms.source != received->terms.source)
        return rsvp_error_here(node, NULL, RSVP_ADMISSION_FAILURE, RSVP_LSP_ADMISSION_FAILURE,
                               "it has another call of that name");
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
    const struct call *call = call_find(node, received->terms.name);
    for (struct connection *at = NULL; call && (at = rsvp_connection_next(all, call, at));) {
        for (size_t i = at->group.sides[UPSTREAM].count; i-- > 0;) {
            struct lsp_state *lsp = at->group.sides[UPSTREAM].lsps[i];
            if (at->stale || at->group.terms.source != received->terms.source ||
                !enni_supersedes(&received->terms, &lsp->name))
                continue;
            struct error_spec error = replaced(lsp);
            rsvp_connection_lose_lsp(lsp, &error, true);
            if (at->state != CONNECTION_RELEASED)
                rsvp_review_soon(&at->group);
        }
    }
}

static void mind_admin_status(struct connection *connection, const struct received_path *path)
{
    if (path->message->admin.deleting && !connection->group.deleting &&
        connection->state != CONNECTION_RELEASED)
        rsvp_connection_event(connection, CONNECTION_IS_TO_GO, NULL);
    rsvp_connection_reconcile(connection);
}

void rsvp_connection_take_path(struct lsp_state *lsp, const struct received_path *path)
{
    rsvp_path_adopt(lsp, path);
    mind_admin_status(rsvp_connection_of(lsp), path);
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

static struct error_spec admit(struct connections *all, const struct received_path *path,
                               const struct next_hop *onward, uint16_t pair_digest)
{
    struct connection *connection = connection_to_join(all, path, &onward->route);
    bool joins = connection != NULL;
    struct error_spec error = joins ? check_joining(path, connection) : NO_ERROR;
    if (error.code)
        return error;
    /* A call has one terminal, and what is left of an earlier route may still be joined to it. */
    if (joins ? !make_room(connection, path)
              : all->node->config.can->ends_calls && stale_unowned(all->node, path->terms.name))
        return rsvp_path_refusal(path, RSVP_LABEL_ALLOCATION_FAILURE,
                                 "it holds an earlier route of the call");
    if (!joins) {
        connection = rsvp_connection_create(all, &path->terms, NULL);
        lsp_route_extend(&connection->query.ahead, &onward->route, 0);
        connection->query.preferred = onward->preferred;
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
    mind_admin_status(connection, path);
    return NO_ERROR;
}

struct error_spec rsvp_connection_admit(struct connections *all, const struct received_path *path)
{
    struct next_hop onward = {0};
    uint16_t pair_digest = 0;
    struct error_spec error = rsvp_route_enter(all->router, path, &onward, &pair_digest);
    if (!error.code) {
        release_old_route(all, path);
        struct lsp_state *holder = rsvp_table_lsp(all->table, path->data_link);
        struct connection *loser = holder ? clear_port(path, holder) : NULL;
        if (loser)
            rsvp_connection_reconcile(loser);
        error = rsvp_table_is_free(all->table, path->data_link)
                    ? admit(all, path, &onward, pair_digest)
                    : rsvp_path_channel_refusal(path);
    }
    lsp_route_free(&onward.route);
    return error;
}
