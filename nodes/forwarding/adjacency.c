/*
 * Forwarding adjacencies (RFC 4206). A call between two P nodes of one peer-model domain becomes a
 * packet link, numbered with the call's own /31, for as long as light arrives on it.
 */
#include "nodes/forwarding/plane.h"
#include "nodes/te/ted.h"

#include <utlist.h>

/* Beyond the detector's own time, how long a new call is trusted before its light has come. */
#define FIRST_LIGHT_MARGIN MILLISECONDS(500)

struct adjacency {
    const struct call *call;
    uint32_t metric; /* 0 until the far end is known to be a P node of this domain */
    struct timer first_light;
    struct interface *interface; /* NULL while it is not in use */
    struct adjacency *next;
};

struct adjacencies {
    struct node *node;
    struct adjacency *list; /* one for each attached call */
    struct timer review;
};

/* Section 3.1.5: one less than its path's, which is taken to be the T-FIB's way. */
static uint32_t choose_metric(const struct node *node, const struct call *call)
{
    const struct ted_router *peer = ted_find_router(node->ted, call->peer);
    const struct fib_route *way = fib_lookup(node->fib, FIB_TDM, call->peer);
    if (!peer || !peer->is_p_node)
        return 0;
    uint64_t path = way ? way->cost : 1;
    return path > UINT16_MAX ? UINT16_MAX : path > 1 ? (uint32_t)path - 1 : 1;
}

static bool is_lit(const struct node *node, const struct call *call)
{
    for (size_t i = 0; i < node->links.data_link_count; i++)
        if (node->links.data_links[i].call == call && node->links.data_links[i].lit)
            return true;
    return false;
}

static void open_link(struct node *node, struct adjacency *adjacency)
{
    const struct call *call = adjacency->call;
    adjacency->interface = interface_open_on_call(node, call, adjacency->metric);
    ted_set_link(node->ted, &(struct ted_link){
                                .router = node->config.address,
                                .local_id = call->address,
                                .neighbor = call->peer,
                                .remote_id = call->peer_address,
                                .metric = adjacency->metric,
                                .switching = GMPLS_SWITCHING_PSC_1,
                                .encoding = GMPLS_ENCODING_PACKET,
                            });
}

/* The routes go at once, because the kernel drops its own with the terminal's address. */
static void close_link(struct node *node, struct adjacency *adjacency)
{
    struct interface *interface = adjacency->interface;
    if (!interface)
        return;
    adjacency->interface = NULL;
    fib_withdraw_interface(node->fib, interface->id);
    ted_remove_link(node->ted, node->config.address, interface->address);
    interface_close(node, interface);
}

static void review(void *engine)
{
    struct adjacencies *adjacencies = engine;
    struct node *node = adjacencies->node;
    struct adjacency *adjacency;
    LL_FOREACH(adjacencies->list, adjacency) {
        bool lit = is_lit(node, adjacency->call);
        if (lit)
            timer_stop(&adjacency->first_light);
        if (!adjacency->metric)
            adjacency->metric = choose_metric(node, adjacency->call);
        if (!adjacency->metric || !(lit || timer_running(&adjacency->first_light)))
            close_link(node, adjacency);
        else if (!adjacency->interface)
            open_link(node, adjacency);
    }
}

static void free_adjacency(struct adjacencies *adjacencies, struct adjacency *adjacency)
{
    LL_DELETE(adjacencies->list, adjacency);
    timer_stop(&adjacency->first_light);
    free(adjacency);
}

static void follow_call(struct adjacencies *adjacencies, const struct call *call)
{
    struct node *node = adjacencies->node;
    struct adjacency *adjacency;
    LL_SEARCH_SCALAR(adjacencies->list, adjacency, call, call);
    if (adjacency && !call->address) {
        close_link(node, adjacency);
        free_adjacency(adjacencies, adjacency);
    } else if (!adjacency && call->address) {
        adjacency = xcalloc(1, sizeof *adjacency);
        adjacency->call = call;
        node_timer_init(node, &adjacency->first_light, review, adjacencies);
        timer_start(&adjacency->first_light, optics_settling_time(node) + FIRST_LIGHT_MARGIN);
        LL_APPEND(adjacencies->list, adjacency);
    }
}

static void adjacency_notice(void *engine, const struct notice *notice)
{
    struct adjacencies *adjacencies = engine;
    enum notice_kind kind = notice->kind;
    if (kind == NOTICE_CALL_ATTACHED)
        follow_call(adjacencies, notice->call);
    if (adjacencies->list && (kind == NOTICE_CALL_ATTACHED || kind == NOTICE_LIGHT ||
                              kind == NOTICE_FREE_CHANNELS || kind == NOTICE_TOPOLOGY))
        timer_start_within(&adjacencies->review, 0);
}

static void adjacency_status(void *engine, struct status *status)
{
    const struct adjacencies *adjacencies = engine;
    if (timer_running(&adjacencies->review))
        status_wait(status, (struct awaited){0}, "a review of its forwarding adjacencies");
}

static bool adjacency_wanted(const struct node_config *config)
{
    return config->can->forwarding_adjacencies;
}

static void *adjacency_create(struct node *node)
{
    struct adjacencies *adjacencies = xcalloc(1, sizeof *adjacencies);
    adjacencies->node = node;
    node_timer_init(node, &adjacencies->review, review, adjacencies);
    return adjacencies;
}

static void adjacency_destroy(void *engine)
{
    struct adjacencies *adjacencies = engine;
    while (adjacencies->list)
        free_adjacency(adjacencies, adjacencies->list);
    free(adjacencies);
}

const struct protocol forwarding_adjacency_protocol = {
    .name = "forwarding adjacencies",
    .wanted = adjacency_wanted,
    .create = adjacency_create,
    .destroy = adjacency_destroy,
    .notice = adjacency_notice,
    .status = adjacency_status,
};
