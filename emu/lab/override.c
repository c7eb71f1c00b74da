/* --set KEY=VALUE, where KEY is a setting, or a path such as nodes.w1.converts or links.*.loss. */
#include "emu/lab/load.h"
#include "emu/lab/shape.h"
#include "lib/suggest.h"

#include <stdlib.h>
#include <string.h>

struct override {
    const char *value;
    const struct place *place;
    struct failure *failure;
};

/* Text needs no quotes on a command line; anything else is written as in JSON. */
static json_t *read_value(const struct override *override, const struct shape *shape)
{
    json_t *given = json_loads(override->value, JSON_DECODE_ANY, NULL);
    if (!given ||
        ((shape->kind == SHAPE_TEXT || shape->kind == SHAPE_NAME) && !json_is_string(given))) {
        json_decref(given);
        given = json_string(override->value);
    }
    if (!given) {
        fail_at(override->failure, override->place, "the value is not UTF-8");
        return NULL;
    }
    json_t *value = shape_check(shape, given, override->place, override->failure);
    json_decref(given);
    return value;
}

static bool set_member(const struct override *override, const struct shape *shape, json_t *object,
                       const char *name)
{
    const struct lab_key *key = shape_require_key(shape, name, override->place, override->failure);
    json_t *value = key ? read_value(override, key->shape) : NULL;
    return value && json_object_set_new(object, name, value) == 0;
}

/* The entries of a map or a list that a name, an index or "*" selects, or NULL. */
static json_t *select_entries(const struct override *override, json_t *section, const char *which)
{
    json_t *selected = json_array(), *entry;
    bool all = strcmp(which, "*") == 0;
    struct suggestion suggestion = {.typed = which};
    const char *name;
    size_t i;
    json_object_foreach(section, name, entry) {
        suggestion_offer(&suggestion, name);
        if (all || strcmp(name, which) == 0)
            json_array_append(selected, entry);
    }
    json_array_foreach(section, i, entry) {
        char index[32];
        snprintf(index, sizeof index, "%zu", i);
        if (all || strcmp(index, which) == 0)
            json_array_append(selected, entry);
    }
    if (all || json_array_size(selected))
        return selected;
    json_decref(selected);
    fail_at(override->failure, override->place, "the lab has no \"%s\" there%s", which,
            json_is_array(section) ? "; links are numbered from 0" : suggestion_text(&suggestion));
    return NULL;
}

static bool set_in_entries(const struct override *override, const struct shape *item,
                           json_t *section, char *path)
{
    char *last_dot = strrchr(path, '.');
    if (!last_dot || !item || item->kind != SHAPE_OBJECT)
        return fail_at(override->failure, override->place,
                       "expected a setting, or a path such as nodes.NAME.KEY or links.*.KEY");
    *last_dot = '\0';
    json_t *entries = select_entries(override, section, path);
    bool ok = entries;
    for (size_t i = 0; ok && i < json_array_size(entries); i++)
        ok = set_member(override, item, json_array_get(entries, i), last_dot + 1);
    json_decref(entries);
    return ok;
}

static bool set_path(const struct override *override, json_t *document, char *path)
{
    const char *name = strchr(path, '.') ? strsep(&path, ".") : "settings";
    const struct lab_key *key =
        shape_require_key(&lab_file_shape, name, override->place, override->failure);
    if (!key)
        return false;
    json_t *section = json_object_get(document, name);
    if (key->shape->kind == SHAPE_OBJECT)
        return set_member(override, key->shape, section, path);
    return set_in_entries(override, key->shape->item, section, path);
}

bool lab_override(json_t *document, const char *assignment, struct failure *failure)
{
    const char *equals = strchr(assignment, '=');
    if (!equals)
        return fail(failure, EXIT_USAGE, "--set %s: expected KEY=VALUE, such as seed=1",
                    assignment);

    struct lab_source source = {.name = xasprintf("--set %s", assignment)};
    struct override override = {equals + 1, PLACE_ROOT(&source), failure};
    char *path = xasprintf("%.*s", (int)(equals - assignment), assignment);
    bool ok = set_path(&override, document, path);
    free(path);
    free(source.name);
    return ok;
}
