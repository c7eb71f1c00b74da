/* Calls that are routed anew after a fault. */
#include "tests/sim/harness/one_call.h"

TEST(restoration, the_call_moves_and_keeps_its_terminals)
{
    for (size_t i = 0; i < 2 * ARRAY_SIZE(models); i++) {
        struct sim *sim =
            diamond(models[i / 2], "{'restore': true, 'egress_channel': 2, 'via': ['t2']}");
        const struct call *far = call_find(sim_node(sim, "pb"), "c");
        uint32_t address = far->address;
        cut(sim, "t2", "t4", cuts[i % 2]);
        CHECK(carries_within(sim, MILLISECONDS(80)));
        CHECK(carries_for(sim, SECONDS(5)));
        CHECK_TEXT(sketch_state(sim, "pa", "c"), "up");
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t3 t4 pb");
        CHECK_INT(sketch_channel(sim, "t4", "c"), 2);
        CHECK_INT(call_find(sim_node(sim, "pb"), "c")->address, address);
        sketch_finish(sim, "c");
    }
}

static size_t events_named(const struct sim *sim, const char *name)
{
    size_t count = 0, i;
    const json_t *event;
    json_array_foreach(sim_events(sim), i, event)
        count += strcmp(json_get_string(event, "event"), name) == 0;
    return count;
}

/* Each call takes the channels of the last, while light and darkness are still on their way. */
TEST(restoration, only_the_cut_fibre_is_blamed_when_calls_follow_each_other_on_slow_switches)
{
    for (uint32_t i = 0; i < test_seed_count(12); i++) {
        uint32_t seed = test_first_seed() + i;
        char domains[64];
        snprintf(domains, sizeof domains, "%s: pa t1 t2 t3 t4 t5 t6 pb", models[seed % 3]);
        struct sim *sim =
            sketch(domains, "pa-t1 t1-t2 t2-t3 t3-t4 t1-t5{'metric':2} t5-t6 t6-t4 t4-pb", seed);
        sim_delay_switches(sim, MILLISECONDS(seed % 4 * 3));
        for (size_t round = 1; round <= 6; round++) {
            test_context("seed %u, round %zu", seed, round);
            sketch_call(sim, "c", "pa", "pb", RESTORE);
            sim_run(sim, MILLISECONDS(100));
            cut(sim, "t2", "t3", SIM_DATA);
            sim_run(sim, MILLISECONDS(400));
            REQUIRE(events_named(sim, "fault") == 2 * round);
            CHECK_INT(events_named(sim, "call-restored"), round);
            CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t5 t6 t4 pb");
            CHECK(sim_call_del(sim, "c"));
            mend(sim, "t2", "t3");
        }
        sim_destroy(sim);
    }
}

TEST(restoration, the_first_attempt_avoids_the_fault_before_routing_tells_of_it)
{
    for (size_t i = 0; i < 2 * ARRAY_SIZE(models); i++) {
        struct sim *sim = diamond(models[i / 2], RESTORE);
        drop_routing(sim);
        cut(sim, "t2", "t4", cuts[i % 2]);
        CHECK(carries_within(sim, MILLISECONDS(80)));
        CHECK_INT(events_named(sim, "crankback"), 0);
        sim_destroy(sim);
    }
}

/* With one channel, the call needs again what its old route has only just given up. */
TEST(restoration, the_call_takes_the_best_route_that_is_left_over_long_fibres)
{
    for (size_t i = 0; i < 8 * ARRAY_SIZE(models); i++) {
        char domains[64], links[256];
        int channels = i & 2 ? 1 : 4;
        snprintf(domains, sizeof domains, "%s: pa t1 t2 t3 t4 t5 t6 t7 t8 pb", models[i / 8]);
        snprintf(links, sizeof links,
                 "pa-t1 t1-t2{'channels':%d} t2-t3 t3-t4{'channels':%d} t4-t5 t5-pb t2-t8 t8-t3 "
                 "t1-t6{'metric':5} t6-t7{'metric':5} t7-t5{'metric':5}",
                 channels, channels);
        struct sim *sim = sketch(domains, links, 1);
        test_context("case %zu", i);
        for (size_t k = 1; k < sim_lab(sim)->link_count; k++)
            sim_set_delay(sim, &sim_lab(sim)->links[k], SIM_BOTH, MILLISECONDS(80));
        sketch_call(sim, "c", "pa", "pb", RESTORE);
        sim_run(sim, SECONDS(2));
        if (i & 4)
            sim_stall(sim, "t3", SECONDS(1));
        cut(sim, "t2", "t3", cuts[i % 2]);
        CHECK(carries_within(sim, SECONDS(5)));
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t2 t8 t3 t4 t5 pb");
        sim_destroy(sim);
    }
}

