/* Faults of the control plane alone: graceful restart (RFC 3473, section 9). */
#include "tests/sim/harness/one_call.h"

TEST(restart, an_ipcc_cut_loses_nothing)
{
    struct sim *sim = line_of("ason", "gmpls-peer", RESTORE);
    cut(sim, "g1", "g2", SIM_CONTROL);
    CHECK(carries_for(sim, SECONDS(80)));
    mend(sim, "g1", "g2");
    CHECK(carries_for(sim, SECONDS(600)));
    CHECK_INT(sim_counter(sim, "pa", "rsvp.restorations"), 0);
    sketch_finish(sim, "c");

    /* Where the neighbour can be reached another way, the cut may last. */
    for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
        sim = diamond(models[i], NULL);
        cut(sim, "t1", "t2", SIM_CONTROL);
        CHECK(carries_for(sim, SECONDS(600)));
        sketch_finish(sim, "c");
    }
}

/* Restarts the nodes whose bits are set, all at once. */
static void restart_together(struct sim *sim, const char *const *names, size_t count, unsigned mask)
{
    for (size_t i = 0; i < count; i++)
        if (mask >> i & 1)
            sim_kill(sim, names[i]);
    CHECK(carries_for(sim, SECONDS(mask % 3 * 10)));
    for (size_t i = 0; i < count; i++)
        if (mask >> i & 1)
            sim_restart(sim, names[i]);
    if (!carries_for(sim, SECONDS(5)))
        FAIL("frames were lost when nodes %#x restarted", mask);
    CHECK_TEXT(sketch_state(sim, "pa", "c"), "up");
}

TEST(restart, any_nodes_but_all_can_restart_together)
{
    for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
        struct sim *sim = line_of(models[i], models[(i + 1) % 3], "{'egress_channel': 2}");
        for (unsigned mask = 1; mask < (1U << ARRAY_SIZE(line)) - 1; mask++)
            restart_together(sim, line, ARRAY_SIZE(line), mask);
        CHECK(carries_for(sim, SECONDS(600)));
        sketch_finish(sim, "c");
    }
}

static void restart_all(struct sim *sim)
{
    for (size_t i = 0; i < ARRAY_SIZE(line); i++)
        sim_kill(sim, line[i]);
    CHECK(carries_for(sim, SECONDS(5)));
    for (size_t i = ARRAY_SIZE(line); i-- > 0;)
        sim_restart(sim, line[i]);
}

TEST(restart, the_supervisor_clears_a_call_that_all_its_nodes_forgot)
{
    struct sim *sim = line_of("ason", "gmpls-overlay", NULL);
    restart_all(sim);
    sim_run(sim, MILLISECONDS(100));
    CHECK(sim_is_clean(sim));
    CHECK_TEXT(sim_call_state(sim, "c"), "down");
    sim_destroy(sim);
}

/* The source is asked for this call behind the supervisor's back. */
TEST(restart, the_nodes_clear_a_call_that_they_all_forgot_in_time)
{
    struct sim *sim = line_of("ason", "gmpls-overlay", NULL);
    REQUIRE(sim_call_del(sim, "c"));
    sim_await(sim, sim_send(sim, "pa",
                            test_json("{'command': 'call.add', 'name': 'c', 'destination': '%s'}",
                                      IPV4_TEXT(sim_address(sim, "pb")))));
    restart_all(sim);
    CHECK(carries_for(sim, SECONDS(5)));
    for (size_t i = 0; i < ARRAY_SIZE(line); i++)
        sim_send(sim, line[i], test_json("{'command': 'call.abandon', 'name': 'another'}"));
    CHECK(carries_for(sim, SECONDS(5)));
    sim_run(sim, SECONDS(60));
    CHECK(sim_is_clean(sim));
    sim_destroy(sim);
}

static bool has_reached_pb(struct sim *sim, void *context)
{
    (void)context;
    return call_find(sim_node(sim, "pb"), "c") != NULL;
}

TEST(restart, a_destination_with_a_stranded_route_too_keeps_the_one_in_use)
{
    for (uint32_t seed = 1; seed <= 8; seed++) {
        struct sim *sim =
            sketch("ason: pa t1 t2 t3 pb", "pa-t1 t1-t2 t1-t3{'metric':5} t2-pb t3-pb", seed);
        sim_call_begin(sim, "c", "pa", "pb", NULL);
        REQUIRE(sim_run_until(sim, has_reached_pb, NULL, SECONDS(1)));
        cut(sim, "t1", "t2", SIM_CONTROL);
        CHECK(sketch_await_traffic(sim, "c", "pa", "pb", SECONDS(15))); /* Hello loses t2 */
        sim_run(sim, SECONDS(1));
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t3 pb");
        sim_impair(sim, 0, MILLISECONDS(2));
        sim_kill(sim, "pb");
        sim_restart(sim, "pb");
        CHECK(carries_for(sim, SECONDS(5)));
        sim_destroy(sim);
    }
}

