/*
 * A call's life. One request at a time works on a call, and while it does the call is not freed.
 *
 *   SETTING_UP -> ESTABLISHED -> RELEASING -> DELETED
 *        `---------------------> RELEASING -> FAILED
 */
#include "emu/calls/calls.h"

#include "emu/calls/arguments.h"
#include "emu/calls/force.h"
#include "emu/calls/gather.h"
#include "emu/calls/view.h"
#include "emu/supervisor/settle.h"
#include "emu/supervisor/timeline.h"
#include "lib/buffer.h"
#include "lib/json.h"

#include <utlist.h>

/* Twice the patience, so that a node's own time-out, with its better reason, comes first. */
#define SETUP_PATIENCES 2

enum {
    HIDDEN_ERRORS_MAX = 256 /* for one call */
};

static struct lab_request *take_request(struct lab_call *call)
{
    struct lab_request *request = call->request;
    call->request = NULL;
    return request;
}

/* A forwarding adjacency has come or gone only when every FIB says so. */
static void answer_success(struct lab_call *call, json_t *result)
{
    const char *outcome = call->phase == CALL_DELETED ? "has been deleted" : "is up";
    const struct lab_domain *domain = call->ends[0].process->node->domain;
    if (domain->model == MODEL_GMPLS_PEER && domain == call->ends[1].process->node->domain)
        settle_and_reply(take_request(call), result, domain, outcome);
    else
        lab_request_reply(take_request(call), result);
}

static struct node_poll *start_poll(struct lab_call *call, usec_t patiences, node_poll_done *done)
{
    struct supervisor *supervisor = call->calls->supervisor;
    return node_poll_create(supervisor, patiences * supervisor->patience, done, call);
}

/* Release */

static void free_call(struct calls *calls, struct lab_call *call)
{
    HASH_DEL(calls->by_name, call);
    timer_stop(&call->deadline);
    json_decref(call->error);
    json_decref(call->descriptions);
    json_decref(call->refusal);
    json_decref(call->forced);
    json_decref(call->hidden);
    json_decref(call->via);
    call_reroute_free(call);
    free(call);
}

static void forget(struct lab_call *call)
{
    struct calls *calls = call->calls;
    DL_DELETE(calls->remembered, call);
    calls->remembered_count--;
    free_call(calls, call);
}

void calls_free(struct calls *calls)
{
    struct lab_call *call, *next;
    HASH_ITER(hh, calls->by_name, call, next)
        free_call(calls, call);
    json_decref(calls->holders);
    free(calls);
}

static void answer_refusal(struct lab_call *call)
{
    json_t *view = call_view(call);
    call_record(call, "call-failed", view);
    lab_request_fail(take_request(call), view, EXIT_REFUSED, "call %s was refused by %s: %s",
                     call->name, json_get_string(call->error, "node"),
                     json_get_string(call->error, "reason"));
}

static json_t *deletion_json(const struct lab_call *call)
{
    json_t *forced = json_array(), *value;
    const char *node;
    json_object_foreach(call->forced, node, value)
        json_array_append_new(forced, json_string(node));
    return json_pack("{s:o}", "forced", forced);
}

static void conclude_if_released(struct lab_call *call)
{
    struct calls *calls = call->calls;
    if (call->phase != CALL_RELEASING || call->source_asked || calls_holders(calls, call->name))
        return;
    timer_stop(&call->deadline);
    json_object_clear(call->descriptions);
    call->phase = call->error ? CALL_FAILED : CALL_DELETED;
    json_t *deletion = deletion_json(call);
    if (!call->error)
        call_record(call, "call-deleted", deletion);
    if (call->request && call->error)
        answer_refusal(call);
    else if (call->request)
        answer_success(call, json_incref(deletion));
    json_decref(deletion);
    calls->serial_taken[call->serial] = false;
    calls->live_count--;
    DL_APPEND(calls->remembered, call);
    if (++calls->remembered_count > CALLS_REMEMBERED)
        forget(calls->remembered);
}

