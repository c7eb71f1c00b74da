/* What LMP knows again after a restart (RFC 4204, section 8). */
#include "tests/sim/harness/sketch.h"
#include "tests/sim/lmp/lmp_labs.h"

#define LIMIT SECONDS(60)

static void restart_together(struct sim *sim, const char *const *names, size_t count, unsigned mask)
{
    for (size_t i = 0; i < count; i++)
        if (mask >> i & 1)
            sim_kill(sim, names[i]);
    for (size_t i = 0; i < count; i++)
        if (mask >> i & 1)
            sim_restart(sim, names[i]);
}

static void check_call_outlives_every_restart(struct sim *sim, const char *const *names,
                                              size_t count)
{
    for (unsigned mask = 1; mask < (1U << count) - 1; mask++) {
        test_context("nodes %#x", mask);
        restart_together(sim, names, count, mask);
        CHECK(sketch_carries_throughout(sim, "c", "pa", "pb", SECONDS(2)));
        REQUIRE(sim_converge(sim, LIMIT));
        CHECK(sim_discovery_is_true(sim));
        CHECK_TEXT(sketch_state(sim, "pa", "c"), "up");
    }
    CHECK(sketch_carries_throughout(sim, "c", "pa", "pb", SECONDS(120)));
    CHECK_INT(wrong_mappings(sim), 0);
    CHECK_INT(count_events(sim, 0, "fault"), 0);
    sketch_finish(sim, "c");
}

/* Both fibres of a node carry one call on one channel, so no test could tell them apart. */
TEST(lmp_restart, both_ends_of_a_full_fibre_can_restart_together)
{
    static const char *const names[] = {"pa", "t1", "t2", "t3", "pb"};
    struct sim *sim = sketch("ason: pa t1 t2 t3 pb",
                             "pa-t1{'channels':1} t1-t2{'channels':1} t2-t3{'channels':1} "
                             "t3-pb{'channels':1}",
                             test_first_seed());
    sketch_call(sim, "c", "pa", "pb", NULL);
    check_call_outlives_every_restart(sim, names, ARRAY_SIZE(names));
}

/* The standby is an input of neither switch. */
TEST(lmp_restart, full_parallel_fibres_of_a_protected_call_are_not_confused)
{
    static const char *const names[] = {"pa", "t1", "t2", "pb"};
    struct sim *sim =
        sketch("gmpls-overlay: pa t1 t2 pb", "pa-t1 t1-t2{'channels':1} t1-t2{'channels':1} t2-pb",
               test_first_seed());
    sketch_call(sim, "c", "pa", "pb", "{'protect': true}");
    check_call_outlives_every_restart(sim, names, ARRAY_SIZE(names));
}

/* No port of a cut fibre passes a test, and its TE link does not come up. */
TEST(lmp_restart, a_call_on_a_cut_fibre_outlives_the_restart_of_its_ends)
{
    for (unsigned choice = 0; choice < 2 * 3; choice++) {
        const char *links = choice % 2 ? "pa-t1 t1-t2 t2-pb" : "pa-t1 t1-t2{'channels':1} t2-pb";
        struct sim *sim = sketch("ason: pa t1 t2 pb", links, test_first_seed());
        unsigned mask = 1 + choice / 2;
        test_context("%s, nodes %#x", links, mask);
        sketch_call(sim, "c", "pa", "pb", NULL);
        sim_run(sim, SECONDS(1));
        sim_cut(sim, sim_link(sim, "t1", "t2"), SIM_DATA);
        sim_run(sim, SECONDS(1));
        restart_together(sim, (const char *[]){"t1", "t2"}, 2, mask);
        sim_run(sim, SECONDS(120));
        CHECK_TEXT(sketch_state(sim, "pa", "c"), "down");
        CHECK_INT(ports_toward(sim, "t1", "t2", "up") + ports_toward(sim, "t2", "t1", "up"), 0);
        sim_mend(sim, sim_link(sim, "t1", "t2"), SIM_DATA);
        REQUIRE(sim_converge(sim, LIMIT));
        CHECK(sim_call_carries(sim, "c", "pa", "pb"));
        CHECK_TEXT(sketch_state(sim, "pa", "c"), "up");
        sketch_finish(sim, "c");
    }
}

