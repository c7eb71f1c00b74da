#include "emu/experiments/poisson.h"

#include "lib/json.h"
#include "lib/random.h"

#include <math.h>
#include <stdlib.h>
#include <utlist.h>

struct offered_call {
    struct offering *offering;
    char name[24];
    bool counted;
    usec_t ends;
    uint32_t request; /* the id of the answer that it waits for, or 0 */
    bool deleting;
    struct timer departure;
    struct offered_call *prev, *next;
};

struct offering {
    struct lab_client *client;
    const struct poisson_traffic *traffic;
    struct poisson_outcome *outcome;
    struct failure *failure;
    bool ok;

    struct random random;
    struct timer_queue timers; /* from 0 at the start */
    struct timer arrival;
    const char **ends;
    size_t end_count;
    struct offered_call *calls;
};

double erlang_b(double erlangs, uint32_t channels)
{
    double blocking = 1;
    for (uint32_t n = 1; n <= channels; n++)
        blocking = erlangs * blocking / (n + erlangs * blocking);
    return blocking;
}

static usec_t exponential(struct random *random, double mean)
{
    return (usec_t)(-mean * log(1 - random_fraction(random)));
}

static void ask(struct offered_call *call, json_t *request)
{
    struct offering *offering = call->offering;
    json_object_set_new(request, "name", json_string(call->name));
    if (!lab_client_send(offering->client, request, &call->request, offering->failure))
        offering->ok = false;
}

static void depart(void *context)
{
    struct offered_call *call = context;
    call->deleting = true;
    ask(call, json_pack("{s:s}", "command", "call.del"));
}

/* Arrivals keep to their own schedule, however late this process wakes. */
static void schedule_arrival(struct offering *offering, usec_t previous)
{
    const struct poisson_traffic *traffic = offering->traffic;
    usec_t due =
        previous + exponential(&offering->random, (double)traffic->mean_holding / traffic->erlangs);
    if (due < traffic->duration)
        timer_start(&offering->arrival, due - offering->timers.now);
}

static void arrive(void *context)
{
    struct offering *offering = context;
    const struct poisson_traffic *traffic = offering->traffic;
    usec_t now = offering->arrival.due;
    size_t count = offering->end_count;
    size_t source = traffic->one_way ? 0 : random_below(&offering->random, count);
    size_t destination = (source + 1 + random_below(&offering->random, count - 1)) % count;

    struct offered_call *call = xcalloc(1, sizeof *call);
    call->offering = offering;
    call->counted = now >= traffic->warm_up;
    call->ends = now + exponential(&offering->random, (double)traffic->mean_holding);
    if (call->ends > traffic->duration)
        call->ends = traffic->duration;
    snprintf(call->name, sizeof call->name, "c%zu", ++offering->outcome->requested);
    timer_init(&call->departure, &offering->timers, depart, call);
    DL_APPEND(offering->calls, call);
    ask(call,
        json_pack("{s:s, s:s, s:s, s:i}", "command", "call.add", "source", offering->ends[source],
                  "destination", offering->ends[destination], "phases", (int)traffic->phases));
    schedule_arrival(offering, now);
}

static void forget(struct offering *offering, struct offered_call *call)
{
    timer_stop(&call->departure);
    DL_DELETE(offering->calls, call);
    free(call);
}

/* A refusal comes with the call's JSON. Any other failure is the experiment's. */
static void take_answer(struct offering *offering)
{
    struct poisson_outcome *outcome = offering->outcome;
    struct offered_call *call;
    uint32_t id;
    json_t *result;
    bool done = lab_client_receive(offering->client, &id, &result, offering->failure);
    DL_SEARCH_SCALAR(offering->calls, call, request, id);
    if (!id || !call || (!done && (call->deleting || !result))) {
        offering->ok = false;
    } else if (done && !call->deleting) {
        outcome->served += call->counted;
        outcome->setup_ms += call->counted ? json_get_number(result, "setup_ms") : 0;
        call->request = 0;
        timer_start(&call->departure, call->ends - offering->timers.now);
    } else {
        outcome->blocked += !done && call->counted;
        forget(offering, call);
    }
    json_decref(result);
}

static void list_ends(struct offering *offering, const struct lab *lab)
{
    offering->ends = xcalloc(lab->node_count, sizeof *offering->ends);
    for (size_t i = 0; i < lab->node_count; i++)
        if (lab->nodes[i].role == ROLE_P)
            offering->ends[offering->end_count++] = lab->nodes[i].name;
}

bool poisson_offer(const struct lab *lab, struct lab_client *client,
                   const struct poisson_traffic *traffic, struct poisson_outcome *outcome,
                   struct failure *failure)
{
    struct offering offering = {client, traffic, outcome, failure, .random = {hash_mix(lab->seed)}};
    *outcome = (struct poisson_outcome){0};
    list_ends(&offering, lab);
    offering.ok = offering.end_count > 1 || fail(failure, EXIT_USAGE, "calls need two P nodes");
    timer_init(&offering.arrival, &offering.timers, arrive, &offering);
    schedule_arrival(&offering, 0);

    usec_t start = lab_client_now(client);
    while (offering.ok && (offering.calls || timer_running(&offering.arrival))) {
        usec_t next = timer_queue_next(&offering.timers);
        bool answered =
            next == TIME_NEVER || lab_client_poll(client, next - (lab_client_now(client) - start));
        if (answered)
            take_answer(&offering);
        timer_queue_run(&offering.timers, lab_client_now(client) - start);
    }
    while (offering.calls)
        forget(&offering, offering.calls);
    timer_stop(&offering.arrival);
    timer_queue_free(&offering.timers);
    free(offering.ends);
    return offering.ok;
}
