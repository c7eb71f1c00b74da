#include "emu/supervisor/converge.h"

#include "emu/supervisor/allowance.h"
#include "lib/buffer.h"
#include "lib/convergence.h"
#include "lib/json.h"

#include <stdlib.h>

/* A node holds its answer this long while it is unsettled, so a round also paces the progress. */
#define HOLD_BASE MILLISECONDS(250)
#define HOLD_PER_NODE MILLISECONDS(2)

/* Settled nodes that still disagree answer at once, so rounds are then spaced out. */
#define PAUSE_PER_NODE 100
#define PAUSE_MAX MILLISECONDS(250)

enum {
    OBSTACLES_NAMED = 10,
    PATIENCES_IN_ALL = 40, /* a lab that keeps changing for this long is going round in circles */
};

struct watch {
    struct supervisor *supervisor;
    struct converge_options options;
    struct timer timer;
    usec_t began, round_began, last_progress, pause;
    uint64_t fingerprint; /* of the last round */
    bool was_quiet;
    size_t ready;
};

static void finish(struct watch *watch, const struct failure *failure)
{
    watch->options.done(watch->options.context, failure);
    timer_stop(&watch->timer);
    free(watch);
}

static void give_up(struct watch *watch, const json_t *obstacles, const char *why, usec_t after)
{
    struct buffer text = {0};
    size_t count = json_array_size(obstacles);
    for (size_t i = 0; i < count && i < OBSTACLES_NAMED; i++) {
        const json_t *obstacle = json_array_get(obstacles, i);
        buffer_printf(&text, "\n    %s is waiting for %s", json_get_string(obstacle, "node"),
                      json_get_string(obstacle, "waiting"));
    }
    if (count > OBSTACLES_NAMED)
        buffer_printf(&text, "\n    and %zu more", count - OBSTACLES_NAMED);
    struct failure failure;
    fail(&failure, EXIT_REFUSED, "lab %s has not converged: %s %s. The logs are in %s/logs%s",
         watch->supervisor->name, why, supervisor_describe_duration(watch->supervisor, after).text,
         watch->supervisor->out, buffer_text(&text));
    buffer_free(&text);
    finish(watch, &failure);
}

static json_t *find_obstacles(const struct supervisor *supervisor,
                              const struct node_poll_outcome *outcome)
{
    json_t *obstacles = json_array(), *error;
    const char *node;
    json_object_foreach(outcome->errors, node, error)
        json_array_append_new(obstacles, json_pack("{s:s, s:s++}", "node", node, "waiting",
                                                   "its own process (",
                                                   json_get_string(error, "reason"), ")"));
    for (size_t i = 0; i < supervisor->lab->node_count; i++)
        if (supervisor->processes[i].is_starting)
            json_array_append_new(obstacles,
                                  json_pack("{s:s, s:s}", "node", supervisor->lab->nodes[i].name,
                                            "waiting", "its command to start"));
    json_t *reported = convergence_obstacles(outcome->results);
    json_array_extend(obstacles, reported);
    json_decref(reported);
    return obstacles;
}

static void report_progress(struct watch *watch, const struct node_poll_outcome *outcome,
                            const json_t *obstacles)
{
    json_t *held_up = json_object();
    for (size_t i = 0; i < json_array_size(obstacles); i++)
        json_object_set(held_up, json_get_string(json_array_get(obstacles, i), "node"),
                        json_true());
    size_t total = json_object_size(outcome->results) + json_object_size(outcome->errors);
    size_t ready = total > json_object_size(held_up) ? total - json_object_size(held_up) : 0;
    json_decref(held_up);
    if (ready != watch->ready)
        watch->options.progress(watch->options.context, ready, total);
    watch->ready = ready;
}

static void schedule_round(struct watch *watch, usec_t now)
{
    usec_t wait = watch->round_began + watch->pause - now;
    supervisor_timer_start(&watch->timer, watch->was_quiet || wait < 0 ? 0 : wait);
    if (watch->pause < PAUSE_MAX)
        watch->pause += watch->pause / 4;
}

static bool has_obstacle(const json_t *obstacles, const json_t *obstacle)
{
    for (size_t i = 0; i < json_array_size(obstacles); i++)
        if (json_equal(json_array_get(obstacles, i), obstacle))
            return true;
    return false;
}

