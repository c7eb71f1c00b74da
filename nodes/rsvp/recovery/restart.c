/*
 * Graceful restart: RFC 3473, section 9.5; RFC 5063.
 *
 * The neighbour upstream claims its port of a stale cross-connect with a Path that has a Recovery
 * Label, and the one downstream with a RecoveryPath. The switch is not touched until every port is
 * accounted for.
 */
#include "nodes/rsvp/recovery/recovery.h"

#include <stdlib.h>
#include <utlist.h>

struct rsvp_restart {
    struct node *node;
    struct rsvp_neighbors *neighbors;
    struct lsp_table *table;
    struct connections *connections;
    struct timer review;
    usec_t ends; /* the Recovery Period */
};

enum port_fate {
    PORT_GONE,
    PORT_AWAITED,
    PORT_CLAIMED,
};

/* Once there is one, flows[UPSTREAM] is the flow that comes from upstream. */
static struct connection *owner_of(const struct stale_cross_connect *stale)
{
    return stale->owner;
}

bool rsvp_restart_defers(const struct rsvp_neighbor *neighbor, const struct rsvp_message *message)
{
    bool is_path = message->type == RSVP_PATH || message->type == RSVP_RECOVERY_PATH;
    if (!neighbor->node->stale || !(is_path || message->type == RSVP_NOTIFY))
        return false;
    if (!neighbor->knows_us && !neighbor->plain && !rsvp_has(message, RSVP_RECOVERY_LABEL))
        return true;
    return is_path && !rsvp_read_link(neighbor, message);
}

static struct lsp_state *reopen(struct stale_cross_connect *stale, enum direction side,
                                struct data_link *data_link)
{
    struct lsp_state *lsp = rsvp_lsp_open(&owner_of(stale)->group, side, data_link);
    lsp->reserved = true;
    lsp->opened_at = 0;
    if (stale->flows[side].in_port == data_link->port)
        owner_of(stale)->group.sides[side].selected = lsp;
    return lsp;
}

struct lsp_state *rsvp_restart_claim(struct rsvp_restart *restart, const struct received_path *path,
                                     enum direction direction)
{
    struct stale_cross_connect *stale =
        stale_find(path->data_link, path->terms.name, path->terms.source);
    const struct node_config *self = &restart->node->config;
    /* A call begins or ends here only if this is a P node, and then on the side without an LSP. */
    bool fits = (path->terms.source == self->address) ==
                    (self->can->ends_calls && direction == DOWNSTREAM) &&
                (path->terms.destination == self->address) ==
                    (self->can->ends_calls && direction == UPSTREAM);
    if (!stale || !stale->flows[1].in_port || !fits)
        return NULL;
    if (!cross_connect_feeds(&stale->flows[!direction], path->data_link->port)) {
        if (stale->owner)
            return NULL;
        struct cross_connect first = stale->flows[0];
        stale->flows[0] = stale->flows[1];
        stale->flows[1] = first;
    }
    /* A way out that is neither in use nor one of a pair is of a reroute, which is given up. */
    bool is_spare = direction == DOWNSTREAM && path->role == LSP_ALONE &&
                    stale->flows[DOWNSTREAM].in_port != path->data_link->port &&
                    enni_makes_before_break(&path->terms) && !path->terms.protect;
    if (is_spare || (stale->owner && owner_of(stale)->group.sides[direction].count == LSPS_MAX))
        return NULL;
    if (!stale->owner) {
        struct connection *connection =
            rsvp_connection_create(restart->connections, &path->terms, stale);
        for (size_t i = 0; i < ARRAY_SIZE(stale->flows); i++)
            call_keep_terminal(connection->group.call,
                               terminal_find(restart->node, stale->flows[i].in_port));
        if (path->terms.source == restart->node->config.address)
            rsvp_ingress_adopt(connection);
    }
    /* A Path on the last link has no egress label. */
    if (path->terms.egress_channel)
        owner_of(stale)->group.terms.egress_channel = path->terms.egress_channel;
    /* At a gateway only one side may have the CALL_ID. */
    if (path->terms.call_id.c_type)
        owner_of(stale)->group.terms.call_id = path->terms.call_id;
    rsvp_restart_review_soon(restart);
    return reopen(stale, direction, path->data_link);
}

