/*
 * Graceful restart: RFC 3473, section 9.5; RFC 5063.
 *
 * A restarted node finds remnants in its switch: cross-connects that bear a call's cookie. The
 * neighbour upstream claims its port of one with a Path that has a Recovery Label, and the one
 * downstream with a RecoveryPath. The switch is not touched until every port is accounted for.
 */
#include "nodes/rsvp/engine.h"

#include <stdlib.h>
#include <sys/param.h>
#include <utlist.h>

#define RECOVERY_TIME SECONDS(60)
#define RECOVERY_TIME_MIN SECONDS(5)

struct remnant {
    /* Once it has a connection, flows[UPSTREAM] is the one that comes from upstream. */
    struct cross_connect flows[2];
    struct connection *connection;
    uint32_t disclaimed[2 * LEGS_MAX];
    size_t disclaimed_count;
    struct remnant *prev, *next;
};

enum port_fate {
    PORT_GONE,
    PORT_AWAITED,
    PORT_CLAIMED,
};

static usec_t recovery_time(const struct rsvp *rsvp)
{
    return MAX(node_scaled(rsvp->node, RECOVERY_TIME), RECOVERY_TIME_MIN);
}

uint32_t rsvp_restart_recovery_ms(const struct rsvp *rsvp)
{
    return rsvp->remnants ? (uint32_t)(recovery_time(rsvp) / MILLISECONDS(1)) : 0;
}

static bool feeds(const struct cross_connect *flow, uint32_t port)
{
    return flow->out_ports[0] == port || flow->out_ports[1] == port;
}

static void mark_ports(struct rsvp *rsvp, const struct cross_connect *flow, struct remnant *remnant)
{
    const uint32_t ports[] = {flow->in_port, flow->out_ports[0], flow->out_ports[1]};
    for (size_t i = 0; i < ARRAY_SIZE(ports); i++) {
        const struct data_link *data_link = data_link_find(rsvp->node, ports[i]);
        if (data_link)
            rsvp_port(rsvp, data_link)->remnant = remnant;
    }
}

static void collect(struct rsvp *rsvp, uint32_t port)
{
    const struct cross_connect *flow = fabric_find(rsvp->node, port);
    if (!flow)
        return;
    struct remnant *remnant;
    DL_FOREACH(rsvp->remnants, remnant)
        if (!remnant->flows[1].in_port && remnant->flows[0].cookie == flow->cookie &&
            feeds(&remnant->flows[0], port))
            break;
    if (!remnant) {
        remnant = xcalloc(1, sizeof *remnant);
        DL_APPEND(rsvp->remnants, remnant);
    }
    remnant->flows[remnant->flows[0].in_port != 0] = *flow;
    mark_ports(rsvp, flow, remnant);
}

void rsvp_restart_forget(struct rsvp *rsvp, struct remnant *remnant)
{
    mark_ports(rsvp, &remnant->flows[0], NULL);
    mark_ports(rsvp, &remnant->flows[1], NULL);
    DL_DELETE(rsvp->remnants, remnant);
    free(remnant);
    for (struct neighbor *at = rsvp->neighbors; at && !rsvp->remnants; at = at->next)
        timer_start(&at->hello, 0);
}

static bool is_disclaimed(const struct remnant *remnant, uint32_t port)
{
    for (size_t i = 0; i < remnant->disclaimed_count; i++)
        if (remnant->disclaimed[i] == port)
            return true;
    return false;
}

void rsvp_restart_disclaim(struct leg *leg)
{
    struct remnant *remnant = leg->connection->remnant;
    remnant->disclaimed[remnant->disclaimed_count++] = leg->data_link->port;
    rsvp_restart_review_soon(leg->connection->rsvp);
}