/* The call stays, and ends by itself when its last holder lets go. */
static void on_release_overdue(void *context)
{
    struct lab_call *call = context;
    if (!call->holders_told) {
        call->holders_told = true;
        call_force_holders(call);
        supervisor_timer_start(&call->deadline, call->calls->supervisor->patience);
        return;
    }
    if (!call->request || !calls_holders(call->calls, call->name))
        return;
    if (call->error) {
        answer_refusal(call);
        return;
    }
    struct buffer names = {0};
    const char *node;
    json_t *held;
    json_object_foreach(calls_holders(call->calls, call->name), node, held)
        buffer_printf(&names, "%s%s", names.size ? ", " : "", node);
    lab_request_fail(take_request(call), NULL, EXIT_REFUSED, "call %s is still held by %s",
                     call->name, buffer_text(&names));
    buffer_free(&names);
}

static void release(struct lab_call *call);

/* Whatever the source says, it is the holders' letting go that counts. */
static void on_source_released(void *context, const struct node_poll_outcome *outcome)
{
    (void)outcome;
    struct lab_call *call = context;
    call->source_asked = false;
    if (call->source_due)
        release(call);
    else
        conclude_if_released(call);
}

/* The source is asked once at a time: after the first answer the call may be freed. */
static void release(struct lab_call *call)
{
    call->holders_told = false;
    supervisor_timer_start(&call->deadline, call_force_grace(call));
    call->source_due = call->source_asked;
    if (call->source_asked)
        return;
    struct node_process *source = call->ends[0].process;
    struct node_poll *poll = start_poll(call, 1, on_source_released);
    call->phase = CALL_RELEASING;
    call->source_asked = true;
    if (json_object_get(calls_holders(call->calls, call->name), source->node->name))
        node_poll_ask(poll, source, call_request_json(call, "call.del"));
    else
        call_force_restarted(poll, call);
}

void calls_delete(struct lab_request *request)
{
    struct lab_call *call = calls_find_requested(request);
    if (!call)
        return;
    const struct node_process *source = call->ends[0].process;
    if (call->phase == CALL_DELETED) {
        lab_request_fail(request, NULL, EXIT_USAGE, "call %s has been deleted already", call->name);
    } else if (call->phase == CALL_FAILED) {
        lab_request_reply(request, deletion_json(call));
    } else if (call->request) {
        lab_request_fail(request, NULL, EXIT_REFUSED, "call %s is still being %s", call->name,
                         call_business(call));
    } else if (!node_process_is_listening(source) && calls_holders(call->calls, call->name)) {
        lab_request_fail(request, NULL, EXIT_REFUSED,
                         "only its source can release call %s: `node start %s` first", call->name,
                         source->node->name);
    } else {
        json_decref(call->error);
        call->error = NULL;
        call->request = request;
        release(call);
    }
}

/* Set-up */

static void on_refusal_explained(void *context, const struct node_poll_outcome *outcome)
{
    (void)outcome;
    struct lab_call *call = context;
    json_t *shown = call->refusal;
    call->refusal = NULL;
    call->error = call_error_reveal(call, shown);
    json_decref(shown);
    release(call);
}

static bool fail_on_error(struct lab_call *call, const struct node_poll_outcome *outcome)
{
    json_t *error = call->refusal = json_incref(node_poll_first_error(outcome));
    if (error && !call_ask_hider(call, error, on_refusal_explained, call))
        on_refusal_explained(call, NULL);
    return error != NULL;
}

static void ask_to_attach(struct node_poll *poll, const struct lab_call *call, size_t end)
{
    const struct call_end *near = &call->ends[end], *far = &call->ends[!end];
    json_t *message = call_request_json(call, "call.attach");
    json_object_set_new(message, "address", ipv4_json(near->address));
    json_object_set_new(message, "peer_address", ipv4_json(far->address));
    node_poll_ask(poll, near->process, message);
}

static void on_first_view(void *context, json_t *view)
{
    struct lab_call *call = context;
    call_record(call, "call-up", view);
    answer_success(call, view);
}

/* A call that comes back after a fault may get another terminal. */
static void note_interfaces(struct lab_call *call, const struct node_poll_outcome *outcome)
{
    for (struct call_end *end = call->ends; end < call->ends + 2; end++) {
        const char *name = end->process->node->name;
        const char *interface =
            json_get_string(json_object_get(outcome->results, name), "interface");
        if (!interface)
            continue;
        snprintf(end->interface, sizeof end->interface, "%s", interface);
        end->attached = true;
    }
}

/* Nothing keeps the call from being freed meanwhile, so it is found again by its name. */
struct reattachment {
    struct calls *calls;
    char name[NAME_LENGTH_MAX + 1];
};

