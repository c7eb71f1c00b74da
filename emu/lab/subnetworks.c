/*
 * The PONNI keys of a lab. As an operator would, this gives each subnetwork an IPv6 prefix
 * inside its parent's, and tells a node only those of the subnetworks around it.
 */
#include "emu/lab/load.h"
#include "lib/json.h"
#include "lib/wire/ponni/service.h"

#include <stdlib.h>

enum {
    PATH_LENGTH_MAX = 255,
};

static const struct ponni_subnetwork_id whole_domain = {8, UINT64_C(0xfd) << 56};

/* A subnetwork of `lab->subnetworks` is {"number": among its siblings, "children": by name}. */
static json_t *child_of(json_t *parent, const char *name)
{
    json_t *children = json_object_get(parent, "children");
    if (!json_object_get(children, name))
        json_object_set_new(
            children, name,
            json_pack("{s:i, s:{}}", "number", (int)json_object_size(children) + 1, "children"));
    return json_object_get(children, name);
}

static bool add_path(struct lab *lab, const struct lab_node *node, struct failure *failure)
{
    const struct place *place = PLACE_KEY(PLACE_NODE(lab, node), "subnetwork");
    const char *path = json_get_string(node->json, "subnetwork");
    json_t *subnetwork = child_of(lab->subnetworks, node->domain->name);
    if (!path)
        return true;
    if (strlen(path) > PATH_LENGTH_MAX)
        return fail_at(failure, place, "is longer than %d characters", PATH_LENGTH_MAX);

    char copy[PATH_LENGTH_MAX + 1], *rest = copy;
    snprintf(copy, sizeof copy, "%s", path);
    for (unsigned depth = 1; rest; depth++) {
        const char *name = strsep(&rest, "/");
        if (!lab_name_is_valid(name))
            return fail_at(failure, place,
                           "must be names joined by \"/\", such as \"europe/alps\"; a name is 1 to "
                           "%d letters, digits, \"-\", \"_\" and \".\"",
                           NAME_LENGTH_MAX);
        if (depth == PONNI_DEPTH_MAX)
            return fail_at(failure, place, "has more than %d names", PONNI_DEPTH_MAX - 1);
        subnetwork = child_of(subnetwork, name);
    }
    return true;
}

static void prepend(json_t *list, json_t *name, struct ponni_subnetwork_id id)
{
    json_array_insert_new(
        list, 0, json_pack("{s:o, s:s}", "name", name, "id", ponni_subnetwork_format(id).text));
}

json_t *lab_subnetworks_json(const struct lab *lab, const struct lab_node *node)
{
    json_t *list = json_array(), *subnetwork = child_of(lab->subnetworks, node->domain->name);
    struct ponni_subnetwork_id id = whole_domain;
    prepend(list, json_string(node->domain->name), id);

    const char *path = json_get_string(node->json, "subnetwork");
    char *copy = path ? xstrdup(path) : NULL;
    for (char *rest = copy; list && rest;) {
        for (size_t n = json_object_size(json_object_get(subnetwork, "children")); n; n >>= 1)
            id.level++;
        const char *name = strsep(&rest, "/");
        subnetwork = child_of(subnetwork, name);
        if (id.level <= PONNI_LEVEL_MAX) {
            id.prefix |= (uint64_t)json_get_u32(subnetwork, "number")
                         << (PONNI_LEVEL_MAX - id.level);
            prepend(list, json_stringn(path, (size_t)(name - copy) + strlen(name)), id);
        } else {
            json_decref(list);
            list = NULL;
        }
    }
    free(copy);
    return list;
}

static bool check_services(const struct lab *lab, const struct lab_node *node,
                           struct failure *failure)
{
    const struct place *place = PLACE_KEY(PLACE_NODE(lab, node), "services");
    json_t *service;
    size_t i;
    json_array_foreach(json_object_get(node->json, "services"), i, service) {
        struct buffer encoded = {0};
        bool ok = poar_service_write(&encoded, service, 0, failure);
        buffer_free(&encoded);
        if (!ok)
            return fail_at(failure, PLACE_INDEX(place, i), "%s", failure->text);
    }
    return true;
}

bool lab_assign_subnetworks(struct lab *lab, struct failure *failure)
{
    lab->subnetworks = json_pack("{s:{}}", "children");
    for (size_t i = 0; i < lab->node_count; i++)
        if (!add_path(lab, &lab->nodes[i], failure) ||
            !check_services(lab, &lab->nodes[i], failure))
            return false;
    for (size_t i = 0; i < lab->node_count; i++) {
        json_t *list = lab_subnetworks_json(lab, &lab->nodes[i]);
        if (!list)
            return fail_at(failure, PLACE_KEY(PLACE_NODE(lab, &lab->nodes[i]), "subnetwork"),
                           "the hierarchy down to here does not fit the %d bits of a subnetwork "
                           "ID; use fewer levels, or fewer subnetworks in each",
                           PONNI_LEVEL_MAX);
        json_decref(list);
    }
    return true;
}