/* Afterwards the two ends know of the cut, and no other node does. */
static void cut_unadvertised(struct sim *sim, const char *a, const char *b)
{
    drop_routing(sim);
    cut(sim, a, b, SIM_DATA);
    sim_run(sim, MILLISECONDS(100));
}

/* If g2 took its one channel to t2 for busy, no route would seem free, and it would try by t3. */
TEST(restoration, an_attempt_that_fails_does_not_hide_the_channel_that_the_next_one_needs)
{
    struct sim *sim = sketch("ason: pa g1; ason: g2 t2 t3 t4 t5 t6 pb pc pd",
                             "pa-g1 g1-g2 g2-t2{'channels':1} t2-t6 t2-t3 t3-t6{'channels':1} "
                             "t2-t4 t4-t5 t5-t6 t6-pb pc-t3 t6-pd",
                             1);
    sketch_call(sim, "other", "pc", "pd", NULL);
    REQUIRE(sim_converge(sim, SECONDS(10)));
    cut_unadvertised(sim, "t2", "t6");
    sketch_call(sim, "c", "pa", "pb", RESTORE);
    CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa g1 g2 t2 t4 t5 t6 pb");
    CHECK_INT(sim_counter(sim, "g2", "rsvp.crankbacks"), 1);
    sim_destroy(sim);
}

/* By t3 no wavelength leads on from t6. Each try of that way makes t1-c2 seem full for a while. */
TEST(restoration, routes_that_only_seem_better_do_not_keep_the_call_from_the_one_that_is_free)
{
    struct sim *sim = sketch("gmpls-peer: pa t1 c2 t3 t4 t5 t6 t7 pb pc pd",
                             "pa-t1 t1-c2{'channels':1} c2-t6 c2-t3{'channels':1} t3-t6 c2-t4 "
                             "t4-t5 t5-t6 t6-t7{'channels':2} t7-pb pc-t6 t7-pd",
                             1);
    sim_set_delay(sim, sim_link(sim, "c2", "t3"), SIM_BOTH, MILLISECONDS(50));
    sketch_call(sim, "other", "pc", "pd", NULL);
    sketch_call(sim, "c", "pa", "pb", RESTORE);
    sim_run(sim, SECONDS(1));
    cut(sim, "c2", "t6", SIM_DATA);
    CHECK(carries_within(sim, SECONDS(10)));
    CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 c2 t4 t5 t6 t7 pb");
    sim_destroy(sim);
}

/* The link is so long that t2 repeats its PathErr, and the next attempt has the same name. */
TEST(restoration, a_repeated_refusal_is_not_taken_for_that_of_the_next_attempt)
{
    struct sim *sim =
        sketch("gmpls-overlay: pa t1 t2 t3 t4 pb", "pa-t1 t1-t2 t2-t4 t2-t3 t3-t4 t4-pb", 1);
    sim_set_delay(sim, sim_link(sim, "t1", "t2"), SIM_BOTH, MILLISECONDS(100));
    cut_unadvertised(sim, "t2", "t4");
    sketch_call(sim, "c", "pa", "pb", NULL);
    CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t2 t3 t4 pb");
    CHECK_INT(sim_counter(sim, "t1", "rsvp.crankbacks"), 1);
    sim_destroy(sim);
}

