/* A choice is a tree of keys, shaped like the fields. `true` takes all that lies below a key. */
#include "pcap-tools/trace/choice.h"

#include "lib/json.h"
#include "lib/suggest.h"
#include "pcap-tools/trace/catalogue.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define REPEATED "repeated." /* where RSVP's fields keep a class that comes again */

static const char *spelt_out(const char *name)
{
    if (strcasecmp(name, "ero") == 0)
        return "explicit_route";
    if (strcasecmp(name, "rro") == 0)
        return "record_route";
    return strcasecmp(name, "rsvp_hop") == 0 ? "hop" : name;
}

static void add_path(json_t *choice, const char *path)
{
    for (size_t length; json_is_object(choice); path += length + 1) {
        length = strcspn(path, ".");
        if (!path[length]) {
            json_object_set_new(choice, path, json_true());
            return;
        }
        if (!json_object_getn(choice, path, length))
            json_object_setn_new(choice, path, length, json_object());
        choice = json_object_getn(choice, path, length);
    }
}

/* A number brings its name along. */
static bool is_named(const char *path, const char *name)
{
    size_t length = strlen(name);
    return strncasecmp(path, name, length) == 0 &&
           (!path[length] || strcmp(path + length, "_name") == 0 ||
            strcmp(path + length, "_names") == 0);
}

static bool is_at_top(const char *path, const char *name)
{
    size_t prefix = strncmp(path, REPEATED, strlen(REPEATED)) == 0 ? strlen(REPEATED) : 0;
    return is_named(path, name) || is_named(path + prefix, name);
}

static bool is_inside(const char *path, const char *name)
{
    while ((path = strchr(path, '.')))
        if (is_named(++path, name))
            return true;
    return false;
}

static bool add_matches(json_t *choice, json_t *known, const char *name,
                        bool (*matches)(const char *path, const char *name))
{
    bool found = false;
    const char *path;
    json_t *field;
    json_object_foreach(known, path, field) {
        if (matches(path, name)) {
            add_path(choice, path);
            found = true;
        }
    }
    return found;
}

static bool add_name(json_t *choice, json_t *known, const char *name, const char *owner,
                     struct failure *failure)
{
    if (add_matches(choice, known, name, is_at_top) || add_matches(choice, known, name, is_inside))
        return true;
    if (!*name)
        return fail(failure, EXIT_USAGE, "--object: a name is empty; write them as in hop,label");
    struct suggestion suggestion = {.typed = name};
    const char *path;
    json_t *field;
    json_object_foreach(known, path, field)
        if (strchr(name, '.') || !strchr(path, '.'))
            suggestion_offer(&suggestion, path);
    return fail(failure, EXIT_USAGE, "--object: no %s%smessage has an object \"%.80s\"%s", owner,
                *owner ? " " : "", name,
                suggestion.nearest ? suggestion_text(&suggestion)
                                   : "; -v shows the names of those that a message has");
}

json_t *choice_read(const json_t *lists, const char *const *protocols, struct failure *failure)
{
    json_t *known = protocols ? json_object() : catalogue_fields(NULL), *choice = json_object();
    for (size_t i = 0; protocols && protocols[i]; i++)
        json_object_update_new(known, catalogue_fields(protocols[i]));
    const char *owner = !protocols ? "" : protocols[1] ? "such" : protocols[0];
    bool ok = true;
    for (size_t i = 0; ok && i < json_array_size(lists); i++) {
        char *list = xstrdup(json_string_value(json_array_get(lists, i)));
        for (char *rest = list; ok && rest;)
            ok = add_name(choice, known, spelt_out(strsep(&rest, ",")), owner, failure);
        free(list);
    }
    json_decref(known);
    if (ok)
        return choice;
    json_decref(choice);
    return NULL;
}

/* NULL if nothing of it is chosen. Jansson adds no NULL to an object or an array. */
static json_t *chosen_part(const json_t *choice, json_t *value)
{
    if (!json_is_object(choice))
        return choice ? json_incref(value) : NULL;
    json_t *part = json_is_array(value) ? json_array() : json_object(), *member;
    const char *key;
    size_t i;
    json_array_foreach(value, i, member)
        json_array_append_new(part, chosen_part(choice, member));
    json_object_foreach(value, key, member)
        json_object_set_new(part, key, chosen_part(json_object_get(choice, key), member));
    if (json_array_size(part) || json_object_size(part))
        return part;
    json_decref(part);
    return NULL;
}

json_t *choice_apply(const json_t *choice, json_t *fields)
{
    json_t *part = chosen_part(choice, fields);
    return part ? part : json_object();
}
