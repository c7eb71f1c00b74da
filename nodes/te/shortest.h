/*
 * Dijkstra's algorithm, for any graph whose vertices are small numbers. The caller keeps the
 * graph and drives the loop:
 *
 *     struct shortest search = {0};
 *     shortest_offer(&search, root, 0, SHORTEST_NONE, 0);
 *     for (uint32_t v; (v = shortest_next(&search)) != SHORTEST_NONE;)
 *         for (each edge e from v to w)
 *             shortest_offer(&search, w, shortest_way(&search, v)->cost + metric, v, e);
 *     shortest_free(&search);
 *
 * Of two equally cheap ways the one offered first wins, so results do not depend on chance.
 */
#ifndef NODES_TE_SHORTEST_H
#define NODES_TE_SHORTEST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SHORTEST_NONE UINT32_MAX

/* The cheapest way to a vertex so far. It is final once shortest_next() has returned the vertex. */
struct shortest_way {
    uint64_t cost;
    uint32_t parent;
    uint32_t tag; /* the caller's: the edge taken, say, or the first hop */
    bool offered;
};

/* A zeroed search is empty and ready. It grows to the highest vertex offered. */
struct shortest {
    struct shortest_way *ways;
    size_t way_count;
    struct shortest_candidate *heap;
    size_t heap_count, heap_capacity;
    uint32_t offers;
};

/* Returns whether this is the cheapest way to `vertex` so far. */
bool shortest_offer(struct shortest *search, uint32_t vertex, uint64_t cost, uint32_t parent,
                    uint32_t tag);

/* Settles the cheapest vertex that is not settled yet. SHORTEST_NONE when there is none. */
uint32_t shortest_next(struct shortest *search);

/* NULL if nothing leads there. Valid until the next offer. */
const struct shortest_way *shortest_way(const struct shortest *search, uint32_t vertex);

/* Leaves the search empty and ready. */
void shortest_free(struct shortest *search);

#endif
