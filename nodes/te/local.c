/* The engine that keeps node->ted, and this node's own entries in it. */
#include "nodes/core/node.h"
#include "nodes/te/history.h"
#include "nodes/te/table.h"
#include "nodes/te/ted.h"

enum {
    PROTECTION_UNPROTECTED = 0x02 /* RFC 4203, section 1.2 */
};

struct local {
    struct node *node;
    struct ted_history *history;
    struct timer update;
    bool endpoints_stale; /* a call changes free channels alone, and need not pay for these */
};

/* Protection needs the risks and channels of such a client's links. PONNI has no room for them. */
static bool leads_to_multi_homed(const struct node *node, const struct te_link *access)
{
    if (node->config.can->ends_calls || node->config.routing != ROUTING_OSPF)
        return false;
    for (const struct ted_endpoint *end = NULL;
         (end = ted_next_endpoint(node->ted, access->neighbor, end));)
        if (!end->external && end->router != node->config.address)
            return true;
    for (size_t i = 0; i < node->links.te_link_count; i++) {
        const struct te_link *other = &node->links.te_links[i];
        if (other != access && other->up && other->neighbor == access->neighbor)
            return true;
    }
    return false;
}

static bool is_advertised(const struct node *node, const struct te_link *te_link)
{
    return te_link->up && (te_link_is_inside(node, te_link) ||
                           (te_link->side == SIDE_ACCESS && leads_to_multi_homed(node, te_link)));
}

struct ted_link ted_describe_link(const struct node *node, const struct te_link *te_link)
{
    return (struct ted_link){
        .router = node->config.address,
        .local_id = te_link->id,
        .neighbor = te_link->neighbor,
        .remote_id = te_link->remote_id,
        .metric = te_link->metric,
        .switching = node->config.layer->switching,
        .encoding = node->config.layer->encoding,
        .protection = PROTECTION_UNPROTECTED,
        .srlg_count = (uint8_t)te_link->srlg_count,
        .srlgs = te_link->srlgs,
        .free = te_link_free_channels(te_link),
    };
}

/* Of several candidates for one address, the first with the shortest AS path and least metric is
 * kept. */
static void propose(struct table *wanted, const struct ted_endpoint *endpoint)
{
    const struct ted_endpoint *rival = table_find(wanted, endpoint->address, 0);
    if (!rival || endpoint->as_hops < rival->as_hops ||
        (endpoint->as_hops == rival->as_hops && endpoint->metric < rival->metric))
        *(struct ted_endpoint *)table_put(wanted, endpoint->address, 0) = *endpoint;
}

/* The client on an access link, or without one this node itself. */
static void propose_inner(struct table *wanted, const struct node *node,
                          const struct te_link *access)
{
    const struct node_config *config = &node->config;
    bool has_metric = access && access->metric > 1 && config->routing == ROUTING_PONNI;
    struct ted_endpoint endpoint = {
        .address = access ? access->neighbor : config->address,
        .router = config->address,
        .interface_id = access ? access->id : 0,
        .metric = has_metric ? access->metric : 0,
        .switching = config->layer->switching,
        .encoding = config->layer->encoding,
        .is_gateway = !access && config->can->joins_domains,
    };
    propose(wanted, &endpoint);
}

static void propose_exit(struct table *wanted, const struct node *node,
                         const struct ted_exit *way_out)
{
    struct ted_endpoint endpoint = {
        .address = way_out->address,
        .router = node->config.address,
        .interface_id = way_out->interface_id,
        .switching = way_out->switching,
        .encoding = way_out->encoding,
        .is_gateway = way_out->is_gateway,
        .external = true,
        .as = way_out->as_path_length ? way_out->as_path[way_out->as_path_length - 1] : 0,
        .as_hops = way_out->as_path_length,
    };
    propose(wanted, &endpoint);
}

static void propose_endpoints(struct table *wanted, const struct node *node)
{
    const struct node_config *config = &node->config;
    if (config->can->joins_domains || (config->can->ends_calls && config->can->peer_routing))
        propose_inner(wanted, node, NULL);
    for (size_t i = 0; !config->can->ends_calls && i < node->links.te_link_count; i++) {
        const struct te_link *te_link = &node->links.te_links[i];
        if (te_link->up && te_link->side == SIDE_ACCESS)
            propose_inner(wanted, node, te_link);
    }
    for (const struct ted_exit *way_out = NULL; (way_out = ted_next_exit(node->ted, 0, way_out));)
        propose_exit(wanted, node, way_out);
}