struct flag_watch {
    const struct lab_node *restarted;
    unsigned flagged, unflagged;
    bool echoes;
};

/* Until `echoes`, the neighbour seems to have heard no Hello of the restarted node. */
static bool count_flags(void *context, const struct sim_packet *packet)
{
    struct flag_watch *watch = context;
    struct lmp_message message;
    if (packet->datagram->port || !lmp_of(packet, &message))
        return true;
    if (packet->from == watch->restarted && message.type > LMP_HELLO)
        ++*(message.flags & LMP_FLAG_RESTART ? &watch->flagged : &watch->unflagged);
    lmp_message_free(&message);
    return watch->echoes || packet->from != watch->restarted || message.type != LMP_HELLO;
}

TEST(lmp_restart, every_message_has_the_flag_until_a_hello_is_echoed)
{
    struct sim *sim = sketch("ason: t1 t2", "t1-t2", test_first_seed());
    const struct lab_end *ends = sim_link(sim, "t1", "t2")->ends;
    struct flag_watch watch = {.restarted =
                                   ends[ends[1].node->address > ends[0].node->address].node};
    sim_observe(sim, count_flags, &watch);
    restart_together(sim, &watch.restarted->name, 1, 1);
    sim_run(sim, SECONDS(1));
    CHECK(watch.flagged > 0);
    CHECK_INT(watch.unflagged, 0);
    watch.echoes = true;
    sim_run(sim, SECONDS(5));
    REQUIRE(sim_converge(sim, LIMIT));
    watch.flagged = 0;
    sim_await(sim, sim_send(sim, watch.restarted->name, test_json("{'command': 'discover'}")));
    CHECK_INT(watch.flagged, 0);
    CHECK(watch.unflagged > 0);
    sim_destroy(sim);
}

/* t1 and t3 are neighbours too, so a Test that passes through t2's switch finds a listener. */
static struct sim *leave_a_cross_connect_in_a_dead_node(uint32_t seed)
{
    struct sim *sim = sketch("ason: pa t1 t2 t3 pb",
                             "pa-t1 t1-t2{'channels':2} t2-t3{'channels':2} "
                             "t1-t3{'metric':1000} t3-pb",
                             seed);
    sketch_call(sim, "c", "pa", "pb", NULL);
    CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t2 t3 pb");
    sim_kill(sim, "t2");
    sim_call_del(sim, "c");
    sim_run(sim, SECONDS(30));
    return sim;
}

TEST(lmp_restart, a_dead_nodes_cross_connect_is_not_taken_for_a_fibre)
{
    for (unsigned mask = 1; mask <= 3; mask++) {
        test_context("nodes %#x", mask);
        struct sim *sim = leave_a_cross_connect_in_a_dead_node(test_first_seed());
        restart_together(sim, (const char *[]){"t1", "t3"}, 2, mask);
        sim_run(sim, SECONDS(120));
        /* If both have forgotten t2, nothing shows that it is there until it is back. */
        if (mask != 3)
            CHECK_INT(wrong_mappings(sim), 0);
        sim_restart(sim, "t2");
        sim_run(sim, SECONDS(5));
        CHECK_INT(ports_toward(sim, "t1", "t2", "up"), 2);
        CHECK_INT(ports_toward(sim, "t3", "t2", "up"), 2);
        CHECK(sim_converge(sim, SECONDS(300)));
        CHECK(sim_discovery_is_true(sim));
        sim_destroy(sim);
    }
}

/* A call holds the false fibre, so the ends disagree with t2 until its cross-connect goes. */
TEST(lmp_restart, a_lasting_disagreement_is_tested_ever_less_often)
{
    struct sim *sim = leave_a_cross_connect_in_a_dead_node(test_first_seed());
    restart_together(sim, (const char *[]){"t1", "t3"}, 2, 3);
    sim_run(sim, SECONDS(120));
    sketch_call(sim, "d", "pa", "pb", NULL);
    sim_restart(sim, "t2");
    sim_run(sim, SECONDS(30));
    uint64_t mismatches = sim_counter_sum(sim, "lmp.mismatches");
    CHECK(mismatches > 0 && mismatches < 200);
    sim_call_del(sim, "d");
    CHECK(sim_converge(sim, SECONDS(300)));
    CHECK(sim_discovery_is_true(sim));
    sim_destroy(sim);
}