static void revive(struct rsvp *rsvp, struct remnant *remnant, const struct call_terms *terms)
{
    struct connection *connection = remnant->connection = rsvp_connection_create(rsvp, terms);
    connection->remnant = remnant;
    connection->confirmed = connection->call->established = true;
    connection->confirmed_at = node_now(rsvp->node);
    memcpy(connection->wired, remnant->flows, sizeof connection->wired);
    if (rsvp->node->config.role == ROLE_P)
        call_terminal(rsvp->node, connection->call);
    if (terms->source == rsvp_self(rsvp))
        rsvp_source_adopt(connection);
}

static struct leg *reopen(struct remnant *remnant, enum direction side, struct data_link *data_link)
{
    struct leg *leg = rsvp_leg_open(remnant->connection, side, data_link);
    leg->reserved = true;
    leg->opened_at = 0;
    if (remnant->flows[side].in_port == data_link->port)
        remnant->connection->sides[side].selected = leg;
    return leg;
}

static bool is_of_call(const struct remnant *remnant, const char *name)
{
    return remnant->flows[0].cookie == call_cookie_of(name);
}

bool rsvp_restart_awaits(const struct rsvp *rsvp, const char *name)
{
    for (const struct remnant *at = rsvp->remnants; at; at = at->next)
        if (!at->connection && is_of_call(at, name))
            return true;
    return false;
}

struct leg *rsvp_restart_claim(struct rsvp *rsvp, struct data_link *data_link,
                               enum direction direction, const struct call_terms *terms)
{
    struct remnant *remnant = rsvp_port(rsvp, data_link)->remnant;
    if (!remnant || data_link->call || !is_of_call(remnant, terms->name) ||
        !remnant->flows[1].in_port || is_disclaimed(remnant, data_link->port))
        return NULL;
    if (!feeds(&remnant->flows[!direction], data_link->port)) {
        if (remnant->connection)
            return NULL;
        struct cross_connect first = remnant->flows[0];
        remnant->flows[0] = remnant->flows[1];
        remnant->flows[1] = first;
    }
    if (!remnant->connection)
        revive(rsvp, remnant, terms);
    /* A CALL_ID that this node made comes back from downstream. */
    if (terms->call_id.source)
        remnant->connection->terms.call_id = terms->call_id;
    rsvp_restart_review_soon(rsvp);
    return reopen(remnant, direction, data_link);
}

static void offer(struct leg *leg)
{
    leg->recovering = true;
    if (leg->direction == DOWNSTREAM) {
        leg->sent_digest = 0;
        rsvp_leg_update(leg);
    } else if (!leg->neighbor->wants_paths) {
        /* RFC 5063, section 4.4.1. Its Resv waits for its Path all the same. */
        rsvp_delivery_cancel(&leg->delivery);
        return;
    } else {
        struct draft draft;
        rsvp_path_draft(&draft, leg, RSVP_RECOVERY_PATH);
        rsvp_delivery_start(leg->neighbor, &draft.message, &leg->delivery);
        rsvp_draft_free(&draft);
    }
    rsvp_delivery_owe(leg->delivery);
}

/* The neighbour has restarted too, and knows no more than this node, so this node tells it. */
static void reconstruct(struct remnant *remnant, enum direction side, struct data_link *data_link)
{
    struct connection *connection = remnant->connection;
    const struct leg *sibling = rsvp_connection_leg(connection, side);
    const struct leg *across = rsvp_connection_leg(connection, !side);
    struct leg *leg = reopen(remnant, side, data_link);
    if (remnant->flows[!side].out_ports[1]) {
        leg->role = sibling && sibling->role == LEG_WORKING ? LEG_PROTECTING : LEG_WORKING;
        leg->branch = side == DOWNSTREAM ? rsvp_self(connection->rsvp) : leg->neighbor->address;
    } else if (across && !remnant->flows[side].out_ports[1] &&
               across->branch != rsvp_self(connection->rsvp)) {
        leg->role = across->role;
        leg->branch = across->branch;
    }
    rsvp_route_name_leg(leg, sibling, leg->neighbor->address);
    offer(leg);
}

