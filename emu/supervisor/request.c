#include "emu/supervisor/request.h"

#include "lib/json.h"

#include <limits.h>
#include <stdarg.h>
#include <stdlib.h>
#include <utlist.h>

static bool runs_clock(const struct lab_request *request)
{
    return request->requester && !request->overlaps && !request->is_deferred;
}

/* Any other request resumes them, so the deferred ones are the last in the list. */
void lab_requests_resume(struct supervisor *supervisor)
{
    struct lab_request *request = supervisor->requests ? supervisor->requests->prev : NULL;
    for (; request && request->is_deferred; request = request->prev) {
        request->is_deferred = false;
        supervisor->network->waiting += runs_clock(request);
    }
}

struct lab_request *lab_request_create(struct supervisor *supervisor, struct requester *requester,
                                       json_t *message)
{
    struct lab_request *request = xcalloc(1, sizeof *request);
    *request = (struct lab_request){.supervisor = supervisor,
                                    .arguments = json_incref(message),
                                    .requester = requester,
                                    .overlaps = json_get_bool(message, "overlaps"),
                                    .is_deferred = json_get_bool(message, "deferred")};
    if (!request->is_deferred)
        lab_requests_resume(supervisor);
    supervisor->network->waiting += runs_clock(request);
    DL_APPEND(supervisor->requests, request);
    supervisor->request_count++;
    return request;
}

json_t *lab_request_error(enum exit_status status, const char *text)
{
    json_t *string = json_string(text);
    if (!string) {
        /* A path need not be UTF-8, and a long text may have been cut inside a character. */
        char *ascii = xstrdup(text);
        for (char *c = ascii; *c; c++)
            if ((unsigned char)*c > '~')
                *c = '?';
        string = json_string(ascii);
        free(ascii);
    }
    return json_pack("{s:{s:i, s:o}}", "error", "status", status, "text", string);
}

static void detach(struct lab_request *request)
{
    request->supervisor->network->waiting -= runs_clock(request);
    request->requester = NULL;
}

void lab_request_add_clock(const struct supervisor *supervisor, json_t *answer)
{
    if (supervisor->backend->is_virtual)
        json_object_set_new(answer, "clock",
                            json_integer(supervisor->backend->date(supervisor->network)));
}

static void send_answer(struct lab_request *request, json_t *answer)
{
    struct requester *requester = request->requester;
    if (!requester) {
        json_decref(answer);
        return;
    }
    detach(request);
    requester->has_answers |= request->overlaps;
    if (request->overlaps && requester->awaiting)
        supervisor_timer_start(requester->awaiting, 0);
    timeline_publish(request->supervisor->timeline);
    json_object_set(answer, "id", json_object_get(request->arguments, "id"));
    lab_request_add_clock(request->supervisor, answer);
    requester->answer(requester, answer);
}

static void finish(struct lab_request *request, json_t *answer, json_t *result)
{
    struct supervisor *supervisor = request->supervisor;
    json_object_set_new(answer, "result", result ? result : json_null());
    send_answer(request, answer);
    DL_DELETE(supervisor->requests, request);
    supervisor->request_count--;
    json_decref(request->arguments);
    free(request);
}

void lab_request_reply(struct lab_request *request, json_t *result)
{
    finish(request, json_object(), result);
}

void lab_request_reply_early(struct lab_request *request, json_t *result)
{
    send_answer(request, json_pack("{s:o}", "result", result));
}

void lab_request_fail(struct lab_request *request, json_t *result, enum exit_status status,
                      const char *format, ...)
{
    struct failure failure;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(failure.text, sizeof failure.text, format, arguments);
    va_end(arguments);
    finish(request, lab_request_error(status, failure.text), result);
}

bool lab_request_fail_on_error(struct lab_request *request, const struct node_poll_outcome *outcome)
{
    const json_t *error = node_poll_first_error(outcome);
    if (error)
        lab_request_fail(request, NULL, EXIT_REFUSED, "%s: %s", json_get_string(error, "node"),
                         json_get_string(error, "reason"));
    return error != NULL;
}

struct node_process *lab_request_node_named(struct lab_request *request, const char *name)
{
    struct supervisor *supervisor = request->supervisor;
    struct failure failure;
    const struct lab_node *node = lab_require_node(supervisor->lab, name ? name : "", &failure);
    if (node)
        return &supervisor->processes[node->index];
    lab_request_fail(request, NULL, failure.status, "%s", failure.text);
    return NULL;
}

struct node_process *lab_request_node(struct lab_request *request, const char *key)
{
    return lab_request_node_named(request, json_get_string(request->arguments, key));
}

bool lab_request_is_abandoned(const struct lab_request *request)
{
    return request->requester == NULL;
}

usec_t lab_request_timeout(const struct lab_request *request)
{
    double seconds = json_get_number(request->arguments, "timeout_s");
    return seconds > 0 ? SECONDS(seconds < INT_MAX ? seconds : INT_MAX) : 0;
}

void lab_requests_abandon(struct supervisor *supervisor, const struct requester *requester)
{
    struct lab_request *request;
    DL_FOREACH(supervisor->requests, request)
        if (request->requester == requester)
            detach(request);
}

void lab_requests_fail_pending(struct supervisor *supervisor, const char *report)
{
    struct lab_request *request;
    DL_FOREACH(supervisor->requests, request)
        if (request->needs_health)
            send_answer(request, lab_request_error(EXIT_REFUSED, report));
}
