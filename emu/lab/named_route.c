#include "emu/lab/named_route.h"

#include "lib/json.h"

enum {
    ROUTE_MAX = 1000 /* with its labels, the route still fits a datagram */
};

static const struct lab_node *node_at(const struct lab *lab, const json_t *names, size_t index)
{
    return lab_find_node(lab, json_string_value(json_array_get(names, index)));
}

static bool check_names(const struct lab *lab, const json_t *names, struct failure *failure)
{
    for (size_t i = 0; i < json_array_size(names); i++)
        if (!lab_require_node(lab, json_string_value(json_array_get(names, i)), failure))
            return false;
    return true;
}

/* A route may begin with the call's source and end with its destination, as `call add` prints it.
 */
static bool is_own_end(const struct lab_node *node, size_t index, size_t count,
                       const struct lab_node *const *ends)
{
    if (!ends)
        return node->role == ROLE_P && (index == 0 || index + 1 == count);
    return (index == 0 && node == ends[0]) || (index + 1 == count && node == ends[1]);
}

static bool check_hop(const struct lab_node *node, const struct lab_node *const *ends,
                      struct failure *failure)
{
    if (ends && (node == ends[0] || node == ends[1]))
        return fail(failure, EXIT_USAGE,
                    "--route: %s is the call's %s, so it can only come %s. List the cross-connects "
                    "in order from %s to %s",
                    node->name, node == ends[0] ? "source" : "destination",
                    node == ends[0] ? "first" : "last", ends[0]->name, ends[1]->name);
    if (node->role != ROLE_T && node->role != ROLE_GATEWAY)
        return fail(failure, EXIT_USAGE,
                    "--route: a call cannot pass through %s, whose role is \"%s\". List only "
                    "cross-connects: nodes of role \"t\" or \"gateway\"",
                    node->name, role_names[node->role]);
    if (ends && (node->domain->model == MODEL_OBGP) != (ends[0]->domain->model == MODEL_OBGP) &&
        (node->domain->model == MODEL_OBGP) != (ends[1]->domain->model == MODEL_OBGP))
        return fail(
            failure, EXIT_USAGE,
            "--route: the model of %s is \"%s\", and that of %s \"%s\". A call stays within "
            "obgp domains or outside them, so choose a route that does",
            node->name, model_names[node->domain->model], ends[0]->name,
            model_names[ends[0]->domain->model]);
    return true;
}

static bool check_route(const struct lab *lab, const json_t *route,
                        const struct lab_node *const *ends, struct failure *failure)
{
    size_t count = json_array_size(route), cross_connects = 0;
    if (count > ROUTE_MAX)
        return fail(failure, EXIT_USAGE, "--route takes at most %d nodes. Use --via", ROUTE_MAX);
    for (size_t i = 0; i < count; i++) {
        const struct lab_node *node = node_at(lab, route, i);
        if (is_own_end(node, i, count, ends))
            continue;
        if (!check_hop(node, ends, failure))
            return false;
        for (size_t k = 0; k < i; k++)
            if (node_at(lab, route, k) == node)
                return fail(failure, EXIT_USAGE,
                            "--route names %s twice, and a call passes each node once", node->name);
        cross_connects++;
    }
    return cross_connects ||
           fail(failure, EXIT_USAGE,
                "--route names no cross-connect. List those between the call's ends, in order");
}

bool lab_check_named_route(const struct lab *lab, const json_t *arguments,
                           const struct lab_node *const *ends, struct failure *failure)
{
    const json_t *route = json_object_get(arguments, "route");
    const json_t *via = json_object_get(arguments, "via");
    if (!check_names(lab, via, failure) || !check_names(lab, route, failure))
        return false;
    if (route && via)
        return fail(failure, EXIT_USAGE,
                    "--route names every cross-connect, and --via only some. Give one of them");
    if (route && json_get_bool(arguments, "protect"))
        return fail(failure, EXIT_USAGE,
                    "--route allows one route, and a call with --protect needs two. Use --via, "
                    "which steers the working route");
    return !route || check_route(lab, route, ends, failure);
}
