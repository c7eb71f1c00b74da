/* `expect clean`: no node holds a call, and no switch holds a flow of one. */
#include "emu/expect/expect.h"

#include "lib/buffer.h"
#include "lib/json.h"

enum {
    LEFTOVERS_NAMED = 8
};

/* Adds a row for the node, unless it holds no call and its bridge no flow of one. */
static bool find_leftovers(struct supervisor *supervisor, const struct lab_node *node,
                           json_t *calls, json_t *leftovers, struct failure *failure)
{
    size_t flows = 0;
    if (node->role != ROLE_EXTERNAL &&
        !supervisor->backend->count_call_flows(supervisor->network, node, &flows, failure))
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

static void on_calls_shown(void *context, const struct node_poll_outcome *outcome)
{
    struct lab_request *request = context;
    const struct lab *lab = request->supervisor->lab;
    if (lab_request_fail_on_error(request, outcome))
        return;
    json_t *leftovers = json_array();
    struct failure failure;
    bool counted = true;
    for (size_t i = 0; i < lab->node_count && counted; i++)
        counted = find_leftovers(request->supervisor, &lab->nodes[i],
                                 json_object_get(outcome->results, lab->nodes[i].name), leftovers,
                                 &failure);
    struct buffer text = {0};
    describe_leftovers(&text, leftovers);
    json_t *result = json_pack("{s:o}", "leftovers", leftovers);
    if (!counted)
        lab_request_fail(request, result, failure.status, "%s", failure.text);
    else if (text.size)
        lab_request_fail(request, result, EXIT_REFUSED, "the lab is not clean: %s",
                         buffer_text(&text));
    else
        lab_request_reply(request, result);
    buffer_free(&text);
}

void expect_clean(struct lab_request *request)
{
    struct supervisor *supervisor = request->supervisor;
    node_poll_ask_all(node_poll_create(supervisor, supervisor->patience, on_calls_shown, request),
                      json_pack("{s:s, s:s}", "command", "show", "view", "calls"));
}
