/* OBGP when nodes die and restart, which the paper does not cover. */
#include "tests/sim/obgp/obgp_ring.h"

TEST(obgp_restart, an_end_that_was_dead_during_a_cut_switches_when_it_returns)
{
    static const char *const ends[] = {"g1", "g4"};
    for (size_t i = 0; i < ARRAY_SIZE(ends); i++) {
        struct sim *sim = ring_call("'protect': true", "");
        test_context("(%s)", ends[i]);
        sim_kill(sim, ends[i]);
        sim_cut(sim, sim_link(sim, "g2", "g3"), SIM_DATA);
        sim_run(sim, SECONDS(1));
        sim_restart(sim, ends[i]);
        CHECK(sim_run_until(sim, ring_carries, NULL, SECONDS(10)));
        ring_finish(sim);
    }
}

TEST(obgp_restart, a_call_outlives_the_restart_of_all_its_gateways)
{
    static const char *const options[] = {"", "'restore': true", "'protect': true"};
    for (size_t i = 0; i < ARRAY_SIZE(options); i++) {
        struct sim *sim = ring_call(options[i], "");
        test_context("({%s})", options[i]);
        for (const struct lab_node *at = sim_lab(sim)->nodes;
             at < sim_lab(sim)->nodes + sim_lab(sim)->node_count; at++)
            if (at->role == ROLE_GATEWAY)
                sim_restart(sim, at->name);
        CHECK(sim_converge(sim, OBGP_LIMIT));
        sim_run(sim, SECONDS(5));
        CHECK(ring_carries(sim, NULL));
        ring_check_state(sim, "up", NULL);
        ring_finish(sim);
    }
}

TEST(obgp_restart, a_call_without_a_lightpath_outlives_the_restart_of_its_source_gateway)
{
    struct sim *sim = obgp_start(obgp_lab("1-4"), 1, "");
    REQUIRE(!sim_call_add(sim, "c", "p1", "p4", test_json("{'restore': true}")));
    sim_cut(sim, sim_link(sim, "g1", "g4"), SIM_BOTH);
    sim_run(sim, SECONDS(60));
    sim_restart(sim, "g1");
    sim_run(sim, SECONDS(30));
    ring_check_state(sim, "down", NULL);
    sim_mend(sim, sim_link(sim, "g1", "g4"), SIM_BOTH);
    CHECK(sim_run_until(sim, ring_carries, NULL, SECONDS(30)));
    ring_finish(sim);
}

TEST(obgp_restart, each_node_recovers_the_call_after_a_restart_without_losing_a_frame)
{
    static const char *const nodes[] = {"p1", "g1", "g2", "g4", "p4", "g6"};
    static const char *const options[] = {"", "'protect': true", "'phases': 2, 'restore': true"};
    for (size_t k = 0; k < ARRAY_SIZE(options); k++) {
        struct sim *sim = ring_call(options[k], "");
        for (size_t i = 0; i < ARRAY_SIZE(nodes); i++) {
            test_context("(%s, {%s})", nodes[i], options[k]);
            sim_kill(sim, nodes[i]);
            CHECK(!sim_run_until(sim, ring_interrupted, NULL, SECONDS(15)));
            sim_restart(sim, nodes[i]);
            CHECK(!sim_run_until(sim, ring_interrupted, NULL, SECONDS(40)));
            ring_check_state(sim, "up", NULL);
        }
        ring_finish(sim);
    }
}

TEST(obgp_restart, two_neighbours_that_restart_together_recover_the_call)
{
    static const char *const nodes[] = {"p1", "g1", "g2", "g3", "g4", "p4"};
    struct sim *sim = ring_call("", "");
    for (size_t i = 0; i + 1 < ARRAY_SIZE(nodes); i++) {
        test_context("(%s and %s)", nodes[i], nodes[i + 1]);
        sim_restart(sim, nodes[i]);
        sim_restart(sim, nodes[i + 1]);
        CHECK(!sim_run_until(sim, ring_interrupted, NULL, SECONDS(40)));
        ring_check_state(sim, "up", NULL);
    }
    ring_finish(sim);
}

TEST(obgp_restart, the_state_of_a_node_that_stays_away_times_out)
{
    static const char *const nodes[] = {"p1", "g1", "g2", "g4", "p4"};
    for (size_t i = 0; i < ARRAY_SIZE(nodes); i++) {
        struct sim *sim = ring_call("", "");
        test_context("(%s)", nodes[i]);
        sim_kill(sim, nodes[i]);
        CHECK(sim_run_until(sim, ring_only_source_holds, NULL, SECONDS(60)));
        if (i > 0)
            ring_check_state(sim, "down", "session");
        sim_restart(sim, nodes[i]);
        ring_finish(sim);
    }
}

TEST(obgp_restart, a_call_deleted_while_a_gateway_is_dead_goes_when_that_returns)
{
    struct sim *sim = ring_call("", "");
    sim_kill(sim, "g2");
    sim_run(sim, SECONDS(1));
    sim_await(sim, sim_send(sim, "p1", test_json("{'command': 'call.del', 'name': 'c'}")));
    sim_restart(sim, "g2");
    CHECK(sim_converge(sim, OBGP_LIMIT) && obgp_is_clean(sim));
    sim_destroy(sim);
}

/* The supervisor is still waiting for p5, which it has told to drop the call, when p1 is back. */
TEST(obgp_restart, a_failed_call_that_its_restarted_source_takes_up_is_released)
{
    struct sim *sim = obgp_start(obgp_lab(RING), test_first_seed(), "");
    sim_kill(sim, "p5");
    sim_restart(sim, "p5");
    REQUIRE(sim_converge(sim, OBGP_LIMIT));
    uint32_t request = sim_call_begin(sim, "c", "p1", "p4", NULL);
    REQUIRE(sim_run_until(sim, ring_carries, NULL, SECONDS(1)));
    sim_stall(sim, "p1", SECONDS(1));
    sim_run(sim, MILLISECONDS(100));
    sim_stall(sim, "p5", SECONDS(5));
    sim_kill(sim, "p1");
    sim_restart(sim, "p1");
    sim_run(sim, SECONDS(10));
    CHECK(json_object_get(sim_reply(sim, request), "error"));
    CHECK(obgp_is_clean(sim));
    sim_destroy(sim);
}
