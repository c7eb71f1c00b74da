/*
 * The source of a call: its requests, graceful deletion (RFC 3473, section 7.2.1), restoration by
 * full rerouting (RFC 4872, section 11), and make-before-break (RFC 3209, section 4.6.4). In that a
 * second connection is set up as a new call would be, and then the first is deleted.
 */
#include "lib/retransmit.h"
#include "nodes/rsvp/recovery/recovery.h"

#include <stdlib.h>

#define SETUP_TIME SECONDS(30)
#define DELETION_TIME SECONDS(30) /* RFC 3473, section 7.2.2 */
#define FIRST_PAUSE MILLISECONDS(10)
#define PAUSE_MAX SECONDS(1)
/* The ends of a cut may be dead, or out of reach. A selector on the way has its turn first. */
#define DARKNESS_TIME (OPTICS_DARK_PATIENCE + SECONDS(1))

enum {
    /* They outlast an attempt that is left at the destination, and gets no light. */
    RETRIES_MAX = 9,
    SWITCHING_TIMES_ALLOWED = 16,
};

struct ingress {
    struct request *adding,
        *deleting; /* a reroute is the first for the new, then the second for the old */
    bool is_reroute;
    uint32_t spent; /* later generations that have been tried in vain */
    struct error_spec outage, refusal;
    unsigned retries;
    usec_t attempted_at, retry_at, deadline;
};

const struct error_spec *rsvp_ingress_outage(const struct ingress *ingress)
{
    return &ingress->outage;
}

const struct error_spec *rsvp_ingress_refusal(const struct ingress *ingress)
{
    return &ingress->refusal;
}

bool rsvp_ingress_is_restoring(const struct connection *connection)
{
    return connection->ingress && !connection->ingress->adding &&
           (connection->state == CONNECTION_ROUTING || connection->state == CONNECTION_SETTING_UP);
}

static usec_t now_of(const struct connection *connection)
{
    return node_now(connection->group.node);
}

static void begin_attempt(struct connection *connection)
{
    const struct node *node = connection->group.node;
    struct ingress *ingress = connection->ingress;
    usec_t switching = node->config.settings.cross_connect_time;
    if (!ingress->adding || !ingress->retries)
        ingress->deadline = now_of(connection) + SETUP_TIME + node->config.slack +
                            SWITCHING_TIMES_ALLOWED * (switching + optics_settling_time(node));
    ingress->retry_at = TIME_NEVER;
    ingress->attempted_at = now_of(connection);
    if (!ingress->adding) {
        /* There is no old LSP to share with, and whoever still holds one is to let it go. */
        connection->group.terms.attribute.flags &= ~(uint32_t)RSVP_SE_STYLE_DESIRED;
        enni_advance_generation(&connection->group.terms, 1 + ingress->spent);
        ingress->spent = 0;
    }
    rsvp_route_forget(&connection->query, FORGET_ATTEMPT);
    rsvp_connection_route(connection);
}

void rsvp_ingress_adopt(struct connection *connection)
{
    connection->ingress = xcalloc(1, sizeof *connection->ingress);
    connection->ingress->retry_at = connection->ingress->deadline = TIME_NEVER;
}

/* A refusal is answered once this node holds nothing of the call. */
static void refuse(struct connection *connection, const struct error_spec *error)
{
    connection->ingress->outage = *error;
    rsvp_connection_release(connection, error);
}

static void refused(struct connection *connection, const struct error_spec *error)
{
    struct ingress *ingress = connection->ingress;
    if (ingress->adding && (!rsvp_error_is_transient(error) || ingress->retries >= RETRIES_MAX)) {
        refuse(connection, error);
        return;
    }
    /* Two calls that have refused each other must not try again in step. */
    usec_t pause = retransmit_pause(FIRST_PAUSE, ingress->retries, PAUSE_MAX);
    /* Nor must a call that finds no route keep a slow network busy for ever. */
    if (!ingress->adding && ingress->retries)
        pause = MAX(pause, now_of(connection) - ingress->attempted_at);
    ingress->refusal = *error;
    ingress->retries++;
    rsvp_route_forget(&connection->query, FORGET_REQUEST);
    ingress->retry_at = now_of(connection) + pause / 2 +
                        (usec_t)random_below(&connection->group.node->random, (uint64_t)pause);
    /* A restored call takes any route, if it cannot have its loose hops. */
    if (!ingress->adding && !rsvp_error_is_transient(error) && connection->query.ahead.count) {
        connection->query.ahead.count = 0;
        ingress->retry_at = now_of(connection);
    }
}

static void begin_deletion(struct connection *connection, struct request *request)
{
    connection->ingress->deleting = request;
    connection->ingress->deadline = now_of(connection) + DELETION_TIME;
    if (!connection->group.deleting)
        rsvp_connection_event(connection, CONNECTION_IS_TO_GO, NULL);
    rsvp_review_soon(&connection->group);
}