TEST(restart, one_restart_changes_no_session)
{
    struct sim *sim = line_of("gmpls-overlay", "ason", NULL);
    for (size_t i = 0; i < ARRAY_SIZE(line); i++) {
        const json_t *before = sim_show(sim, line[i], "sessions");
        restart_together(sim, line, ARRAY_SIZE(line), 1U << i);
        CHECK(json_equal(before, sim_show(sim, line[i], "sessions")));
        CHECK_INT(sim_counter(sim, line[i], "fabric.connects"), 0);
    }
    sketch_finish(sim, "c");
}

TEST(restart, protection_and_restoration_outlive_it)
{
    const char *const nodes[] = {"pa", "t1", "t2", "t3", "t4", "pb"};
    for (unsigned mask = 1; mask < (1U << ARRAY_SIZE(nodes)) - 1; mask++) {
        struct sim *sim = diamond(models[mask % 3], mask % 4 ? PROTECT : RESTORE);
        test_context("(nodes %#x)", mask);
        restart_together(sim, nodes, ARRAY_SIZE(nodes), mask);
        cut(sim, "t2", "t4", SIM_DATA);
        CHECK(carries_within(sim, MILLISECONDS(mask % 4 ? 13 : 80)));
        sketch_finish(sim, "c");
    }
}

static bool is_held_by_none(struct sim *sim, void *context)
{
    (void)context;
    for (size_t i = 1; i < ARRAY_SIZE(line); i++)
        if (sim_node(sim, line[i]) && call_find(sim_node(sim, line[i]), "c"))
            return false;
    return true;
}

TEST(restart, the_state_of_a_node_that_never_returns_times_out)
{
    struct sim *sim = line_of("ason", "gmpls-overlay", NULL);
    sim_kill(sim, "g2");
    CHECK(carries_for(sim, SECONDS(90)));
    CHECK(sim_run_until(sim, is_held_by_none, NULL, SECONDS(20)));
    CHECK_TEXT(sketch_state(sim, "pa", "c"), "down");
    CHECK_TEXT(reason_at(sim, "pa"), "g2 has been silent for longer than its restart time");
    sim_restart(sim, "g2");
    CHECK(sim_converge(sim, SECONDS(10)));
    sketch_finish(sim, "c");
}

TEST(restart, a_call_that_was_deleted_meanwhile_is_swept_away)
{
    for (unsigned mask = 2; mask < 1U << ARRAY_SIZE(line); mask += 2) {
        struct sim *sim = line_of("ason", "gmpls-overlay", NULL);
        test_context("(nodes %#x)", mask);
        for (size_t i = 0; i < ARRAY_SIZE(line); i++)
            if (mask >> i & 1)
                sim_kill(sim, line[i]);
        sim_call_begin_del(sim, "c");
        CHECK(sim_run_until(sim, is_held_by_none, NULL, SECONDS(5)));
        for (size_t i = 0; i < ARRAY_SIZE(line); i++)
            if (mask >> i & 1)
                sim_restart(sim, line[i]);
        CHECK(sim_converge(sim, SECONDS(10)));
        CHECK(sim_is_clean(sim));
        sim_destroy(sim);
    }
}

TEST(restart, a_terminal_is_not_joined_to_a_new_route_while_an_old_one_is_unclaimed)
{
    struct sim *sim = one_domain("ason", "pa t1 t2 pb", "pa-t1 t1-t2 t1-pb t2-pb", PROTECT);
    sim_kill(sim, "pb");
    sim_kill(sim, "t2");
    CHECK(sim_call_del(sim, "c"));
    sim_restart(sim, "pb");
    sim_run(sim, SECONDS(3));
    const json_t *error = sim_call_add(sim, "c", "pa", "pb", NULL);
    REQUIRE(error != NULL);
    sim_restart(sim, "t2");
    CHECK(sim_converge(sim, SECONDS(60)));
    sketch_call(sim, "c", "pa", "pb", NULL);
    sketch_finish(sim, "c");
}
