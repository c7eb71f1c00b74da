#include "nodes/forwarding/fib.h"

#include "nodes/core/node.h"

#include <stdlib.h>

struct fib_table {
    struct fib_route *routes; /* by rising prefix and length */
    size_t count;
};

struct fib {
    struct node *node;
    struct fib_table tables[FIB_KIND_COUNT];
    bool border;
};

static const char *const fib_keys[FIB_KIND_COUNT] = {"g", "p", "t"};

bool fib_keeps(const struct fib *fib, enum fib_kind kind)
{
    const struct node_config *config = &fib->node->config;
    if (kind == FIB_GLOBAL || config->model != MODEL_GMPLS_PEER)
        return kind == FIB_GLOBAL;
    if (kind == FIB_PACKET)
        return config->role == ROLE_P;
    return config->role != ROLE_P || fib->border;
}

void fib_set_border(struct fib *fib, bool border)
{
    fib->border = border;
}

static int compare_numbers(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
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

static struct fib_table table_of_cheapest(struct fib_route *routes, size_t count)
{
    if (!count) {
        free(routes);
        return (struct fib_table){0};
    }
    qsort(routes, count, sizeof *routes, compare_routes);
    size_t kept = 1;
    for (size_t i = 1; i < count; i++)
        if (compare_prefixes(&routes[i], &routes[kept - 1]))
            routes[kept++] = routes[i];
    return (struct fib_table){xreallocarray(routes, kept, sizeof *routes), kept};
}

static void program(struct fib *fib, enum fib_kind kind, const struct fib_route *route,
                    bool present)
{
    struct platform *platform = fib->node->platform;
    /* The main table has the links' own subnets already. */
    if (kind != FIB_GLOBAL || !route->next_hop)
        return;
    struct route entry = {
        .prefix = route->prefix,
        .length = route->length,
        .interface = route->interface,
        .next_hop = route->next_hop,
    };
    platform->set_route(platform, &entry, present);
}

static bool forward_alike(const struct fib_route *a, const struct fib_route *b)
{
    return a->interface == b->interface && a->next_hop == b->next_hop &&
           a->in_t_domain == b->in_t_domain;
}

void fib_replace(struct fib *fib, enum fib_kind kind, struct fib_route *routes, size_t count)
{
    struct fib_table old = fib->tables[kind], new = table_of_cheapest(routes, count);
    size_t changes = 0;
    for (size_t i = 0, j = 0; i < old.count || j < new.count;) {
        int order = i == old.count   ? 1
                    : j == new.count ? -1
                                     : compare_prefixes(&old.routes[i], &new.routes[j]);
        if (order < 0) {
            program(fib, kind, &old.routes[i], false);
            changes++;
        } else if (order > 0 || !forward_alike(&old.routes[i], &new.routes[j])) {
            program(fib, kind, &new.routes[j], true);
            changes++;
        }
        i += order <= 0;
        j += order >= 0;
    }
    free(old.routes);
    fib->tables[kind] = new;
    if (changes)
        node_notify(fib->node, &(struct notice){.kind = NOTICE_ROUTES});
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

static json_t *show_route(const struct fib *fib, const struct fib_route *route)
{
    const struct interface *interface = interface_find(fib->node, route->interface);
    return json_pack("{s:o, s:o, s:s, s:s}", "prefix",
                     json_sprintf("%s/%u", IPV4_TEXT(route->prefix), route->length), "via",
                     json_sprintf("@%s", IPV4_TEXT(route->neighbor)), "link",
                     interface_kind_names[interface->kind], "interface", interface->name);
}

static json_t *show_fib(void *engine)
{
    const struct fib *fib = engine;
    json_t *view = json_object();
    for (enum fib_kind kind = 0; kind < FIB_KIND_COUNT; kind++) {
        if (!fib_keeps(fib, kind))
            continue;
        json_t *rows = json_array();
        for (size_t i = 0; i < fib->tables[kind].count; i++)
            json_array_append_new(rows, show_route(fib, &fib->tables[kind].routes[i]));
        json_object_set_new(view, fib_keys[kind], rows);
    }
    return view;
}

static bool forwarding_wanted(const struct node_config *config)
{
    (void)config;
    return true;
}

static void *forwarding_create(struct node *node)
{
    node->fib = xcalloc(1, sizeof *node->fib);
    node->fib->node = node;
    return node->fib;
}

static void forwarding_destroy(void *engine)
{
    struct fib *fib = engine;
    for (enum fib_kind kind = 0; kind < FIB_KIND_COUNT; kind++)
        free(fib->tables[kind].routes);
    fib->node->fib = NULL;
    free(fib);
}

const struct protocol forwarding_protocol = {
    .name = "forwarding",
    .wanted = forwarding_wanted,
    .create = forwarding_create,
    .destroy = forwarding_destroy,
    .views = (const struct view[]){{"fib", show_fib}, {0}},
};
