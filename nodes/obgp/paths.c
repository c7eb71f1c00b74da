/*
 * Each AS is two vertices, its way in and its way out, joined by an arc. Closing that arc keeps
 * paths out of the AS, and two paths that share no arc then share no transit AS.
 */
#include "nodes/obgp/paths.h"

#define UNREACHED INT32_MAX

struct arc {
    size_t from, to;
    int32_t cost;
    bool closed, reversed;
};

struct as_graph {
    struct table ases; /* of uint32_t */
    struct arc *arcs;  /* those inside ASes first, in the same order */
    size_t arc_count;
    int32_t *costs; /* by vertex, from the last search */
    struct arc **arrivals;
};

void obgp_as_map_add(struct table *map, uint32_t from, uint32_t to)
{
    if (!map->row_size)
        *map = TABLE_OF(struct as_link, true);
    table_put(map, from, to);
}

bool obgp_as_map_has_path(const struct table *map, const struct obgp_path *path)
{
    for (size_t hop = 0; hop + 1 < path->length; hop++)
        if (!table_find(map, path->as[hop], path->as[hop + 1]))
            return false;
    return true;
}

void obgp_path_search_block(struct path_search *search, const struct obgp_path *path, size_t hop,
                            bool for_all)
{
    if (for_all)
        obgp_as_map_add(&search->closed, path->as[hop], path->as[hop + 1]);
    search->blocked = xgrow(search->blocked, search->blocked_count, &search->blocked_capacity,
                            sizeof *search->blocked);
    search->blocked[search->blocked_count] = *path;
    search->blocked[search->blocked_count++].length = hop + 2;
}

void obgp_path_search_free(struct path_search *search)
{
    table_free(&search->closed);
    free(search->blocked);
    *search = (struct path_search){0};
}

/* An AS that the map lacks is one more, which no link touches. */
static size_t index_of(const struct as_graph *graph, uint32_t as)
{
    const uint32_t *found = table_find(&graph->ases, as, 0);
    return found ? table_index(&graph->ases, found) : graph->ases.count;
}

static size_t way_in(const struct as_graph *graph, uint32_t as)
{
    return 2 * index_of(graph, as);
}

static size_t way_out(const struct as_graph *graph, uint32_t as)
{
    return way_in(graph, as) + 1;
}

static size_t vertex_count(const struct as_graph *graph)
{
    return 2 * (graph->ases.count + 1);
}

/* The map is sorted, so the order in which links were learned has no effect. */
static struct as_graph graph_create(const struct table *map)
{
    struct as_graph graph = {.ases = TABLE_OF(uint32_t, false)};
    for (const struct as_link *link = NULL; (link = table_next(map, 0, link));) {
        table_put(&graph.ases, link->from, 0);
        table_put(&graph.ases, link->to, 0);
    }
    graph.arcs = xcalloc(graph.ases.count + 1 + map->count, sizeof *graph.arcs);
    for (size_t i = 0; i <= graph.ases.count; i++)
        graph.arcs[graph.arc_count++] = (struct arc){.from = 2 * i, .to = 2 * i + 1};
    for (const struct as_link *link = NULL; (link = table_next(map, 0, link));)
        graph.arcs[graph.arc_count++] = (struct arc){
            .from = way_out(&graph, link->from), .to = way_in(&graph, link->to), .cost = 1};
    graph.costs = xcalloc(vertex_count(&graph), sizeof *graph.costs);
    graph.arrivals = xcalloc(vertex_count(&graph), sizeof *graph.arrivals);
    return graph;
}

static void graph_free(struct as_graph *graph)
{
    table_free(&graph->ases);
    free(graph->arcs);
    free(graph->costs);
    free(graph->arrivals);
}

static void close_as(struct as_graph *graph, uint32_t as)
{
    graph->arcs[index_of(graph, as)].closed = true;
}

static void close_link(struct as_graph *graph, uint32_t from_as, uint32_t to_as)
{
    size_t from = way_out(graph, from_as), to = way_in(graph, to_as);
    for (size_t i = 0; i < graph->arc_count; i++)
        if (graph->arcs[i].from == from && graph->arcs[i].to == to)
            graph->arcs[i].closed = true;
}

/* Opens everything but the search's closed links, which are closed both ways. */
static void reopen(struct as_graph *graph, const struct path_search *search)
{
    for (size_t i = 0; i < graph->arc_count; i++)
        graph->arcs[i].closed = false;
    for (const struct as_link *link = NULL; (link = table_next(&search->closed, 0, link));) {
        close_link(graph, link->from, link->to);
        close_link(graph, link->to, link->from);
    }
}

/* Bellman and Ford's algorithm, since a reversed arc has a negative cost. */
static bool explore(struct as_graph *graph, uint32_t source, uint32_t destination)
{
    for (size_t i = 0; i < vertex_count(graph); i++) {
        graph->costs[i] = UNREACHED;
        graph->arrivals[i] = NULL;
    }
    graph->costs[way_out(graph, source)] = 0;
    for (bool improved = true; improved;) {
        improved = false;
        for (struct arc *arc = graph->arcs; arc < graph->arcs + graph->arc_count; arc++) {
            if (arc->closed || graph->costs[arc->from] == UNREACHED ||
                graph->costs[arc->from] + arc->cost >= graph->costs[arc->to])
                continue;
            graph->costs[arc->to] = graph->costs[arc->from] + arc->cost;
            graph->arrivals[arc->to] = arc;
            improved = true;
        }
    }
    return graph->arrivals[way_in(graph, destination)] != NULL;
}

