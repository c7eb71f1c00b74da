#include "nodes/te/shortest.h"

#include "lib/memory.h"

#include <string.h>

/* An entry of the binary heap. One that a cheaper offer has overtaken is skipped when popped. */
struct shortest_candidate {
    uint64_t cost;
    uint32_t order, vertex;
};

static bool precedes(const struct shortest_candidate *a, const struct shortest_candidate *b)
{
    return a->cost != b->cost ? a->cost < b->cost : a->order < b->order;
}

static void push(struct shortest *search, struct shortest_candidate candidate)
{
    search->heap =
        xgrow(search->heap, search->heap_count, &search->heap_capacity, sizeof *search->heap);
    size_t slot = search->heap_count++;
    for (; slot > 0 && precedes(&candidate, &search->heap[(slot - 1) / 2]); slot = (slot - 1) / 2)
        search->heap[slot] = search->heap[(slot - 1) / 2];
    search->heap[slot] = candidate;
}

static struct shortest_candidate pop(struct shortest *search)
{
    struct shortest_candidate *heap = search->heap;
    struct shortest_candidate first = heap[0], last = heap[--search->heap_count];
    size_t slot = 0;
    for (size_t child; (child = 2 * slot + 1) < search->heap_count; slot = child) {
        if (child + 1 < search->heap_count && precedes(&heap[child + 1], &heap[child]))
            child++;
        if (!precedes(&heap[child], &last))
            break;
        heap[slot] = heap[child];
    }
    heap[slot] = last;
    return first;
}

static void make_room(struct shortest *search, uint32_t vertex)
{
    if (vertex < search->way_count)
        return;
    size_t count = 2 * ((size_t)vertex + 1);
    search->ways = xreallocarray(search->ways, count, sizeof *search->ways);
    memset(&search->ways[search->way_count], 0, (count - search->way_count) * sizeof *search->ways);
    search->way_count = count;
}

bool shortest_offer(struct shortest *search, uint32_t vertex, uint64_t cost, uint32_t parent,
                    uint32_t tag)
{
    make_room(search, vertex);
    struct shortest_way *way = &search->ways[vertex];
    if (way->offered && way->cost <= cost)
        return false;
    *way = (struct shortest_way){.cost = cost, .parent = parent, .tag = tag, .offered = true};
    push(search, (struct shortest_candidate){cost, search->offers++, vertex});
    return true;
}

uint32_t shortest_next(struct shortest *search)
{
    while (search->heap_count > 0) {
        struct shortest_candidate candidate = pop(search);
        if (candidate.cost == search->ways[candidate.vertex].cost)
            return candidate.vertex;
    }
    return SHORTEST_NONE;
}

const struct shortest_way *shortest_way(const struct shortest *search, uint32_t vertex)
{
    return vertex < search->way_count && search->ways[vertex].offered ? &search->ways[vertex]
                                                                      : NULL;
}

void shortest_free(struct shortest *search)
{
    free(search->ways);
    free(search->heap);
    *search = (struct shortest){0};
}