/* A neighbour that has reflected our instance has claimed all that it knows of. */
static enum port_fate settle_port(struct rsvp *rsvp, struct remnant *remnant, enum direction side,
                                  uint32_t port)
{
    struct data_link *data_link = data_link_find(rsvp->node, port);
    if (!data_link)
        return port ? PORT_CLAIMED : PORT_GONE;
    if (rsvp_port(rsvp, data_link)->leg)
        return PORT_CLAIMED;
    const struct neighbor *neighbor = rsvp_neighbor_find(rsvp, data_link->te_link->neighbor);
    if (is_disclaimed(remnant, port) || node_now(rsvp->node) >= rsvp->recovery_ends)
        return PORT_GONE;
    if (!neighbor || !neighbor->knows_us)
        return PORT_AWAITED;
    if (!neighbor->recovering)
        return PORT_GONE;
    if (!remnant->connection)
        return PORT_AWAITED;
    reconstruct(remnant, side, data_link);
    return PORT_CLAIMED;
}

/* A call that is restored may get another terminal, and the same address. */
static void clear_terminal(struct node *node, uint32_t port)
{
    if (terminal_find(node, port))
        node->platform->address_terminal(node->platform, port, 0, 0);
}

static void discard(struct rsvp *rsvp, struct remnant *remnant)
{
    struct connection *connection = remnant->connection;
    journal_count(rsvp->node, "rsvp.remnants_removed", 1);
    /* Else a neighbour let the call go, and has indicated the defect if a fault was the cause. */
    if (node_now(rsvp->node) >= rsvp->recovery_ends)
        for (size_t i = 0; i < ARRAY_SIZE(remnant->flows); i++)
            optics_indicate_defect(rsvp->node, remnant->flows[i].in_port);
    if (connection) {
        struct problem problem =
            rsvp_problem_here(rsvp, NULL, RSVP_NOTIFY_ERROR, RSVP_LSP_FAILURE,
                              "it could not recover the call after its restart");
        if (connection->origination && !connection->deleting) {
            rsvp_restart_forget(rsvp, remnant);
            connection->remnant = NULL;
            rsvp_source_lose(connection, &problem);
            rsvp_connection_advance(connection);
        } else {
            rsvp_connection_release(connection, &problem);
        }
        return;
    }
    struct cross_connect flows[2] = {remnant->flows[0], remnant->flows[1]};
    rsvp_restart_forget(rsvp, remnant);
    for (size_t i = 0; i < ARRAY_SIZE(flows); i++) {
        clear_terminal(rsvp->node, flows[i].in_port);
        rsvp_switching_unwire(rsvp->node, &flows[i]);
    }
    fabric_commit(rsvp->node, NULL);
}

void rsvp_restart_abandon(struct rsvp *rsvp, const char *name)
{
    struct remnant *remnant, *next;
    DL_FOREACH_SAFE(rsvp->remnants, remnant, next)
        if (name && !remnant->connection && is_of_call(remnant, name))
            discard(rsvp, remnant);
}

/* Two ways out are a pair, though a neighbour that has restarted too may not have known that. */
static void mark_pair(struct connection *connection)
{
    struct leg *const *legs = connection->sides[DOWNSTREAM].legs;
    if (!legs[1])
        return;
    bool first_protects =
        legs[0]->role == LEG_ALONE ? legs[1]->role == LEG_WORKING : legs[0]->role == LEG_PROTECTING;
    legs[first_protects]->role = LEG_WORKING;
    legs[!first_protects]->role = LEG_PROTECTING;
    legs[0]->branch = legs[1]->branch = rsvp_self(connection->rsvp);
}

/* Of two routes that are no pair the newer is used, and only the switch knows which that was. */
static void order_routes(struct side_legs *side)
{
    struct leg *first = side->legs[0], *second = side->legs[1];
    if (!second || first != side->selected ||
        (first->role != LEG_ALONE && second->role != LEG_ALONE))
        return;
    side->legs[0] = second;
    side->legs[1] = first;
}

