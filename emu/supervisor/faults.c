#include "emu/supervisor/faults.h"

#include "emu/lab/impairment.h"
#include "emu/supervisor/tamper.h"
#include "emu/supervisor/timeline.h"
#include "lib/json.h"

#include <stdlib.h>

static const char *const plane_names[] = {"data", "control", NULL};
static const enum lab_plane planes[] = {LAB_PLANE_DATA, LAB_PLANE_CONTROL};

static const struct impairment_key {
    const char *name;
    size_t offset;
    double most;
} impairment_keys[] = {
    {"delay_ms", offsetof(struct lab_impairment, delay_ms), LAB_DELAY_MAX_MS},
    {"jitter_ms", offsetof(struct lab_impairment, jitter_ms), LAB_DELAY_MAX_MS},
    {"loss", offsetof(struct lab_impairment, loss), 1},
    {"rate_kbps", offsetof(struct lab_impairment, rate_kbps), LAB_RATE_MAX_KBPS},
};

/* What a request does to one plane of one link. */
typedef bool link_change(struct lab_request *request, const struct lab_link *link,
                         enum lab_plane plane, struct failure *failure);

static double *impairment_value(struct lab_impairment *impairment, const struct impairment_key *key)
{
    return (double *)((char *)impairment + key->offset);
}

/* Links */

static const char *link_state(const struct supervisor *supervisor, const struct lab_link *link)
{
    bool control_cut = supervisor_is_cut(supervisor, link, LAB_PLANE_CONTROL);
    if (supervisor_is_cut(supervisor, link, LAB_PLANE_DATA))
        return control_cut ? "cut" : "data-cut";
    return control_cut ? "control-cut" : "up";
}

static json_t *impairment_json(struct lab_impairment impairment)
{
    json_t *object = json_object();
    for (size_t i = 0; i < ARRAY_SIZE(impairment_keys); i++) {
        double value = *impairment_value(&impairment, &impairment_keys[i]);
        if (value > 0)
            json_object_set_new(object, impairment_keys[i].name, json_real(value));
    }
    return object;
}

json_t *faults_link_row(const struct supervisor *supervisor, const struct lab_link *link)
{
    const struct lab_end *ends = link->ends;
    json_t *data_links = json_array(), *impairments = json_object();
    for (size_t i = 0; i < link->channel_count; i++)
        json_array_append_new(data_links, json_pack("[i, i]", ends[0].ports[i], ends[1].ports[i]));
    for (size_t i = 0; i < ARRAY_SIZE(planes); i++) {
        json_t *impairment = impairment_json(supervisor_impairment(supervisor, link, planes[i]));
        if (json_object_size(impairment))
            json_object_set(impairments, plane_names[i], impairment);
        json_decref(impairment);
    }
    json_t *row = json_pack("{s:s, s:[s, s], s:s, s:s, s:i, s:o, s:o}", "name", link->name, "ends",
                            ends[0].node->name, ends[1].node->name, "kind",
                            link->is_packet ? "packet" : "fibre", "state",
                            link_state(supervisor, link), "metric", (int)link->metric,
                            "impairments", impairments, "data_links", data_links);
    json_t *rules = tamper_rules_on(supervisor, link);
    if (json_array_size(rules))
        json_object_set(row, "tampering", rules);
    json_decref(rules);
    return row;
}

/* What a `link set` has given, or NULL. */
static json_t *values_set(const struct lab_request *request)
{
    json_t *values = json_pack("{s:O*}", "metric", json_object_get(request->arguments, "metric"));
    for (size_t i = 0; i < ARRAY_SIZE(impairment_keys); i++) {
        const char *key = impairment_keys[i].name;
        json_object_set(values, key, json_object_get(request->arguments, key));
    }
    if (json_object_size(values))
        return values;
    json_decref(values);
    return NULL;
}

