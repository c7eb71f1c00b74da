/* OBGP under fibre cuts, with protection and restoration, which the paper does not cover. */
#include "tests/sim/obgp/obgp_ring.h"

TEST(obgp_cut, a_cut_is_placed_and_the_call_returns_with_the_fibre)
{
    static const char *const hops[] = {"p1", "g1", "g2", "g3", "g4", "p4"};
    struct sim *sim = ring_call("", "");
    for (size_t i = 0; i + 1 < ARRAY_SIZE(hops); i++) {
        char place[32];
        snprintf(place, sizeof place, "between %s and %s", hops[i], hops[i + 1]);
        sim_cut(sim, sim_link(sim, hops[i], hops[i + 1]), SIM_DATA);
        sim_run(sim, SECONDS(60));
        ring_check_state(sim, "down", place);
        sim_mend(sim, sim_link(sim, hops[i], hops[i + 1]), SIM_DATA);
        CHECK(sim_converge(sim, OBGP_LIMIT) && ring_carries(sim, NULL));
        ring_check_state(sim, "up", NULL);
    }
    ring_finish(sim);
}

TEST(obgp_cut, a_cut_of_both_planes_is_placed_too_and_the_call_is_signalled_again)
{
    struct sim *sim = ring_call("", "");
    sim_cut(sim, sim_link(sim, "g2", "g3"), SIM_BOTH);
    sim_run(sim, SECONDS(1));
    ring_check_state(sim, "down", "between g2 and g3");
    sim_run(sim, SECONDS(120));
    ring_check_state(sim, "down", "between g2 and g3");
    sim_mend(sim, sim_link(sim, "g2", "g3"), SIM_BOTH);
    CHECK(sim_converge(sim, OBGP_LIMIT) && ring_carries(sim, NULL));
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), SHORT_WAY);
    ring_finish(sim);
}

TEST(obgp_cut, protection_switches_without_signalling_and_back_after_a_second_cut)
{
    struct sim *sim = ring_call("'protect': true", "");
    sim_cut(sim, sim_link(sim, "g2", "g3"), SIM_BOTH);
    CHECK(sim_run_until(sim, ring_carries, NULL, MILLISECONDS(15)));
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), LONG_WAY);
    sim_run(sim, SECONDS(1));
    ring_check_state(sim, "up", NULL);
    sim_mend(sim, sim_link(sim, "g2", "g3"), SIM_BOTH);
    CHECK(!sim_run_until(sim, ring_interrupted, NULL, SECONDS(60)));
    sim_cut(sim, sim_link(sim, "g5", "g6"), SIM_DATA);
    CHECK(sim_run_until(sim, ring_carries, NULL, MILLISECONDS(15)));
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), SHORT_WAY);
    ring_finish(sim);
}

TEST(obgp_cut, a_protected_call_gets_a_new_standby_for_one_that_timed_out)
{
    struct sim *sim = ring_call("'protect': true", "");
    sim_cut(sim, sim_link(sim, "g2", "g3"), SIM_BOTH);
    sim_run(sim, SECONDS(120));
    sim_mend(sim, sim_link(sim, "g2", "g3"), SIM_BOTH);
    CHECK(!sim_run_until(sim, ring_interrupted, NULL, SECONDS(60)));
    sim_cut(sim, sim_link(sim, "g5", "g6"), SIM_BOTH);
    CHECK(sim_run_until(sim, ring_carries, NULL, MILLISECONDS(15)));
    ring_finish(sim);
}

TEST(obgp_cut, restoration_takes_another_as_path_each_time)
{
    for (enum sim_plane planes = SIM_DATA; planes <= SIM_BOTH; planes += SIM_CONTROL) {
        struct sim *sim = ring_call("'restore': true", "");
        sim_cut(sim, sim_link(sim, "g2", "g3"), planes);
        CHECK(sim_run_until(sim, ring_carries, NULL, MILLISECONDS(100)));
        CHECK_TEXT(sim_call_route(sim, "c", "p1"), LONG_WAY);
        sim_run(sim, SECONDS(1));
        ring_check_state(sim, "up", NULL);
        sim_mend(sim, sim_link(sim, "g2", "g3"), planes);
        CHECK(sim_converge(sim, OBGP_LIMIT));
        sim_cut(sim, sim_link(sim, "g6", "g7"), planes);
        CHECK(sim_run_until(sim, ring_carries, NULL, MILLISECONDS(100)));
        CHECK_TEXT(sim_call_route(sim, "c", "p1"), SHORT_WAY);
        ring_finish(sim);
    }
}

