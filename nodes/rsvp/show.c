/* `show sessions` and call.describe. */
#include "nodes/rsvp/engine.h"

static const char *const role_words[] = {
    [LSP_ALONE] = NULL,
    [LSP_WORKING] = "working",
    [LSP_PROTECTING] = "protecting",
};

static const char *state_of(const struct lsp_state *lsp)
{
    if (lsp->group->deleting)
        return "deleting";
    if (lsp->recovering || rsvp_connection_of(lsp)->stale)
        return "recovering";
    if (rsvp_lsp_has_fault(lsp, NULL))
        return "down";
    return lsp->reserved ? "up" : "setting-up";
}

static json_t *call_id_json(const struct lsp_state *lsp)
{
    const struct call_terms *terms = &lsp->group->terms;
    struct rsvp_call_id id;
    if (enni_session_identifies(terms, &lsp->name) ||
        !rsvp_call_id_read(terms->call_id.c_type,
                           cursor_over(terms->call_id.body, terms->call_id.size), &id))
        return json_null();
    json_t *source = rsvp_call_id_source_json(&id);
    json_t *text = json_sprintf("%s/%u.%u", json_string_value(source), id.high, id.low);
    json_decref(source);
    return text;
}

static json_t *show_lsp(const struct lsp_state *lsp)
{
    const struct connection *connection = rsvp_connection_of(lsp);
    return json_pack(
        "{s:s, s:s, s:s, s:o, s:i, s:i, s:s, s:o, s:o, s:i, s:i, s:o, s:s?, s:b}", "call",
        connection->group.call->name, "kind", enni_kind_name(lsp->name.kind), "direction",
        lsp->direction == UPSTREAM ? "in" : "out", "neighbor", json_node(lsp->neighbor->address),
        "port", (int)lsp->data_link->port, "channel", (int)lsp->data_link->channel, "state",
        state_of(lsp), "sender", json_node(lsp->name.sender.address), "end_point",
        json_node(lsp->name.session.destination), "tunnel_id", (int)lsp->name.session.tunnel_id,
        "lsp_id", (int)lsp->name.sender.lsp_id, "call_id", call_id_json(lsp), "role",
        role_words[lsp->role], "selected", connection->group.sides[lsp->direction].selected == lsp);
}

json_t *rsvp_show_sessions(void *engine)
{
    const struct rsvp *rsvp = engine;
    json_t *rows = json_array();
    for (const struct connection *at = NULL;
         (at = rsvp_connection_next(rsvp->connections, NULL, at));)
        for (enum direction side = UPSTREAM; side <= DOWNSTREAM; side++)
            LSP_FOREACH(lsp, &at->group, side)
                json_array_append_new(rows, show_lsp(lsp));
    return rows;
}

static json_t *describe_hop(const struct lsp_state *lsp)
{
    const struct connection *connection = rsvp_connection_of(lsp);
    const struct lsp_state *arriving = connection->group.sides[UPSTREAM].selected;
    if (!arriving)
        arriving = rsvp_group_lsp(&connection->group, UPSTREAM);
    json_t *hop =
        data_link_hop_json(connection->group.node, lsp->data_link, lsp->neighbor->address);
    if (!arriving || !enni_session_continues(arriving->name.kind, lsp->name.kind))
        json_object_set_new(hop, "begins", json_string(enni_kind_name(lsp->name.kind)));
    if (lsp->role != LSP_ALONE)
        json_object_set_new(hop, "protection", json_boolean(lsp->role == LSP_PROTECTING));
    if (rsvp_connection_branches(connection))
        json_object_set_new(hop, "selected",
                            json_boolean(connection->group.sides[DOWNSTREAM].selected == lsp));
    if (!lsp->reserved)
        json_object_set_new(hop, "pending", json_true());
    return hop;
}

/* The same hop as the neighbour would describe it, but that `begins` is always there. */
static json_t *describe_arrival(const struct lsp_state *lsp)
{
    const struct te_link *te_link = lsp->data_link->te_link;
    return json_pack(
        "{s:o, s:o, s:i, s:i, s:s, s:o*, s:o*, s:o*}", "from", json_node(lsp->neighbor->address),
        "to", json_node(lsp->group->node->config.address), "channel", (int)lsp->data_link->channel,
        "te_link", (int)te_link->remote_id, "begins", enni_kind_name(lsp->name.kind), "protection",
        lsp->role == LSP_ALONE ? NULL : json_boolean(lsp->role == LSP_PROTECTING), "failed",
        te_link->cut ? json_true() : NULL, "pending", lsp->reserved ? NULL : json_true());
}

/* Where a pair merges: the hop into this node from which it takes no frames. */
static void add_ignored_hop(json_t *hops, const struct connection *connection)
{
    const struct lsp_state *selected = connection->group.sides[UPSTREAM].selected;
    const struct lsp_state *other = selected ? rsvp_lsp_sibling(selected) : NULL;
    if (other && other->role != LSP_ALONE && selected->role != LSP_ALONE)
        json_array_append_new(hops,
                              json_pack("{s:o, s:b}", "from", json_node(other->neighbor->address),
                                        "protection", other->role == LSP_PROTECTING));
}

static bool is_down(const struct connection *connection, struct error_spec *why)
{
    if (connection->ingress && rsvp_ingress_outage(connection->ingress)->code)
        *why = *rsvp_ingress_outage(connection->ingress);
    else if (!rsvp_group_has_fault(&connection->group, DOWNSTREAM, why) &&
             !rsvp_group_has_fault(&connection->group, UPSTREAM, why))
        *why = NO_ERROR;
    return why->code || !rsvp_connection_is_confirmed(connection);
}

json_t *rsvp_describe_call(void *engine, const struct call *call)
{
    const struct rsvp *rsvp = engine;
    const struct connection *first = rsvp_connection_next(rsvp->connections, call, NULL);
    while (first && rsvp_switching_is_eclipsed(first))
        first = rsvp_connection_next(rsvp->connections, call, first);
    if (!first || first->stale)
        return NULL;
    json_t *hops = json_array(), *arrivals = json_array(), *ignored = json_array();
    bool is_leaving = false;
    for (const struct connection *at = NULL;
         (at = rsvp_connection_next(rsvp->connections, call, at));) {
        is_leaving |= at->group.deleting;
        if (rsvp_switching_is_eclipsed(at))
            continue;
        LSP_FOREACH(lsp, &at->group, DOWNSTREAM)
            json_array_append_new(hops, describe_hop(lsp));
        LSP_FOREACH(lsp, &at->group, UPSTREAM)
            json_array_append_new(arrivals, describe_arrival(lsp));
        add_ignored_hop(ignored, at);
    }
    struct error_spec why;
    json_t *description =
        json_pack("{s:s, s:o, s:o, s:o}", "state", is_down(first, &why) ? "down" : "up", "hops",
                  hops, "arrivals", arrivals, "ignored", ignored);
    if (is_leaving)
        json_object_set_new(description, "leaving", json_true());
    if (why.code)
        json_object_set_new(description, "error", rsvp_error_json(&why));
    if (first->ingress && rsvp_ingress_refusal(first->ingress)->code)
        json_object_set_new(description, "refusal",
                            rsvp_error_json(rsvp_ingress_refusal(first->ingress)));
    return description;
}
