/* Choices that depend on distances in a graph, counted in hops. Private to this folder. */
#ifndef EMU_GRAPH_SPREAD_H
#define EMU_GRAPH_SPREAD_H

#include "emu/graph/graph.h"

/* Numbers each vertex's connected part in `parts`, the largest 0. Returns how many there are. */
size_t spread_find_parts(const struct graph *graph, size_t *parts);

/*
 * `count` vertices of the largest part, each as far as can be from those before it. When every
 * vertex has been chosen, they repeat. The caller frees the array.
 */
size_t *spread_far_apart(const struct graph *graph, size_t count);

/* Splits the largest part into `count` connected regions. Other parts go into the first. */
void spread_regions(struct graph *graph, size_t count);

#endif
