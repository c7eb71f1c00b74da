/* `show NODE VIEW`: the core's own views, and those of the engines that this node runs. */
#include "nodes/core/node.h"

static const struct {
    const char *name;
    json_t *(*show)(const struct node *node);
} core_views[] = {
    {"ports", links_show_ports},
    {"calls", held_calls_show},
    {"counters", journal_show_counters},
};

/* Joins two arrays or two objects, and takes both references. */
static json_t *join(json_t *whole, json_t *part)
{
    if (!whole)
        return part;
    if (json_is_array(whole))
        json_array_extend(whole, part);
    else
        json_object_update(whole, part);
    json_decref(part);
    return whole;
}

static json_t *gather(const struct node *node, const char *name)
{
    json_t *whole = NULL;
    for (size_t i = 0; i < ARRAY_SIZE(core_views); i++)
        if (strcmp(core_views[i].name, name) == 0)
            whole = core_views[i].show(node);
    for (size_t i = 0; i < node->engine_count; i++)
        for (const struct view *view = node->engines[i].protocol->views; view && view->name; view++)
            if (strcmp(view->name, name) == 0)
                whole = join(whole, view->show(node->engines[i].state));
    return whole;
}

/* A protocol that this node does not run has nothing to show, which is no error. */
static bool some_protocol_gives(const char *name)
{
    for (const struct protocol *const *protocol = node_protocols; *protocol; protocol++)
        for (const struct view *view = (*protocol)->views; view && view->name; view++)
            if (strcmp(view->name, name) == 0)
                return true;
    return false;
}

void views_show(struct node *node, struct request *request)
{
    const char *name = json_get_string(request->arguments, "view");
    if (name && strcmp(name, "cross-connects") == 0) {
        fabric_show(node, request);
        return;
    }
    json_t *view = name ? gather(node, name) : NULL;
    if (view)
        request_reply(request, view);
    else if (name && some_protocol_gives(name))
        request_reply(request, json_array());
    else
        request_refuse(request, node->config.address, "there is no view \"%s\"", name ? name : "");
}
