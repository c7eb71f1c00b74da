#include "emu/supervisor/inspect.h"

#include "emu/supervisor/faults.h"
#include "emu/supervisor/timeline.h"
#include "lib/json.h"

#include <string.h>

/* A node's `discover` may take as long as a start does. */
#define REQUEST_TIMEOUT SECONDS(3600)

void inspect_info(struct lab_request *request)
{
    lab_request_reply(request, json_incref(request->supervisor->summary));
}

void inspect_lab(struct lab_request *request)
{
    lab_request_reply(request, json_incref(request->supervisor->lab->json));
}

/* One node's result as it is; those of all nodes by name. */
static void on_answers(void *context, const struct node_poll_outcome *outcome)
{
    struct lab_request *request = context;
    const char *node = json_get_string(request->arguments, "node");
    if (!lab_request_fail_on_error(request, outcome))
        lab_request_reply(request, json_incref(node ? json_object_get(outcome->results, node)
                                                    : outcome->results));
}

void inspect_show(struct lab_request *request)
{
    struct node_process *process = lab_request_node(request, "node");
    if (process)
        node_poll_ask(node_poll_create(request->supervisor, request->supervisor->patience,
                                       on_answers, request),
                      process,
                      json_pack("{s:s, s:s?}", "command", "show", "view",
                                json_get_string(request->arguments, "view")));
}

void inspect_request(struct lab_request *request)
{
    json_t *message = json_object_get(request->arguments, "request");
    if (!json_get_string(message, "command")) {
        lab_request_fail(request, NULL, EXIT_USAGE, "the request for the node has no command");
        return;
    }
    struct node_process *process = NULL;
    if (json_object_get(request->arguments, "node") &&
        !(process = lab_request_node(request, "node")))
        return;
    struct node_poll *poll =
        node_poll_create(request->supervisor, REQUEST_TIMEOUT, on_answers, request);
    if (process)
        node_poll_ask(poll, process, json_incref(message));
    else
        node_poll_ask_all(poll, json_incref(message));
}

static bool has_fibre(const struct lab_node *node)
{
    for (size_t i = 0; i < node->end_count; i++)
        if (node->ends[i]->fibre)
            return true;
    return false;
}

/* A node without a fibre has nothing to verify, and runs no LMP. */
void inspect_discover(struct lab_request *request)
{
    struct supervisor *supervisor = request->supervisor;
    struct node_poll *poll = node_poll_create(supervisor, REQUEST_TIMEOUT, on_answers, request);
    for (size_t i = 0; i < supervisor->lab->node_count; i++) {
        struct node_process *process = &supervisor->processes[i];
        if (node_process_is_listening(process) && has_fibre(process->node))
            node_poll_ask(poll, process, json_pack("{s:s}", "command", "discover"));
    }
}

void inspect_nodes(struct lab_request *request)
{
    const struct supervisor *supervisor = request->supervisor;
    json_t *rows = json_array();
    for (size_t i = 0; i < supervisor->lab->node_count; i++)
        json_array_append_new(rows, node_process_row(&supervisor->processes[i]));
    lab_request_reply(request, rows);
}

void inspect_links(struct lab_request *request)
{
    const struct lab *lab = request->supervisor->lab;
    json_t *rows = json_array();
    for (size_t i = 0; i < lab->link_count; i++)
        json_array_append_new(rows, faults_link_row(request->supervisor, &lab->links[i]));
    lab_request_reply(request, rows);
}

void inspect_add_event(struct lab_request *request)
{
    json_t *fields = json_object_get(request->arguments, "fields");
    timeline_add(request->supervisor->timeline, "note",
                 json_is_object(fields) ? json_incref(fields) : NULL);
    lab_request_reply(request, NULL);
}

static json_t *capture_json(struct capture_totals totals)
{
    json_t *warning = totals.error
                          ? json_sprintf("cannot write capture.pcapng: %s. It stops at its "
                                         "last whole packet",
                                         strerror(totals.error))
                          : json_string(totals.warning);
    return json_pack("{s:I, s:I, s:I, s:o*}", "packets", (json_int_t)totals.packets, "dropped",
                     (json_int_t)totals.dropped, "data_frames_left_out",
                     (json_int_t)totals.data_frames_left_out, "warning", warning);
}

json_t *inspect_totals(struct supervisor *supervisor)
{
    json_t *totals = capture_json(supervisor->backend->flush_capture(supervisor->network));
    timeline_flush(supervisor->timeline);
    if (supervisor->first_crash)
        json_object_set_new(totals, "crash", json_string(supervisor->first_crash));
    if (timeline_problem(supervisor->timeline))
        json_object_set_new(totals, "warning", json_string(timeline_problem(supervisor->timeline)));
    return totals;
}

void inspect_capture(struct lab_request *request)
{
    lab_request_reply(request, inspect_totals(request->supervisor));
}
