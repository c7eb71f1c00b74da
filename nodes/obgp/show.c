/* What a gateway tells of its lightpaths: `call.describe`, and `show sessions`. */
#include "nodes/obgp/gateway.h"

static json_t *describe_hop(const struct lightpath *lightpath)
{
    const struct lightpath_side *side = &lightpath->sides[DOWNSTREAM];
    uint32_t to = side->peer ? side->peer->identifier : side->link->neighbor;
    json_t *hop = obgp_hop_json(lightpath->obgp->node, side->link, to, "e-nni");
    if (!(lightpath->call.flags & OBGP_PROTECT))
        return hop;
    const struct access *source = lightpath->sides[UPSTREAM].access;
    json_object_set_new(hop, "protection", json_boolean(lightpath->call.flags & OBGP_STANDBY));
    if (source)
        json_object_set_new(hop, "selected", json_boolean(source->selected == lightpath));
    return hop;
}

/* At the destination of a protected call: the incoming hop whose frames are not selected. */
static json_t *ignored_hops(const struct access *access)
{
    json_t *hops = json_array();
    for (size_t i = 0; access && access->selected && i < access->lightpath_count; i++) {
        const struct lightpath *other = access->lightpaths[i];
        const struct data_link *link = other->sides[UPSTREAM].link;
        if (link && (other->call.flags ^ access->selected->call.flags) & OBGP_STANDBY)
            json_array_append_new(hops, json_pack("{s:o, s:b}", "from", json_node(link->neighbor),
                                                  "protection", other->call.flags & OBGP_STANDBY));
    }
    return hops;
}

static bool has_lightpath(const struct obgp *obgp, const struct call *call)
{
    for (const struct lightpath *at = obgp->lightpaths; at; at = at->hh.next)
        if (at->hold == call)
            return true;
    return false;
}

/* The newest lightpath comes first: while a call is being restored, that is the one that counts. */
json_t *obgp_describe_call(void *engine, const struct call *call)
{
    const struct obgp *obgp = engine;
    if (obgp->restart.under_way && !has_lightpath(obgp, call))
        return NULL;
    json_t *hops = json_array();
    for (const struct lightpath *at = obgp->lightpaths; at; at = at->hh.next)
        if (at->hold == call && at->state == LIGHTPATH_UP && at->sides[DOWNSTREAM].link)
            json_array_insert_new(hops, 0, describe_hop(at));
    const struct access *access = obgp_access_find(obgp, DOWNSTREAM, call->name);
    if (access)
        json_array_append_new(
            hops, obgp_hop_json(obgp->node, access->link, obgp_access_client(access), "uni"));
    return json_pack("{s:s, s:o, s:o}", "state", call->established ? "up" : "down", "hops", hops,
                     "ignored", ignored_hops(access));
}

static json_t *channel_json(const struct data_link *link)
{
    return link ? json_integer(link->channel) : json_null();
}

json_t *obgp_show_sessions(void *engine)
{
    const struct obgp *obgp = engine;
    json_t *rows = json_array();
    for (const struct lightpath *at = obgp->lightpaths; at; at = at->hh.next)
        json_array_append_new(
            rows, json_pack("{s:s, s:s, s:o, s:s, s:i, s:o, s:o, s:o, s:b}", "call", at->hold->name,
                            "kind", "obgp", "connection", obgp_lightpath_name(at), "state",
                            obgp_lightpath_state_names[at->state], "phases", at->mode, "offered",
                            channel_set_json(&at->offered.set), "in_channel",
                            channel_json(lightpath_link(at, UPSTREAM)), "out_channel",
                            channel_json(lightpath_link(at, DOWNSTREAM)), "standby",
                            at->call.flags & OBGP_STANDBY));
    return rows;
}