static void update_endpoints(struct node *node)
{
    struct table wanted = TABLE_OF(struct ted_endpoint, false);
    propose_endpoints(&wanted, node);
    ted_keep_endpoints(node->ted, node->config.address, &wanted);
    for (const struct ted_endpoint *end = NULL; (end = table_next(&wanted, 0, end));)
        ted_set_endpoint(node->ted, end);
    table_free(&wanted);
}

static void update_links(struct node *node)
{
    for (size_t i = 0; i < node->links.te_link_count; i++) {
        struct ted_link link = ted_describe_link(node, &node->links.te_links[i]);
        if (is_advertised(node, &node->links.te_links[i]))
            ted_set_link(node->ted, &link);
        else
            ted_remove_link(node->ted, link.router, link.local_id);
    }
}

void ted_catch_up(struct node *node)
{
    const struct local *local = node_engine(node, &ted_protocol);
    if (timer_running(&local->update))
        update_links(node);
}

static void update(void *engine)
{
    struct local *local = engine;
    struct node *node = local->node;
    update_links(node);
    if (local->endpoints_stale) {
        local->endpoints_stale = false;
        update_endpoints(node);
    }
}

static void schedule_update(struct local *local, bool endpoints_too)
{
    local->endpoints_stale |= endpoints_too;
    timer_start_within(&local->update, 0);
}

static void entry_changed(void *engine, enum ted_part part, uint32_t router)
{
    struct local *local = engine;
    struct node *node = local->node;
    if (part == TED_EXITS) {
        schedule_update(local, true);
        return;
    }
    node_notify(
        node, &(struct notice){.kind = part == TED_TOPOLOGY ? NOTICE_TOPOLOGY : NOTICE_ENDPOINTS});
    if (router == node->config.address)
        node_notify(node, &(struct notice){.kind = NOTICE_ADVERTISED});
    else if (part == TED_ENDPOINTS)
        schedule_update(local, false);
}

static void *local_create(struct node *node)
{
    struct local *local = xcalloc(1, sizeof *local);
    local->node = node;
    node_timer_init(node, &local->update, update, local);
    node->ted = ted_create(entry_changed, local);
    local->history = ted_history_create(node);
    return local;
}

static void local_start(void *engine)
{
    struct local *local = engine;
    const struct node_config *config = &local->node->config;
    struct ted_router router = {
        .address = config->address,
        .converts = config->converts,
        .is_p_node = config->can->switches_packets,
    };
    ted_set_router(local->node->ted, &router);
    local->endpoints_stale = true;
    update(local);
}

static void local_destroy(void *engine)
{
    struct local *local = engine;
    ted_history_destroy(local->history);
    ted_destroy(local->node->ted);
    local->node->ted = NULL;
    free(local);
}

static void local_notice(void *engine, const struct notice *notice)
{
    if (notice->kind == NOTICE_TE_LINK || notice->kind == NOTICE_METRIC)
        schedule_update(engine, true);
    else if (notice->kind == NOTICE_FREE_CHANNELS)
        schedule_update(engine, false);
}

static void local_status(void *engine, struct status *status)
{
    const struct local *local = engine;
    if (timer_running(&local->update))
        status_wait(status, (struct awaited){0}, "its own entries in the TE database");
}

static json_t *show_ted(void *engine)
{
    const struct local *local = engine;
    return ted_show(local->node->ted);
}

static void flush_history(void *engine, struct request *request)
{
    const struct local *local = engine;
    ted_history_flush(local->history);
    request_reply(request, NULL);
}

const struct protocol ted_protocol = {
    .name = "te",
    .create = local_create,
    .start = local_start,
    .destroy = local_destroy,
    .notice = local_notice,
    .status = local_status,
    .views = (const struct view[]){{"ted", show_ted}, {0}},
    .commands = (const struct command[]){{"history.flush", flush_history}, {0}},
};