TEST(obgp_cut, restoration_keeps_a_waypoint_only_while_it_can_be_met)
{
    struct sim *sim = obgp_start(obgp_lab("1-2 2-4 1-3 3-4 2-5 5-4"), 1, "");
    REQUIRE(!sim_call_add(sim, "c", "p1", "p4", test_json("{'restore': true, 'via': ['g2']}")));
    static const char *const cuts[][2] = {{"g4", "p1 g1 g2 g5 g4 p4"}, {"g5", "p1 g1 g3 g4 p4"}};
    for (size_t i = 0; i < ARRAY_SIZE(cuts); i++) {
        sim_run(sim, SECONDS(1));
        sim_cut(sim, sim_link(sim, "g2", cuts[i][0]), SIM_DATA);
        CHECK(sim_run_until(sim, ring_carries, NULL, SECONDS(1)));
        CHECK_TEXT(sim_call_route(sim, "c", "p1"), cuts[i][1]);
    }
    ring_finish(sim);
}

TEST(obgp_cut, a_second_restoration_does_not_wait_for_the_first_cut_to_time_out)
{
    struct sim *sim = obgp_start(obgp_lab("1-2 2-4 1-3 3-4 1-5 5-6 6-4"), 1, "");
    REQUIRE(!sim_call_add(sim, "c", "p1", "p4", test_json("{'restore': true}")));
    for (int i = 0; i < 2; i++) {
        sim_run(sim, MILLISECONDS(200));
        sim_cut(sim, sim_link(sim, i ? "g3" : "g2", "g4"), SIM_BOTH);
        CHECK(sim_run_until(sim, ring_carries, NULL, MILLISECONDS(100)));
    }
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), "p1 g1 g5 g6 g4 p4");
    ring_finish(sim);
}

TEST(obgp_cut, restoration_gets_past_an_idle_fibre_that_was_cut)
{
    struct sim *sim = obgp_start(obgp_lab("1-4 1-2 2-4 1-5 5-6 6-4"), 1, "");
    REQUIRE(!sim_call_add(sim, "c", "p1", "p4", test_json("{'restore': true}")));
    sim_run(sim, SECONDS(1));
    sim_cut(sim, sim_link(sim, "g2", "g4"), SIM_DATA);
    sim_cut(sim, sim_link(sim, "g1", "g4"), SIM_DATA);
    CHECK(sim_run_until(sim, ring_carries, NULL, MILLISECONDS(100)));
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), "p1 g1 g5 g6 g4 p4");
    CHECK(sim_converge(sim, OBGP_LIMIT));
    ring_check_state(sim, "up", NULL);
    ring_finish(sim);
}

TEST(obgp_cut, a_call_is_never_reported_up_over_a_fibre_that_is_cut)
{
    static const char *const hops[] = {"p1", "g1", "g2", "g3", "g4", "p4"};
    for (size_t i = 0; i < 4 * (ARRAY_SIZE(hops) - 1); i++) {
        struct sim *sim = obgp_start(obgp_lab(RING), 1, "");
        test_context("(case %zu)", i);
        size_t at = i / 4;
        bool is_access = at == 0 || at + 2 == ARRAY_SIZE(hops);
        sim_cut(sim, sim_link(sim, hops[at], hops[at + 1]), i & 1 ? SIM_BOTH : SIM_DATA);
        const json_t *error =
            sim_call_add(sim, "c", "p1", "p4", test_json("{'phases': %d}", i & 2 ? 2 : 4));
        CHECK(is_access ? error != NULL : !error && ring_carries(sim, NULL));
        sim_destroy(sim);
    }
}

/* The source gateway is held up, so it reads the Confirmation and the Error in one go. */
TEST(obgp_cut, a_cut_that_the_source_hears_of_with_the_confirmation_is_not_overlooked)
{
    struct sim *sim = obgp_start(obgp_lab(RING), 1, "");
    uint32_t request = sim_call_begin(sim, "c", "p1", "p4", NULL);
    REQUIRE(sim_run_until(sim, ring_carries, NULL, SECONDS(1)));
    sim_stall(sim, "g1", SECONDS(1));
    sim_run(sim, MILLISECONDS(500));
    sim_cut(sim, sim_link(sim, "g2", "g3"), SIM_DATA);
    CHECK(!json_object_get(sim_await(sim, request), "error"));
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), LONG_WAY);
    sim_destroy(sim);
}
