/* Seeded drops and holds along a call's route, through the requests that users make. */
#include "tests/sim/harness/sim.h"

enum {
    RULES = 4,
    SEEDS = 40,
};

#define LONGEST_HOLD SECONDS(3)

static json_t *command(struct sim *sim, json_t *request)
{
    json_t *reply = sim_await(sim, sim_command(sim, request));
    CHECK(!json_object_get(reply, "error"));
    return json_object_get(reply, "result");
}

static json_t *about_hop(const char *name, const json_t *hop, bool backward)
{
    return json_pack("{s:s, s:O, s:O}", "command", name, "a",
                     json_object_get(hop, backward ? "to" : "from"), "b",
                     json_object_get(hop, backward ? "from" : "to"));
}

static void tamper_at_random(struct sim *sim, const json_t *hops)
{
    static const char *const types[2][3] = {{"Path", "PathTear", "any"}, {"Resv", "Ack", "any"}};
    struct random *random = sim_random(sim);
    for (int i = 0; i < RULES; i++) {
        bool backward = random_chance(random, 0.5);
        json_t *request =
            about_hop(random_chance(random, 0.5) ? "link.drop" : "link.hold",
                      json_array_get(hops, random_below(random, json_array_size(hops))), backward);
        json_object_update_new(request, test_json("{'protocol': 'rsvp', 'type': '%s', 'skip': %d, "
                                                  "'count': %d}",
                                                  types[backward][random_below(random, 3)],
                                                  (int)random_below(random, 2),
                                                  1 + (int)random_below(random, 5)));
        command(sim, request);
    }
}

static void release_all(struct sim *sim, const json_t *hops)
{
    for (size_t i = 0; i < 2 * json_array_size(hops); i++)
        command(sim, about_hop("link.release", json_array_get(hops, i / 2), i % 2));
}

/* Steps, which must change nothing, stand for some of the time. */
static void let_time_pass(struct sim *sim)
{
    sim_await(sim,
              sim_command(sim, test_json("{'command': 'step', 'count': 7, 'timeout_s': 0.1}")));
    sim_run(sim, (usec_t)random_below(sim_random(sim), LONGEST_HOLD));
}

static void live_and_die(struct sim *sim, const json_t *hops)
{
    tamper_at_random(sim, hops);
    uint32_t adding = sim_call_begin(sim, "c", "d0p0", "d1p0", NULL);
    let_time_pass(sim);
    release_all(sim, hops);
    REQUIRE(!json_object_get(sim_await(sim, adding), "error"));
    sim_run(sim, SECONDS(1));
    CHECK(sim_call_carries(sim, "c", "d0p0", "d1p0"));

    tamper_at_random(sim, hops);
    uint32_t deleting = sim_call_begin_del(sim, "c");
    let_time_pass(sim);
    release_all(sim, hops);
    const json_t *deletion = json_object_get(sim_await(sim, deleting), "result");
    CHECK(json_is_array(json_object_get(deletion, "forced")));
    CHECK_INT(json_array_size(json_object_get(deletion, "forced")), 0);
    sim_run(sim, SECONDS(1));
    CHECK(sim_is_clean(sim));
}

TEST(tampering, a_call_comes_up_and_leaves_nothing_whatever_is_lost_or_late)
{
    uint32_t tried = 0;
    for (uint32_t i = 0, seed = test_first_seed(); i < test_seed_count(SEEDS); i++, seed++) {
        test_context("seed %u", seed);
        struct sim *sim = sim_create(sim_generate(seed, 2), seed);
        REQUIRE(sim_converge(sim, SECONDS(60)));
        if (!sim_call_add(sim, "plain", "d0p0", "d1p0", NULL)) {
            const json_t *hops = json_object_get(sim_call_show(sim, "plain"), "hops");
            REQUIRE(sim_call_del(sim, "plain") && sim_converge(sim, SECONDS(60)));
            live_and_die(sim, hops);
            tried++;
        }
        sim_destroy(sim);
    }
    CHECK(tried > test_seed_count(SEEDS) / 2);
}
