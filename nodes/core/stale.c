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

static void collect(struct node *node, uint32_t port)
{
    const struct cross_connect *flow = fabric_find(node, port);
    if (!flow)
        return;
    struct stale_cross_connect *stale;
    DL_FOREACH(node->stale, stale)
        if (!stale->flows[1].in_port && stale->flows[0].cookie == flow->cookie &&
            cross_connect_feeds(&stale->flows[0], port))
            break;
    if (!stale) {
        stale = xcalloc(1, sizeof *stale);
        DL_APPEND(node->stale, stale);
    }
    stale->flows[stale->flows[0].in_port != 0] = *flow;
    mark_ports(node, flow, stale);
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
    for (size_t i = 0; i < links->data_link_count; i++)
        collect(node, links->data_links[i].port);
    for (size_t i = 0; i < links->terminal_count; i++) {
        collect(node, links->terminals[i].port);
        if (node->config.restarts && !fabric_find(node, links->terminals[i].port))
            clear_terminal(node, links->terminals[i].port);
    }
}

static bool is_of_call(const struct stale_cross_connect *stale, const char *name, uint32_t source)
{
    return stale && name && call_cookie_is_of(stale->flows[0].cookie, name, source);
}

void stale_disclaim(struct node *node, struct stale_cross_connect *stale, uint32_t port)
{
    stale->disclaimed[stale->disclaimed_count++] = port;
    node_notify(node, &(struct notice){.kind = NOTICE_STALE});
}

bool stale_is_disclaimed(const struct stale_cross_connect *stale, uint32_t port)
{
    for (size_t i = 0; i < stale->disclaimed_count; i++)
        if (stale->disclaimed[i] == port)
            return true;
    return false;
}

struct stale_cross_connect *stale_find(const struct data_link *data_link, const char *name,
                                       uint32_t source)
{
    struct stale_cross_connect *stale = data_link->stale;
    return is_of_call(stale, name, source) && !data_link->call &&
                   !stale_is_disclaimed(stale, data_link->port)
               ? stale
               : NULL;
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

void stale_forget(struct node *node, struct stale_cross_connect *stale)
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

void stale_remove(struct node *node, struct stale_cross_connect *stale)
{
    remove_input(node, stale->flows[0].in_port);
    remove_input(node, stale->flows[1].in_port);
    stale_forget(node, stale);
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
    for (size_t i = 0; node->stale && i < links->data_link_count; i++)
        sweep(node, links->data_links[i].port, links->data_links[i].call, name);
    for (size_t i = 0; node->stale && i < links->terminal_count; i++)
        sweep(node, links->terminals[i].port, links->terminals[i].call, name);
    while (node->stale && !name)
        stale_forget(node, node->stale);
    fabric_commit(node, NULL);
}