/* The connection that carries the call, or is to. NULL if this node is not its source. */
static struct connection *current_of(const struct connections *all, const struct call *call)
{
    struct connection *current = NULL;
    for (struct connection *at = NULL; call && (at = rsvp_connection_next(all, call, at));)
        if (at->ingress && !at->ingress->is_reroute)
            current = at;
    return current;
}

static void give_up_reroute(const struct connection *current, const struct error_spec *why)
{
    PEER_FOREACH(at, current)
        if (at->ingress->is_reroute)
            refuse(at, why);
}

static void take_over(struct connection *connection)
{
    struct request *request = connection->ingress->adding;
    journal_count(connection->group.node, "rsvp.reroutes", 1);
    PEER_FOREACH(old, connection) {
        if (old != connection && !old->group.deleting && request) {
            begin_deletion(old, request);
            request = NULL;
        }
    }
    if (request)
        request_reply(request, NULL);
}

static void confirmed(struct connection *connection)
{
    struct node *node = connection->group.node;
    struct ingress *ingress = connection->ingress;
    if (ingress->adding && connection->group.terms.protect &&
        !rsvp_group_is_protected(&connection->group)) {
        struct error_spec error =
            routing_problem(node, NULL, RSVP_NO_ROUTE,
                            "no part of the way to @%s has two disjoint routes with a free channel",
                            IPV4_TEXT(connection->group.terms.destination));
        refuse(connection, &error);
        return;
    }
    if (ingress->is_reroute) {
        take_over(connection);
    } else if (ingress->adding) {
        request_reply(ingress->adding, NULL);
    } else {
        journal_count(node, "rsvp.restorations", 1);
        rsvp_journal(connection, "call-restored", NULL, NULL);
    }
    *ingress = (struct ingress){.retry_at = TIME_NEVER, .deadline = TIME_NEVER};
    rsvp_review_soon(&connection->group); /* its light may never come */
}

static void paused(struct connection *connection, usec_t pause)
{
    connection->ingress->retry_at = now_of(connection) + pause;
}

static void lost(struct connection *connection, const struct error_spec *error)
{
    connection->ingress->outage = *error;
    if (connection->group.deleting)
        return;
    rsvp_journal(connection, "call-fault", error, NULL);
    if (!connection->group.terms.restore)
        return;
    give_up_reroute(connection, error);
    begin_attempt(connection);
}

static void freed(struct ingress *ingress, bool released)
{
    if (released && ingress->adding)
        request_refuse(ingress->adding, ingress->outage.node, "%s", ingress->outage.text);
    if (released && ingress->deleting)
        request_reply(ingress->deleting, NULL);
    free(ingress);
}

static bool is_dark_too_long(struct connection *connection)
{
    const struct node *node = connection->group.node;
    usec_t patience = DARKNESS_TIME + node->config.slack + optics_settling_time(node);
    LSP_FOREACH(lsp, &connection->group, DOWNSTREAM) {
        usec_t dark_since = MAX(lsp->input.light_changed_at, connection->confirmed_at);
        if (lsp->data_link->lit || !rsvp_connection_reached(connection, dark_since + patience))
            return false;
    }
    return true;
}

static void mind_darkness(struct connection *connection)
{
    struct error_spec error;
    connection->ingress->outage.code = 0;
    if (rsvp_group_has_fault(&connection->group, DOWNSTREAM, &error) ||
        !is_dark_too_long(connection))
        return;
    error = notify_error(connection->group.node, NULL, RSVP_LSP_FAILURE,
                         "loss of light, and no node has said where");
    connection->ingress->outage = error;
    if (connection->group.terms.restore) {
        rsvp_connection_stop(connection);
        lost(connection, &error);
    }
}

static void mind_setup(struct connection *connection)
{
    usec_t pause;
    if (rsvp_connection_reached(connection, connection->ingress->deadline)) {
        struct error_spec error = routing_problem(connection->group.node, NULL, RSVP_NO_ROUTE,
                                                  "the network did not answer in time");
        rsvp_connection_stop(connection);
        refused(connection, &error);
    } else if ((pause = rsvp_route_compare_pair(&connection->query))) {
        rsvp_connection_stop(connection);
        paused(connection, pause);
    }
}

static void review(struct connection *connection)
{
    const struct ingress *ingress = connection->ingress;
    if (connection->group.deleting) {
        const struct lsp_state *leaving = rsvp_group_lsp(&connection->group, DOWNSTREAM);
        if (!leaving || !leaving->reserved || connection->stale || !ingress->deleting ||
            connection->group.call->abandoned ||
            rsvp_group_deletion_is_reflected(&connection->group) ||
            rsvp_connection_reached(connection, ingress->deadline))
            rsvp_connection_release(connection, NULL);
    } else if (connection->state == CONNECTION_UP) {
        mind_darkness(connection);
    } else if (connection->state == CONNECTION_SETTING_UP) {
        mind_setup(connection);
    } else if (connection->state == CONNECTION_DOWN && ingress->retry_at <= now_of(connection)) {
        begin_attempt(connection);
    }
    usec_t next = connection->state == CONNECTION_SETTING_UP ? ingress->deadline
                  : connection->state == CONNECTION_DOWN     ? ingress->retry_at
                                                             : TIME_NEVER;
    if (next != TIME_NEVER && rsvp_connection_reached(connection, next))
        rsvp_review_soon(&connection->group);
}

