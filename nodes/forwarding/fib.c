/* The FIBs, and their copies in the kernel. */
#include "lib/compare.h"
#include "nodes/forwarding/plane.h"

#include <stdlib.h>

const char *const fib_keys[FIB_KIND_COUNT] = {"g", "p", "t"};

bool fib_keeps(const struct fib *fib, enum fib_kind kind)
{
    bool is_p_node = fib->node->config.can->switches_packets;
    if (kind == FIB_GLOBAL || !fib->node->config.can->peer_routing)
        return kind == FIB_GLOBAL;
    return kind == FIB_PACKET ? is_p_node : !is_p_node || fib->border;
}

void fib_set_border(struct fib *fib, bool border)
{
    fib->border = border;
}

static int compare_prefixes(const void *left, const void *right)
{
    const struct fib_route *a = left, *b = right;
    return a->prefix != b->prefix ? compare_numbers(a->prefix, b->prefix) : a->length - b->length;
}

static int compare_routes(const void *left, const void *right)
{
    const struct fib_route *a = left, *b = right;
    int order = compare_prefixes(a, b);
    if (order)
        return order;
    return a->cost != b->cost ? compare_numbers(a->cost, b->cost) : a->interface - b->interface;
}

static struct fib_table keep_cheapest(struct fib_table table)
{
    struct fib_route *routes = table.routes;
    if (!table.count) {
        free(routes);
        return (struct fib_table){0};
    }
    qsort(routes, table.count, sizeof *routes, compare_routes);
    size_t kept = 1;
    for (size_t i = 1; i < table.count; i++)
        if (compare_prefixes(&routes[i], &routes[kept - 1]))
            routes[kept++] = routes[i];
    return (struct fib_table){xreallocarray(routes, kept, sizeof *routes), kept};
}

static bool is_direct(const struct fib_route *route)
{
    return route->interface != ROUTE_DISCARD && !route->next_hop;
}

/* The main table has the links' own subnets already. */
static void program(struct fib *fib, uint32_t table, const struct fib_route *route, bool present)
{
    struct route entry = {
        .table = table,
        .prefix = route->prefix,
        .length = route->length,
        .interface = route->interface,
        .next_hop = route->next_hop,
    };
    if (table || !is_direct(route))
        fib->node->platform->set_route(fib->node->platform, &entry, present);
}

static bool forward_alike(const struct fib_route *a, const struct fib_route *b)
{
    return a->interface == b->interface && a->next_hop == b->next_hop &&
           a->in_t_domain == b->in_t_domain;
}

bool fib_replace_table(struct fib *fib, struct fib_table *held, uint32_t number,
                       struct fib_table routes)
{
    struct fib_table old = *held, new = keep_cheapest(routes);
    bool changed = false;
    for (size_t i = 0, j = 0; i < old.count || j < new.count;) {
        int order = i == old.count   ? 1
                    : j == new.count ? -1
                                     : compare_prefixes(&old.routes[i], &new.routes[j]);
        bool differs = order || !forward_alike(&old.routes[i], &new.routes[j]);
        if (order < 0 || (!order && differs && is_direct(&new.routes[j])))
            program(fib, number, &old.routes[i], false);
        if (order >= 0 && differs)
            program(fib, number, &new.routes[j], true);
        changed |= differs || old.routes[i].cost != new.routes[j].cost;
        i += order <= 0;
        j += order >= 0;
    }
    free(old.routes);
    *held = new;
    return changed;
}

const struct fib_route *fib_lookup(const struct fib *fib, enum fib_kind kind, uint32_t address)
{
    const struct fib_table *table = &fib->tables[kind];
    for (int length = 32; length >= 0 && table->count; length--) {
        struct fib_route key = {.prefix = address & ipv4_mask(length), .length = length};
        const struct fib_route *route =
            bsearch(&key, table->routes, table->count, sizeof key, compare_prefixes);
        if (route)
            return route;
    }
    return NULL;
}

void fib_replace(struct fib *fib, const struct fib_table tables[FIB_KIND_COUNT])
{
    bool changed = false;
    for (enum fib_kind kind = 0; kind < FIB_KIND_COUNT; kind++)
        changed |= fib_replace_table(fib, &fib->tables[kind],
                                     fib->node->config.can->peer_routing ? TABLE_FIB + kind : 0,
                                     tables[kind]);
    fib_install_classifier(fib);
    if (changed)
        node_notify(fib->node, &(struct notice){.kind = NOTICE_ROUTES});
}

void fib_withdraw_interface(struct fib *fib, uint32_t interface)
{
    struct fib_table kept[FIB_KIND_COUNT];
    for (enum fib_kind kind = 0; kind < FIB_KIND_COUNT; kind++) {
        const struct fib_table *table = &fib->tables[kind];
        kept[kind] = (struct fib_table){xcalloc(table->count + 1, sizeof *table->routes), 0};
        for (size_t i = 0; i < table->count; i++)
            if (table->routes[i].interface != interface)
                kept[kind].routes[kept[kind].count++] = table->routes[i];
    }
    fib_replace(fib, kept);
}
