/* `import`, `generate`, and the spelling of a shape. */
#include "emu/cli/commands/graphs.h"

#include "emu/cli/parameter.h"
#include "emu/cli/text.h"
#include "emu/graph/graph.h"
#include "lib/channel_set.h"
#include "lib/json.h"
#include "lib/suggest.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    SHAPE_CLIENTS = 2,
    DEGREE_MAX = 32,
};

/* What `import` takes as options, and a shape as KEY=VALUE. */
#define LAB_OPTIONS                                                                                \
    {"--clients N", "clients", PARAMETER_INTEGER,                                                  \
     "Attach N P nodes, far apart, and add a scenario with a call between the first two.",         \
     .max = LAB_NODES_MAX},                                                                        \
        {"--domains K",                                                                            \
         "domains",                                                                                \
         PARAMETER_INTEGER,                                                                        \
         "Split the graph into K connected domains, with gateways where they meet.",               \
         .min = 1,                                                                                 \
         .max = LAB_DOMAINS_MAX},                                                                  \
        {"--model MODEL", "model", PARAMETER_WORD,                                                 \
         "The domains' model. With obgp each node is a domain; mixed takes the other three in "    \
         "turn.",                                                                                  \
         .words = graph_model_names},                                                              \
        {"--routing NAME", "routing", PARAMETER_WORD, "The routing protocol.",                     \
         .words = routing_names},                                                                  \
    {                                                                                              \
        "--channels N", "channels", PARAMETER_INTEGER,                                             \
            "How many channels a fibre of the graph carries.", .min = 1, .max = CHANNEL_MAX        \
    }

static const struct parameter import_parameters[] = {
    {"FILE", "file", PARAMETER_PATH, .help = "The graph, or - for standard input."},
    LAB_OPTIONS,
    {"--join", "join", PARAMETER_FLAG,
     .help = "Link each disconnected part to the nearest node of the largest."},
    {0},
};

static const struct parameter shape_options[] = {LAB_OPTIONS, {0}};

static const struct parameter random_options[] = {
    LAB_OPTIONS,
    {"--degree D", "degree", PARAMETER_INTEGER, .min = 2, .max = DEGREE_MAX},
    {"--seed N", "seed", PARAMETER_INTEGER, .max = UINT32_MAX},
    {0},
};

static const struct parameter size_parameters[] = {
    {"size", "size", PARAMETER_INTEGER, .min = 1, .max = LAB_NODES_MAX},
    {"columns", "columns", PARAMETER_INTEGER, .min = 1, .max = LAB_NODES_MAX},
};

static int find_shape(const char *text, struct failure *failure)
{
    char *name = xasprintf("%.*s", (int)strcspn(text, ":,"), text);
    int shape = vocabulary_find(graph_shape_names, name);
    struct suggestion suggestion = {.typed = name};
    for (const char *const *each = graph_shape_names; *each; each++)
        suggestion_offer(&suggestion, *each);
    if (shape < 0)
        fail(failure, EXIT_USAGE, "unknown shape \"%s\"%s", name, suggestion_text(&suggestion));
    free(name);
    return shape;
}

bool graphs_is_shape(const char *text)
{
    size_t length = strcspn(text, ":,");
    bool has_size =
        text[length] && isdigit((unsigned char)text[length + 1]) && !strpbrk(text, "/.");
    return (has_size || find_shape(text, &(struct failure){0}) >= 0) && access(text, F_OK) != 0;
}

static bool read_option(enum graph_shape shape, char *item, json_t *options,
                        struct failure *failure)
{
    struct suggestion suggestion = {.typed = strsep(&item, "=")};
    PARAMETER_FOREACH(option, shape == GRAPH_RANDOM ? random_options : shape_options) {
        struct parameter spelt = *option;
        spelt.usage = option->key;
        if (strcmp(option->key, suggestion.typed) == 0)
            return parameter_store(&spelt, item, options, failure);
        suggestion_offer(&suggestion, option->key);
    }
    return fail(failure, EXIT_USAGE, "unknown option \"%s\"%s", suggestion.typed,
                suggestion_text(&suggestion));
}

static bool read_sizes(enum graph_shape shape, char *item, json_t *options, struct failure *failure)
{
    while (item) {
        bool is_columns = shape == GRAPH_GRID && json_object_get(options, "size");
        const char *size = strsep(&item, shape == GRAPH_GRID ? "xX" : "");
        if (!parameter_store(&size_parameters[is_columns], size, options, failure))
            return false;
    }
    return true;
}