/* The neighbour has restarted too, and knows no more than this node, so this node tells
 * it. */
static void reconstruct(struct stale_cross_connect *stale, enum direction side,
                        struct data_link *data_link)
{
    struct connection *connection = owner_of(stale);
    const struct lsp_state *sibling = rsvp_group_lsp(&connection->group, side);
    const struct lsp_state *across = rsvp_group_lsp(&connection->group, !side);
    struct lsp_state *lsp = reopen(stale, side, data_link);
    if (stale->flows[!side].out_ports[1]) {
        lsp->role = sibling && sibling->role == LSP_WORKING ? LSP_PROTECTING : LSP_WORKING;
        lsp->branch =
            side == DOWNSTREAM ? connection->group.node->config.address : lsp->neighbor->address;
    } else if (across && data_link->te_link->side != SIDE_EXTERNAL &&
               !stale->flows[side].out_ports[1] &&
               across->branch != connection->group.node->config.address) {
        lsp->role = across->role;
        lsp->branch = across->branch;
    }
    rsvp_lsp_name(lsp, sibling, lsp->neighbor->address);
    rsvp_lsp_offer(lsp);
}

/* A neighbour that holds back has claimed all that it knows of. Others have the Recovery Period. */
static enum port_fate settle_port(struct rsvp_restart *restart, struct stale_cross_connect *stale,
                                  enum direction side, uint32_t port)
{
    struct data_link *data_link = data_link_find(restart->node, port);
    if (!data_link)
        return port ? PORT_CLAIMED : PORT_GONE;
    if (rsvp_table_lsp(restart->table, data_link, 0))
        return PORT_CLAIMED;
    const struct rsvp_neighbor *neighbor =
        rsvp_neighbor_find(restart->neighbors, data_link->te_link->neighbor);
    if (stale_is_disclaimed(stale, port) || node_now(restart->node) >= restart->ends)
        return PORT_GONE;
    if (!neighbor || !neighbor->knows_us || !neighbor->holds_back)
        return PORT_AWAITED;
    if (!neighbor->recovering)
        return PORT_GONE;
    if (!owner_of(stale))
        return PORT_AWAITED;
    if (owner_of(stale)->group.sides[side].count == LSPS_MAX)
        return PORT_GONE;
    reconstruct(stale, side, data_link);
    return PORT_CLAIMED;
}

static void discard(struct rsvp_restart *restart, struct stale_cross_connect *stale)
{
    struct connection *connection = stale->owner;
    struct error_spec error = notify_error(restart->node, NULL, RSVP_LSP_FAILURE,
                                           "it could not recover the call after its restart");
    journal_count(restart->node, "rsvp.remnants_removed", 1);
    /* Else a neighbour let the call go, and has indicated the defect if a fault was the cause. */
    if (node_now(restart->node) >= restart->ends)
        for (size_t i = 0; i < ARRAY_SIZE(stale->flows); i++)
            optics_indicate_defect(restart->node, stale->flows[i].in_port);
    if (!connection) {
        stale_remove(restart->node, stale);
    } else if (connection->ingress && !connection->group.deleting) {
        stale_forget(restart->node, stale);
        connection->stale = NULL;
        rsvp_connection_stop(connection);
        rsvp_ingress_listener.lost(connection, &error);
        rsvp_connection_reconcile(connection);
    } else {
        rsvp_connection_release(connection, &error);
    }
}

void rsvp_restart_abandon(struct rsvp_restart *restart, const char *name, uint32_t source)
{
    for (struct stale_cross_connect *stale; (stale = stale_unowned(restart->node, name, source));)
        discard(restart, stale);
}

