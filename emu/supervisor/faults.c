#include "emu/supervisor/faults.h"

#include "emu/supervisor/calls.h"
#include "emu/supervisor/timeline.h"
#include "lib/clock.h"
#include "lib/json.h"

#include <signal.h>

static const char *const plane_names[] = {"data", "control", NULL};
static const enum wiring_plane planes[] = {WIRING_DATA, WIRING_CONTROL};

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

/* What an order does to one plane of one link. */
typedef bool link_change(struct order *order, const struct lab_link *link, enum wiring_plane plane,
                         struct failure *failure);

static double *impairment_value(struct lab_impairment *impairment, const struct impairment_key *key)
{
    return (double *)((char *)impairment + key->offset);
}

/* Links */

static const char *link_state(const struct wiring *wiring, const struct lab_link *link)
{
    bool control_cut = wiring_is_cut(wiring, link, WIRING_CONTROL);
    if (wiring_is_cut(wiring, link, WIRING_DATA))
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
        json_t *impairment =
            impairment_json(wiring_impairment(supervisor->wiring, link, planes[i]));
        if (json_object_size(impairment))
            json_object_set(impairments, plane_names[i], impairment);
        json_decref(impairment);
    }
    return json_pack(
        "{s:s, s:[s, s], s:s, s:s, s:o, s:o}", "name", link->name, "ends", ends[0].node->name,
        ends[1].node->name, "kind", link->is_packet ? "packet" : "fibre", "state",
        link_state(supervisor->wiring, link), "impairments", impairments, "data_links", data_links);
}

static void record_link(struct order *order, const char *event, json_t *row)
{
    json_t *fields = json_pack(
        "{s:O, s:O, s:O, s:O, s:O*}", "link", json_object_get(row, "name"), "ends",
        json_object_get(row, "ends"), "state", json_object_get(row, "state"), "impairments",
        json_object_get(row, "impairments"), "plane", json_object_get(order->arguments, "plane"));
    timeline_add(order->supervisor->timeline, event, fields);
    order->supervisor->last_fault = clock_monotonic();
}

static bool change_link(struct order *order, const struct lab_link *link, link_change *change,
                        const char *event, json_t *rows, struct failure *failure)
{
    const char *name = json_get_string(order->arguments, "plane");
    int chosen = vocabulary_find(plane_names, name);
    if (name && chosen < 0)
        return fail(failure, EXIT_USAGE, "the plane is data or control, not '%s'", name);
    for (size_t i = 0; i < ARRAY_SIZE(planes); i++)
        if ((!name || chosen == (int)i) && !change(order, link, planes[i], failure))
            return false;
    json_t *row = faults_link_row(order->supervisor, link);
    record_link(order, event, row);
    json_array_append_new(rows, row);
    return true;
}

/* Acts on every link between the nodes "a" and "b", or on the one with that "number". */
static void change_links(struct order *order, link_change *change, const char *event)
{
    const struct member *near = order_member(order, "a");
    const struct member *far = near ? order_member(order, "b") : NULL;
    if (!far)
        return;
    uint32_t number = json_get_u32(order->arguments, "number"), parallel = 0;
    json_t *rows = json_array();
    struct failure failure;
    bool ok = true;
    for (size_t i = 0; i < near->node->end_count && ok; i++) {
        const struct lab_end *end = near->node->ends[i];
        if (end->far->node == far->node && (++parallel == number || !number))
            ok = change_link(order, end->link, change, event, rows, &failure);
    }
    if (parallel == 0)
        ok = fail(&failure, EXIT_USAGE, "no link joins %s and %s; `link ls` lists the links",
                  near->node->name, far->node->name);
    else if (ok && number > parallel)
        ok = fail(&failure, EXIT_USAGE, "%s and %s have no link number %u: their last is %u",
                  near->node->name, far->node->name, number, parallel);
    if (ok) {
        order_reply(order, rows);
    } else {
        json_decref(rows);
        order_fail(order, NULL, failure.status, "%s", failure.text);
    }
}

static bool set_cut(struct supervisor *supervisor, const struct lab_link *link,
                    enum wiring_plane plane, bool cut, struct failure *failure)
{
    if (wiring_is_cut(supervisor->wiring, link, plane) == cut)
        return true;
    supervisor->unverified[link->index] = true;
    return wiring_set_cut(supervisor->wiring, link, plane, cut, failure);
}

/* If both planes go, the IPCC is first: no news of the darkness may cross it in between. */
static bool cut(struct order *order, const struct lab_link *link, enum wiring_plane plane,
                struct failure *failure)
{
    bool both = !json_get_string(order->arguments, "plane");
    return (!both || set_cut(order->supervisor, link, WIRING_CONTROL, true, failure)) &&
           set_cut(order->supervisor, link, plane, true, failure);
}

