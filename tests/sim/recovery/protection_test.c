/* 1+1 protection: which pairs are found, and the selectors. */
#include "tests/sim/harness/one_call.h"

#include <stdlib.h>
#include <string.h>

TEST(protection, the_selectors_follow_the_light_back_and_forth)
{
    for (size_t i = 0; i < 2 * ARRAY_SIZE(models); i++) {
        struct sim *sim = diamond(models[i / 2], PROTECT);
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t2 t4 pb");
        cut(sim, "t2", "t4", cuts[i % 2]);
        CHECK(carries_within(sim, MILLISECONDS(13)));
        CHECK(carries_for(sim, SECONDS(5)));
        CHECK_TEXT(sketch_state(sim, "pa", "c"), "up");
        mend(sim, "t2", "t4");
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t3 t4 pb");
        cut(sim, "t1", "t3", cuts[i % 2]);
        CHECK(carries_within(sim, MILLISECONDS(13)));

        cut(sim, "t1", "t2", cuts[i % 2]);
        sim_run(sim, SECONDS(1));
        CHECK_TEXT(sketch_state(sim, "pa", "c"), "down");
        mend(sim, "t1", "t3");
        CHECK(carries_within(sim, SECONDS(1)));
        CHECK_TEXT(sketch_state(sim, "pa", "c"), "up");
        mend(sim, "t1", "t2");
        sketch_finish(sim, "c");
    }
}

TEST(protection, a_pair_is_found_where_the_shortest_path_blocks_all_others)
{
    const char *const links[][2] = {
        {"t1", "t2"}, {"t3", "t4"}, {"t2", "t3"}, {"t1", "t3"}, {"t2", "t4"}};
    for (size_t i = 0; i < ARRAY_SIZE(models); i++)
        survive_each(one_domain(models[i], "pa t1 t2 t3 t4 t5 t6 pb",
                                "pa-t1 t1-t2 t2-t3{'srlg':[1]} t3-t4 t1-t3{'metric':5,'srlg':[1]} "
                                "t2-t4{'metric':5} t4-pb t4-t5 t5-t6",
                                PROTECT),
                     links, ARRAY_SIZE(links));
}

TEST(protection, routes_that_share_a_risk_are_no_pair)
{
    struct sim *sim =
        one_domain("ason", "pa t1 t2 t3 t4 pb",
                   "pa-t1 t1-t2{'srlg':[7]} t2-t4 t1-t3 t3-t4{'srlg':[7]} t4-pb", NULL);
    CHECK_CONTAINS(sketch_refusal(sim, "pa", "pb", PROTECT), "two disjoint routes");
    sketch_finish(sim, "c");
}

TEST(protection, each_ring_of_each_domain_protects_its_own_segment)
{
    const char *const links[][2] = {{"t1", "g1"}, {"t1", "t2"}, {"g2", "t3"},
                                    {"g2", "t4"}, {"t5", "t7"}, {"t6", "t7"}};
    struct sim *sim = sketch("gmpls-overlay: pa t1 t2 g1; ason: g2 t3 t4 t5 t6 t7 pb",
                             "pa-t1 t1-g1 t1-t2 t2-g1 g1-g2 g2-t3 g2-t4 t4-t3 t3-t5 t5-t7 t5-t6 "
                             "t6-t7{'wavelengths':[4,5]} t7-pb",
                             1);
    sketch_call(sim, "c", "pa", "pb", PROTECT);
    sim_run(sim, MILLISECONDS(100));
    survive_each(sim, links, ARRAY_SIZE(links));
}

static bool awaits_its_selector(struct sim *sim, const char *node)
{
    json_t *reply = sim_await(sim, sim_send(sim, node, json_pack("{s:s}", "command", "status")));
    char *text = json_dumps(reply, 0);
    bool awaits = strstr(text, "the selector of call c");
    free(text);
    return awaits;
}

