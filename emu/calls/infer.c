#include "emu/calls/infer.h"

#include "emu/lab/equipment.h"
#include "lib/json.h"

#include <string.h>

/* NULL unless that names a node which runs the user's own program. */
static const struct lab_node *foreign_node(const struct lab_call *call, const char *name)
{
    const struct node_process *process = node_process_named(call->calls->supervisor, name);
    return process && process->is_foreign ? process->node : NULL;
}

static json_t *list_of(const json_t *descriptions, const char *node, const char *key)
{
    return json_object_get(json_object_get(descriptions, node), key);
}

/* Makes the description if there is none. */
static json_t *hops_from(json_t *inferred, const struct lab_node *node)
{
    if (!json_object_get(inferred, node->name))
        json_object_set_new(inferred, node->name, json_pack("{s:[]}", "hops"));
    return list_of(inferred, node->name, "hops");
}

static const json_t *hop_into(const json_t *descriptions, const struct lab_node *node)
{
    const char *from;
    json_t *description, *hop;
    size_t i;
    json_object_foreach((json_t *)descriptions, from, description)
        json_array_foreach(json_object_get(description, "hops"), i, hop)
            if (json_get_string(hop, "to") && strcmp(json_get_string(hop, "to"), node->name) == 0)
                return hop;
    return NULL;
}

static json_t *infer_from_neighbors(const struct lab_call *call)
{
    json_t *inferred = json_object(), *description, *hop;
    const char *name;
    size_t i;
    json_object_foreach(call->descriptions, name, description) {
        const struct lab_node *node;
        json_array_foreach(json_object_get(description, "hops"), i, hop)
            if ((node = foreign_node(call, json_get_string(hop, "to"))))
                hops_from(inferred, node);
        json_array_foreach(json_object_get(description, "arrivals"), i, hop)
            if ((node = foreign_node(call, json_get_string(hop, "from"))))
                json_array_append_new(hops_from(inferred, node), json_copy(hop));
    }
    return inferred;
}

/* Whether the call is known to go on from that node, or to end there, with no hop known into it. */
static bool is_loose_end(const struct lab_call *call, const struct lab_node *node)
{
    return !hop_into(call->descriptions, node) &&
           (node == call->ends[1].process->node ||
            json_array_size(list_of(call->descriptions, node->name, "hops")));
}

/* No node of ours sees a hop between two foreign nodes. Only the cabling says where it must be. */
static bool bridge_gap(struct lab_call *call, const struct lab_node *node, json_t *visited)
{
    json_object_set(visited, node->name, json_true());
    for (size_t i = 0; i < node->end_count; i++) {
        const struct lab_end *end = node->ends[i];
        const struct lab_node *far = end->far->node;
        if (!end->fibre || !foreign_node(call, far->name) || json_object_get(visited, far->name))
            continue;
        if (!is_loose_end(call, far) && (far->role == ROLE_P || !bridge_gap(call, far, visited)))
            continue;
        hops_from(call->descriptions, far);
        json_array_append_new(
            hops_from(call->descriptions, node),
            json_pack("{s:s, s:s, s:o?, s:i}", "from", node->name, "to", far->name, "channel",
                      end->link->channel_count == 1 ? json_integer(end->link->channels[0]) : NULL,
                      "te_link", (int)end->fibre));
        return true;
    }
    return false;
}

/* A session of the inside goes on through a cross-connect that has it from the inside too. */
static bool continues_session(const struct lab_call *call, const struct lab_node *node,
                              const json_t *hop)
{
    const json_t *before = hop_into(call->descriptions, node);
    const struct lab_node *previous =
        before ? lab_find_node(call->calls->supervisor->lab, json_get_string(before, "from"))
               : NULL;
    const char *kind = json_get_string(hop, "begins");
    return kind && strcmp(kind, "i-nni") == 0 && previous && previous->domain == node->domain &&
           json_object_get(before, "channel") != json_null() &&
           (previous->role != ROLE_P || node->domain->model != MODEL_ASON);
}

static void mark_hops(struct lab_call *call, const struct lab_node *node)
{
    size_t i;
    json_t *hop;
    json_array_foreach(list_of(call->descriptions, node->name, "hops"), i, hop) {
        const json_t *protection = json_object_get(hop, "protection");
        if (continues_session(call, node, hop))
            json_object_del(hop, "begins");
        if (protection && node->role == ROLE_P)
            json_object_set_new(hop, "selected", json_boolean(json_is_false(protection)));
    }
}

/* The first node of ours on the route knows what the source does. */
static void infer_state(struct lab_call *call)
{
    const char *source = call->ends[0].process->node->name, *at = source;
    json_t *own = json_object_get(call->descriptions, source);
    for (size_t left = json_object_size(call->descriptions); left && foreign_node(call, at); left--)
        at = json_get_string(json_array_get(list_of(call->descriptions, at, "hops"), 0), "to");
    json_t *state = at ? list_of(call->descriptions, at, "state") : NULL;
    json_object_update_new(own, state ? json_pack("{s:O, s:O*}", "state", state, "error",
                                                  list_of(call->descriptions, at, "error"))
                                      : json_pack("{s:s, s:{s:s, s:s}}", "state", "down", "error",
                                                  "node", source, "reason",
                                                  "its neighbour no longer holds the call"));
}

void call_infer_descriptions(struct lab_call *call)
{
    const char *name;
    json_t *description;
    void *next;
    json_object_foreach_safe(call->descriptions, next, name, description)
        if (foreign_node(call, name))
            json_object_del(call->descriptions, name);
    json_t *inferred = infer_from_neighbors(call);
    if (call->is_foreign)
        hops_from(inferred, call->ends[0].process->node);
    json_object_update(call->descriptions, inferred);
    json_object_foreach(inferred, name, description) {
        const struct lab_node *node = foreign_node(call, name);
        json_t *visited = json_object();
        if (node && node != call->ends[1].process->node &&
            !json_array_size(json_object_get(description, "hops")))
            bridge_gap(call, node, visited);
        json_decref(visited);
    }
    json_object_foreach(inferred, name, description)
        if (foreign_node(call, name))
            mark_hops(call, foreign_node(call, name));
    if (call->is_foreign)
        infer_state(call);
    json_decref(inferred);
}

const struct lab_terminal *call_infer_terminal(const struct lab_call *call, size_t end)
{
    const struct lab_node *node = call->ends[end].process->node;
    const json_t *hop = end ? hop_into(call->descriptions, node)
                            : json_array_get(list_of(call->descriptions, node->name, "hops"), 0);
    const struct lab_node *from =
        hop ? lab_find_node(call->calls->supervisor->lab, json_get_string(hop, "from")) : NULL;
    for (size_t i = 0; from && i < from->end_count; i++) {
        const struct lab_end *near = from->ends[i];
        if (near->fibre && near->fibre == json_get_u32(hop, "te_link"))
            return equipment_terminal(end ? near->far : near, json_get_u32(hop, "channel"));
    }
    return NULL;
}

bool call_arrives_from_foreign(const struct lab_call *call, const char *node)
{
    size_t i;
    const json_t *hop;
    json_array_foreach(list_of(call->descriptions, node, "arrivals"), i, hop)
        if (foreign_node(call, json_get_string(hop, "from")))
            return true;
    return false;
}