static void on_attached_again(void *context, const struct node_poll_outcome *outcome)
{
    struct reattachment *reattachment = context;
    struct lab_call *call = calls_find(reattachment->calls, reattachment->name);
    if (call && call->phase == CALL_ESTABLISHED)
        note_interfaces(call, outcome);
    free(reattachment);
}

static void attach_again(const struct lab_call *call, size_t end)
{
    struct supervisor *supervisor = call->calls->supervisor;
    struct reattachment *reattachment = xcalloc(1, sizeof *reattachment);
    reattachment->calls = call->calls;
    memcpy(reattachment->name, call->name, sizeof call->name);
    ask_to_attach(
        node_poll_create(supervisor, supervisor->patience, on_attached_again, reattachment), call,
        end);
}

static void on_attached(void *context, const struct node_poll_outcome *outcome)
{
    struct lab_call *call = context;
    if (fail_on_error(call, outcome))
        return;
    note_interfaces(call, outcome);
    call->setup_time = supervisor_now(call->calls->supervisor) - call->requested;
    call->phase = CALL_ESTABLISHED;
    call_view_gather(call->calls->supervisor, call->name, on_first_view, call);
}

static void on_signalled(void *context, const struct node_poll_outcome *outcome)
{
    struct lab_call *call = context;
    if (fail_on_error(call, outcome))
        return;
    struct node_poll *poll = start_poll(call, 1, on_attached);
    ask_to_attach(poll, call, 0);
    ask_to_attach(poll, call, 1);
}

/* In turn, so that a new call does not get the addresses of one that has only just gone. */
static uint32_t take_serial(struct calls *calls)
{
    do
        calls->last_serial = (calls->last_serial + 1) % CALLS_MAX;
    while (calls->serial_taken[calls->last_serial]);
    calls->serial_taken[calls->last_serial] = true;
    return calls->last_serial;
}

static struct lab_call *create_call(struct calls *calls, const char *name,
                                    struct node_process *ends[2])
{
    struct lab_call *call = xcalloc(1, sizeof *call);
    snprintf(call->name, sizeof call->name, "%s", name);
    call->calls = calls;
    call->serial = take_serial(calls);
    call->requested = supervisor_now(calls->supervisor);
    call->descriptions = json_object();
    call->forced = json_object();
    call->hidden = json_object();
    supervisor_timer_init(calls->supervisor, &call->deadline, on_release_overdue, call);
    uint32_t addresses[2];
    lab_call_addresses(calls->supervisor->lab, call->serial, addresses);
    for (size_t i = 0; i < 2; i++)
        call->ends[i] = (struct call_end){.process = ends[i], .address = addresses[i]};
    HASH_ADD_STR(calls->by_name, name, call);
    calls->live_count++;
    return call;
}

static bool make_room(struct calls *calls, struct lab_request *request, const char *name)
{
    struct lab_call *earlier = calls_find(calls, name);
    if (earlier && !call_is_over(earlier)) {
        lab_request_fail(
            request, NULL, EXIT_USAGE,
            "there is a call named %s already. Choose another name, or `call del %s` first", name,
            name);
        return false;
    }
    if (calls->live_count == CALLS_MAX) {
        lab_request_fail(request, NULL, EXIT_USAGE, "a lab holds at most %d calls at once",
                         CALLS_MAX);
        return false;
    }
    if (earlier)
        forget(earlier);
    return true;
}

/* Takes the reference to the source's request. */
static void signal_call(struct lab_call *call, json_t *message)
{
    struct node_process *source = call->ends[0].process;
    const char *obstacle = call_arguments_obstacle(source->node, call->ends[1].process->node);
    if (!obstacle) {
        node_poll_ask(start_poll(call, SETUP_PATIENCES, on_signalled), source, message);
        return;
    }
    json_decref(message);
    call->error = json_pack("{s:s, s:s}", "node", source->node->name, "reason", obstacle);
    release(call);
}