static void record_link(struct lab_request *request, const char *event, json_t *row)
{
    json_t *fields = json_pack(
        "{s:O, s:O, s:O, s:O, s:O, s:O*, s:o*}", "link", json_object_get(row, "name"), "ends",
        json_object_get(row, "ends"), "state", json_object_get(row, "state"), "metric",
        json_object_get(row, "metric"), "impairments", json_object_get(row, "impairments"), "plane",
        json_object_get(request->arguments, "plane"), "set", values_set(request));
    timeline_add(request->supervisor->timeline, event, fields);
    request->supervisor->last_fault = supervisor_now(request->supervisor);
}

static bool change_link(struct lab_request *request, const struct lab_link *link,
                        link_change *change, const char *event, json_t *rows,
                        struct failure *failure)
{
    const char *name = json_get_string(request->arguments, "plane");
    int chosen = vocabulary_find(plane_names, name);
    if (name && chosen < 0)
        return fail(failure, EXIT_USAGE, "the plane is data or control, not '%s'", name);
    for (size_t i = 0; i < ARRAY_SIZE(planes); i++)
        if ((!name || chosen == (int)i) && !change(request, link, planes[i], failure))
            return false;
    json_t *row = faults_link_row(request->supervisor, link);
    record_link(request, event, row);
    json_array_append_new(rows, row);
    return true;
}

/*
 * Acts on every link between the nodes "a" and "b", or on the one with that "number". Returns their
 * rows; or NULL, and then the request has failed.
 */
static json_t *change_links(struct lab_request *request, link_change *change, const char *event)
{
    const struct node_process *near = lab_request_node(request, "a");
    const struct node_process *far = near ? lab_request_node(request, "b") : NULL;
    if (!far)
        return NULL;
    uint32_t number = json_get_u32(request->arguments, "number"), parallel = 0;
    json_t *rows = json_array();
    struct failure failure;
    bool ok = true;
    for (size_t i = 0; i < near->node->end_count && ok; i++) {
        const struct lab_end *end = near->node->ends[i];
        if (end->far->node == far->node && (++parallel == number || !number))
            ok = change_link(request, end->link, change, event, rows, &failure);
    }
    if (parallel == 0)
        ok = fail(&failure, EXIT_USAGE, "no link joins %s and %s; `link ls` lists the links",
                  near->node->name, far->node->name);
    else if (ok && number > parallel)
        ok = fail(&failure, EXIT_USAGE, "%s and %s have no link number %u: their last is %u",
                  near->node->name, far->node->name, number, parallel);
    if (ok)
        return rows;
    json_decref(rows);
    lab_request_fail(request, NULL, failure.status, "%s", failure.text);
    return NULL;
}

static bool set_cut(struct supervisor *supervisor, const struct lab_link *link,
                    enum lab_plane plane, bool cut, struct failure *failure)
{
    if (supervisor_is_cut(supervisor, link, plane) == cut)
        return true;
    struct link_state *state = &supervisor->links[link->index];
    state->unverified = true;
    state->cut[lab_link_plane(link, plane)] = cut;
    return supervisor->backend->cut_link(supervisor->network, link, plane, cut, failure);
}

/* If both planes go, the IPCC is first: no news of the darkness may cross it in between. */
static bool cut(struct lab_request *request, const struct lab_link *link, enum lab_plane plane,
                struct failure *failure)
{
    bool both = !json_get_string(request->arguments, "plane");
    return (!both || set_cut(request->supervisor, link, LAB_PLANE_CONTROL, true, failure)) &&
           set_cut(request->supervisor, link, plane, true, failure);
}

static bool mend(struct lab_request *request, const struct lab_link *link, enum lab_plane plane,
                 struct failure *failure)
{
    return set_cut(request->supervisor, link, plane, false, failure);
}