static void note_stuck(const struct watch *watch, json_t *obstacles)
{
    json_t *stuck = watch->options.stuck;
    if (watch->round_began < watch->began + watch->options.timeout / 2) {
        json_array_clear(stuck);
        json_array_extend(stuck, obstacles);
        return;
    }
    for (size_t i = json_array_size(stuck); i-- > 0;)
        if (!has_obstacle(obstacles, json_array_get(stuck, i)))
            json_array_remove(stuck, i);
}

static void judge(struct watch *watch, const json_t *obstacles, uint64_t fingerprint)
{
    usec_t now = supervisor_now(watch->supervisor), patience = watch->supervisor->patience;
    usec_t timeout = watch->options.timeout;
    bool quiet = json_array_size(obstacles) == 0, same = fingerprint == watch->fingerprint;
    bool confirmed = quiet && watch->was_quiet && same;
    bool worth_confirming = quiet && !watch->was_quiet;
    watch->was_quiet = quiet;
    watch->fingerprint = fingerprint;
    if (!same)
        watch->last_progress = now;

    if (confirmed)
        finish(watch, NULL);
    else if (watch->options.request && lab_request_is_abandoned(watch->options.request))
        give_up(watch, obstacles, "no one is waiting after", now - watch->began);
    else if (!quiet && !timeout && now - watch->last_progress >= patience)
        give_up(watch, obstacles, "no progress for", patience);
    else if (!worth_confirming &&
             now - watch->began >= (timeout ? timeout : PATIENCES_IN_ALL * patience))
        give_up(watch, obstacles, "still unsettled after", now - watch->began);
    else
        schedule_round(watch, now);
}

static void on_round_answered(void *context, const struct node_poll_outcome *outcome)
{
    struct watch *watch = context;
    if (allowance_is_needed(watch->supervisor))
        allowance_apply(watch->supervisor, outcome->results);
    json_t *obstacles = find_obstacles(watch->supervisor, outcome);
    lab_name_nodes(watch->supervisor->lab, obstacles);
    if (watch->options.progress)
        report_progress(watch, outcome, obstacles);
    if (watch->options.stuck)
        note_stuck(watch, obstacles);
    judge(watch, obstacles, convergence_fingerprint(outcome->results));
    json_decref(obstacles);
}

static struct node_poll *start_poll(struct watch *watch, usec_t extra, node_poll_done *done)
{
    usec_t timeout = watch->options.timeout ? watch->options.timeout : watch->supervisor->patience;
    return node_poll_create(watch->supervisor, timeout + extra, done, watch);
}

static void on_links_verified(void *context, const struct node_poll_outcome *outcome)
{
    (void)outcome;
    struct watch *watch = context;
    struct supervisor *supervisor = watch->supervisor;
    /* A node that waits in vain would hold every answer for the whole time. */
    usec_t hold = allowance_is_needed(supervisor)
                      ? 0
                      : HOLD_BASE + HOLD_PER_NODE * (usec_t)supervisor->lab->node_count;
    watch->round_began = supervisor_now(watch->supervisor);
    node_poll_ask_all(start_poll(watch, hold, on_round_answered),
                      json_pack("{s:s, s:I}", "command", "status", "settled_within_ms",
                                (json_int_t)(hold / MILLISECONDS(1))));
}

static void on_round_due(void *context)
{
    struct watch *watch = context;
    allowance_verify_links(watch->supervisor, start_poll(watch, 0, on_links_verified));
}

void converge_await(struct supervisor *supervisor, const struct converge_options *options)
{
    struct watch *watch = xcalloc(1, sizeof *watch);
    *watch = (struct watch){
        .supervisor = supervisor,
        .options = *options,
        .began = supervisor_now(supervisor),
        .last_progress = supervisor_now(supervisor),
        .pause = MILLISECONDS(1) + PAUSE_PER_NODE * (usec_t)supervisor->lab->node_count,
        .ready = SIZE_MAX,
    };
    supervisor_timer_init(supervisor, &watch->timer, on_round_due, watch);
    supervisor_timer_start(&watch->timer, 0);
}

static void on_waited(void *context, const struct failure *failure)
{
    if (failure)
        lab_request_fail(context, NULL, failure->status, "%s", failure->text);
    else
        lab_request_reply(context, json_pack("{s:b}", "converged", true));
}

void converge_wait(struct lab_request *request)
{
    converge_await(request->supervisor,
                   &(struct converge_options){.timeout = lab_request_timeout(request),
                                              .request = request,
                                              .done = on_waited,
                                              .context = request});
}