TEST(restoration, it_crosses_a_transit_domain_if_it_must_and_waits_if_it_cannot)
{
    for (size_t i = 0; i < ARRAY_SIZE(cuts); i++) {
        struct sim *sim = sketch("ason: pa t1 g1; gmpls-overlay: g3; gmpls-peer: g2 t2 pb",
                                 "pa-t1 t1-g1 g1-g2 g1-g3 g3-g2 g2-t2 t2-pb", 1);
        sketch_call(sim, "c", "pa", "pb", RESTORE);
        sim_run(sim, MILLISECONDS(100));
        cut(sim, "g1", "g2", cuts[i]);
        CHECK(carries_within(sim, MILLISECONDS(80)));
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 g1 g3 g2 t2 pb");
        sim_run(sim, MILLISECONDS(100));
        cut(sim, "g3", "g2", cuts[i]);
        sim_run(sim, SECONDS(100));
        CHECK_TEXT(sketch_state(sim, "pa", "c"), "down");
        CHECK_CONTAINS(json_get_string(json_object_get(sim_call_show(sim, "c"), "error"), "reason"),
                       "between g3 and g2");
        mend(sim, "g1", "g2");
        CHECK(carries_within(sim, SECONDS(2)));
        sketch_finish(sim, "c");
    }
}

TEST(restoration, a_protected_call_is_restored_when_both_its_routes_are_cut)
{
    struct sim *sim =
        one_domain("gmpls-overlay", "pa t1 t2 t3 t4 t5 pb",
                   "pa-t1 t1-t2 t2-t4 t1-t3{'metric':2} t3-t4 t1-t5{'metric':9} t5-t4 t4-pb",
                   "{'protect': true, 'restore': true}");
    cut(sim, "t1", "t2", SIM_BOTH);
    sim_run(sim, SECONDS(1));
    CHECK_INT(sim_counter(sim, "pa", "rsvp.restorations"), 0);
    cut(sim, "t3", "t4", SIM_BOTH);
    CHECK(carries_within(sim, SECONDS(1)));
    CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t5 t4 pb");
    sim_destroy(sim);
}

/* Nothing tells the nodes which of their two IPCCs ran beside the fibre. */
TEST(restoration, a_parallel_link_is_used_at_once_whichever_is_cut_with_its_ipcc)
{
    static const char *const model_pairs[] = {"ason: pa g1 g2 pb", "gmpls-peer: pa g1; ason: g2 pb",
                                              "obgp: pa g1; obgp: g2 pb"};
    for (size_t i = 0; i < 2 * ARRAY_SIZE(model_pairs); i++) {
        struct sim *sim = sketch(model_pairs[i / 2], "pa-g1 g1-g2 g1-g2 g2-pb", 1);
        const struct lab_link *doomed = &sim_lab(sim)->links[1 + i % 2];
        const struct lab_link *spared = &sim_lab(sim)->links[2 - i % 2];
        sim_cut(sim, spared, SIM_DATA);
        sketch_call(sim, "c", "pa", "pb", RESTORE);
        sim_mend(sim, spared, SIM_DATA);
        REQUIRE(sim_converge(sim, SECONDS(60)));
        sim_cut(sim, doomed, SIM_BOTH);
        CHECK(carries_within(sim, MILLISECONDS(150)));
        sim_destroy(sim);
    }
}

/* Its pair has one channel, and the cut is of the link before it. */
TEST(restoration, a_protected_call_gets_its_best_pair_again)
{
    for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
        struct sim *sim = one_domain(models[i], "pa t0 t1 t2 t3 t4 t5 t6 pb",
                                     "pa-t0 t0-t1{'srlg':[1]} t0-t1{'srlg':[1],'metric':2} "
                                     "t1-t2{'channels':1} t2-t4{'channels':1} "
                                     "t1-t3{'channels':1} t3-t4{'channels':1,'metric':2} "
                                     "t1-t5{'metric':9} t5-t4 t1-t6{'metric':9} t6-t4 t4-pb",
                                     "{'protect': true, 'restore': true}");
        for (size_t k = 3; k < sim_lab(sim)->link_count; k++)
            sim_set_delay(sim, &sim_lab(sim)->links[k], SIM_BOTH, MILLISECONDS(80));
        cut(sim, "t0", "t1", SIM_DATA);
        CHECK(carries_within(sim, SECONDS(5)));
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t0 t1 t2 t4 pb");
        CHECK(sim_call_uses(sim, "c", sim_link(sim, "t3", "t4")));
        sim_destroy(sim);
    }
}
