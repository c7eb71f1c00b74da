#include "emu/supervisor/inspect.h"

#include "emu/supervisor/faults.h"
#include "emu/supervisor/timeline.h"
#include "emu/supervisor/wiring.h"
#include "lib/buffer.h"
#include "lib/json.h"

enum {
    LEFTOVERS_NAMED = 8
};

/* A node's `discover` may take as long as a start does. */
#define REQUEST_TIMEOUT SECONDS(3600)

void inspect_info(struct order *order)
{
    const struct supervisor *supervisor = order->supervisor;
    order_reply(order, supervisor->summary ? json_incref(supervisor->summary)
                                           : supervisor_row(supervisor->plan));
}

void inspect_lab(struct order *order)
{
    order_reply(order, json_incref(order->supervisor->lab->json));
}

/* One node's result as it is; those of all nodes by name. */
static void on_answers(void *context, const struct survey_outcome *outcome)
{
    struct order *order = context;
    const char *node = json_get_string(order->arguments, "node");
    if (!order_fail_on_error(order, outcome))
        order_reply(order,
                    json_incref(node ? json_object_get(outcome->results, node) : outcome->results));
}

void inspect_show(struct order *order)
{
    struct member *member = order_member(order, "node");
    if (member)
        survey_ask(survey_create(order->supervisor, order->supervisor->patience, on_answers, order),
                   member,
                   json_pack("{s:s, s:s?}", "command", "show", "view",
                             json_get_string(order->arguments, "view")));
}

void inspect_request(struct order *order)
{
    json_t *request = json_object_get(order->arguments, "request");
    if (!json_get_string(request, "command")) {
        order_fail(order, NULL, EXIT_USAGE, "the request for the node has no command");
        return;
    }
    struct member *member = NULL;
    if (json_object_get(order->arguments, "node") && !(member = order_member(order, "node")))
        return;
    struct survey *survey = survey_create(order->supervisor, REQUEST_TIMEOUT, on_answers, order);
    if (member)
        survey_ask(survey, member, json_incref(request));
    else
        survey_ask_all(survey, json_incref(request));
}

void inspect_nodes(struct order *order)
{
    const struct supervisor *supervisor = order->supervisor;
    json_t *rows = json_array();
    for (size_t i = 0; i < supervisor->lab->node_count; i++)
        json_array_append_new(rows, member_row(&supervisor->members[i]));
    order_reply(order, rows);
}

void inspect_links(struct order *order)
{
    const struct lab *lab = order->supervisor->lab;
    json_t *rows = json_array();
    for (size_t i = 0; i < lab->link_count; i++)
        json_array_append_new(rows, faults_link_row(order->supervisor, &lab->links[i]));
    order_reply(order, rows);
}

void inspect_add_event(struct order *order)
{
    json_t *fields = json_object_get(order->arguments, "fields");
    timeline_add(order->supervisor->timeline, "note",
                 json_is_object(fields) ? json_incref(fields) : NULL);
    order_reply(order, NULL);
}

json_t *inspect_totals(struct supervisor *supervisor)
{
    json_t *totals = wiring_flush_capture(supervisor->wiring);
    timeline_flush(supervisor->timeline);
    if (supervisor->first_crash)
        json_object_set_new(totals, "crash", json_string(supervisor->first_crash));
    if (timeline_problem(supervisor->timeline))
        json_object_set_new(totals, "warning", json_string(timeline_problem(supervisor->timeline)));
    return totals;
}

void inspect_capture(struct order *order)
{
    order_reply(order, inspect_totals(order->supervisor));
}

/* Adds a row for the node, unless it holds no call and its bridge no flow of one. */
static bool find_leftovers(struct supervisor *supervisor, const struct lab_node *node,
                           json_t *calls, json_t *leftovers, struct failure *failure)
{
    size_t flows = 0;
    if (node->role != ROLE_EXTERNAL &&
        !wiring_count_call_flows(supervisor->wiring, node, &flows, failure))
        return false;
    if (flows || json_array_size(calls))
        json_array_append_new(leftovers, json_pack("{s:s, s:o, s:I}", "node", node->name, "calls",
                                                   calls ? json_incref(calls) : json_array(),
                                                   "flows", (json_int_t)flows));
    return true;
}

static void describe_leftovers(struct buffer *text, const json_t *leftovers)
{
    size_t count = json_array_size(leftovers);
    for (size_t i = 0; i < count && i < LEFTOVERS_NAMED; i++) {
        const json_t *row = json_array_get(leftovers, i), *calls = json_object_get(row, "calls");
        buffer_printf(text, "%s%s has %u flows", i ? "; " : "", json_get_string(row, "node"),
                      json_get_u32(row, "flows"));
        for (size_t j = 0; j < json_array_size(calls) && j < LEFTOVERS_NAMED; j++)
            buffer_printf(text, "%s %s", j ? "," : " and holds",
                          json_get_string(json_array_get(calls, j), "call"));
    }
    if (count > LEFTOVERS_NAMED)
        buffer_printf(text, "; and %zu more nodes", count - LEFTOVERS_NAMED);
}

static void on_calls_shown(void *context, const struct survey_outcome *outcome)
{
    struct order *order = context;
    const struct lab *lab = order->supervisor->lab;
    if (order_fail_on_error(order, outcome))
        return;
    json_t *leftovers = json_array();
    struct failure failure;
    bool counted = true;
    for (size_t i = 0; i < lab->node_count && counted; i++)
        counted = find_leftovers(order->supervisor, &lab->nodes[i],
                                 json_object_get(outcome->results, lab->nodes[i].name), leftovers,
                                 &failure);
    struct buffer text = {0};
    describe_leftovers(&text, leftovers);
    json_t *result = json_pack("{s:o}", "leftovers", leftovers);
    if (!counted)
        order_fail(order, result, failure.status, "%s", failure.text);
    else if (text.size)
        order_fail(order, result, EXIT_REFUSED, "the lab is not clean: %s", buffer_text(&text));
    else
        order_reply(order, result);
    buffer_free(&text);
}

void inspect_clean(struct order *order)
{
    struct supervisor *supervisor = order->supervisor;
    survey_ask_all(survey_create(supervisor, supervisor->patience, on_calls_shown, order),
                   json_pack("{s:s, s:s}", "command", "show", "view", "calls"));
}
