/*
 * The source of a call: its requests, graceful deletion (RFC 3473, section 7.2.1), and restoration
 * by full rerouting (RFC 4872, section 11).
 */
#include "nodes/rsvp/engine.h"

#include <sys/param.h>

#define SETUP_TIME SECONDS(30)
#define DELETION_TIME SECONDS(1)
#define FIRST_PAUSE MILLISECONDS(10)
#define PAUSE_MAX SECONDS(1)
/* The ends of a cut may be dead, or out of reach. A selector on the way has its turn first. */
#define DARKNESS_TIME (OPTICS_DARK_PATIENCE + SECONDS(1))

enum {
    /* They outlast an attempt that is left at the destination, and gets no light. */
    RETRIES_MAX = 9,
    SWITCHING_TIMES_ALLOWED = 16,
};

static usec_t now_of(const struct connection *connection)
{
    return node_now(connection->rsvp->node);
}

static void begin_attempt(struct connection *connection)
{
    const struct node *node = connection->rsvp->node;
    struct origination *origination = connection->origination;
    usec_t switching = node->config.settings.cross_connect_time;
    if (!origination->adding || !origination->retries)
        origination->deadline = now_of(connection) + SETUP_TIME + node->config.slack +
                                SWITCHING_TIMES_ALLOWED * (switching + optics_settling_time(node));
    origination->retry_at = TIME_NEVER;
    origination->attempted_at = now_of(connection);
    connection->terms.reroutes += !origination->adding;
    rsvp_crankback_reset(connection);
    rsvp_route_connection(connection);
}

void rsvp_source_adopt(struct connection *connection)
{
    connection->origination = xcalloc(1, sizeof *connection->origination);
    connection->origination->retry_at = connection->origination->deadline = TIME_NEVER;
}

static bool read_waypoints(const struct rsvp *rsvp, const json_t *arguments, struct itinerary *via)
{
    size_t i;
    const json_t *entry;
    json_array_foreach(json_object_get(arguments, "via"), i, entry) {
        uint32_t address = json_get_ipv4(entry, "address");
        if (itinerary_has(via, address))
            return false;
        if (address != rsvp_self(rsvp) && address != json_get_ipv4(arguments, "destination"))
            itinerary_add(via, (struct waypoint){address, 0, json_get_u32(entry, "as")});
    }
    return true;
}

static const char *check_request(const struct rsvp *rsvp, const json_t *arguments,
                                 struct itinerary *via)
{
    const char *name = json_get_string(arguments, "name");
    uint32_t destination = json_get_ipv4(arguments, "destination");
    if (rsvp->node->config.role != ROLE_P)
        return "only a P node can start a call";
    if (!name || !*name || !destination || destination == rsvp_self(rsvp))
        return "a call needs a name, and another node as its destination";
    if (call_find(rsvp->node, name) || rsvp_restart_awaits(rsvp, name))
        return "it holds a call of that name already";
    if (json_get_u32(arguments, "egress_channel") > CHANNEL_MAX)
        return "no link has a channel with so high a number";
    return read_waypoints(rsvp, arguments, via) ? NULL : "a call cannot pass a node twice";
}

void rsvp_source_add(void *engine, struct request *request)
{
    struct rsvp *rsvp = engine;
    const json_t *arguments = request->arguments;
    struct itinerary via = {0};
    const char *wrong = check_request(rsvp, arguments, &via);
    if (wrong) {
        itinerary_free(&via);
        request_refuse(request, rsvp_self(rsvp), "%s", wrong);
        return;
    }
    struct call_terms terms = {
        .source = rsvp_self(rsvp),
        .destination = json_get_ipv4(arguments, "destination"),
        .egress_channel = json_get_u32(arguments, "egress_channel"),
        .protect = json_get_bool(arguments, "protect"),
        .restore = json_get_bool(arguments, "restore"),
    };
    snprintf(terms.name, sizeof terms.name, "%s", json_get_string(arguments, "name"));
    struct connection *connection = rsvp_connection_create(rsvp, &terms);
    connection->ahead = via;
    rsvp_source_adopt(connection);
    connection->origination->adding = request;
    if (call_terminal(rsvp->node, connection->call)) {
        begin_attempt(connection);
    } else {
        struct problem problem = rsvp_problem_here(
            rsvp, NULL, RSVP_ADMISSION_FAILURE, RSVP_BANDWIDTH_UNAVAILABLE, "%s",
            rsvp->node->links.data_link_count ? "no free channel on any of its links"
                                              : "it has no fibre");
        rsvp_source_refused(connection, &problem);
    }
    rsvp_connection_advance(connection);
}

/* A refusal is answered once this node holds nothing of the call. */
static void refuse(struct connection *connection, const struct problem *problem)
{
    connection->origination->outage = *problem;
    rsvp_connection_release(connection, problem);
}

void rsvp_source_released(struct connection *connection)
{
    const struct origination *origination = connection->origination;
    if (origination->adding)
        request_refuse(origination->adding, origination->outage.node, "%s",
                       origination->outage.text);
}

