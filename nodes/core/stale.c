#include "nodes/core/node.h"

#include <stdlib.h>
#include <utlist.h>

static void mark_ports(struct node *node, const struct cross_connect *flow,
                       struct stale_cross_connect *stale)
{
    for (size_t i = 0; i <= CROSS_CONNECT_FANOUT; i++) {
        struct data_link *link = data_link_find(node, i ? flow->out_ports[i - 1] : flow->in_port);
        if (link)
            link->stale = stale;
    }
}

static bool has_input(const struct stale_cross_connect *stale, uint32_t port)
{
    return stale->flows[0].in_port == port || stale->flows[1].in_port == port ||
           stale->second_inputs[0] == port || stale->second_inputs[1] == port;
}

/* The flow of that call's which enters at the port, unless it has been collected. */
static const struct cross_connect *uncollected(const struct node *node, uint32_t port,
                                               uint64_t cookie)
{
    const struct cross_connect *flow = fabric_find(node, port);
    const struct stale_cross_connect *stale;
    if (!flow || flow->cookie != cookie)
        return NULL;
    DL_FOREACH(node->stale, stale)
        if (has_input(stale, port))
            return NULL;
    return flow;
}

static void add_outputs(struct cross_connect *flow, const struct cross_connect *other)
{
    for (size_t from = 0, to = 0; to < CROSS_CONNECT_FANOUT; to++)
        if (!flow->out_ports[to])
            flow->out_ports[to] = other->out_ports[from++];
}

/* Adds the flow, and those that come back from its outputs. */
static void gather(struct node *node, struct stale_cross_connect *stale, size_t direction,
                   const struct cross_connect *flow)
{
    if (!stale->flows[direction].in_port) {
        stale->flows[direction] = *flow;
    } else if (!stale->second_inputs[direction]) {
        stale->second_inputs[direction] = flow->in_port;
        add_outputs(&stale->flows[direction], flow);
    } else {
        return;
    }
    mark_ports(node, flow, stale);
    for (size_t i = 0; i < CROSS_CONNECT_FANOUT; i++) {
        const struct cross_connect *back = uncollected(node, flow->out_ports[i], flow->cookie);
        if (back)
            gather(node, stale, !direction, back);
    }
}

static void collect(struct node *node, uint32_t port, bool needs_way_back)
{
    const struct cross_connect *flow = fabric_find(node, port);
    if (!flow || !uncollected(node, port, flow->cookie))
        return;
    bool has_way_back = false;
    for (size_t i = 0; i < CROSS_CONNECT_FANOUT; i++)
        has_way_back |= uncollected(node, flow->out_ports[i], flow->cookie) != NULL;
    if (needs_way_back && !has_way_back)
        return;
    struct stale_cross_connect *stale = xcalloc(1, sizeof *stale);
    DL_APPEND(node->stale, stale);
    gather(node, stale, 0, flow);
}

/* A call that is restored may get another terminal, and the same address. */
static void clear_terminal(struct node *node, uint32_t port)
{
    if (terminal_find(node, port))
        node->platform->address_terminal(node->platform, port, 0, 0);
}

void stale_collect(struct node *node)
{
    const struct links *links = &node->links;
    for (int needs_way_back = 1; needs_way_back >= 0; needs_way_back--) {
        for (size_t i = 0; i < links->data_link_count; i++)
            collect(node, links->data_links[i].port, needs_way_back);
        for (size_t i = 0; i < links->terminal_count; i++)
            collect(node, links->terminals[i].port, needs_way_back);
    }
    for (size_t i = 0; i < links->terminal_count; i++)
        if (node->config.restarts && !fabric_find(node, links->terminals[i].port))
            clear_terminal(node, links->terminals[i].port);
}

static bool is_of_call(const struct stale_cross_connect *stale, const char *name, uint32_t source)
{
    return stale && name && call_cookie_is_of(stale->flows[0].cookie, name, source);
}

struct stale_cross_connect *stale_find(const struct data_link *data_link, const char *name,
                                       uint32_t source)
{
    return is_of_call(data_link->stale, name, source) ? data_link->stale : NULL;
}

uint32_t stale_feeder(const struct node *node, const struct data_link *data_link, const char *name)
{
    const struct cross_connect *feed = data_link && data_link->stale && !data_link->call
                                           ? fabric_find(node, optics_feeder(node, data_link))
                                           : NULL;
    return feed && feed->cookie == call_cookie_of(name) ? feed->in_port : 0;
}

struct stale_cross_connect *stale_unowned(const struct node *node, const char *name,
                                          uint32_t source)
{
    struct stale_cross_connect *stale = node->stale;
    while (stale && (stale->owner || !is_of_call(stale, name, source)))
        stale = stale->next;
    return stale;
}

void stale_turn(struct stale_cross_connect *stale)
{
    const struct stale_cross_connect before = *stale;
    for (size_t i = 0; i < ARRAY_SIZE(stale->flows); i++) {
        stale->flows[i] = before.flows[!i];
        stale->second_inputs[i] = before.second_inputs[!i];
    }
}

static void forget(struct node *node, struct stale_cross_connect *stale)
{
    mark_ports(node, &stale->flows[0], NULL);
    mark_ports(node, &stale->flows[1], NULL);
    DL_DELETE(node->stale, stale);
    free(stale);
    if (!node->stale)
        node_notify(node, &(struct notice){.kind = NOTICE_STALE});
}

static void remove_input(struct node *node, uint32_t port)
{
    clear_terminal(node, port);
    for (const struct cross_connect *held; (held = fabric_find(node, port));)
        fabric_disconnect(node, port, held->out_ports[0]);
}

void stale_hand_over(struct node *node, struct stale_cross_connect *stale)
{
    for (size_t i = 0; i < ARRAY_SIZE(stale->second_inputs); i++) {
        if (stale->second_inputs[i]) {
            remove_input(node, stale->second_inputs[i]);
            fabric_commit(node, NULL);
        }
    }
    forget(node, stale);
}

void stale_remove(struct node *node, struct stale_cross_connect *stale)
{
    remove_input(node, stale->flows[0].in_port);
    remove_input(node, stale->flows[1].in_port);
    stale_hand_over(node, stale);
    fabric_commit(node, NULL);
}

static void sweep(struct node *node, uint32_t port, const struct call *claimant, const char *name)
{
    const struct cross_connect *held = fabric_find(node, port);
    if (claimant || !held || (name && held->cookie != call_cookie_of(name)))
        return;
    optics_indicate_defect(node, port);
    remove_input(node, port);
}

void stale_sweep(struct node *node, const char *name)
{
    const struct links *links = &node->links;
    call_stir_stale(node);
    for (size_t i = 0; node->stale && i < links->data_link_count; i++)
        sweep(node, links->data_links[i].port, links->data_links[i].call, name);
    for (size_t i = 0; node->stale && i < links->terminal_count; i++)
        sweep(node, links->terminals[i].port, links->terminals[i].call, name);
    while (node->stale && !name)
        forget(node, node->stale);
    fabric_commit(node, NULL);
}