/* What the request leaves out stays as it is. */
static bool impair(struct lab_request *request, const struct lab_link *link, enum lab_plane plane,
                   struct failure *failure)
{
    struct lab_impairment impairment = supervisor_impairment(request->supervisor, link, plane);
    for (size_t i = 0; i < ARRAY_SIZE(impairment_keys); i++) {
        const struct impairment_key *key = &impairment_keys[i];
        const json_t *given = json_object_get(request->arguments, key->name);
        if (!given)
            continue;
        double value = json_number_value(given);
        if (!json_is_number(given) || value < 0 || value > key->most)
            return fail(failure, EXIT_USAGE, "%s must be a number from 0 to %.0f", key->name,
                        key->most);
        *impairment_value(&impairment, key) = value;
    }
    struct supervisor *supervisor = request->supervisor;
    supervisor->links[link->index].impairment[lab_link_plane(link, plane)] = impairment;
    return supervisor->backend->impair_link(supervisor->network, link, plane, &impairment, failure);
}

static bool asks_to_impair(const struct lab_request *request)
{
    for (size_t i = 0; i < ARRAY_SIZE(impairment_keys); i++)
        if (json_object_get(request->arguments, impairment_keys[i].name))
            return true;
    return false;
}

/* A node that starts later is told what the lab's link has, so that is where the metric is kept. */
static bool set(struct lab_request *request, const struct lab_link *link, enum lab_plane plane,
                struct failure *failure)
{
    uint32_t metric = json_get_u32(request->arguments, "metric");
    if (asks_to_impair(request) && !impair(request, link, plane, failure))
        return false;
    if (metric)
        request->supervisor->lab->links[link->index].metric = metric;
    return true;
}

/* Two requests, since a node is not told which IPCC runs beside which fibre. */
static void tell_metric(struct node_poll *poll, struct supervisor *supervisor,
                        const struct lab_end *end)
{
    struct node_process *process = &supervisor->processes[end->node->index];
    const struct {
        const char *key;
        uint32_t id;
    } parts[] = {{"interface", end->interface_id}, {"te_link", end->fibre}};
    for (size_t i = 0; node_process_is_listening(process) && i < ARRAY_SIZE(parts); i++)
        if (parts[i].id)
            node_poll_ask(poll, process,
                          json_pack("{s:s, s:i, s:i}", "command", "link.metric", parts[i].key,
                                    (int)parts[i].id, "metric", (int)end->link->metric));
}

struct link_setting {
    struct lab_request *request;
    json_t *rows;
};

/* A node that has died meanwhile will have the metric when it starts. */
static void on_metric_told(void *context, const struct node_poll_outcome *outcome)
{
    struct link_setting *setting = context;
    struct lab_request *request = setting->request;
    const char *node;
    json_t *error;
    bool failed = false;
    json_object_foreach(outcome->errors, node, error)
        failed |= node_process_is_listening(node_process_named(request->supervisor, node));
    if (failed)
        lab_request_fail_on_error(request, outcome);
    else
        lab_request_reply(request, json_incref(setting->rows));
    json_decref(setting->rows);
    free(setting);
}

/* The answer waits for the ends, so that a `wait` after it finds them at work. */
static void reply_when_told(struct lab_request *request, json_t *rows)
{
    struct supervisor *supervisor = request->supervisor;
    const struct lab_node *near = lab_request_node(request, "a")->node;
    const struct lab_node *far = lab_request_node(request, "b")->node;
    struct node_poll *poll = node_poll_create(
        supervisor, supervisor->patience, on_metric_told,
        xmemdup(&(struct link_setting){request, rows}, sizeof(struct link_setting)));
    for (size_t i = 0; i < near->end_count; i++) {
        if (near->ends[i]->far->node != far)
            continue;
        tell_metric(poll, supervisor, near->ends[i]);
        tell_metric(poll, supervisor, near->ends[i]->far);
    }
}

void faults_cut(struct lab_request *request)
{
    json_t *rows = change_links(request, cut, "link-cut");
    if (rows)
        lab_request_reply(request, rows);
}

