#include "emu/cli/shapes.h"

#include "emu/cli/parameter.h"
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

bool shapes_recognise(const char *text)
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

json_t *shapes_document(const char *text, struct failure *failure)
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

struct lab *shapes_load(const char *text, const char *const *overrides, struct failure *failure)
{
    json_t *document = shapes_document(text, failure);
    if (!document)
        return NULL;
    struct lab *lab =
        lab_from_json(document, graph_shape_names[find_shape(text, failure)], overrides, failure);
    json_decref(document);
    return lab;
}