static void complete(struct rsvp *rsvp, struct remnant *remnant)
{
    struct connection *connection = remnant->connection;
    mark_pair(connection);
    order_routes(&connection->sides[UPSTREAM]);
    rsvp_restart_forget(rsvp, remnant);
    connection->remnant = NULL;
    journal_count(rsvp->node, "rsvp.recovered", 1);
    rsvp_journal(connection, "connection", NULL, json_pack("{s:s}", "state", "recovered"));
    rsvp_connection_advance(connection);
}

static void settle(struct rsvp *rsvp, struct remnant *remnant)
{
    bool awaited = false, broken = false;
    for (enum direction side = UPSTREAM; side <= DOWNSTREAM; side++) {
        enum port_fate best = PORT_GONE;
        for (size_t i = 0; i < CROSS_CONNECT_FANOUT; i++) {
            enum port_fate fate =
                settle_port(rsvp, remnant, side, remnant->flows[!side].out_ports[i]);
            awaited |= fate == PORT_AWAITED;
            best = MAX(best, fate);
        }
        broken |= best == PORT_GONE;
    }
    if (broken)
        discard(rsvp, remnant);
    else if (!awaited && remnant->connection)
        complete(rsvp, remnant);
}

static void review(void *engine)
{
    struct rsvp *rsvp = engine;
    struct remnant *remnant, *next;
    DL_FOREACH_SAFE(rsvp->remnants, remnant, next)
        settle(rsvp, remnant);
    if (rsvp->remnants)
        timer_start_within(&rsvp->recovery, rsvp->recovery_ends - node_now(rsvp->node));
}

void rsvp_restart_review_soon(struct rsvp *rsvp)
{
    if (rsvp->remnants)
        timer_start_within(&rsvp->recovery, 0);
}

void rsvp_restart_begin(struct rsvp *rsvp)
{
    const struct links *links = &rsvp->node->links;
    node_timer_init(rsvp->node, &rsvp->recovery, review, rsvp);
    rsvp->recovery_ends = node_now(rsvp->node) + recovery_time(rsvp);
    for (size_t i = 0; i < links->data_link_count; i++)
        collect(rsvp, links->data_links[i].port);
    for (size_t i = 0; i < links->terminal_count; i++) {
        collect(rsvp, links->terminals[i].port);
        if (rsvp->node->config.restarts && !fabric_find(rsvp->node, links->terminals[i].port))
            clear_terminal(rsvp->node, links->terminals[i].port);
    }
    rsvp_restart_review_soon(rsvp);
}

void rsvp_restart_help(struct neighbor *neighbor)
{
    for (struct leg *leg = neighbor->legs; leg; leg = leg->next) {
        rsvp_notify_forget(leg);
        rsvp_connection_review_soon(leg->connection);
        if (leg->reserved) {
            offer(leg);
        } else {
            rsvp_leg_doom_by_neighbor(leg, "has restarted");
        }
    }
}

void rsvp_restart_status(const struct rsvp *rsvp, struct status *status)
{
    const struct links *links = &rsvp->node->links;
    for (size_t i = 0; rsvp->remnants && i < links->data_link_count; i++) {
        const struct te_link *te_link = links->data_links[i].te_link;
        const struct neighbor *neighbor = rsvp_neighbor_find(rsvp, te_link->neighbor);
        if (rsvp->ports[i].remnant && !rsvp->ports[i].leg && !(neighbor && neighbor->knows_us))
            status_wait(status, (struct awaited){0, te_link->id, te_link->neighbor},
                        "the call on port %u to be recovered", links->data_links[i].port);
    }
    if (rsvp->remnants && rsvp->recovery.due <= node_now(rsvp->node))
        status_wait(status, (struct awaited){0}, "its calls to be recovered");
}
