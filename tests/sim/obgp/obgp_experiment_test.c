/*
 * `experiment obgp` on the virtual clock, where no other work on the machine can disturb it. With
 * ASONLAB_EXPERIMENT_OUT=DIR, an absolute path, the full experiment is run and its files are kept.
 */
#include "emu/experiments/obgp.h"
#include "emu/experiments/results.h"
#include "emu/experiments/runner.h"
#include "tests/sim/obgp/obgp_watch.h"

#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>

/* Stands in for the supervisor. */
struct exchange {
    struct sim *sim;
    json_t *sources; /* by call name */
    struct pending {
        uint32_t id;
        usec_t sent;
    } pending[256];
    size_t count, answered;
};

static usec_t now(void *context)
{
    const struct exchange *exchange = context;
    return sim_now(exchange->sim);
}

static bool send_request(void *context, json_t *request, uint32_t *id, struct failure *failure)
{
    struct exchange *exchange = context;
    const char *name = json_get_string(request, "name");
    if (exchange->count == ARRAY_SIZE(exchange->pending))
        return fail(failure, EXIT_REFUSED, "too many requests are unanswered");
    if (json_get_string(request, "source")) {
        json_object_set(exchange->sources, name, json_object_get(request, "source"));
        *id = sim_call_begin(exchange->sim, name, json_get_string(request, "source"),
                             json_get_string(request, "destination"),
                             json_pack("{s:O}", "phases", json_object_get(request, "phases")));
        json_decref(request);
    } else {
        *id = sim_send(exchange->sim, json_get_string(exchange->sources, name), request);
    }
    exchange->pending[exchange->count++] = (struct pending){*id, sim_now(exchange->sim)};
    return true;
}

static bool find_answer(struct sim *sim, void *context)
{
    struct exchange *exchange = context;
    for (exchange->answered = 0; exchange->answered < exchange->count; exchange->answered++)
        if (sim_reply(sim, exchange->pending[exchange->answered].id))
            return true;
    return false;
}

static bool await_answer(void *context, usec_t patience)
{
    struct exchange *exchange = context;
    return sim_run_until(exchange->sim, find_answer, exchange, patience > 0 ? patience : 0);
}

static bool take_answer(void *context, uint32_t *id, json_t **result, struct failure *failure)
{
    struct exchange *exchange = context;
    *id = 0;
    *result = NULL;
    if (!await_answer(exchange, OBGP_LIMIT))
        return fail(failure, EXIT_REFUSED, "a request was never answered");
    struct pending answered = exchange->pending[exchange->answered];
    exchange->pending[exchange->answered] = exchange->pending[--exchange->count];
    *id = answered.id;
    *result = json_pack("{s:f}", "setup_ms", (double)(now(exchange) - answered.sent) / 1000);
    return !json_object_get(sim_reply(exchange->sim, answered.id), "error");
}

static bool simulate(struct trial *trial, struct failure *failure)
{
    struct sim *sim = sim_create(obgp_trial_lab(trial, failure), trial->seed);
    struct exchange exchange = {.sim = sim, .sources = json_object()};
    struct poisson_network network = {sim_lab(sim), &exchange,    now,
                                      send_request, await_answer, take_answer};
    struct poisson_traffic traffic = obgp_trial_traffic(trial);
    struct poisson_outcome outcome = {0};
    fail(failure, EXIT_REFUSED, "the lab did not converge, or is not clean");
    bool ok = sim_converge(sim, OBGP_LIMIT) &&
              poisson_offer(&network, &traffic, &outcome, failure) &&
              sim_converge(sim, OBGP_LIMIT) && obgp_is_clean(sim);
    obgp_trial_record(trial, &outcome, (double)sim_counter_sum(sim, "obgp.wasted_operations"));
    json_decref(exchange.sources);
    sim_destroy(sim);
    return ok;
}

/* Takes the reference to `point`. */
static struct estimate measure_point(json_t *point, const char *measure, uint32_t seeds)
{
    struct results results = {json_array(), NULL};
    for (uint32_t seed = 1; seed <= seeds; seed++) {
        struct trial trial = {.point = point, .seed = seed, .measures = json_object()};
        struct failure failure;
        if (!simulate(&trial, &failure))
            FAIL("%s", failure.text);
        json_array_append_new(results.trials,
                              json_pack("{s:O, s:o}", "point", point, "measures", trial.measures));
    }
    struct estimate estimate = results_estimate(&results, measure, point);
    json_decref(results.trials);
    return estimate;
}

static json_t *point(const char *lab, const char *mode, int load)
{
    return test_json("{'lab': '%s', 'mode': '%s', 'selection': 'first-fit',"
                     " 'conversion': 'no conversion', 'load': %d.0}",
                     lab, mode, load);
}

TEST(obgp_experiment, one_link_blocks_as_erlang_b_says)
{
    struct estimate measured = measure_point(point("single-link", "four-phase", 4), "blocking", 6);
    CHECK(fabs(erlang_b(4, 4) - 32.0 / 103) < 1e-12);
    if (measured.margin > 0.05 || fabs(measured.mean - erlang_b(4, 4)) > measured.margin)
        FAIL("blocking is %.3f +/- %.3f", measured.mean, measured.margin);
}

TEST(obgp_experiment, only_two_phase_mode_wastes_operations_on_competition)
{
    CHECK(measure_point(point("obgp-mesh", "four-phase", 20), "wasted_per_call", 1).mean == 0);
    CHECK(measure_point(point("obgp-mesh", "two-phase", 20), "wasted_per_call", 1).mean > 0);
}

TEST(obgp_experiment, a_trials_seed_fixes_its_cabling)
{
    json_t *mesh = point("obgp-mesh", "two-phase", 20), *labs[3];
    for (uint32_t i = 0; i < ARRAY_SIZE(labs); i++) {
        struct trial trial = {.point = mesh, .seed = 1 + i / 2};
        struct failure failure;
        labs[i] = obgp_trial_lab(&trial, &failure);
    }
    CHECK(json_equal(labs[0], labs[1]));
    CHECK(!json_equal(labs[0], labs[2]));
    for (size_t i = 0; i < ARRAY_SIZE(labs); i++)
        json_decref(labs[i]);
    json_decref(mesh);
}

TEST(obgp_experiment, in_full)
{
    struct experiment_options options = {.out = getenv("ASONLAB_EXPERIMENT_OUT"),
                                         .seeds = test_seed_count(20)};
    if (!options.out) {
        test_skip("ASONLAB_EXPERIMENT_OUT is not set");
        return;
    }
    struct experiment simulated = obgp_experiment;
    struct failure failure;
    simulated.measure = simulate;
    mkdir(options.out, 0777);
    json_t *summary = experiment_run(&simulated, &options, &failure);
    CHECK_TEXT(summary ? "" : failure.text, "");
    json_decref(summary);
}