static bool mend(struct order *order, const struct lab_link *link, enum wiring_plane plane,
                 struct failure *failure)
{
    return set_cut(order->supervisor, link, plane, false, failure);
}

/* What the order leaves out stays as it is. */
static bool impair(struct order *order, const struct lab_link *link, enum wiring_plane plane,
                   struct failure *failure)
{
    struct lab_impairment impairment = wiring_impairment(order->supervisor->wiring, link, plane);
    for (size_t i = 0; i < ARRAY_SIZE(impairment_keys); i++) {
        const struct impairment_key *key = &impairment_keys[i];
        const json_t *given = json_object_get(order->arguments, key->name);
        if (!given)
            continue;
        double value = json_number_value(given);
        if (!json_is_number(given) || value < 0 || value > key->most)
            return fail(failure, EXIT_USAGE, "%s must be a number from 0 to %.0f", key->name,
                        key->most);
        *impairment_value(&impairment, key) = value;
    }
    return wiring_impair(order->supervisor->wiring, link, plane, &impairment, failure);
}

void faults_cut(struct order *order)
{
    change_links(order, cut, "link-cut");
}

void faults_mend(struct order *order)
{
    change_links(order, mend, "link-mend");
}

void faults_set(struct order *order)
{
    for (size_t i = 0; i < ARRAY_SIZE(impairment_keys); i++)
        if (json_object_get(order->arguments, impairment_keys[i].name)) {
            change_links(order, impair, "link-set");
            return;
        }
    order_fail(order, NULL, EXIT_USAGE,
               "say what to set: --delay-ms, --jitter-ms, --loss or --rate-kbps");
}

/* Nodes */

static void record_node(const struct member *member, const char *event)
{
    timeline_add(member->supervisor->timeline, event,
                 json_pack("{s:s}", "node", member->node->name));
    member->supervisor->last_fault = clock_monotonic();
}

void faults_note_death(struct member *member)
{
    for (size_t i = 0; i < member->node->end_count; i++)
        member->supervisor->unverified[member->node->ends[i]->link->index] = true;
    if (member->killing)
        order_reply(member->killing, member_row(member));
    member->killing = NULL;
}

static void kill_now(struct order *order)
{
    struct member *member = order_member(order, "node");
    if (member->state == MEMBER_KILLED) {
        order_fail(order, NULL, EXIT_REFUSED, "node %s has no process running", member->node->name);
        return;
    }
    /* Killing a node that has crashed accepts its death, and lets the lab go on without it. */
    member->state = MEMBER_KILLED;
    free(member->crash);
    member->crash = NULL;
    record_node(member, "node-kill");
    member->killing = order;
    if (member->pid)
        kill(member->pid, member->node->role == ROLE_EXTERNAL ? SIGTERM : SIGKILL);
    else
        faults_note_death(member);
}

void faults_kill(struct order *order)
{
    struct member *member = order_member(order, "node");
    if (member)
        call_view_take_last_words(order, member, kill_now);
}

static void on_started(void *context, const struct survey_outcome *outcome)
{
    struct order *order = context;
    const struct member *member =
        member_named(order->supervisor, json_get_string(order->arguments, "node"));
    struct supervisor *supervisor = order->supervisor;
    struct failure failure;
    if (member->crash)
        order_fail(order, NULL, EXIT_REFUSED, "%s", member->crash);
    else if (supervisor->last_fault > member->started_at &&
             !wiring_relight(supervisor->wiring, member->node, &failure))
        order_fail(order, NULL, failure.status, "%s", failure.text);
    else if (!order_fail_on_error(order, outcome))
        order_reply(order, member_row(member));
}

void faults_start(struct order *order)
{
    struct member *member = order_member(order, "node");
    if (!member)
        return;
    struct failure failure;
    if (member->pid) {
        order_fail(order, NULL, EXIT_REFUSED, "node %s is running already", member->node->name);
    } else if (!member_start(member, &failure)) {
        order_fail(order, NULL, failure.status, "%s", failure.text);
    } else {
        record_node(member, "node-start");
        member->started_at = order->supervisor->last_fault;
        calls_note_start(order->supervisor->calls);
        struct survey *survey =
            survey_create(order->supervisor, order->supervisor->patience, on_started, order);
        /* It answers this only once it is in touch with its switch. */
        if (member_is_listening(member))
            survey_ask(survey, member, json_pack("{s:s, s:s}", "command", "show", "view", "calls"));
    }
}
