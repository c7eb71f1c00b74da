/*
 * Graceful restart: RFC 3473, section 9.5; RFC 5063.
 *
 * A restarted node lets its neighbours claim the ports of each stale cross-connect. The switch is
 * not touched until every port is accounted for.
 */
#include "nodes/rsvp/recovery/private.h"

#include <stdlib.h>
#include <utlist.h>

struct rsvp_restart {
    struct node *node;
    struct rsvp_neighbors *neighbors;
    struct lsp_table *table;
    struct connections *connections;
    struct timer review;
    usec_t ends;       /* the Recovery Period */
    json_t *reminders; /* the launcher's call.remind, by call name, until the recovery is over */
};

enum port_fate {
    PORT_GONE,
    PORT_AWAITED,
    PORT_CLAIMED,
};

bool rsvp_restart_defers(const struct rsvp_neighbor *neighbor, const struct rsvp_message *message)
{
    bool is_path = message->type == RSVP_PATH || message->type == RSVP_RECOVERY_PATH;
    if (!neighbor->node->stale || !(is_path || message->type == RSVP_NOTIFY))
        return false;
    if (!neighbor->knows_us && !neighbor->plain && !rsvp_has(message, RSVP_RECOVERY_LABEL))
        return true;
    return is_path && !rsvp_read_link(neighbor, message);
}

static const struct rsvp_neighbor *neighbor_at(const struct rsvp_restart *restart,
                                               const struct data_link *data_link)
{
    return rsvp_neighbor_find(restart->neighbors, data_link->te_link->neighbor);
}

/* Two LSPs may share a data link, so one claim need not be the last. */
static bool may_claim_more(const struct rsvp_neighbor *neighbor)
{
    return !neighbor || !(neighbor->knows_us || neighbor->plain || neighbor->silent);
}

static bool is_disclaimed(const struct stale_cross_connect *stale,
                          const struct data_link *data_link)
{
    OWNER_FOREACH(at, stale)
        if (rsvp_connection_has_disclaimed(at, data_link))
            return true;
    return false;
}

static bool is_lacked(const struct stale_cross_connect *stale, enum direction side)
{
    OWNER_FOREACH(at, stale)
        if (rsvp_claim_lacks(at, side) && !rsvp_claim_lacks(at, !side))
            return true;
    return false;
}

/* Whether it has an owner, and the neighbours that have claimed it have no more to tell. */
static bool is_known(const struct rsvp_restart *restart, const struct stale_cross_connect *stale)
{
    OWNER_FOREACH(at, stale)
        for (enum direction side = UPSTREAM; side <= DOWNSTREAM; side++)
            LSP_FOREACH(lsp, &at->group, side)
                if (may_claim_more(neighbor_at(restart, lsp->data_link)))
                    return false;
    return stale->owner != NULL;
}

/* A neighbour that holds back has claimed all that it knows of. Others have the Recovery Period. */
static enum port_fate fate_of(const struct rsvp_restart *restart,
                              const struct stale_cross_connect *stale, enum direction side,
                              uint32_t port)
{
    const struct data_link *data_link = data_link_find(restart->node, port);
    if (!data_link)
        return port ? PORT_CLAIMED : PORT_GONE;
    const struct rsvp_neighbor *neighbor = neighbor_at(restart, data_link);
    enum port_fate fate = rsvp_table_lsp(restart->table, data_link, 0) ? PORT_CLAIMED : PORT_GONE;
    if (node_now(restart->node) >= restart->ends)
        return fate;
    if (may_claim_more(neighbor))
        return PORT_AWAITED;
    if (fate == PORT_CLAIMED || is_disclaimed(stale, data_link))
        return !neighbor->holds_back && is_lacked(stale, side) ? PORT_AWAITED : fate;
    if (!neighbor->knows_us || !neighbor->holds_back)
        return PORT_AWAITED;
    return neighbor->recovering && !is_known(restart, stale) ? PORT_AWAITED : PORT_GONE;
}

static void remind_neighbor(const struct rsvp_restart *restart, struct stale_cross_connect *stale,
                            enum direction side, uint32_t port, bool may_share)
{
    struct data_link *data_link = data_link_find(restart->node, port);
    const struct rsvp_neighbor *neighbor = data_link ? neighbor_at(restart, data_link) : NULL;
    if (neighbor && neighbor->knows_us && neighbor->holds_back && neighbor->recovering &&
        (may_share || !data_link->call) && !is_disclaimed(stale, data_link))
        rsvp_claim_for_neighbor(stale, side, data_link);
}

/* The port in use comes first. An owner shares a port only if it has got none of its own. */
static void remind_neighbors(const struct rsvp_restart *restart, struct stale_cross_connect *stale)
{
    for (enum direction side = UPSTREAM; side <= DOWNSTREAM; side++) {
        remind_neighbor(restart, stale, side, stale->flows[side].in_port, false);
        for (size_t i = 0; i < CROSS_CONNECT_FANOUT; i++)
            remind_neighbor(restart, stale, side, stale->flows[!side].out_ports[i], false);
        remind_neighbor(restart, stale, side, stale->flows[side].in_port, true);
    }
}

static struct error_spec failure(const struct rsvp_restart *restart)
{
    return notify_error(restart->node, NULL, RSVP_LSP_FAILURE,
                        "it could not recover the call after its restart");
}

/* Ends the recovery. The owners stay in their state, by which they can still be found. */
static void disown(const struct rsvp_restart *restart, struct stale_cross_connect *stale)
{
    OWNER_FOREACH(at, stale)
        at->stale = NULL;
    stale_hand_over(restart->node, stale);
}