/* Two ways out are a pair, though a neighbour that has restarted too may not have known that. */
static void mark_pair(struct connection *connection)
{
    struct lsp_state *const *lsps = connection->group.sides[DOWNSTREAM].lsps;
    if (!lsps[1])
        return;
    bool first_protects =
        lsps[0]->role == LSP_ALONE ? lsps[1]->role == LSP_WORKING : lsps[0]->role == LSP_PROTECTING;
    lsps[first_protects]->role = LSP_WORKING;
    lsps[!first_protects]->role = LSP_PROTECTING;
    lsps[0]->branch = lsps[1]->branch = connection->group.node->config.address;
}

/* Of two routes that are no pair the newer is used, and only the switch knows which that was. */
static void order_routes(struct lsp_side *side)
{
    struct lsp_state *first = side->lsps[0], *second = side->lsps[1];
    if (!second || first != side->selected ||
        (first->role != LSP_ALONE && second->role != LSP_ALONE))
        return;
    side->lsps[0] = second;
    side->lsps[1] = first;
}

static void complete(struct rsvp_restart *restart, struct stale_cross_connect *stale)
{
    struct connection *connection = owner_of(stale);
    mark_pair(connection);
    order_routes(&connection->group.sides[UPSTREAM]);
    stale_forget(restart->node, stale);
    connection->stale = NULL;
    journal_count(restart->node, "rsvp.recovered", 1);
    rsvp_connection_event(connection, CONNECTION_IS_RECOVERED, NULL);
    rsvp_connection_reconcile(connection);
}

static void settle(struct rsvp_restart *restart, struct stale_cross_connect *stale)
{
    bool awaited = false, broken = false;
    for (enum direction side = UPSTREAM; side <= DOWNSTREAM; side++) {
        enum port_fate best = PORT_GONE;
        for (size_t i = 0; i < CROSS_CONNECT_FANOUT; i++) {
            enum port_fate fate =
                settle_port(restart, stale, side, stale->flows[!side].out_ports[i]);
            awaited |= fate == PORT_AWAITED;
            best = MAX(best, fate);
        }
        broken |= best == PORT_GONE;
    }
    if (broken)
        discard(restart, stale);
    else if (!awaited && owner_of(stale))
        complete(restart, stale);
}

static void review(void *engine)
{
    struct rsvp_restart *restart = engine;
    struct stale_cross_connect *stale, *next;
    DL_FOREACH_SAFE(restart->node->stale, stale, next)
        settle(restart, stale);
    if (restart->node->stale)
        timer_start_within(&restart->review, restart->ends - node_now(restart->node));
}

void rsvp_restart_review_soon(struct rsvp_restart *restart)
{
    if (restart->node->stale)
        timer_start_within(&restart->review, 0);
}

void rsvp_restart_status(const struct rsvp_restart *restart, struct status *status)
{
    const struct links *links = &restart->node->links;
    for (size_t i = 0; restart->node->stale && i < links->data_link_count; i++) {
        const struct te_link *te_link = links->data_links[i].te_link;
        const struct rsvp_neighbor *neighbor =
            rsvp_neighbor_find(restart->neighbors, te_link->neighbor);
        if (links->data_links[i].stale && !links->data_links[i].call &&
            !(neighbor && neighbor->knows_us))
            status_wait(status, (struct awaited){0, te_link->id, te_link->neighbor},
                        "the call on port %u to be recovered", links->data_links[i].port);
    }
    if (restart->node->stale && restart->review.due <= node_now(restart->node))
        status_wait(status, (struct awaited){0}, "its calls to be recovered");
}

struct rsvp_restart *rsvp_restart_create(struct node *node, struct rsvp_neighbors *neighbors,
                                         struct lsp_table *table, struct connections *connections)
{
    struct rsvp_restart *restart = xcalloc(1, sizeof *restart);
    *restart = (struct rsvp_restart){node, neighbors, table, connections, .ends = 0};
    node_timer_init(node, &restart->review, review, restart);
    return restart;
}

void rsvp_restart_begin(struct rsvp_restart *restart)
{
    restart->ends = node_now(restart->node) + rsvp_recovery_time(restart->node);
    stale_collect(restart->node);
    rsvp_restart_review_soon(restart);
}

void rsvp_restart_destroy(struct rsvp_restart *restart)
{
    timer_stop(&restart->review);
    free(restart);
}
