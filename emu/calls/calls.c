/*
 * A call's life. One request at a time works on a call, and while it does the call is not freed.
 *
 *   SETTING_UP -> ESTABLISHED -> RELEASING -> DELETED
 *        `---------------------> RELEASING -> FAILED
 */
#include "emu/calls/calls.h"

#include "emu/calls/arguments.h"
#include "emu/calls/attach.h"
#include "emu/calls/force.h"
#include "emu/calls/gather.h"
#include "emu/calls/life.h"
#include "emu/calls/view.h"
#include "emu/supervisor/settle.h"
#include "emu/supervisor/tamper.h"
#include "emu/supervisor/timeline.h"
#include "lib/buffer.h"
#include "lib/json.h"

#include <utlist.h>

/* Twice the patience, so that a node's own time-out, with its better reason, comes first. */
#define SETUP_PATIENCES 2

/* How long a program of the user's is given to act on `call del`. */
#define PROGRAM_GRACE SECONDS(2)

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
    call_drop_key(call);
    timer_stop(&call->deadline);
    timer_stop(&call->unheld);
    json_decref(call->error);
    json_decref(call->descriptions);
    json_decref(call->refusal);
    json_decref(call->forced);
    json_decref(call->hidden);
    json_decref(call->added);
    json_decref(call->course);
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
    struct lab_request *request = take_request(call);
    json_t *view = call_view(call);
    call_record(call, "call-failed", view);
    if (!request) {
        json_decref(view);
        return;
    }
    lab_request_fail(request, view, EXIT_REFUSED, "call %s was refused by %s: %s", call->name,
                     json_get_string(call->error, "node"), json_get_string(call->error, "reason"));
}

static json_t *deletion_json(const struct lab_call *call)
{
    json_t *forced = json_array(), *value;
    const char *node;
    json_object_foreach(call->forced, node, value)
        json_array_append_new(forced, json_string(node));
    return json_pack("{s:o}", "forced", forced);
}