void faults_mend(struct lab_request *request)
{
    json_t *rows = change_links(request, mend, "link-mend");
    if (rows)
        lab_request_reply(request, rows);
}

void faults_set(struct lab_request *request)
{
    const json_t *metric = json_object_get(request->arguments, "metric");
    if (!metric && !asks_to_impair(request)) {
        lab_request_fail(
            request, NULL, EXIT_USAGE,
            "say what to set: --metric, --delay-ms, --jitter-ms, --loss or --rate-kbps");
        return;
    }
    if (metric &&
        (json_integer_value(metric) < 1 || json_integer_value(metric) > FAULTS_METRIC_MAX)) {
        lab_request_fail(request, NULL, EXIT_USAGE, "metric must be a whole number from 1 to %d",
                         FAULTS_METRIC_MAX);
        return;
    }
    json_t *rows = change_links(request, set, "link-set");
    if (rows && metric)
        reply_when_told(request, rows);
    else if (rows)
        lab_request_reply(request, rows);
}

/* Nodes */

static void record_node(const struct node_process *process, const char *event)
{
    timeline_add(process->supervisor->timeline, event,
                 json_pack("{s:s}", "node", process->node->name));
    process->supervisor->last_fault = supervisor_now(process->supervisor);
}

void faults_note_death(struct node_process *process)
{
    for (size_t i = 0; i < process->node->end_count; i++)
        process->supervisor->links[process->node->ends[i]->link->index].unverified = true;
    if (process->killing)
        lab_request_reply(process->killing, node_process_row(process));
    process->killing = NULL;
}

void faults_kill(struct lab_request *request)
{
    struct node_process *process = lab_request_node(request, "node");
    if (!process)
        return;
    if (process->state == PROCESS_KILLED) {
        lab_request_fail(request, NULL, EXIT_REFUSED, "node %s has no process running",
                         process->node->name);
        return;
    }
    /* Killing a node that has crashed accepts its death, and lets the lab go on without it. */
    process->state = PROCESS_KILLED;
    free(process->crash);
    process->crash = NULL;
    record_node(process, "node-kill");
    process->killing = request;
    if (process->is_running)
        request->supervisor->backend->kill_node(request->supervisor->network, process->node);
    else
        faults_note_death(process);
}

static void on_started(void *context, const struct node_poll_outcome *outcome)
{
    struct lab_request *request = context;
    const struct node_process *process =
        node_process_named(request->supervisor, json_get_string(request->arguments, "node"));
    struct supervisor *supervisor = request->supervisor;
    struct failure failure;
    if (process->crash)
        lab_request_fail(request, NULL, EXIT_REFUSED, "%s", process->crash);
    else if (supervisor->last_fault > process->started_at &&
             !supervisor->backend->relight_node(supervisor->network, process->node, &failure))
        lab_request_fail(request, NULL, failure.status, "%s", failure.text);
    else if (!lab_request_fail_on_error(request, outcome))
        lab_request_reply(request, node_process_row(process));
}

void faults_start(struct lab_request *request, void (*on_start)(struct node_process *process))
{
    struct node_process *process = lab_request_node(request, "node");
    if (!process)
        return;
    struct failure failure;
    if (process->is_running) {
        lab_request_fail(request, NULL, EXIT_REFUSED, "node %s is running already",
                         process->node->name);
    } else if (!node_process_start(process, &failure)) {
        lab_request_fail(request, NULL, failure.status, "%s", failure.text);
    } else {
        record_node(process, "node-start");
        process->started_at = request->supervisor->last_fault;
        on_start(process);
        struct node_poll *poll = node_poll_create(
            request->supervisor, request->supervisor->patience, on_started, request);
        /* It answers this only once it is in touch with its switch. */
        if (node_process_is_listening(process))
            node_poll_ask(poll, process,
                          json_pack("{s:s, s:s}", "command", "show", "view", "calls"));
    }
}
