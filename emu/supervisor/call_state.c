/* `expect state`: waits until a call is in a state, as a fault or a recovery will put it. */
#include "emu/supervisor/calls.h"

#include "lib/clock.h"
#include "lib/json.h"
#include "lib/vocabulary.h"

#define LOOK_SOON MILLISECONDS(2)
#define LOOK_AT_LEAST_EVERY MILLISECONDS(100)

struct vigil {
    struct order *order;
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
    struct vigil *vigil = context;
    const char *state = json_get_string(view, "state");
    usec_t waited = clock_monotonic() - vigil->began;
    if (!state) {
        order_fail(vigil->order, view, EXIT_REFUSED, "call %s has been deleted", vigil->name);
    } else if (strcmp(state, vigil->state) == 0) {
        order_reply(vigil->order, view);
    } else if (waited >= vigil->timeout || !can_become(state, vigil->state) ||
               order_is_abandoned(vigil->order)) {
        order_fail(vigil->order, view, EXIT_REFUSED, "call %s is %s, not %s, after %.1f s",
                   vigil->name, state, vigil->state, (double)waited / SECONDS(1));
    } else {
        json_decref(view);
        supervisor_schedule(vigil->timer, vigil->interval);
        if (vigil->interval < LOOK_AT_LEAST_EVERY)
            vigil->interval += vigil->interval / 2;
        return;
    }
    event_free(vigil->timer);
    free(vigil);
}

static void on_look_due(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct vigil *vigil = context;
    call_view_gather(vigil->order->supervisor, vigil->name, on_view, vigil);
}

void calls_expect_state(struct order *order)
{
    int state = vocabulary_find(call_state_names, json_get_string(order->arguments, "state"));
    if (state < 0) {
        order_fail(order, NULL, EXIT_USAGE, "a call's state is setting-up, up, down or failed");
        return;
    }
    if (!calls_find_ordered(order))
        return;
    struct vigil *vigil = xcalloc(1, sizeof *vigil);
    *vigil = (struct vigil){
        .order = order,
        .name = json_get_string(order->arguments, "name"),
        .state = call_state_names[state],
        .began = clock_monotonic(),
        .timeout = order_timeout(order) ? order_timeout(order) : order->supervisor->patience,
        .interval = LOOK_SOON,
        .timer = evtimer_new(order->supervisor->base, on_look_due, vigil),
    };
    supervisor_schedule(vigil->timer, 0);
}