TEST(protection, a_node_is_unsettled_while_its_standby_waits_for_an_earlier_pair_to_switch)
{
    struct sim *sim = one_domain("ason", "pa t1 t2 t3 t4 t5 t6 pb",
                                 "pa-t1 t1-t3 t1-t2 t2-t3 t3-t4 t4-t6 t4-t5 t5-t6 t6-pb", PROTECT);
    cut(sim, "t1", "t3", SIM_DATA);
    sim_run(sim, MILLISECONDS(3));
    cut(sim, "t4", "t6", SIM_DATA);
    sim_run(sim, MILLISECONDS(12));
    CHECK(awaits_its_selector(sim, "t6"));
    CHECK(sim_counter(sim, "t6", "rsvp.protection_switches") == 0);
    CHECK(carries_within(sim, MILLISECONDS(13)));
    CHECK(!awaits_its_selector(sim, "t6"));
    mend(sim, "t1", "t3");
    mend(sim, "t4", "t6");
    sketch_finish(sim, "c");
}

TEST(protection, both_routes_may_cross_one_node)
{
    const char *const links[][2] = {{"t1", "t3"}, {"t2", "t3"}, {"t3", "t5"}, {"t4", "t5"}};
    survive_each(one_domain("gmpls-overlay", "pa t1 t2 t3 t4 t5 pb",
                            "pa-t1 t1-t3 t1-t2 t2-t3 t3-t5 t3-t4 t4-t5 t5-pb", PROTECT),
                 links, ARRAY_SIZE(links));
}

TEST(protection, waypoints_bind_the_working_route)
{
    struct sim *sim = diamond("ason", "{'protect': true, 'via': ['t3']}");
    CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t3 t4 pb");
    survive_each(sim, (const char *const[][2]){{"t3", "t4"}}, 1);
}

/* The T nodes of a generated domain form a ring, so no link between two of them is needed. */
TEST(protection, no_ring_link_of_a_generated_network_is_left_unprotected)
{
    for (uint32_t i = 0; i < test_seed_count(20); i++) {
        uint32_t seed = test_first_seed() + i;
        struct sim *sim = sim_create(sim_generate(seed, 3), seed);
        REQUIRE(sim_converge(sim, SECONDS(60)));
        sketch_call(sim, "first", "d0p1", "d2p1", NULL);
        sim_impair(sim, seed % 2 ? 0.1 : 0, MILLISECONDS(seed % 3));
        if (sim_call_add(sim, "c", "d0p0", "d2p0", test_json(PROTECT)))
            sketch_call(sim, "c", "d0p0", "d2p0", NULL);
        CHECK(sim_converge(sim, SECONDS(60)));
        sim_run(sim, MILLISECONDS(100));
        const struct lab *lab = sim_lab(sim);
        for (const struct lab_link *link = lab->links; link < lab->links + lab->link_count;
             link++) {
            if (link->ends[0].node->role != ROLE_T || link->ends[1].node->role != ROLE_T)
                continue;
            sim_cut(sim, link, SIM_DATA);
            if (!sketch_await_traffic(sim, "c", "d0p0", "d2p0", MILLISECONDS(13)))
                FAIL("%s-%s is unprotected", link->ends[0].node->name, link->ends[1].node->name);
            sim_mend(sim, link, SIM_DATA);
            sim_run(sim, MILLISECONDS(100));
        }
        sim_destroy(sim);
    }
}

static void delay_route(struct sim *sim, const char *middle, usec_t delay)
{
    sim_set_delay(sim, sim_link(sim, "t1", middle), SIM_BOTH, delay);
    sim_set_delay(sim, sim_link(sim, middle, "t4"), SIM_BOTH, delay);
}

static uint64_t switches(struct sim *sim)
{
    return sim_counter_sum(sim, "rsvp.protection_switches");
}

/* Each call takes the channels of the last, whose light is still going out. */
static bool source_is_idle(struct sim *sim, void *context)
{
    (void)context;
    return !sim_node(sim, "pa")->calls;
}

TEST(protection, no_selector_moves_as_calls_come_and_go_on_routes_of_unequal_length)
{
    for (size_t i = 0; i < 4; i++) {
        struct sim *sim = diamond("ason", PROTECT);
        test_context("case %zu", i);
        delay_route(sim, i & 1 ? "t2" : "t3", MILLISECONDS(i & 2 ? 100 : 20));
        sim_delay_switches(sim, MILLISECONDS(20));
        static const char *const names[] = {"c", "d", "e", "f", "c"};
        for (int round = 0; round < 4; round++) {
            /* The next call begins as soon as the source has let go, before the other nodes have.
             */
            sim_call_begin_del(sim, names[round]);
            REQUIRE(sim_run_until(sim, source_is_idle, NULL, SECONDS(10)));
            sketch_call(sim, names[round + 1], "pa", "pb", PROTECT);
            sim_run(sim, SECONDS(round % 2 * 3));
        }
        CHECK_INT(switches(sim), 0);
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t2 t4 pb");
        sim_destroy(sim);
    }
}

