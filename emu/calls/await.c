/* A check may name a call that a program of the user's is about to place, and then waits for it. */
#include "emu/calls/calls.h"

#include "emu/calls/life.h"
#include "lib/json.h"

#include <stdlib.h>

#define LOOK_AGAIN MILLISECONDS(5)

struct held_request {
    struct lab_request *request;
    void (*handle)(struct lab_request *request);
    usec_t until;
    struct timer timer;
};

static bool has_foreign_client(const struct supervisor *supervisor)
{
    for (size_t i = 0; i < supervisor->lab->node_count; i++)
        if (node_process_is_foreign_client(&supervisor->processes[i]) &&
            supervisor->processes[i].is_running)
            return true;
    return false;
}

static bool is_premature(const struct lab_request *request)
{
    const char *command = json_get_string(request->arguments, "command");
    const char *name = json_get_string(request->arguments, "name");
    if (!name)
        name = json_get_string(request->arguments, "call");
    if (!name || strncmp(command, "expect.", strlen("expect.")) != 0)
        return false;
    const struct lab_call *call = calls_find(request->supervisor->calls, name);
    if (!call)
        return has_foreign_client(request->supervisor);
    return call->is_foreign && call->phase == CALL_SETTING_UP && !call->request &&
           strcmp(command, "expect.state") != 0 && strcmp(command, "expect.message") != 0;
}

static void look(void *context)
{
    struct held_request *held = context;
    struct lab_request *request = held->request;
    if (is_premature(request) && supervisor_now(request->supervisor) < held->until &&
        !lab_request_is_abandoned(request)) {
        supervisor_timer_start(&held->timer, LOOK_AGAIN);
        return;
    }
    held->handle(request);
    free(held);
}

void calls_await_named(struct lab_request *request, void (*handle)(struct lab_request *request))
{
    if (!is_premature(request)) {
        handle(request);
        return;
    }
    usec_t timeout = lab_request_timeout(request);
    struct held_request *held = xcalloc(1, sizeof *held);
    *held = (struct held_request){
        .request = request,
        .handle = handle,
        .until = supervisor_now(request->supervisor) + (timeout ? timeout : CALL_PROGRAM_PATIENCE),
    };
    supervisor_timer_init(request->supervisor, &held->timer, look, held);
    supervisor_timer_start(&held->timer, LOOK_AGAIN);
}