static void release_unrecovered(struct connection *any, const struct error_spec *error)
{
    PEER_FOREACH(at, any)
        if (!at->stale &&
            (at->state == CONNECTION_RECOVERING || at->state == CONNECTION_RECOVERING_DELETING))
            rsvp_connection_release(at, error);
}

static void discard(struct rsvp_restart *restart, struct stale_cross_connect *stale)
{
    struct connection *connection = stale->owner;
    struct error_spec error = failure(restart);
    OWNER_FOREACH(at, stale)
        if (!at->group.deleting)
            connection = at;
    journal_count(restart->node, "rsvp.remnants_removed", 1);
    /* Else a neighbour let the call go, and has indicated the defect if a fault was the cause. */
    if (node_now(restart->node) >= restart->ends)
        for (size_t i = 0; i < ARRAY_SIZE(stale->flows); i++)
            optics_indicate_defect(restart->node, stale->flows[i].in_port);
    if (!connection) {
        stale_remove(restart->node, stale);
    } else if (connection->ingress && !connection->group.deleting) {
        disown(restart, stale);
        rsvp_connection_stop(connection);
        release_unrecovered(connection, &error);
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

static bool is_whole(const struct connection *connection)
{
    return !rsvp_claim_lacks(connection, UPSTREAM) && !rsvp_claim_lacks(connection, DOWNSTREAM);
}

/* A source gives a move up, unless it had begun to delete the old LSP. */
static bool is_kept(const struct connection *connection)
{
    OWNER_FOREACH(at, connection->stale)
        if (at->ingress && is_whole(at) && !at->group.deleting &&
            enni_is_later(&connection->group.terms, &at->group.terms))
            return false;
    return is_whole(connection);
}

static void complete(struct rsvp_restart *restart, struct stale_cross_connect *stale)
{
    struct connection *kept = NULL;
    OWNER_FOREACH(at, stale) {
        if (!is_kept(at))
            continue;
        kept = at;
        mark_pair(at);
        order_routes(&at->group.sides[UPSTREAM]);
        rsvp_connection_event(at, CONNECTION_IS_RECOVERED, NULL);
    }
    if (!kept) {
        discard(restart, stale);
        return;
    }
    struct error_spec error = failure(restart);
    journal_count(restart->node, "rsvp.recovered", 1);
    disown(restart, stale);
    release_unrecovered(kept, &error);
    PEER_FOREACH(at, kept)
        rsvp_connection_reconcile(at);
}

static void settle(struct rsvp_restart *restart, struct stale_cross_connect *stale)
{
    if (node_now(restart->node) < restart->ends && is_known(restart, stale))
        remind_neighbors(restart, stale);
    bool awaited = false, broken = false;
    for (enum direction side = UPSTREAM; side <= DOWNSTREAM; side++) {
        enum port_fate best = PORT_GONE;
        for (size_t i = 0; i < CROSS_CONNECT_FANOUT; i++) {
            enum port_fate fate = fate_of(restart, stale, side, stale->flows[!side].out_ports[i]);
            awaited |= fate == PORT_AWAITED;
            best = MAX(best, fate);
        }
        broken |= best == PORT_GONE;
    }
    if (broken)
        discard(restart, stale);
    else if (!awaited && stale->owner)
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
    else
        json_object_clear(restart->reminders);
}

void rsvp_restart_review_soon(struct rsvp_restart *restart)
{
    if (restart->node->stale)
        timer_start_within(&restart->review, 0);
}

void rsvp_restart_remind(struct rsvp_restart *restart, struct request *request)
{
    const char *name = json_get_string(request->arguments, "name");
    if (name && restart->node->stale)
        json_object_set(restart->reminders, name, request->arguments);
    request_reply(request, NULL);
}

/* No neighbour can be relied on for these: it may have restarted too. */
static void recall_course(const struct rsvp_restart *restart, struct connection *connection)
{
    struct call_terms *terms = &connection->group.terms;
    const json_t *reminder = json_object_get(restart->reminders, terms->name);
    struct call_request asked = {0};
    if (!reminder || call_request_read_course(restart->node, reminder, &asked))
        return;
    terms->channel = asked.channel;
    connection->query.ahead.count = 0;
    rsvp_ingress_read_hops(terms, &asked, &connection->query.ahead);
}

struct lsp_state *rsvp_restart_claim(struct rsvp_restart *restart, const struct received_path *path,
                                     enum direction direction)
{
    struct lsp_state *lsp = rsvp_claim_port(restart->connections, path, direction);
    if (lsp && rsvp_connection_of(lsp)->ingress)
        recall_course(restart, rsvp_connection_of(lsp));
    if (lsp)
        rsvp_restart_review_soon(restart);
    return lsp;
}

void rsvp_restart_status(const struct rsvp_restart *restart, struct status *status)
{
    const struct links *links = &restart->node->links;
    for (size_t i = 0; restart->node->stale && i < links->data_link_count; i++) {
        const struct te_link *te_link = links->data_links[i].te_link;
        const struct rsvp_neighbor *neighbor = neighbor_at(restart, &links->data_links[i]);
        if (links->data_links[i].stale &&
            (may_claim_more(neighbor) || (!links->data_links[i].call && !neighbor->knows_us)))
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
    *restart =
        (struct rsvp_restart){node, neighbors, table, connections, .reminders = json_object()};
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
    json_decref(restart->reminders);
    free(restart);
}