void call_conclude_if_released(struct lab_call *call)
{
    struct calls *calls = call->calls;
    if (call->phase != CALL_RELEASING || call->source_asked || call->under_review ||
        calls_holders(calls, call->name))
        return;
    timer_stop(&call->deadline);
    call_detach_foreign_ends(call);
    call_drop_key(call);
    json_object_clear(call->descriptions);
    call->phase = call->error ? CALL_FAILED : CALL_DELETED;
    json_t *deletion = deletion_json(call);
    if (!call->error)
        call_record(call, "call-deleted", deletion);
    if (call->error && (call->request || call->is_foreign))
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
static void on_release_overdue(struct lab_call *call)
{
    struct supervisor *supervisor = call->calls->supervisor;
    if (!call->is_left_alone && !call->holders_told &&
        tamper_has_delayed_signalling(supervisor, call->release_began)) {
        call->is_left_alone = true;
        supervisor_timer_start(&call->deadline, supervisor->patience);
        return;
    }
    if (call->is_foreign && !call->is_evicted) {
        call->is_evicted = true;
        call_force_eviction(call);
        supervisor_timer_start(&call->deadline, call_force_grace(call));
        return;
    }
    if (!call->holders_told) {
        call->holders_told = true;
        call_force_holders(call);
        supervisor_timer_start(&call->deadline, supervisor->patience);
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

/* Whatever the source says, it is the holders' letting go that counts. */
static void on_source_released(void *context, const struct node_poll_outcome *outcome)
{
    struct lab_call *call = context;
    call->source_asked = false;
    if (call->is_foreign && !json_object_size(outcome->results))
        supervisor_timer_start(&call->deadline, 0);
    if (call->source_due)
        call_begin_release(call);
    else
        call_conclude_if_released(call);
}

/* The source is asked once at a time: after the first answer the call may be freed. */
void call_begin_release(struct lab_call *call)
{
    call->holders_told = call->is_evicted = call->is_left_alone = false;
    call->release_began = supervisor_now(call->calls->supervisor);
    supervisor_timer_start(&call->deadline,
                           call_force_grace(call) + (call->is_foreign ? PROGRAM_GRACE : 0));
    call->source_due = call->source_asked;
    if (call->source_asked)
        return;
    struct node_process *source = call->ends[0].process;
    struct node_poll *poll = start_poll(call, 1, on_source_released);
    call->phase = CALL_RELEASING;
    call->source_asked = true;
    if (call->is_foreign)
        node_poll_ask_steward(poll, source, call_request_json(call, "call.del"));
    if (json_object_get(calls_holders(call->calls, call->name), source->node->name))
        node_poll_ask(poll, source, call_request_json(call, "call.del"));
    else
        call_force_restarted(call->is_foreign ? start_poll(call, 1, NULL) : poll, call);
}

/* Any request that was working on the call is one that no one waits for. */
static void delete_for(struct lab_call *call, struct lab_request *request)
{
    if (call->request)
        lab_request_reply(take_request(call), NULL);
    json_decref(call->error);
    call->error = NULL;
    call->deletion = NULL;
    call->request = request;
    call_begin_release(call);
}

/* A set-up always has a question out to some node, and can be given up only at its answer. */
static void delete_when_answered(struct lab_call *call, struct lab_request *request)
{
    call->deletion = request;
    node_poll_ask(start_poll(call, 1, NULL), call->ends[0].process,
                  call_request_json(call, "call.del"));
}

static bool is_given_up(struct lab_call *call)
{
    struct lab_request *deletion = call->deletion;
    if (deletion)
        delete_for(call, deletion);
    return deletion != NULL;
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
    } else if (call->request &&
               (!lab_request_is_abandoned(call->request) || call->reroute || call->deletion)) {
        lab_request_fail(request, NULL, EXIT_REFUSED, "call %s is still being %s", call->name,
                         call_business(call));
    } else if (!call->is_foreign && !node_process_is_listening(source) &&
               calls_holders(call->calls, call->name)) {
        lab_request_fail(request, NULL, EXIT_REFUSED,
                         "only its source can release call %s: `node start %s` first", call->name,
                         source->node->name);
    } else {
        if (json_get_bool(request->arguments, "no_wait"))
            lab_request_reply_early(request, deletion_json(call));
        if (call->request && call->phase != CALL_RELEASING && !call->is_foreign)
            delete_when_answered(call, request);
        else
            delete_for(call, request);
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
    if (!is_given_up(call))
        call_begin_release(call);
}

static bool fail_on_error(struct lab_call *call, const struct node_poll_outcome *outcome)
{
    json_t *error = call->refusal = json_incref(node_poll_first_error(outcome));
    if (error && !call_ask_hider(call, error, on_refusal_explained, call))
        on_refusal_explained(call, NULL);
    return error != NULL;
}

static void on_first_view(void *context, json_t *view)
{
    struct lab_call *call = context;
    call_record(call, "call-up", view);
    answer_success(call, view);
    is_given_up(call);
}

static void establish(struct lab_call *call, const struct node_poll_outcome *attachment)
{
    call_note_interfaces(call, attachment);
    call->setup_time = supervisor_now(call->calls->supervisor) - call->requested;
    call->phase = CALL_ESTABLISHED;
}

void call_establish_foreign(struct lab_call *call, const struct node_poll_outcome *attachment)
{
    timer_stop(&call->deadline);
    establish(call, attachment);
    json_t *view = call_view(call);
    call_record(call, "call-up", view);
    if (call->request)
        answer_success(call, view);
    else
        json_decref(view);
}

static void on_attached(void *context, const struct node_poll_outcome *outcome)
{
    struct lab_call *call = context;
    if (is_given_up(call) || fail_on_error(call, outcome))
        return;
    establish(call, outcome);
    call_view_gather(call->calls->supervisor, call->name, on_first_view, call);
}

static void attach_ends(void *context, json_t *view)
{
    struct node_poll *poll = start_poll(context, 1, on_attached);
    call_ask_to_attach(poll, context, 0);
    call_ask_to_attach(poll, context, 1);
    json_decref(view);
}

static void on_signalled(void *context, const struct node_poll_outcome *outcome)
{
    struct lab_call *call = context;
    if (is_given_up(call) || fail_on_error(call, outcome))
        return;
    if (call_has_foreign_end(call))
        call_view_gather(call->calls->supervisor, call->name, attach_ends, call);
    else
        attach_ends(call, NULL);
}

static void refuse(struct lab_call *call, const char *reason)
{
    call->error =
        json_pack("{s:s, s:s}", "node", call->ends[0].process->node->name, "reason", reason);
    call_begin_release(call);
}

/* `call add` of a foreign source: the program is told, and the nodes show what it does. */
static void on_program_told(void *context, const struct node_poll_outcome *outcome)
{
    struct lab_call *call = context;
    call->source_asked = false;
    if (call->source_due)
        call_begin_release(call);
    else if (node_poll_first_error(outcome))
        refuse(call, json_get_string(node_poll_first_error(outcome), "reason"));
    else
        call_conclude_if_released(call);
}

static void on_deadline(void *context)
{
    struct lab_call *call = context;
    if (call->phase == CALL_RELEASING)
        on_release_overdue(call);
    else if (call->has_key)
        refuse(call, "its program has sent the Path, but no Resv has come back");
    else
        refuse(call, "its program was asked for the call, but no neighbour has taken up a Path "
                     "from it. `trace` shows any Path, and the PathErr that answered it");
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

struct lab_call *call_create(struct calls *calls, const char *name, struct node_process *ends[2])
{
    if (calls_find(calls, name))
        forget(calls_find(calls, name));
    struct lab_call *call = xcalloc(1, sizeof *call);
    snprintf(call->name, sizeof call->name, "%s", name);
    memcpy(call->session_name, call->name, sizeof call->name);
    call->is_foreign = ends[0]->is_foreign;
    call->calls = calls;
    call->serial = take_serial(calls);
    call->requested = supervisor_now(calls->supervisor);
    call->descriptions = json_object();
    call->forced = json_object();
    call->hidden = json_object();
    supervisor_timer_init(calls->supervisor, &call->deadline, on_deadline, call);
    uint32_t addresses[2];
    lab_call_addresses(calls->supervisor->lab, call->serial, addresses);
    for (size_t i = 0; i < 2; i++)
        call->ends[i] = (struct call_end){.process = ends[i], .address = addresses[i]};
    HASH_ADD_STR(calls->by_name, name, call);
    calls->live_count++;
    return call;
}

static bool has_room(struct calls *calls, struct lab_request *request, const char *name)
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
    return true;
}

/* A program of the user's is told only a name and a destination. */
static bool is_plain_if_foreign(struct lab_request *request, const struct node_process *source,
                                json_t *message)
{
    static const char *const plain[] = {"command", "name", "destination", NULL};
    const char *key;
    json_t *value;
    json_object_foreach(message, key, value) {
        if (!source->is_foreign || vocabulary_find(plain, key) >= 0 || json_is_false(value) ||
            (json_is_array(value) && !json_array_size(value)))
            continue;
        lab_request_fail(request, NULL, EXIT_USAGE,
                         "%s runs a program of your own, which is told only a call's name and "
                         "destination. Leave out the options, such as \"%s\"",
                         source->node->name, key);
        return false;
    }
    return true;
}

/* Takes the reference to the source's request. */
static void signal_call(struct lab_call *call, json_t *message)
{
    struct node_process *source = call->ends[0].process;
    const char *obstacle = call_arguments_obstacle(source->node, call->ends[1].process->node);
    if (obstacle) {
        json_decref(message);
        refuse(call, obstacle);
    } else if (call->is_foreign) {
        call->source_asked = true;
        supervisor_timer_start(&call->deadline, CALL_PROGRAM_PATIENCE);
        node_poll_ask_steward(start_poll(call, 1, on_program_told), source, message);
    } else {
        node_poll_ask(start_poll(call, SETUP_PATIENCES, on_signalled), source, message);
    }
}

void calls_add(struct lab_request *request)
{
    struct calls *calls = request->supervisor->calls;
    struct node_process *ends[2];
    json_t *message = call_arguments_read(request, ends);
    if (!message)
        return;
    const char *name = json_get_string(message, "name");
    if (!has_room(calls, request, name) || !is_plain_if_foreign(request, ends[0], message)) {
        json_decref(message);
        return;
    }
    struct lab_call *call = call_create(calls, name, ends);
    call->request = request;
    call->added = json_incref(message);
    call->course = json_incref(message);
    call->protect = json_get_bool(message, "protect");
    call->restore = json_get_bool(message, "restore");
    json_t *view = call_view(call);
    call_record(call, "call-requested", view);
    if (json_get_bool(request->arguments, "no_wait"))
        lab_request_reply_early(request, json_incref(view));
    json_decref(view);
    signal_call(call, message);
}
