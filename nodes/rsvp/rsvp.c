/* The engine: joins the layers to each other, and to the node. */
#include "nodes/rsvp/rsvp.h"

#include "nodes/rsvp/engine.h"

#include <stdlib.h>

static void on_neighbor_news(void *engine, struct rsvp_neighbor *neighbor, enum neighbor_news news)
{
    const struct rsvp *rsvp = engine;
    if (news == NEIGHBOR_HELLO)
        rsvp_restart_review_soon(rsvp->restart);
    else
        for (struct lsp_state *lsp = neighbor->lsps; lsp; lsp = lsp->next)
            rsvp_lsp_mind_neighbor(lsp, news);
}

static void review_link(const struct rsvp *rsvp, const struct data_link *data_link,
                        bool light_changed)
{
    struct lsp_state *lsp;
    for (size_t i = 0; (lsp = rsvp_table_lsp(rsvp->table, data_link, i)); i++) {
        if (light_changed)
            selector_note_light(&lsp->input, node_now(rsvp->node));
        rsvp_review_soon(lsp->group);
    }
}

static void notice(void *engine, const struct notice *notice)
{
    const struct rsvp *rsvp = engine;
    rsvp_neighbors_notice(rsvp->neighbors, notice);
    if (notice->kind == NOTICE_TOPOLOGY)
        rsvp_router_review(rsvp->router);
    else if (notice->kind == NOTICE_TE_LINK || notice->kind == NOTICE_STALE)
        rsvp_restart_review_soon(rsvp->restart);
    else if (notice->kind == NOTICE_LIGHT)
        review_link(rsvp, notice->data_link, true);
    else if (notice->kind == NOTICE_FIBRE)
        for (size_t i = 0; i < notice->te_link->data_link_count; i++)
            review_link(rsvp, notice->te_link->data_links[i], false);
}

static void report_status(void *engine, struct status *status)
{
    const struct rsvp *rsvp = engine;
    rsvp_neighbors_status(rsvp->neighbors, status);
    for (const struct connection *at = NULL;
         (at = rsvp_connection_next(rsvp->connections, NULL, at));) {
        if (rsvp_ingress_is_restoring(at))
            status_wait(status, (struct awaited){0}, "the restoration of call %s",
                        at->group.call->name);
        if (rsvp_switching_is_undecided(at))
            status_wait(status, (struct awaited){0}, "the selector of call %s",
                        at->group.call->name);
    }
    rsvp_restart_status(rsvp->restart, status);
}

static void add_call(void *engine, struct request *request)
{
    rsvp_ingress_add(((struct rsvp *)engine)->connections, request);
}

static void reroute_call(void *engine, struct request *request)
{
    rsvp_ingress_reroute(((struct rsvp *)engine)->connections, request);
}

static void remind_of_call(void *engine, struct request *request)
{
    rsvp_restart_remind(((struct rsvp *)engine)->restart, request);
}

static void delete_call(void *engine, struct request *request)
{
    rsvp_ingress_delete(((struct rsvp *)engine)->connections, request);
}

/* The launcher says that the call is deleted. The node still waits for a PathTear that can come. */
static void abandon_call(void *engine, struct request *request)
{
    struct rsvp *rsvp = engine;
    const char *name = json_get_string(request->arguments, "name");
    rsvp_restart_abandon(rsvp->restart, name, json_get_ipv4(request->arguments, "source"));
    struct call *call = call_find_requested(request);
    if (call)
        call->abandoned = true;
    for (struct connection *at = NULL;
         call && (at = rsvp_connection_next(rsvp->connections, call, at));) {
        /* A Resv finds out whether the neighbour is there, and whether it still has the call. */
        LSP_FOREACH(lsp, &at->group, UPSTREAM)
            rsvp_lsp_resend(lsp);
        rsvp_review_soon(&at->group);
    }
    request_reply(request, NULL);
}

/* The launcher cannot have the source delete the call, so the network ends it, and tells both ways.
 */
static void evict_call(void *engine, struct request *request)
{
    struct rsvp *rsvp = engine;
    struct call *call = call_find_requested(request);
    const struct error_spec error = rsvp_error_here(rsvp->node, NULL, RSVP_POLICY_FAILURE, 0,
                                                    "the operator has deleted the call");
    if (call)
        call->forced = true;
    for (struct connection *at; call && (at = rsvp_connection_next(rsvp->connections, call, NULL));)
        rsvp_connection_release(at, &error);
    request_reply(request, NULL);
}

static bool wanted(const struct node_config *config)
{
    return config->can->rsvp;
}

static void *create(struct node *node)
{
    struct rsvp *rsvp = xcalloc(1, sizeof *rsvp);
    rsvp->node = node;
    rsvp->neighbors = rsvp_neighbors_create(node, on_neighbor_news, rsvp);
    rsvp->table = rsvp_table_create(node, rsvp->neighbors);
    rsvp->router = rsvp_router_create(node);
    rsvp->connections =
        rsvp_connections_create(node, rsvp->table, rsvp->router, &rsvp_ingress_listener);
    rsvp->restart = rsvp_restart_create(node, rsvp->neighbors, rsvp->table, rsvp->connections);
    return rsvp;
}

static void start(void *engine)
{
    rsvp_restart_begin(((struct rsvp *)engine)->restart);
}

static void destroy(void *engine)
{
    struct rsvp *rsvp = engine;
    rsvp_restart_destroy(rsvp->restart);
    rsvp_connections_destroy(rsvp->connections);
    rsvp_router_destroy(rsvp->router);
    rsvp_table_destroy(rsvp->table);
    rsvp_neighbors_destroy(rsvp->neighbors);
    free(rsvp);
}

const struct protocol rsvp_protocol = {
    .name = "rsvp",
    .wanted = wanted,
    .create = create,
    .start = start,
    .destroy = destroy,
    .ip_protocol = RSVP_IP_PROTOCOL,
    .receive = rsvp_receive,
    .notice = notice,
    .status = report_status,
    .describe_call = rsvp_describe_call,
    .views = (const struct view[]){{"sessions", rsvp_show_sessions}, {0}},
    .commands =
        (const struct command[]){
            {"call.add", add_call},
            {"call.reroute", reroute_call},
            {"call.remind", remind_of_call},
            {"call.del", delete_call},
            {"call.abandon", abandon_call},
            {"call.evict", evict_call},
            {0},
        },
};
