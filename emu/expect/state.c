/* `expect state`: waits until a call is in a state, as a fault or a recovery will put it. */
#include "emu/calls/gather.h"
#include "emu/expect/expect.h"
#include "lib/json.h"

#define LOOK_SOON MILLISECONDS(2)
#define LOOK_AT_LEAST_EVERY MILLISECONDS(100)

struct state_wait {
    struct lab_request *request;
    const char *name, *state;
    usec_t began, timeout, interval;
    struct timer timer;
};

static bool can_become(const char *state, const char *wanted)
{
    return strcmp(state, "failed") != 0 && strcmp(wanted, "setting-up") != 0;
}

static void on_view(void *context, json_t *view)
{
    struct state_wait *wait = context;
    const char *state = json_get_string(view, "state");
    usec_t waited = supervisor_now(wait->request->supervisor) - wait->began;
    if (!state) {
        lab_request_fail(wait->request, view, EXIT_REFUSED, "call %s has been deleted", wait->name);
    } else if (strcmp(state, wait->state) == 0) {
        lab_request_reply(wait->request, view);
    } else if (waited >= wait->timeout || !can_become(state, wait->state) ||
               lab_request_is_abandoned(wait->request)) {
        lab_request_fail(wait->request, view, EXIT_REFUSED, "call %s is %s, not %s, after %s",
                         wait->name, state, wait->state,
                         supervisor_describe_duration(wait->request->supervisor, waited).text);
    } else {
        json_decref(view);
        supervisor_timer_start(&wait->timer, wait->interval);
        if (wait->interval < LOOK_AT_LEAST_EVERY)
            wait->interval += wait->interval / 2;
        return;
    }
    timer_stop(&wait->timer);
    free(wait);
}

static void on_look_due(void *context)
{
    struct state_wait *wait = context;
    call_view_gather(wait->request->supervisor, wait->name, on_view, wait);
}

void expect_state(struct lab_request *request)
{
    int state = vocabulary_find(call_state_names, json_get_string(request->arguments, "state"));
    if (state < 0) {
        lab_request_fail(request, NULL, EXIT_USAGE,
                         "a call's state is setting-up, up, down or failed");
        return;
    }
    if (!calls_find_requested(request))
        return;
    struct state_wait *wait = xcalloc(1, sizeof *wait);
    *wait = (struct state_wait){
        .request = request,
        .name = json_get_string(request->arguments, "name"),
        .state = call_state_names[state],
        .began = supervisor_now(request->supervisor),
        .timeout = lab_request_timeout(request) ? lab_request_timeout(request)
                                                : request->supervisor->patience,
        .interval = LOOK_SOON,
    };
    supervisor_timer_init(request->supervisor, &wait->timer, on_look_due, wait);
    supervisor_timer_start(&wait->timer, 0);
}
