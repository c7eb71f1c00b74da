#include "emu/graph/reader.h"

#include "emu/lab/lab.h"
#include "emu/lab/text_file.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#define COORDINATE_MAX 1e9

bool reader_fail(struct graph_reader *reader, const char *format, ...)
{
    char cause[sizeof reader->failure->text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    return fail(reader->failure, EXIT_USAGE, "%s:%zu: %s", reader->path, reader->line, cause);
}

struct vertex *reader_add_vertex(struct graph_reader *reader, const char *id)
{
    size_t index = reader->graph->vertex_count;
    if (!id)
        reader_fail(reader, "this node has no id");
    else if (json_object_get(reader->indexes, id))
        reader_fail(reader, "a second node has the id \"%.80s\"", id);
    else if (index == LAB_NODES_MAX)
        reader_fail(reader, "the graph has more nodes than the limit of %d", LAB_NODES_MAX);
    else if (json_object_set_new(reader->indexes, id, json_integer((json_int_t)index)) != 0)
        reader_fail(reader, "this node's id is not valid text");
    else
        return graph_add_vertex(reader->graph, id);
    return NULL;
}

bool reader_add_edge(struct graph_reader *reader, const char *source, const char *target,
                     bool is_directed)
{
    if (!source || !target)
        return reader_fail(reader, "this edge has no %s", source ? "target" : "source");
    if (json_array_size(reader->edges) == 2 * LAB_LINKS_MAX) /* arcs may yet pair up */
        return reader_fail(reader, "the graph has more links than the limit of %d", LAB_LINKS_MAX);
    json_t *edge = json_pack("{s:[s, s], s:b, s:I}", "ends", source, target, "directed",
                             is_directed, "line", (json_int_t)reader->line);
    return json_array_append_new(reader->edges, edge) == 0 ||
           reader_fail(reader, "this edge's ends are not valid text");
}

static bool read_coordinate(struct graph_reader *reader, const char *name, const char *text,
                            double *coordinate)
{
    static const char *const unknown[] = {"", "none", "null", "nan", "na", "n/a", NULL};
    if (vocabulary_find(unknown, text) >= 0)
        return true;
    char *end;
    double number = strtod(text, &end);
    if (*end || !(fabs(number) <= COORDINATE_MAX))
        return reader_fail(reader, "%s is \"%.40s\"; expected a number such as -4.25", name, text);
    *coordinate = number;
    return true;
}

bool reader_set_attribute(struct graph_reader *reader, struct vertex *vertex, const char *name,
                          const char *value)
{
    /* The last name of each list is a drawing's, and counts only if no other is there. */
    static const char *const coordinates[2][5] = {{"longitude", "lon", "lng", "x", NULL},
                                                  {"latitude", "lat", "y", NULL}};
    char *text = text_trimmed(value);
    bool ok = true;
    for (size_t axis = 0; axis < 2; axis++) {
        int index = vocabulary_find(coordinates[axis], name);
        if (index >= 0 && (coordinates[axis][index + 1] || isnan(vertex->position[axis])))
            ok = read_coordinate(reader, name, text, &vertex->position[axis]);
    }
    if (*text &&
        (strcasecmp(name, "label") == 0 || (strcasecmp(name, "name") == 0 && !vertex->label))) {
        free(vertex->label);
        vertex->label = xstrdup(text);
    }
    free(text);
    return ok;
}

const char *reader_skip_space(struct graph_reader *reader, const char *at)
{
    while (*at == '#' || isspace((unsigned char)*at)) {
        reader->line += *at == '\n';
        at += *at == '#' ? strcspn(at, "\n") : 1;
    }
    return at;
}
