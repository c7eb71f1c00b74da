#include "emu/graph/spread.h"

#include <stdlib.h>

#define UNREACHED SIZE_MAX

/* Vertex v's neighbours are neighbours[firsts[v]] up to neighbours[firsts[v + 1]]. */
struct search {
    size_t count;
    size_t *firsts, *neighbours;
    size_t *distances; /* from the nearest root so far */
    size_t *queue;
};

static void forget_roots(struct search *search)
{
    for (size_t v = 0; v < search->count; v++)
        search->distances[v] = UNREACHED;
}

static struct search search_create(const struct graph *graph)
{
    size_t count = graph->vertex_count;
    struct search search = {count, xcalloc(count + 2, sizeof(size_t)),
                            xcalloc(2 * graph->edge_count + 1, sizeof(size_t)),
                            xcalloc(count, sizeof(size_t)), xcalloc(count, sizeof(size_t))};
    for (size_t i = 0; i < 2 * graph->edge_count; i++)
        search.firsts[graph->edges[i / 2].ends[i % 2] + 2]++;
    for (size_t v = 2; v < count + 2; v++)
        search.firsts[v] += search.firsts[v - 1];
    for (size_t i = 0; i < 2 * graph->edge_count; i++) {
        const size_t *ends = graph->edges[i / 2].ends;
        search.neighbours[search.firsts[ends[i % 2] + 1]++] = ends[1 - i % 2];
    }
    forget_roots(&search);
    return search;
}

static void search_free(struct search *search)
{
    free(search->firsts);
    free(search->neighbours);
    free(search->distances);
    free(search->queue);
}

/* Leaves in the queue the vertices that came nearer, and returns how many they are. */
static size_t add_root(struct search *search, size_t root)
{
    size_t tail = 0;
    search->distances[root] = 0;
    search->queue[tail++] = root;
    for (size_t head = 0; head < tail; head++) {
        size_t v = search->queue[head];
        for (size_t i = search->firsts[v]; i < search->firsts[v + 1]; i++) {
            size_t next = search->neighbours[i];
            if (search->distances[next] > search->distances[v] + 1) {
                search->distances[next] = search->distances[v] + 1;
                search->queue[tail++] = next;
            }
        }
    }
    return tail;
}

/* Of the vertices that the roots reach. */
static size_t farthest(const struct search *search, size_t best)
{
    for (size_t v = 0; v < search->count; v++)
        if (search->distances[v] != UNREACHED && search->distances[v] > search->distances[best])
            best = v;
    return best;
}

size_t spread_find_parts(const struct graph *graph, size_t *parts)
{
    struct search search = search_create(graph);
    size_t count = 0, largest = 0, largest_size = 0;
    for (size_t v = 0; v < search.count; v++) {
        if (search.distances[v] != UNREACHED)
            continue;
        size_t size = add_root(&search, v);
        for (size_t i = 0; i < size; i++)
            parts[search.queue[i]] = count;
        if (size > largest_size) {
            largest = count;
            largest_size = size;
        }
        count++;
    }
    for (size_t v = 0; v < search.count; v++)
        parts[v] = parts[v] == largest ? 0 : parts[v] + (parts[v] < largest);
    search_free(&search);
    return count;
}

/* One end of a longest shortest path in the largest part, whose size it gives too. */
static size_t find_rim(const struct graph *graph, struct search *search, size_t *part_size)
{
    size_t *parts = xcalloc(search->count, sizeof *parts), rim = 0, diameter = 0;
    spread_find_parts(graph, parts);
    for (size_t v = 0; v < search->count; v++) {
        if (parts[v] != 0)
            continue;
        *part_size = add_root(search, v);
        size_t reach = search->distances[search->queue[*part_size - 1]];
        if (reach > diameter) {
            rim = v;
            diameter = reach;
        }
        forget_roots(search);
    }
    free(parts);
    return rim;
}

size_t *spread_far_apart(const struct graph *graph, size_t count)
{
    struct search search = search_create(graph);
    size_t *chosen = xcalloc(count + 1, sizeof *chosen), part_size = 0;
    for (size_t i = 0; i < count; i++) {
        if (i == 0)
            chosen[i] = find_rim(graph, &search, &part_size);
        else
            chosen[i] = i < part_size ? farthest(&search, chosen[0]) : chosen[i - part_size];
        add_root(&search, chosen[i]);
    }
    search_free(&search);
    return chosen;
}

/* A region grows breadth first. Its members are chained in the order in which they joined. */
struct growth {
    size_t frontier; /* the first member that may still have a free neighbour */
    size_t last;
};

static bool grow(struct graph *graph, const struct search *search, size_t *next_member,
                 struct growth *growth)
{
    for (; growth->frontier != UNREACHED; growth->frontier = next_member[growth->frontier]) {
        size_t v = growth->frontier;
        for (size_t i = search->firsts[v]; i < search->firsts[v + 1]; i++) {
            size_t next = search->neighbours[i];
            if (graph->vertices[next].region != UNREACHED)
                continue;
            graph->vertices[next].region = graph->vertices[v].region;
            next_member[growth->last] = next;
            growth->last = next;
            return true;
        }
    }
    return false;
}

void spread_regions(struct graph *graph, size_t count)
{
    struct search search = search_create(graph);
    size_t *seeds = spread_far_apart(graph, count);
    size_t *next_member = xcalloc(search.count, sizeof *next_member);
    struct growth *growths = xcalloc(count, sizeof *growths);
    for (size_t v = 0; v < search.count; v++)
        graph->vertices[v].region = next_member[v] = UNREACHED;
    for (size_t region = 0; region < count; region++) {
        graph->vertices[seeds[region]].region = region;
        growths[region] = (struct growth){seeds[region], seeds[region]};
    }
    for (bool grew = true; grew;) {
        grew = false;
        for (size_t region = 0; region < count; region++)
            grew |= grow(graph, &search, next_member, &growths[region]);
    }
    for (size_t v = 0; v < search.count; v++)
        if (graph->vertices[v].region == UNREACHED)
            graph->vertices[v].region = 0;
    graph->region_count = count;
    free(growths);
    free(next_member);
    free(seeds);
    search_free(&search);
}