TEST(protection, no_selector_moves_when_a_restarted_node_finds_that_its_call_was_deleted)
{
    struct sim *sim = diamond("ason", PROTECT);
    delay_route(sim, "t3", MILLISECONDS(100));
    for (size_t i = 0; i < 2; i++)
        sim_set_delay(sim, sim_link(sim, "t1", i ? "t2" : "t3"), SIM_CONTROL, MILLISECONDS(300));
    sim_kill(sim, "t1");
    sim_send(sim, "pa", test_json("{'command': 'call.del', 'name': 'c'}"));
    sim_restart(sim, "t1");
    sim_run(sim, SECONDS(10));
    CHECK_INT(switches(sim), 0);
    CHECK(sim_is_clean(sim));
    sim_destroy(sim);
}

/* The PathTear is lost with the source, so g0 ends the call alone. The pair beyond has not heard
 * why. */
TEST(protection, no_selector_moves_when_a_deletion_ends_with_the_restart_of_the_source)
{
    struct sim *sim = sketch("ason: pa g0; ason: g1 t2 t3 t4 pb",
                             "pa-g0 g0-g1 g1-t2 t2-t4 g1-t3{'metric':2} t3-t4 t4-pb", 1);
    sketch_call(sim, "c", "pa", "pb", PROTECT);
    sim_set_delay(sim, sim_link(sim, "t3", "t4"), SIM_BOTH, MILLISECONDS(100));
    sim_run(sim, SECONDS(1));
    cut(sim, "g0", "g1", SIM_CONTROL);
    uint32_t deletion = sim_send(sim, "pa", test_json("{'command': 'call.del', 'name': 'c'}"));
    sim_run(sim, MILLISECONDS(10));
    cut(sim, "pa", "g0", SIM_CONTROL);
    REQUIRE(sim_await(sim, deletion));
    sim_kill(sim, "pa");
    sim_restart(sim, "pa");
    sim_mend(sim, sim_link(sim, "pa", "g0"), SIM_CONTROL);
    sim_run(sim, SECONDS(5));
    CHECK(!call_find(sim_node(sim, "g0"), "c"));
    CHECK_INT(switches(sim), 0);
    sim_destroy(sim);
}

TEST(protection, a_cut_outside_a_pair_of_unequal_routes_leaves_both_selectors_where_they_were)
{
    for (size_t i = 0; i < 4; i++) {
        struct sim *sim = diamond("ason", PROTECT);
        test_context("case %zu", i);
        delay_route(sim, i & 1 ? "t2" : "t3", MILLISECONDS(100));
        const char *a = i & 2 ? "pa" : "t4", *b = i & 2 ? "t1" : "pb";
        cut(sim, a, b, SIM_DATA);
        sim_run(sim, SECONDS(1));
        mend(sim, a, b);
        sim_run(sim, SECONDS(3));
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t2 t4 pb");
        CHECK_TEXT(sim_call_route(sim, "c", "pb"), "pb t4 t2 t1 pa");
        sim_destroy(sim);
    }
}

static bool is_dark(struct sim *sim, void *context)
{
    (void)context;
    return !sim_call_carries(sim, "c", "pa", "pb");
}

TEST(protection, the_selectors_do_not_wait_when_the_state_of_the_working_route_times_out)
{
    struct sim *sim = one_domain("ason", "pa t1 t2 t3 t4 t5 pb",
                                 "pa-t1 t1-t2 t2-t5 t5-t4 t1-t3{'metric':9} t3-t4 t4-pb", PROTECT);
    sim_kill(sim, "t2");
    CHECK(sim_run_until(sim, is_dark, NULL, SECONDS(120)));
    CHECK(carries_within(sim, MILLISECONDS(13)));
    CHECK(carries_for(sim, SECONDS(10)));
    sim_destroy(sim);
}
