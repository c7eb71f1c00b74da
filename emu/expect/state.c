/* `expect state`: waits until a call is in a state, as a fault or a recovery will put it. */
#include "emu/calls/calls.h"

#include "lib/clock.h"
#include "lib/json.h"
#include "lib/vocabulary.h"

#define LOOK_SOON MILLISECONDS(2)
#define LOOK_AT_LEAST_EVERY MILLISECONDS(100)

struct state_wait {
    struct lab_request *request;
    const char *name, *state;
    usec_t began, timeout, interval;
    struct event *timer;
};

static bool can_become(const char *state, const char *wanted)
{
    return strcmp(state, "failed") != 0 && strcmp(wanted, "setting-up") != 0;
}

static void on_view(void *context, json_t *view)
{
    struct state_wait *wait = context;
    const char *state = json_get_string(view, "state");
    usec_t waited = clock_monotonic() - wait->began;
    if (!state) {
        lab_request_fail(wait->request, view, EXIT_REFUSED, "call %s has been deleted", wait->name);
    } else if (strcmp(state, wait->state) == 0) {
        lab_request_reply(wait->request, view);
    } else if (waited >= wait->timeout || !can_become(state, wait->state) ||
               lab_request_is_abandoned(wait->request)) {
        lab_request_fail(wait->request, view, EXIT_REFUSED, "call %s is %s, not %s, after %.1f s",
                         wait->name, state, wait->state, (double)waited / SECONDS(1));
    } else {
        json_decref(view);
        supervisor_schedule(wait->timer, wait->interval);
        if (wait->interval < LOOK_AT_LEAST_EVERY)
            wait->interval += wait->interval / 2;
        return;
    }
    event_free(wait->timer);
    free(wait);
}

static void on_look_due(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct state_wait *wait = context;
    call_view_gather(wait->request->supervisor, wait->name, on_view, wait);
}

void calls_expect_state(struct lab_request *request)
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
        .began = clock_monotonic(),
        .timeout = lab_request_timeout(request) ? lab_request_timeout(request)
                                                : request->supervisor->patience,
        .interval = LOOK_SOON,
        .timer = evtimer_new(request->supervisor->base, on_look_due, wait),
    };
    supervisor_schedule(wait->timer, 0);
}
