#include "emu/calls/reroute.h"

#include "emu/calls/course.h"
#include "emu/calls/follow.h"
#include "emu/calls/force.h"
#include "emu/calls/gather.h"
#include "emu/calls/view.h"
#include "emu/supervisor/converge.h"
#include "emu/supervisor/timeline.h"
#include "lib/json.h"

/* The source may take its whole time to set the new route up, and again to delete the old. */
#define PATIENCES 4
/* A lab that is busy with other calls, or with a fault, holds a move up for only so long. */
#define FLOODING_WAIT SECONDS(2)
#define LOOK_AGAIN MILLISECONDS(2)

/* While it lasts, the call has its request, and so is not freed. */
struct reroute {
    struct lab_call *call;
    json_t *course, *refusal;
    usec_t until; /* the end of the wait for the old route to go */
    struct timer look;
};

static struct lab_request *finish(struct reroute *reroute)
{
    struct lab_call *call = reroute->call;
    struct lab_request *request = call->request;
    call_reroute_free(call);
    call->request = NULL;
    return request;
}

void call_reroute_free(struct lab_call *call)
{
    if (!call->reroute)
        return;
    timer_stop(&call->reroute->look);
    json_decref(call->reroute->course);
    json_decref(call->reroute->refusal);
    free(call->reroute);
    call->reroute = NULL;
}

static bool old_route_is_held(const struct lab_call *call)
{
    const char *node;
    json_t *description;
    json_object_foreach(call->descriptions, node, description)
        if (json_get_bool(description, "leaving") && !call_node_is_absent(call, node))
            return true;
    return false;
}

static void on_gathered(void *context, json_t *view)
{
    struct reroute *reroute = context;
    struct lab_call *call = reroute->call;
    struct supervisor *supervisor = call->calls->supervisor;
    if (reroute->refusal) {
        json_t *error = call_error_reveal(call, reroute->refusal);
        json_t *refusal = json_pack("{s:O}", "error", error);
        call_record(call, "call-not-rerouted", refusal);
        json_decref(refusal);
        json_object_set(view, "refusal", error);
        lab_request_fail(finish(reroute), view, EXIT_REFUSED,
                         "call %s was not moved, as %s refused: %s", call->name,
                         json_get_string(error, "node"), json_get_string(error, "reason"));
        json_decref(error);
    } else if (old_route_is_held(call) && supervisor_now(supervisor) < reroute->until) {
        json_decref(view);
        supervisor_timer_start(&reroute->look, LOOK_AGAIN);
    } else {
        call_record(call, "call-rerouted", view);
        lab_request_reply(finish(reroute), view);
    }
}

static void look(void *context)
{
    struct reroute *reroute = context;
    call_view_gather(reroute->call->calls->supervisor, reroute->call->name, on_gathered, reroute);
}

static void on_explained(void *context, const struct node_poll_outcome *outcome)
{
    (void)outcome;
    look(context);
}

static void on_signalled(void *context, const struct node_poll_outcome *outcome)
{
    struct reroute *reroute = context;
    struct lab_call *call = reroute->call;
    reroute->refusal = json_incref(node_poll_first_error(outcome));
    json_t *course = call_course_of(reroute->refusal ? call->course : reroute->course);
    json_decref(call->course);
    call->course = course;
    reroute->until = supervisor_now(call->calls->supervisor) + call_force_grace(call);
    if (!call_ask_hider(call, reroute->refusal, on_explained, reroute))
        look(reroute);
}

static bool may_move(struct lab_request *request, const struct lab_call *call)
{
    const struct node_process *source = call->ends[0].process;
    if (call_is_over(call))
        lab_request_fail(request, NULL, EXIT_USAGE, "call %s %s, so `call add` it anew", call->name,
                         call->phase == CALL_FAILED ? "was refused" : "has been deleted");
    else if (source->node->domain->model == MODEL_OBGP)
        lab_request_fail(
            request, NULL, EXIT_USAGE,
            "call %s is a lightpath, and OBGP cannot move one. Use `call del` and `call add`",
            call->name);
    else if (call->is_foreign)
        lab_request_fail(request, NULL, EXIT_USAGE,
                         "only its source can move call %s, and %s runs a program of your own",
                         call->name, source->node->name);
    else if (call->request || call->phase != CALL_ESTABLISHED)
        lab_request_fail(request, NULL, EXIT_REFUSED, "call %s is still being %s", call->name,
                         call_business(call));
    else if (!node_process_is_listening(source))
        lab_request_fail(request, NULL, EXIT_REFUSED,
                         "only its source can move call %s: `node start %s` first", call->name,
                         source->node->name);
    else
        return true;
    return false;
}

static void ask_source(void *context, const struct failure *unsettled)
{
    (void)unsettled;
    struct reroute *reroute = context;
    struct lab_call *call = reroute->call;
    struct supervisor *supervisor = call->calls->supervisor;
    json_t *message = call_request_json(call, "call.reroute");
    json_object_update(message, reroute->course);
    node_poll_ask(
        node_poll_create(supervisor, PATIENCES * supervisor->patience, on_signalled, reroute),
        call->ends[0].process, message);
}

/*
 * Takes the reference to `course`. The channels that an earlier move has given up show as taken
 * until that is flooded, and would keep the call off its best route.
 */
static void begin(struct lab_request *request, struct lab_call *call, json_t *course)
{
    struct supervisor *supervisor = request->supervisor;
    bool is_first_move = call->course == call->added;
    call->request = request;
    call->reroute = xcalloc(1, sizeof *call->reroute);
    call->reroute->call = call;
    call->reroute->course = course;
    supervisor_timer_init(supervisor, &call->reroute->look, look, call->reroute);
    const struct converge_options options = {.timeout = FLOODING_WAIT + call_force_grace(call),
                                             .done = ask_source,
                                             .context = call->reroute};
    if (is_first_move)
        ask_source(call->reroute, NULL);
    else
        converge_await(supervisor, &options);
}

void calls_reroute(struct lab_request *request)
{
    struct lab_call *call = calls_find_requested(request);
    if (!call || !may_move(request, call))
        return;
    const struct lab_node *ends[] = {call->ends[0].process->node, call->ends[1].process->node};
    json_t *arguments = json_pack("{s:b, s:O*}", "protect", call->protect, "channel",
                                  json_object_get(call->course, "channel"));
    json_object_update_missing(arguments, request->arguments);
    struct failure failure;
    json_t *course = call_course_read(request->supervisor->lab, arguments, ends, &failure);
    json_decref(arguments);
    if (course)
        begin(request, call, course);
    else
        lab_request_fail(request, NULL, failure.status, "%s", failure.text);
}

void calls_revert(struct lab_request *request)
{
    struct lab_call *call = calls_find_requested(request);
    if (call && may_move(request, call))
        begin(request, call, call_course_of(call->added));
}

/* An OBGP source is reminded by its gateway, or that by it. */
void call_remind_source(const struct lab_call *call)
{
    struct supervisor *supervisor = call->calls->supervisor;
    struct node_process *source = call->ends[0].process;
    if (call->phase != CALL_ESTABLISHED || !call_course_is_strict(call->course) ||
        source->node->domain->model == MODEL_OBGP || !node_process_is_listening(source) ||
        json_object_get(calls_holders(call->calls, call->name), source->node->name))
        return;
    json_t *message = call_request_json(call, "call.remind");
    json_object_update_new(message, call_course_of(call->course));
    node_poll_ask(node_poll_create(supervisor, supervisor->patience, NULL, NULL), source, message);
}
