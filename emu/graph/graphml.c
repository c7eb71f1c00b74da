/* GraphML, through expat. Nested graphs are flattened. */
#include "emu/graph/reader.h"
#include "lib/buffer.h"
#include "lib/json.h"

#include <expat.h>
#include <stdlib.h>
#include <string.h>

enum {
    NO_VERTEX = -1,
};

/* What holds inside one open element. */
struct scope {
    long vertex; /* the one that a <data> here describes */
    bool is_directed;
    const char *attribute; /* whose value this element's text is; else NULL */
};

struct graphml {
    struct graph_reader *reader;
    XML_Parser parser;
    json_t *key_names; /* by key id */
    struct scope scopes[GRAPH_NESTING_MAX + 1];
    size_t depth, hyperedges;
    struct buffer text;
    bool failed;
};

static const char *find_attribute(const char **attributes, const char *name)
{
    for (; *attributes; attributes += 2)
        if (strcmp(attributes[0], name) == 0)
            return attributes[1];
    return NULL;
}

static bool open_key(struct graphml *graphml, struct scope *scope, const char **attributes)
{
    (void)scope;
    const char *id = find_attribute(attributes, "id"),
               *name = find_attribute(attributes, "attr.name");
    if (id && !json_object_get(graphml->key_names, id))
        json_object_set_new(graphml->key_names, id, json_string(name ? name : id));
    return true;
}

static bool open_graph(struct graphml *graphml, struct scope *scope, const char **attributes)
{
    (void)graphml;
    const char *edges = find_attribute(attributes, "edgedefault");
    scope->is_directed = edges && strcasecmp(edges, "directed") == 0;
    scope->vertex = NO_VERTEX;
    return true;
}

static bool open_node(struct graphml *graphml, struct scope *scope, const char **attributes)
{
    scope->vertex = (long)graphml->reader->graph->vertex_count;
    return reader_add_vertex(graphml->reader, find_attribute(attributes, "id"));
}

static bool open_edge(struct graphml *graphml, struct scope *scope, const char **attributes)
{
    const char *directed = find_attribute(attributes, "directed");
    return reader_add_edge(graphml->reader, find_attribute(attributes, "source"),
                           find_attribute(attributes, "target"),
                           directed ? strcasecmp(directed, "true") == 0 : scope->is_directed);
}

static bool open_hyperedge(struct graphml *graphml, struct scope *scope, const char **attributes)
{
    (void)scope;
    (void)attributes;
    graphml->hyperedges++;
    return true;
}

static bool open_data(struct graphml *graphml, struct scope *scope, const char **attributes)
{
    const char *key = find_attribute(attributes, "key");
    if (key && !json_object_get(graphml->key_names, key))
        json_object_set_new(graphml->key_names, key, json_string(key));
    scope->attribute = json_get_string(graphml->key_names, key);
    return true;
}

/* Where the yEd editor keeps a label. */
static bool open_node_label(struct graphml *graphml, struct scope *scope, const char **attributes)
{
    (void)attributes;
    (void)graphml;
    scope->attribute = "name";
    return true;
}

static const struct {
    const char *name;
    bool (*open)(struct graphml *graphml, struct scope *scope, const char **attributes);
} elements[] = {
    {"key", open_key},
    {"graph", open_graph},
    {"node", open_node},
    {"edge", open_edge},
    {"hyperedge", open_hyperedge},
    {"data", open_data},
    {"NodeLabel", open_node_label},
};

static bool open_element(struct graphml *graphml, const char *name, const char **attributes)
{
    if (graphml->depth == 0 && strcmp(name, "graphml") != 0)
        return reader_fail(
            graphml->reader,
            "this XML is <%.40s>, not <graphml>; from SNDlib, take the native format", name);
    if (graphml->depth == GRAPH_NESTING_MAX)
        return reader_fail(graphml->reader, "nested deeper than the limit of %d levels",
                           GRAPH_NESTING_MAX);

    struct scope *scope = &graphml->scopes[++graphml->depth];
    *scope = (struct scope){.vertex = scope[-1].vertex, .is_directed = scope[-1].is_directed};
    for (size_t i = 0; i < ARRAY_SIZE(elements); i++) {
        if (strcmp(elements[i].name, name) == 0) {
            graphml->text.size = 0;
            return elements[i].open(graphml, scope, attributes);
        }
    }
    return true;
}

static size_t current_line(XML_Parser parser)
{
#if XML_MAJOR_VERSION * 100 + XML_MINOR_VERSION >= 209
    return XML_GetCurrentLineNumber64(parser);
#else
    return XML_GetCurrentLineNumber(parser);
#endif
}

static void stop_unless(struct graphml *graphml, bool ok)
{
    if (ok)
        return;
    graphml->failed = true;
    XML_StopParser(graphml->parser, XML_FALSE);
}

static void on_start(void *context, const char *name, const char **attributes)
{
    struct graphml *graphml = context;
    const char *colon = strrchr(name, ':');
    graphml->reader->line = current_line(graphml->parser);
    stop_unless(graphml, open_element(graphml, colon ? colon + 1 : name, attributes));
}

static void on_text(void *context, const char *text, int length)
{
    struct graphml *graphml = context;
    if (graphml->scopes[graphml->depth].attribute)
        buffer_put(&graphml->text, text, length);
}

static void on_end(void *context, const char *name)
{
    (void)name;
    struct graphml *graphml = context;
    if (graphml->failed)
        return;
    const struct scope *scope = &graphml->scopes[graphml->depth--];
    if (!scope->attribute || scope->vertex == NO_VERTEX)
        return;
    struct vertex *vertex = &graphml->reader->graph->vertices[scope->vertex];
    stop_unless(graphml, reader_set_attribute(graphml->reader, vertex, scope->attribute,
                                              buffer_text(&graphml->text)));
}

bool graphml_read(struct graph_reader *reader)
{
    struct graphml graphml = {.reader = reader,
                              .parser = XML_ParserCreate("UTF-8"),
                              .key_names = json_object(),
                              .scopes = {{.vertex = NO_VERTEX}}};
    XML_SetUserData(graphml.parser, &graphml);
    XML_SetElementHandler(graphml.parser, on_start, on_end);
    XML_SetCharacterDataHandler(graphml.parser, on_text);

    const char *text = strchr(reader->text, '<'); /* expat allows no space before it */
    bool ok = XML_Parse(graphml.parser, text, (int)strlen(text), XML_TRUE) == XML_STATUS_OK;
    if (!ok && !graphml.failed) {
        enum XML_Error error = XML_GetErrorCode(graphml.parser);
        bool is_short = error == XML_ERROR_NO_ELEMENTS || error == XML_ERROR_UNCLOSED_TOKEN;
        reader->line = current_line(graphml.parser);
        reader_fail(reader, "not valid XML: %s%s", XML_ErrorString(error),
                    is_short ? "; the file is cut short" : "");
    }
    if (graphml.hyperedges)
        graph_note(reader->graph, "left out the hyperedges, of which there are %zu",
                   graphml.hyperedges);
    XML_ParserFree(graphml.parser);
    json_decref(graphml.key_names);
    buffer_free(&graphml.text);
    return ok;
}