/* Continues `path` to `destination` by the shortest way that does not meet it again. */
static bool extend(struct as_graph *graph, struct obgp_path *path, uint32_t destination)
{
    for (size_t i = 0; i < path->length; i++) {
        if (path->as[i] == destination)
            return i + 1 == path->length;
        close_as(graph, path->as[i]);
    }
    if (!explore(graph, path->as[path->length - 1], destination))
        return false;
    size_t vertex = way_in(graph, destination), start = path->length;
    if (start + (size_t)graph->costs[vertex] > OBGP_PATH_MAX)
        return false;
    path->length += (size_t)graph->costs[vertex];
    for (size_t i = path->length; i-- > start; vertex = graph->arrivals[vertex]->from - 1)
        path->as[i] = *(const uint32_t *)table_row(&graph->ases, vertex / 2);
    return true;
}

static bool begins_with(const struct obgp_path *path, const struct obgp_path *beginning)
{
    return path->length >= beginning->length &&
           memcmp(path->as, beginning->as, beginning->length * sizeof path->as[0]) == 0;
}

static bool is_ruled_out(const struct path_search *search, const struct obgp_path *root)
{
    for (size_t i = 0; i < search->blocked_count; i++)
        if (begins_with(root, &search->blocked[i]))
            return true;
    for (size_t hop = 0; hop + 1 < root->length; hop++)
        if (table_find(&search->closed, root->as[hop], root->as[hop + 1]))
            return true;
    return false;
}

/* Keeps in `best` the path that follows `root` and then leaves every blocked beginning. */
static void try_branch(struct as_graph *graph, const struct path_search *search,
                       struct obgp_path root, uint32_t destination, struct obgp_path *best)
{
    if (is_ruled_out(search, &root))
        return;
    reopen(graph, search);
    for (size_t i = 0; i < search->blocked_count; i++)
        if (begins_with(&search->blocked[i], &root))
            close_link(graph, root.as[root.length - 1], search->blocked[i].as[root.length]);
    if (extend(graph, &root, destination) && (!best->length || root.length < best->length))
        *best = root;
}

bool obgp_path_find(const struct table *map, const struct path_search *search, uint32_t source,
                    uint32_t destination, struct obgp_path *path)
{
    struct as_graph graph = graph_create(map);
    path->length = 0;
    try_branch(&graph, search, (struct obgp_path){{source}, 1}, destination, path);
    for (size_t i = 0; i < search->blocked_count; i++)
        for (struct obgp_path root = search->blocked[i]; --root.length > 1;)
            try_branch(&graph, search, root, destination, path);
    graph_free(&graph);
    return path->length > 0;
}

bool obgp_path_find_via(const struct table *map, const struct path_search *search, uint32_t source,
                        const struct obgp_path *via, uint32_t destination,
                        const struct obgp_path *other, struct obgp_path *path)
{
    struct as_graph graph = graph_create(map);
    reopen(&graph, search);
    for (size_t i = 1; other && i < other->length; i++) {
        close_link(&graph, other->as[i - 1], other->as[i]);
        close_as(&graph, other->as[i]);
    }
    close_as(&graph, destination);
    for (size_t i = 0; i < via->length; i++)
        close_as(&graph, via->as[i]);

    *path = (struct obgp_path){{source}, 1};
    bool found = true;
    for (size_t i = 0; found && i <= via->length; i++)
        found = extend(&graph, path, i < via->length ? via->as[i] : destination);
    graph_free(&graph);
    return found;
}

/* Sends one more unit of flow, by turning round the arcs of the cheapest way. */
static bool augment(struct as_graph *graph, uint32_t source, uint32_t destination)
{
    if (!explore(graph, source, destination))
        return false;
    for (struct arc *arc = graph->arrivals[way_in(graph, destination)]; arc;
         arc = graph->arrivals[arc->to])
        *arc = (struct arc){arc->to, arc->from, -arc->cost, false, !arc->reversed};
    return true;
}

bool obgp_path_find_pair(const struct table *map, const struct path_search *search, uint32_t source,
                         uint32_t destination, struct obgp_path pair[2])
{
    struct as_graph graph = graph_create(map);
    reopen(&graph, search);
    close_as(&graph, source);
    close_as(&graph, destination);
    bool found = source != destination;
    for (size_t i = 0; found && i < 2; i++)
        found = augment(&graph, source, destination);

    /* The two paths are the arcs that carry flow. */
    for (struct arc *arc = graph.arcs; arc < graph.arcs + graph.arc_count; arc++)
        *arc = (struct arc){arc->to, arc->from, -arc->cost, !arc->reversed, false};
    for (size_t i = 0; found && i < 2; i++) {
        pair[i] = (struct obgp_path){{source}, 1};
        found = extend(&graph, &pair[i], destination);
        close_link(&graph, source, pair[i].as[1]);
    }
    graph_free(&graph);
    return found;
}
