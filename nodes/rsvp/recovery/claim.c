/*
 * Makes state of the ports of a stale cross-connect: RFC 3473, section 9.5.2; RFC 5063.
 *
 * The neighbour upstream claims its port with a Path that has a Recovery Label, and the one
 * downstream with a RecoveryPath. If the call was being moved, the old and the new LSP each get a
 * connection again, and both own the one cross-connect. Once it has an owner, flows[UPSTREAM] is
 * the flow that comes from upstream.
 */
#include "nodes/rsvp/recovery/private.h"

struct connection *rsvp_claim_next_owner(const struct stale_cross_connect *stale,
                                         const struct connection *previous)
{
    struct connection *at = stale->owner ? rsvp_connection_next_peer(stale->owner, previous) : NULL;
    while (at && at->stale != stale)
        at = rsvp_connection_next_peer(stale->owner, at);
    return at;
}

bool rsvp_claim_lacks(const struct connection *connection, enum direction side)
{
    const struct lsp_group *group = &connection->group;
    uint32_t end = side == UPSTREAM ? group->terms.source : group->terms.destination;
    return !group->sides[side].count && end != group->node->config.address;
}

static bool has_room(const struct connection *connection, enum direction side,
                     const struct data_link *data_link)
{
    LSP_FOREACH(lsp, &connection->group, side)
        if (lsp->data_link == data_link)
            return false;
    return connection->group.sides[side].count < LSPS_MAX &&
           !rsvp_connection_has_disclaimed(connection, data_link);
}

static struct lsp_state *reopen(struct connection *connection, enum direction side,
                                struct data_link *data_link)
{
    struct lsp_state *lsp = rsvp_lsp_open(&connection->group, side, data_link);
    lsp->reserved = true;
    lsp->opened_at = 0;
    const struct stale_cross_connect *stale = connection->stale;
    if (stale->flows[side].in_port == data_link->port ||
        (stale->second_inputs[side] == data_link->port && !connection->group.sides[side].selected))
        connection->group.sides[side].selected = lsp;
    return lsp;
}

static struct connection *create_owner(struct connections *all, struct stale_cross_connect *stale,
                                       const struct call_terms *terms)
{
    struct connection *connection = rsvp_connection_create(all, terms, stale);
    struct node *node = connection->group.node;
    for (size_t i = 0; i < ARRAY_SIZE(stale->flows); i++)
        call_keep_terminal(connection->group.call, terminal_find(node, stale->flows[i].in_port));
    if (terms->source == node->config.address)
        rsvp_ingress_adopt(connection);
    return connection;
}

/* A call begins or ends here only if this is a P node, and then on the side without an LSP. */
static bool fits(const struct received_path *path, enum direction direction)
{
    const struct node_config *self = &path->neighbor->node->config;
    const struct lsp_state *holder = rsvp_table_lsp(path->table, path->data_link, 0);
    if (holder && (holder->direction != direction || holder->group->terms.key != path->terms.key ||
                   rsvp_table_lsp(path->table, path->data_link, 1)))
        return false;
    return (path->terms.source == self->address) ==
               (self->can->ends_calls && direction == DOWNSTREAM) &&
           (path->terms.destination == self->address) ==
               (self->can->ends_calls && direction == UPSTREAM);
}

struct lsp_state *rsvp_claim_port(struct connections *all, const struct received_path *path,
                                  enum direction direction)
{
    struct stale_cross_connect *stale =
        stale_find(path->data_link, path->terms.name, path->terms.source);
    if (!stale || !stale->flows[1].in_port || !fits(path, direction))
        return NULL;
    if (!cross_connect_feeds(&stale->flows[!direction], path->data_link->port)) {
        if (stale->owner)
            return NULL;
        stale_turn(stale);
    }
    struct connection *connection = NULL;
    OWNER_FOREACH(at, stale) {
        if (at->group.terms.key != path->terms.key)
            return NULL;
        if (!enni_are_old_and_new(&at->group.terms, &path->terms))
            connection = at;
    }
    if (connection && !has_room(connection, direction, path->data_link))
        return NULL;
    if (!connection)
        connection = create_owner(all, stale, &path->terms);
    /* A Path on the last link has no egress label. */
    if (path->terms.egress_channel)
        connection->group.terms.egress_channel = path->terms.egress_channel;
    /* At a gateway only one side may have the CALL_ID. */
    if (path->terms.call_id.c_type)
        connection->group.terms.call_id = path->terms.call_id;
    /* A neighbour that has restarted too learns of its LSPs late, and of two at once. */
    if (path->neighbor->recovering && path->neighbor->holds_back)
        rsvp_hello_expect_anew(path->neighbor);
    return reopen(connection, direction, path->data_link);
}

static void reconstruct(struct connection *connection, enum direction side,
                        struct data_link *data_link)
{
    const struct cross_connect *flows = connection->stale->flows;
    const struct lsp_state *sibling = rsvp_group_lsp(&connection->group, side);
    const struct lsp_state *across = rsvp_group_lsp(&connection->group, !side);
    uint32_t self = connection->group.node->config.address;
    struct lsp_state *lsp = reopen(connection, side, data_link);
    if (flows[!side].out_ports[1] && connection->group.terms.protect) {
        lsp->role = sibling && sibling->role == LSP_WORKING ? LSP_PROTECTING : LSP_WORKING;
        lsp->branch = side == DOWNSTREAM ? self : lsp->neighbor->address;
    } else if (across && data_link->te_link->side != SIDE_EXTERNAL && !flows[side].out_ports[1] &&
               across->branch != self) {
        lsp->role = across->role;
        lsp->branch = across->branch;
    }
    rsvp_lsp_name(lsp, sibling, lsp->neighbor->address);
    rsvp_lsp_offer(lsp);
}

/* The port in use is the old LSP's, until that is being deleted. */
static bool has_better_claim(const struct connection *a, const struct connection *b,
                             enum direction side, const struct data_link *data_link)
{
    if (rsvp_claim_lacks(a, side) != rsvp_claim_lacks(b, side))
        return rsvp_claim_lacks(a, side);
    bool is_in_use = a->group.deleting != b->group.deleting
                         ? b->group.deleting
                         : enni_is_later(&b->group.terms, &a->group.terms);
    return is_in_use == (a->stale->flows[side].in_port == data_link->port);
}

void rsvp_claim_for_neighbor(struct stale_cross_connect *stale, enum direction side,
                             struct data_link *data_link)
{
    struct connection *best = NULL;
    OWNER_FOREACH(at, stale) {
        bool is_wanted = rsvp_claim_lacks(at, side) ? !rsvp_claim_lacks(at, !side)
                                                    : at->group.terms.protect && !data_link->call;
        if (is_wanted && has_room(at, side, data_link) &&
            !rsvp_table_lsp(at->group.table, data_link, 1) &&
            (!best || has_better_claim(at, best, side, data_link)))
            best = at;
    }
    if (best)
        reconstruct(best, side, data_link);
}
