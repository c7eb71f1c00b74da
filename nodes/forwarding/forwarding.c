/* The engine that keeps node->fib, and the `fib` view. */
#include "nodes/forwarding/plane.h"

static json_t *show_route(const struct fib *fib, const struct fib_route *route)
{
    const struct interface *interface = interface_find(fib->node, route->interface);
    json_t *row =
        json_pack("{s:o, s:o, s:s, s:s}", "prefix", ipv4_prefix_json(route->prefix, route->length),
                  "via", json_node(route->neighbor), "link", interface_kind_names[interface->kind],
                  "interface", interface->name);
    if (fib->node->config.can->peer_routing)
        json_object_set_new(row, "domain", json_string(route->in_t_domain ? "T" : "P"));
    return row;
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
    for (int choice = 0; choice < CHOICE_COUNT; choice++)
        free(fib->t_domain[choice].routes);
    free(fib->installed.rules);
    fib->node->fib = NULL;
    free(fib);
}

const struct protocol forwarding_protocol = {
    .name = "forwarding",
    .create = forwarding_create,
    .start = fib_install_classifier,
    .destroy = forwarding_destroy,
    .views = (const struct view[]){{"fib", show_fib}, {0}},
    .commands = (const struct command[]){{"explain", fib_explain}, {0}},
};
