/* What the readers of the three formats share. Private to this folder. */
#ifndef EMU_GRAPH_READER_H
#define EMU_GRAPH_READER_H

#include "emu/graph/graph.h"

struct graph_reader {
    const char *path;
    const char *text; /* all of the file, in UTF-8 */
    size_t line;      /* that the format's reader has reached */
    struct graph *graph;
    json_t *indexes; /* of the vertices, by id */
    json_t *edges;   /* by their ends' ids, until every vertex is known */
    struct failure *failure;
};

/* All of these that return false have set the failure, with the file and the line. */
bool reader_fail(struct graph_reader *reader, const char *format, ...) PRINTF_LIKE(2, 3);

/* Returns the new vertex, or NULL. `id` is NULL if the file gives none. */
struct vertex *reader_add_vertex(struct graph_reader *reader, const char *id);
bool reader_add_edge(struct graph_reader *reader, const char *source, const char *target,
                     bool is_directed);

/* Keeps an attribute that is the label or a coordinate, and passes over any other. */
bool reader_set_attribute(struct graph_reader *reader, struct vertex *vertex, const char *name,
                          const char *value);

/* Passes white space and comments that begin with "#", counting lines. */
const char *reader_skip_space(struct graph_reader *reader, const char *at);

bool graphml_read(struct graph_reader *reader);
bool gml_read(struct graph_reader *reader);
bool sndlib_read(struct graph_reader *reader);

#endif