void rsvp_source_refused(struct connection *connection, const struct problem *problem)
{
    struct origination *origination = connection->origination;
    rsvp_connection_tear_downstream(connection);
    if (origination->adding &&
        (!rsvp_problem_is_transient(problem) || origination->retries >= RETRIES_MAX)) {
        refuse(connection, problem);
        return;
    }
    /* Two calls that have refused each other must not try again in step. */
    usec_t pause = retransmit_pause(FIRST_PAUSE, origination->retries, PAUSE_MAX);
    /* Nor must a call that finds no route keep a slow network busy for ever. */
    if (!origination->adding && origination->retries)
        pause = MAX(pause, now_of(connection) - origination->attempted_at);
    origination->refusal = *problem;
    origination->retries++;
    origination->homing.failures = 0;
    origination->retry_at = now_of(connection) + pause / 2 +
                            (usec_t)random_below(&connection->rsvp->node->random, (uint64_t)pause);
    /* A restored call takes any route, if it cannot have its waypoints. */
    if (!origination->adding && !rsvp_problem_is_transient(problem) && connection->ahead.count) {
        connection->ahead.count = 0;
        origination->retry_at = now_of(connection);
    }
}

void rsvp_source_confirmed(struct connection *connection)
{
    struct rsvp *rsvp = connection->rsvp;
    struct origination *origination = connection->origination;
    if (origination->adding && connection->terms.protect &&
        !rsvp_connection_is_protected(connection)) {
        struct problem problem = rsvp_problem_here(
            rsvp, NULL, RSVP_ROUTING_PROBLEM, RSVP_NO_ROUTE,
            "no part of the way to @%s has two disjoint routes with a free channel",
            IPV4_TEXT(connection->terms.destination));
        refuse(connection, &problem);
        return;
    }
    if (origination->adding) {
        request_reply(origination->adding, NULL);
    } else {
        journal_count(rsvp->node, "rsvp.restorations", 1);
        rsvp_journal(connection, "call-restored", NULL, NULL);
    }
    *origination = (struct origination){.retry_at = TIME_NEVER, .deadline = TIME_NEVER};
    rsvp_connection_review_soon(connection); /* its light may never come */
}

void rsvp_source_lose(struct connection *connection, const struct problem *problem)
{
    connection->origination->outage = *problem;
    connection->confirmed = connection->call->established = false;
    rsvp_connection_tear_downstream(connection);
    if (connection->deleting)
        return;
    rsvp_journal(connection, "call-fault", problem, NULL);
    if (connection->terms.restore)
        begin_attempt(connection);
}

static bool is_dark_too_long(struct connection *connection)
{
    const struct node *node = connection->rsvp->node;
    usec_t patience = DARKNESS_TIME + node->config.slack + optics_settling_time(node);
    LEG_FOREACH(leg, connection, DOWNSTREAM) {
        usec_t dark_since = MAX(leg->light_changed_at, connection->confirmed_at);
        if (leg->data_link->lit || !rsvp_connection_reached(connection, dark_since + patience))
            return false;
    }
    return true;
}

static void mind_darkness(struct connection *connection)
{
    struct problem problem;
    connection->origination->outage.code = 0;
    if (rsvp_fault_on_side(connection, DOWNSTREAM, &problem) || !is_dark_too_long(connection))
        return;
    problem = rsvp_problem_here(connection->rsvp, NULL, RSVP_NOTIFY_ERROR, RSVP_LSP_FAILURE,
                                "loss of light, and no node has said where");
    if (connection->terms.restore)
        rsvp_source_lose(connection, &problem);
    else
        connection->origination->outage = problem;
}

void rsvp_source_review(struct connection *connection)
{
    struct rsvp *rsvp = connection->rsvp;
    struct origination *origination = connection->origination;
    if (connection->deleting) {
        const struct leg *leaving = rsvp_connection_leg(connection, DOWNSTREAM);
        if (!leaving || !leaving->reserved || connection->remnant || !origination->deleting ||
            rsvp_connection_deletion_is_reflected(connection) ||
            rsvp_connection_reached(connection, origination->deadline))
            rsvp_connection_release(connection, NULL);
    } else if (connection->remnant) {
        return;
    } else if (connection->confirmed) {
        mind_darkness(connection);
    } else if (connection->sides[DOWNSTREAM].count) {
        if (!rsvp_connection_reached(connection, origination->deadline)) {
            rsvp_homing_compare(connection);
        } else {
            struct problem problem =
                rsvp_problem_here(rsvp, NULL, RSVP_ROUTING_PROBLEM, RSVP_NO_ROUTE,
                                  "the network did not answer in time");
            rsvp_source_refused(connection, &problem);
        }
    } else if (origination->retry_at <= now_of(connection)) {
        begin_attempt(connection);
    }
    if (connection->released || connection->confirmed)
        return;
    usec_t next =
        connection->sides[DOWNSTREAM].count ? origination->deadline : origination->retry_at;
    if (next != TIME_NEVER && rsvp_connection_reached(connection, next))
        rsvp_connection_review_soon(connection);
}

void rsvp_source_delete(void *engine, struct request *request)
{
    struct rsvp *rsvp = engine;
    const struct call *call = call_find(rsvp->node, json_get_string(request->arguments, "name"));
    struct connection *connection = call ? rsvp_connection_next_of(rsvp, call, NULL) : NULL;
    struct origination *origination = connection ? connection->origination : NULL;
    if (!connection) {
        request_reply(request, NULL);
    } else if (!origination || origination->deleting) {
        request_refuse(request, rsvp_self(rsvp), "%s",
                       origination ? "it is deleting the call already"
                                   : "it is not the call's source");
    } else {
        origination->deleting = request;
        origination->deadline = now_of(connection) + DELETION_TIME;
        if (origination->adding)
            origination->outage =
                rsvp_problem_here(rsvp, NULL, RSVP_POLICY_FAILURE, 0,
                                  "the call was deleted while it was being set up");
        connection->deleting = true;
        rsvp_connection_advance(connection);
    }
}