static bool read_shape(enum graph_shape shape, const char *text, json_t *options,
                       struct failure *failure)
{
    char *copy = xstrdup(text), *rest = copy;
    bool ok = true;
    for (strsep(&rest, ":,"); ok && rest;) {
        char *item = strsep(&rest, ",");
        ok = (strchr(item, '=') ? read_option : read_sizes)(shape, item, options, failure);
    }
    free(copy);
    if (ok && !json_object_get(options, "size"))
        return fail(failure, EXIT_USAGE, "the size is missing, as in %s:%s",
                    graph_shape_names[shape], shape == GRAPH_GRID ? "3x4" : "8");
    if (!json_object_get(options, "clients"))
        json_object_set_new(options, "clients", json_integer(SHAPE_CLIENTS));
    return ok;
}

static json_t *shape_document(const char *text, struct failure *failure)
{
    json_t *options = json_object();
    int shape = find_shape(text, failure);
    bool ok = shape >= 0 && read_shape(shape, text, options, failure);
    struct graph *graph = ok ? graph_generate(shape, options, failure) : NULL;
    json_t *document = graph ? graph_to_lab(graph, options, failure) : NULL;
    if (document)
        json_object_set_new(document, "description", json_sprintf("Made from %s", text));
    else
        fail(failure, EXIT_USAGE, "%s: %s", text, failure->text);
    graph_free(graph);
    json_decref(options);
    return document;
}

struct lab *graphs_load_shape(const char *text, const char *const *overrides,
                              struct failure *failure)
{
    json_t *document = shape_document(text, failure);
    if (!document)
        return NULL;
    struct lab *lab =
        lab_from_json(document, graph_shape_names[find_shape(text, failure)], overrides, failure);
    json_decref(document);
    return lab;
}

/* Takes the reference to `document`. A file that `up` would refuse is never printed. */
static bool answer_with_lab(struct invocation *invocation, json_t *document,
                            struct failure *failure)
{
    struct lab *lab = document ? lab_from_json(document, "the lab made", NULL, failure) : NULL;
    bool ok = lab;
    lab_free(lab);
    invocation->result = ok ? json_incref(document) : NULL;
    json_decref(document);
    return ok;
}

static bool run_import(struct invocation *invocation, struct failure *failure)
{
    struct graph *graph = graph_read(json_get_string(invocation->values, "file"), failure);
    bool ok = graph && answer_with_lab(invocation, graph_to_lab(graph, invocation->values, failure),
                                       failure);
    for (size_t i = 0; ok && i < json_array_size(graph->notes); i++) {
        fputs("asonlab: ", stderr);
        text_write_indented(stderr, 0, json_string_value(json_array_get(graph->notes, i)));
    }
    graph_free(graph);
    return ok;
}

static bool run_generate(struct invocation *invocation, struct failure *failure)
{
    const char *text = json_get_string(invocation->values, "shape");
    return answer_with_lab(invocation, shape_document(text, failure), failure);
}

static void print_on_one_line(FILE *out, const json_t *value)
{
    json_dumpf(value, out, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
}

/* The keys are names, which need no escapes. */
static void print_section(FILE *out, json_t *section)
{
    const char *name, *separator = "";
    json_t *entry;
    size_t i;
    fputc(json_is_array(section) ? '[' : '{', out);
    json_array_foreach(section, i, entry) {
        fprintf(out, "%s\n    ", i ? "," : "");
        print_on_one_line(out, entry);
    }
    json_object_foreach(section, name, entry) {
        fprintf(out, "%s\n    \"%s\": ", separator, name);
        print_on_one_line(out, entry);
        separator = ",";
    }
    fprintf(out, "\n  %c", json_is_array(section) ? ']' : '}');
}

/* A line for each node and link, as people write a lab file. */
static void print_lab(FILE *out, const json_t *document)
{
    const char *key, *separator = "{";
    json_t *value;
    json_object_foreach((json_t *)document, key, value) {
        fprintf(out, "%s\n  \"%s\": ", separator, key);
        if (json_array_size(value) || json_object_size(value))
            print_section(out, value);
        else
            print_on_one_line(out, value);
        separator = ",";
    }
    fputs("\n}\n", out);
}

const struct command graph_commands[] = {
    {
        .name = "import",
        .summary = "Print a lab file made from GraphML, GML or SNDlib.",
        .details = "Standard error says what had to be changed.",
        .parameters = import_parameters,
        .scope = SCOPE_ALONE,
        .run = run_import,
        .print = print_lab,
    },
    {
        .name = "generate",
        .summary = "Print the lab file of a shape, which up and run also take.",
        .details = "After the size come KEY=VALUE pairs, with commas: clients (2 by default), "
                   "domains, model, routing and channels, as for import; and for a random shape "
                   "degree (3) and seed (1).",
        .parameters = PARAMETERS({"SHAPE", "shape", PARAMETER_TEXT,
                                  .help = "Such as line:4, ring:8, grid:3x4 or "
                                          "random:100,domains=4,clients=8."}),
        .scope = SCOPE_ALONE,
        .run = run_generate,
        .print = print_lab,
    },
    {0},
};
