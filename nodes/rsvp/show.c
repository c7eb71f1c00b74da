/* `show sessions`, call.describe, and the engine's lines in the timeline. */
#include "nodes/rsvp/engine.h"

static const char *const role_words[] = {
    [LEG_ALONE] = NULL,
    [LEG_WORKING] = "working",
    [LEG_PROTECTING] = "protecting",
};

static json_t *problem_json(const struct problem *problem)
{
    return json_pack("{s:o, s:s}", "node", json_node(problem->node), "reason", problem->text);
}

void rsvp_journal(const struct connection *connection, const char *event,
                  const struct problem *problem, json_t *fields)
{
    json_t *line = json_pack("{s:s}", "call", connection->call->name);
    if (fields)
        json_object_update_new(line, fields);
    if (problem)
        json_object_set_new(line, "error", problem_json(problem));
    journal_event(connection->rsvp->node, event, line);
}

static const char *state_of(const struct leg *leg)
{
    if (leg->connection->deleting)
        return "deleting";
    if (leg->recovering || leg->connection->remnant)
        return "recovering";
    if (rsvp_leg_has_fault(leg))
        return "down";
    return leg->reserved ? "up" : "setting-up";
}

static json_t *show_leg(const struct leg *leg)
{
    const struct connection *connection = leg->connection;
    const struct rsvp_call_id *call_id = &connection->terms.call_id;
    bool has_call_id = leg->name.kind != SESSION_GMPLS && call_id->source;
    return json_pack(
        "{s:s, s:s, s:s, s:o, s:i, s:i, s:s, s:o, s:o, s:i, s:i, s:o, s:s?, s:b}", "call",
        connection->call->name, "kind", enni_kind_name(leg->name.kind), "direction",
        leg->direction == UPSTREAM ? "in" : "out", "neighbor", json_node(leg->neighbor->address),
        "port", (int)leg->data_link->port, "channel", (int)leg->data_link->channel, "state",
        state_of(leg), "sender", json_node(leg->name.sender.address), "end_point",
        json_node(leg->name.session.destination), "tunnel_id", (int)leg->name.session.tunnel_id,
        "lsp_id", (int)leg->name.sender.lsp_id, "call_id",
        has_call_id
            ? json_sprintf("%s/%u.%u", IPV4_TEXT(call_id->source), call_id->high, call_id->low)
            : json_null(),
        "role", role_words[leg->role], "selected",
        connection->sides[leg->direction].selected == leg);
}

json_t *rsvp_show_sessions(void *engine)
{
    const struct rsvp *rsvp = engine;
    json_t *rows = json_array();
    for (const struct connection *at = rsvp->connections; at; at = at->next)
        for (enum direction side = UPSTREAM; side <= DOWNSTREAM; side++)
            LEG_FOREACH(leg, at, side)
                json_array_append_new(rows, show_leg(leg));
    return rows;
}

static json_t *describe_hop(const struct leg *leg)
{
    const struct connection *connection = leg->connection;
    const struct leg *arriving = connection->sides[UPSTREAM].selected;
    if (!arriving)
        arriving = rsvp_connection_leg(connection, UPSTREAM);
    json_t *hop =
        data_link_hop_json(connection->rsvp->node, leg->data_link, leg->neighbor->address);
    if (!arriving || !enni_session_continues(arriving->name.kind, leg->name.kind))
        json_object_set_new(hop, "begins", json_string(enni_kind_name(leg->name.kind)));
    if (leg->role != LEG_ALONE)
        json_object_set_new(hop, "protection", json_boolean(leg->role == LEG_PROTECTING));
    if (rsvp_connection_branches(connection))
        json_object_set_new(hop, "selected",
                            json_boolean(connection->sides[DOWNSTREAM].selected == leg));
    if (!leg->reserved)
        json_object_set_new(hop, "pending", json_true());
    return hop;
}

/* Where a pair merges: the hop into this node from which it takes no frames. */
static void add_ignored_hop(json_t *hops, const struct connection *connection)
{
    const struct leg *selected = connection->sides[UPSTREAM].selected;
    const struct leg *other = selected ? rsvp_leg_sibling(selected) : NULL;
    if (other && other->role != LEG_ALONE && selected->role != LEG_ALONE)
        json_array_append_new(hops,
                              json_pack("{s:o, s:b}", "from", json_node(other->neighbor->address),
                                        "protection", other->role == LEG_PROTECTING));
}

static bool is_down(const struct connection *connection, struct problem *why)
{
    if (connection->origination && connection->origination->outage.code)
        *why = connection->origination->outage;
    else if (!rsvp_fault_on_side(connection, DOWNSTREAM, why) &&
             !rsvp_fault_on_side(connection, UPSTREAM, why))
        *why = (struct problem){0};
    return why->code || !connection->confirmed;
}

void rsvp_describe_call(void *engine, struct request *request)
{
    const struct rsvp *rsvp = engine;
    const struct call *call = call_find(rsvp->node, json_get_string(request->arguments, "name"));
    const struct connection *first = call ? rsvp_connection_next_of(rsvp, call, NULL) : NULL;
    if (!first || first->remnant) {
        call_describe_unheld(rsvp->node, request);
        return;
    }
    json_t *hops = json_array(), *ignored = json_array();
    for (const struct connection *at = first; at; at = rsvp_connection_next_of(rsvp, call, at)) {
        LEG_FOREACH(leg, at, DOWNSTREAM)
            json_array_append_new(hops, describe_hop(leg));
        add_ignored_hop(ignored, at);
    }
    struct problem why;
    json_t *description =
        json_pack("{s:s, s:o, s:o}", "state", is_down(first, &why) ? "down" : "up", "hops", hops,
                  "ignored", ignored);
    if (why.code)
        json_object_set_new(description, "error", problem_json(&why));
    if (first->origination && first->origination->refusal.code)
        json_object_set_new(description, "refusal", problem_json(&first->origination->refusal));
    request_reply(request, description);
}
