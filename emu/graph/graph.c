#include "emu/graph/graph.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

struct graph *graph_create(const char *name)
{
    struct graph *graph = xcalloc(1, sizeof *graph);
    graph->name = xstrdup(name);
    graph->notes = json_array();
    return graph;
}

void graph_free(struct graph *graph)
{
    if (!graph)
        return;
    for (size_t i = 0; i < graph->vertex_count; i++) {
        free(graph->vertices[i].id);
        free(graph->vertices[i].label);
    }
    free(graph->vertices);
    free(graph->edges);
    free(graph->name);
    json_decref(graph->notes);
    free(graph);
}

struct vertex *graph_add_vertex(struct graph *graph, const char *id)
{
    graph->vertices = xgrow(graph->vertices, graph->vertex_count, &graph->vertex_capacity,
                            sizeof *graph->vertices);
    struct vertex *vertex = &graph->vertices[graph->vertex_count++];
    *vertex = (struct vertex){.id = xstrdup(id), .position = {NAN, NAN}};
    return vertex;
}

void graph_add_edge(struct graph *graph, size_t a, size_t b)
{
    graph->edges =
        xgrow(graph->edges, graph->edge_count, &graph->edge_capacity, sizeof *graph->edges);
    graph->edges[graph->edge_count++] = (struct edge){{a, b}};
}

void graph_note(struct graph *graph, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_array_append_new(graph->notes, json_vsprintf(format, arguments));
    va_end(arguments);
}