const struct ingress_listener rsvp_ingress_listener = {review, confirmed, refused,
                                                       paused, lost,      freed};

static const char *read_via(const struct call_terms *terms, const json_t *list,
                            struct lsp_route *via)
{
    size_t i;
    const json_t *entry;
    json_array_foreach(list, i, entry) {
        uint32_t address = json_get_ipv4(entry, "address");
        if (lsp_route_has(via, address))
            return "a call cannot pass a node twice";
        if (address != terms->source && address != terms->destination)
            lsp_route_add(via,
                          (struct route_hop){.address = address, .as = json_get_u32(entry, "as")});
    }
    return NULL;
}

/* Sets a connection up, unless something is `wrong` with the request. Takes `via`. */
static void start(struct connections *all, const struct call_terms *terms, struct lsp_route via,
                  struct request *request, const char *wrong)
{
    struct node *node = request->node;
    if (wrong) {
        lsp_route_free(&via);
        request_refuse(request, node->config.address, "%s", wrong);
        return;
    }
    struct connection *connection = rsvp_connection_create(all, terms, NULL);
    connection->query.ahead = via;
    rsvp_ingress_adopt(connection);
    connection->ingress->adding = request;
    connection->ingress->is_reroute = call_is_shared(connection->group.call);
    if (call_terminal(node, connection->group.call)) {
        begin_attempt(connection);
    } else {
        struct error_spec error =
            rsvp_error_here(node, NULL, RSVP_ADMISSION_FAILURE, RSVP_BANDWIDTH_UNAVAILABLE, "%s",
                            node->links.data_link_count ? "no free channel on any of its links"
                                                        : "it has no fibre");
        refuse(connection, &error);
    }
    rsvp_connection_reconcile(connection);
}

void rsvp_ingress_add(struct connections *all, struct request *request)
{
    struct call_request asked;
    struct call_terms terms;
    struct lsp_route via = {0};
    const char *wrong = call_request_read(request, &asked);
    if (!wrong && stale_unowned(request->node, asked.name))
        wrong = "it holds a call of that name already";
    if (!wrong) {
        terms = enni_begin_call(request->node, &asked);
        enni_set_serial(&terms, rsvp_connections_new_serial(all));
        wrong = read_via(&terms, asked.via, &via);
    }
    start(all, &terms, via, request, wrong);
}

void rsvp_ingress_reroute(struct connections *all, struct request *request)
{
    struct connection *current = current_of(all, call_find_requested(request));

    if (!current || call_is_shared(current->group.call) || current->ingress->adding ||
        !(current->state == CONNECTION_UP ||
          (current->state == CONNECTION_DOWN && !current->group.terms.restore))) {
        request_refuse(request, request->node->config.address, "%s",
                       current ? "it is still setting up, restoring or releasing the call"
                               : "it has restarted, and has not recovered the call");
        return;
    }
    /* A restored LSP has a fixed filter, and the styles of one session must agree. */
    current->group.terms.attribute.flags |= RSVP_SE_STYLE_DESIRED;
    LSP_FOREACH(lsp, &current->group, DOWNSTREAM)
        rsvp_lsp_update(lsp);
    struct call_terms terms = current->group.terms;
    struct lsp_route via = {0};
    enni_advance_generation(&terms, ++current->ingress->spent);
    const char *wrong = read_via(&terms, json_object_get(request->arguments, "via"), &via);
    start(all, &terms, via, request, wrong);
}

void rsvp_ingress_delete(struct connections *all, struct request *request)
{
    const struct node *node = request->node;
    const struct call *call = call_find_requested(request);
    struct connection *connection = current_of(all, call);
    if (!call || !rsvp_connection_next(all, call, NULL)) {
        request_reply(request, NULL);
    } else if (!connection || connection->ingress->deleting) {
        request_refuse(request, node->config.address, "%s",
                       connection ? "it is deleting the call already"
                                  : "it is not the call's source");
    } else {
        struct error_spec why = rsvp_error_here(node, NULL, RSVP_POLICY_FAILURE, 0,
                                                "the call was deleted while it was being set up");
        if (connection->ingress->adding)
            connection->ingress->outage = why;
        give_up_reroute(connection, &why);
        begin_deletion(connection, request);
        rsvp_connection_reconcile(connection);
    }
}
