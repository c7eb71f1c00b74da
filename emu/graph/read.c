/* From a file's bytes to a graph: the encoding, the format, and the ends of each edge. */
#include "emu/graph/reader.h"
#include "emu/lab/text_file.h"
#include "lib/json.h"
#include "lib/suggest.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static bool is_xml(const char *text)
{
    return text[strspn(text, " \t\n")] == '<';
}

struct census {
    size_t bad_line; /* the first that is not UTF-8, or 0 */
    bool has_utf8;   /* some line is, and is more than ASCII */
};

static struct census take_census(const char *text)
{
    struct census census = {0};
    for (size_t line = 1; *text; line++) {
        size_t length = strcspn(text, "\n"), ascii = 0;
        while (ascii < length && isascii(text[ascii]))
            ascii++;
        json_t *rest = ascii < length ? json_stringn(text + ascii, length - ascii) : NULL;
        census.has_utf8 |= rest != NULL;
        if (ascii < length && !rest && !census.bad_line)
            census.bad_line = line;
        json_decref(rest);
        text += length + (text[length] != '\0');
    }
    return census;
}

/* XML names its encoding. GML's is Latin-1, which we take for SNDlib too. */
static bool decode(struct graph_reader *reader, struct buffer *text)
{
    if (!text_file_normalise(text, reader->path, reader->failure))
        return false;
    struct census census = take_census(buffer_text(text));
    if (!census.bad_line)
        return true;

    char encoding[40] = "";
    const char *declared = strstr(buffer_text(text), "encoding=");
    if (is_xml(buffer_text(text)) && declared)
        sscanf(declared, "encoding=%*[\"']%39[A-Za-z0-9_-]", encoding);
    else if (!is_xml(buffer_text(text)) && !census.has_utf8)
        strcpy(encoding, "Windows-1252");
    if (!*encoding || !text_file_convert(text, encoding) ||
        take_census(buffer_text(text)).bad_line) {
        reader->line = census.bad_line;
        return reader_fail(reader, "this line is not UTF-8; mend it, or save the file as UTF-8");
    }
    if (!is_xml(buffer_text(text)))
        graph_note(
            reader->graph,
            "the file is not UTF-8, so it was read as %s; if labels look wrong, save it as UTF-8",
            encoding);
    return true;
}

/* Whether some line begins with `word`, and `opening` is next. */
static bool has_section(const char *text, const char *word, char opening)
{
    for (const char *at = text; *at; at += strcspn(at, "\n")) {
        at += strspn(at, " \t\n");
        if (strncasecmp(at, word, strlen(word)) != 0)
            continue;
        const char *after = at + strlen(word);
        if (after[strspn(after, " \t\n")] == opening)
            return true;
    }
    return false;
}

static bool read_format(struct graph_reader *reader)
{
    const char *text = reader->text;
    if (is_xml(text))
        return graphml_read(reader);
    if (has_section(text, "NODES", '(') || strncmp(text, "?SNDlib", strlen("?SNDlib")) == 0)
        return sndlib_read(reader);
    if (strcasestr(text, "graph") && strchr(text, '[') && text[strspn(text, " \t\n")] != '{')
        return gml_read(reader);
    return fail(reader->failure, EXIT_USAGE,
                "%s: %s; expected GraphML, GML or SNDlib's native format", reader->path,
                *text ? "the format is unknown" : "the file is empty");
}

static bool find_end(struct graph_reader *reader, const json_t *edge, size_t end, size_t *index)
{
    const char *id = json_string_value(json_array_get(json_object_get(edge, "ends"), end));
    *index = json_get_u32(reader->indexes, id);
    if (json_object_get(reader->indexes, id))
        return true;
    struct suggestion suggestion = {.typed = id};
    for (size_t i = 0; i < reader->graph->vertex_count; i++)
        suggestion_offer(&suggestion, reader->graph->vertices[i].id);
    reader->line = json_get_u32(edge, "line");
    return reader_fail(reader, "this link ends at \"%.80s\", which is no node%s", id,
                       suggestion_text(&suggestion));
}

/* Whether an earlier arc, still unpaired, runs the other way. `unpaired` counts such arcs. */
static bool pairs_up(json_t *unpaired, size_t from, size_t to)
{
    char forward[48], back[48];
    snprintf(forward, sizeof forward, "%zu %zu", from, to);
    snprintf(back, sizeof back, "%zu %zu", to, from);
    bool pairs = json_get_u32(unpaired, back) > 0;
    const char *key = pairs ? back : forward;
    json_object_set_new(unpaired, key,
                        json_integer((json_int_t)json_get_u32(unpaired, key) + (pairs ? -1 : 1)));
    return pairs;
}

static bool add_edges(struct graph_reader *reader)
{
    struct graph *graph = reader->graph;
    json_t *unpaired = json_object();
    size_t pairs = 0;
    bool ok = true;
    for (size_t i = 0; ok && i < json_array_size(reader->edges); i++) {
        const json_t *edge = json_array_get(reader->edges, i);
        size_t a, b;
        ok = find_end(reader, edge, 0, &a) && find_end(reader, edge, 1, &b);
        if (!ok)
            break;
        const struct vertex *vertex = &graph->vertices[a];
        if (a == b)
            graph_note(graph, "left out the self-loop at \"%s\" (line %u)",
                       vertex->label ? vertex->label : vertex->id, json_get_u32(edge, "line"));
        else if (json_get_bool(edge, "directed") && pairs_up(unpaired, a, b))
            pairs++;
        else
            graph_add_edge(graph, a, b);
    }
    if (pairs)
        graph_note(graph, "a fibre carries both ways, so opposite arcs became one link: %zu pairs",
                   pairs);
    json_decref(unpaired);
    return ok;
}

struct graph *graph_read(const char *path, struct failure *failure)
{
    struct buffer text = {0};
    struct graph_reader reader = {.path = path,
                                  .line = 1,
                                  .graph = graph_create(basename(path)),
                                  .indexes = json_object(),
                                  .edges = json_array(),
                                  .failure = failure};
    bool ok = text_file_read(path, GRAPH_FILE_BYTES_MAX, &text, failure) && decode(&reader, &text);
    reader.text = buffer_text(&text);
    ok = ok && read_format(&reader);
    if (ok && !reader.graph->vertex_count)
        ok = fail(failure, EXIT_USAGE, "%s: the graph has no nodes", path);
    ok = ok && add_edges(&reader);

    buffer_free(&text);
    json_decref(reader.indexes);
    json_decref(reader.edges);
    if (ok)
        return reader.graph;
    graph_free(reader.graph);
    return NULL;
}
