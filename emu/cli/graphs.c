/* `import`, `generate`, and the spelling of a shape. */
#include "emu/cli/graphs.h"

#include "emu/cli/parameter.h"
#include "emu/cli/text.h"
#include "emu/graph/graph.h"
#include "lib/channel_set.h"
#include "lib/json.h"
#include "lib/suggest.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    SHAPE_CLIENTS = 2,
    DEGREE_MAX = 32,
};

static const struct parameter import_parameters[] = {
    {"FILE", "file", PARAMETER_PATH, .help = "The graph, or - for standard input."},
    {"--clients N", "clients", PARAMETER_INTEGER,
     "Attach N P nodes, far apart, and add a scenario with a call between the first two.",
     .max = LAB_NODES_MAX},
    {"--domains K", "domains", PARAMETER_INTEGER,
     "Split the graph into K connected domains, with gateways where they meet.", .min = 1,
     .max = LAB_DOMAINS_MAX},
    {"--model MODEL", "model", PARAMETER_WORD,
     "The domains' model. With obgp each node is a domain; mixed takes the other three in turn.",
     .words = graph_model_names},
    {"--routing NAME", "routing", PARAMETER_WORD, "The routing protocol.", .words = routing_names},
    {"--channels N", "channels", PARAMETER_INTEGER,
     "How many channels a fibre of the graph carries.", .min = 1, .max = CHANNEL_MAX},
    {0},
};

/* A shape takes the options of `import`, as KEY=VALUE, and a random one these too. */
static const struct parameter random_parameters[] = {
    {"--degree D", "degree", PARAMETER_INTEGER, .min = 2, .max = DEGREE_MAX},
    {"--seed N", "seed", PARAMETER_INTEGER, .max = UINT32_MAX},
    {0},
};

static const struct parameter size_parameters[] = {
    {"size", "size", PARAMETER_INTEGER, .min = 1, .max = LAB_NODES_MAX},
    {"columns", "columns", PARAMETER_INTEGER, .min = 1, .max = LAB_NODES_MAX},
};

static int shape_of(const char *text)
{
    char *name = xasprintf("%.*s", (int)strcspn(text, ":,"), text);
    int shape = vocabulary_find(graph_shape_names, name);
    free(name);
    return shape;
}

bool graphs_is_shape(const char *text)
{
    return shape_of(text) >= 0 && access(text, F_OK) != 0;
}

static const struct parameter *find_key(const struct parameter *parameters,
                                        struct suggestion *suggestion)
{
    PARAMETER_FOREACH(option, parameters) {
        if (!parameter_is_option(option))
            continue;
        if (strcmp(option->key, suggestion->typed) == 0)
            return option;
        suggestion_offer(suggestion, option->key);
    }
    return NULL;
}

static bool read_option(enum graph_shape shape, char *item, json_t *options,
                        struct failure *failure)
{
    struct suggestion suggestion = {.typed = strsep(&item, "=")};
    const struct parameter *option = find_key(import_parameters, &suggestion);
    if (!option && shape == GRAPH_RANDOM)
        option = find_key(random_parameters, &suggestion);
    if (!option)
        return fail(failure, EXIT_USAGE, "unknown option \"%s\"%s", suggestion.typed,
                    suggestion_text(&suggestion));
    struct parameter spelt = *option;
    spelt.usage = option->key;
    return parameter_store(&spelt, item, options, failure);
}

static bool read_sizes(enum graph_shape shape, char *item, json_t *options, struct failure *failure)
{
    while (item) {
        bool is_columns = shape == GRAPH_GRID && json_object_get(options, "size");
        if (!parameter_store(&size_parameters[is_columns], strsep(&item, "xX"), options, failure))
            return false;
    }
    return true;
}

static bool read_shape(const char *text, json_t *options, struct failure *failure)
{
    enum graph_shape shape = shape_of(text);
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
    struct graph *graph = read_shape(text, options, failure)
                              ? graph_generate(shape_of(text), options, failure)
                              : NULL;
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
        lab_from_json(document, graph_shape_names[shape_of(text)], overrides, failure);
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
    if (shape_of(text) >= 0)
        return answer_with_lab(invocation, shape_document(text, failure), failure);
    struct suggestion suggestion = {.typed = text};
    for (const char *const *name = graph_shape_names; *name; name++)
        suggestion_offer(&suggestion, *name);
    return fail(failure, EXIT_USAGE, "unknown shape \"%s\"%s", text, suggestion_text(&suggestion));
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
