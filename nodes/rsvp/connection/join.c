/* When a new Path joins a connection: where a pair merges, and at the destination. */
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
struct connection *rsvp_join_find(const struct connections *all, const struct received_path *path,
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
const struct lsp_state *rsvp_join_other_wavelength(const struct received_path *path,
                                                   const struct connection *joined)
{
    if (joined->group.node->config.converts || path->te_link->side == SIDE_ACCESS)
        return NULL;
    LSP_FOREACH(lsp, &joined->group, DOWNSTREAM)
        if (lsp->data_link->te_link->side != SIDE_ACCESS &&
            lsp->data_link->channel != path->data_link->channel)
            return lsp;
    return NULL;
}

/* The first LSP came by an access link, so the wavelength was this node's choice, and is unused. */
static bool may_leave_anew(const struct connection *joined)
{
    return !rsvp_route_binding_lsp(&joined->query) &&
           !rsvp_group_lsp(&joined->group, UPSTREAM)->data_link->lit;
}

struct error_spec rsvp_join_check(const struct received_path *path, const struct connection *joined)
{
    struct node *node = path->neighbor->node;
    const struct te_link *te_link = path->te_link;

    if (joined->stale || joined->group.deleting)
        return rsvp_path_refusal(path, RSVP_LABEL_ALLOCATION_FAILURE, "it is busy with this call");
    const struct lsp_state *leaving = rsvp_join_other_wavelength(path, joined);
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
 * Whether `lsp` must give its place to a new Path of the same call.
 *
 * An attempt that the source gave up behind a fault of the control plane may still reach the
 * destination, before or after the real one. Only light tells the two apart. So an LSP yields only
 * if it has been dark for OPTICS_DARK_PATIENCE or has a defect indication, or if the Path is that
 * same LSP of a pair, sent by another route. Until then the new Path is refused, and its source
 * tries again after a pause.
 */
static bool yields(const struct lsp_state *lsp, const struct received_path *path)
{
    if (lsp->role != LSP_ALONE && enni_same_name(&lsp->name, &path->name))
        return true;
    return !lsp->data_link->lit && !awaits_light(lsp);
}

/*
 * Whether the Path needs the place of `lsp`, and cannot be held beside it. In a pair, that is so if
 * both have the same role. Otherwise the destination can hold both, and connects the newer unless
 * only the older has light. That would cut off an LSP whose light is still on its way, so such an
 * LSP is a rival too.
 */
static bool is_rival(const struct lsp_state *lsp, const struct received_path *path)
{
    if (lsp->role != LSP_ALONE && path->role != LSP_ALONE)
        return lsp->role == path->role;
    return awaits_light(lsp);
}

struct error_spec rsvp_join_replaced(const struct lsp_state *lsp)
{
    return routing_problem(lsp->group->node, lsp->data_link->te_link, RSVP_LABEL_ALLOCATION_FAILURE,
                           "a newer route has taken this one's place");
}

bool rsvp_join_make_room(struct connection *connection, const struct received_path *path)
{
    struct lsp_state *rival = NULL;
    LSP_FOREACH(lsp, &connection->group, UPSTREAM)
        if (is_rival(lsp, path) && (!rival || yields(rival, path)))
            rival = lsp;
    if (!rival && connection->group.sides[UPSTREAM].count < LSPS_MAX)
        return true;
    LSP_FOREACH(lsp, &connection->group, UPSTREAM) {
        if ((rival && lsp != rival) || !yields(lsp, path))
            continue;
        struct error_spec error = rsvp_join_replaced(lsp);
        rsvp_connection_close_lsp(lsp, &error, true);
        return true;
    }
    return false;
}