void calls_add(struct lab_request *request)
{
    struct calls *calls = request->supervisor->calls;
    struct node_process *ends[2];
    json_t *message = call_arguments_read(request, ends);
    if (!message)
        return;
    const char *name = json_get_string(message, "name");
    if (!make_room(calls, request, name)) {
        json_decref(message);
        return;
    }
    struct lab_call *call = create_call(calls, name, ends);
    call->request = request;
    call->via = json_incref(json_object_get(message, "via"));
    call->protect = json_get_bool(message, "protect");
    call->restore = json_get_bool(message, "restore");
    json_t *view = call_view(call);
    call_record(call, "call-requested", view);
    if (json_get_bool(request->arguments, "no_wait"))
        lab_request_reply_early(request, json_incref(view));
    json_decref(view);
    signal_call(call, message);
}

/* What the nodes say */

static void note_held(struct calls *calls, struct node_process *process, const char *name)
{
    if (!calls_holders(calls, name))
        json_object_set_new(calls->holders, name, json_object());
    json_object_set(calls_holders(calls, name), process->node->name, json_true());

    /* An end that takes up an established call anew has restarted, or the call was restored. */
    struct lab_call *call = calls_find(calls, name);
    for (size_t i = 0; call && call->phase == CALL_ESTABLISHED && i < 2; i++)
        if (call->ends[i].process == process)
            attach_again(call, i);
    if (call)
        call->forgotten = false;
    if (call && call->phase == CALL_RELEASING && call->ends[0].process == process)
        release(call);
    else if (call && call->phase == CALL_RELEASING && call->holders_told)
        call_force_holders(call);
}

/*
 * If all of a call's nodes have died, none can recover it, but their switches still carry it. That
 * ends when its source is back, since from then on the source says that the call is down.
 */
static void mind_forgotten(struct lab_call *call)
{
    struct supervisor *supervisor = call->calls->supervisor;
    if (call->phase != CALL_ESTABLISHED || calls_holders(call->calls, call->name) ||
        !node_process_is_listening(call->ends[0].process))
        return;
    if (!call->forgotten)
        call_record(call, "call-lost", NULL);
    call->forgotten = true;
    call_force_restarted(node_poll_create(supervisor, supervisor->patience, NULL, NULL), call);
}

static void drop_holder(struct calls *calls, const struct node_process *process, const char *name)
{
    struct lab_call *call = calls_find(calls, name);
    json_t *holders = calls_holders(calls, name);
    if (!holders || json_object_del(holders, process->node->name) != 0)
        return;
    if (json_object_size(holders) == 0)
        json_object_del(calls->holders, name);
    if (!call)
        return;
    mind_forgotten(call);
    conclude_if_released(call);
}

static void note_released(struct calls *calls, const struct node_process *process, const char *name,
                          bool forced)
{
    struct lab_call *call = calls_find(calls, name);
    for (size_t i = 0; call && i < 2; i++)
        call->ends[i].attached &= call->ends[i].process != process;
    if (call && forced)
        call_force_note(call, process->node->name);
    drop_holder(calls, process, name);
}

static void note_hidden(struct lab_call *call, const json_t *fields)
{
    if (json_object_size(call->hidden) == HIDDEN_ERRORS_MAX)
        json_object_del(call->hidden, json_object_iter_key(json_object_iter(call->hidden)));
    json_object_set(call->hidden, json_get_string(fields, "shown"),
                    json_object_get(fields, "error"));
}

void calls_note_event(struct calls *calls, struct node_process *process, const char *event,
                      const json_t *fields)
{
    const char *name = json_get_string(fields, "call"), *source = json_get_string(fields, "source");
    struct lab_call *call = name ? calls_find(calls, name) : NULL;
    /* A name is only for display, so some other source's call may have it too. */
    bool is_ours = !source || (call && strcmp(source, call->ends[0].process->node->name) == 0);
    if (call && strcmp(event, "error-hidden") == 0)
        note_hidden(call, fields);
    else if (name && is_ours && strcmp(event, "call-held") == 0)
        note_held(calls, process, name);
    else if (name && is_ours && strcmp(event, "call-released") == 0)
        note_released(calls, process, name, json_get_bool(fields, "forced"));
}

void calls_note_start(struct supervisor *supervisor)
{
    for (struct lab_call *call = calls_first(supervisor->calls); call; call = call->hh.next)
        mind_forgotten(call);
}

void calls_note_death(struct calls *calls, const struct node_process *process)
{
    const char *name;
    json_t *holders;
    void *next;
    json_object_foreach_safe(calls->holders, next, name, holders)
        drop_holder(calls, process, name);
}
