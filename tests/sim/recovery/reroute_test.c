/* Make-before-break: `call reroute` and `call revert`. */
#include "tests/sim/harness/one_call.h"

/* With one channel on each link, the new LSP can have the common links only by sharing them. */
#define THIN                                                                                       \
    "pa-t1{'channels':1} t1-t2{'channels':1} t2-t4{'channels':1} t1-t3{'channels':1,'metric':5} "  \
    "t3-t4{'channels':1} t4-pb{'channels':1}"

/* Checks that one copy of each frame arrives at every instant. Returns the refusal, or "". */
static const char *move_without_break(struct sim *sim, const char *via)
{
    struct move move = move_begin(sim, via);
    REQUIRE(sim_run_until(sim, move_is_over, &move, SECONDS(60)));
    CHECK(!move.has_broken && carries_for(sim, SECONDS(3)));
    CHECK(sim_bookings_agree(sim));
    const char *reason =
        json_get_string(json_object_get(sim_reply(sim, move.request), "error"), "reason");
    return reason ? reason : "";
}

TEST(reroute, a_call_moves_there_and_back_on_the_channels_that_it_has)
{
    for (size_t i = 0; i < 2 * ARRAY_SIZE(models); i++) {
        struct sim *sim =
            one_domain(models[i / 2], "pa t1 t2 t3 t4 pb", THIN, i % 2 ? RESTORE : NULL);
        for (size_t k = 0; k < sim_lab(sim)->link_count; k++)
            sim_set_delay(sim, &sim_lab(sim)->links[k], SIM_BOTH, MILLISECONDS(3 * (k % 3)));
        for (int round = 0; round < 3; round++) {
            CHECK_TEXT(move_without_break(sim, "['t3']"), "");
            CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t3 t4 pb");
            CHECK(!call_find(sim_node(sim, "t2"), "c"));
            CHECK_TEXT(move_without_break(sim, NULL), "");
            CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t2 t4 pb");
        }
        CHECK_TEXT(move_without_break(sim, "[]"), "");
        CHECK_INT(sim_counter(sim, "pb", "fabric.disconnects"), 0);
        CHECK_INT(sim_counter(sim, "pa", "rsvp.reroutes"), 7);
        sketch_finish(sim, "c");
    }
}

TEST(reroute, a_refusal_leaves_the_call_where_it_is)
{
    for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
        struct sim *sim =
            one_domain(models[i], "pa t1 t2 t3 t4 pb pc pd", THIN " pc-t3 pd-t4", NULL);
        sketch_call(sim, "other", "pc", "pd", NULL);
        CHECK_CONTAINS(move_without_break(sim, "['t3']"), "no free channel on the link to t4");
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t2 t4 pb");
        CHECK(sim_call_del(sim, "other"));
        CHECK_TEXT(move_without_break(sim, "['t3']"), "");
        sketch_finish(sim, "c");
    }
}

TEST(reroute, a_restored_call_reverts_and_can_be_restored_again)
{
    for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
        struct sim *sim = one_domain(models[i], "pa t1 t2 t3 t4 pb", THIN, RESTORE);
        for (int round = 0; round < 2; round++) {
            cut(sim, "t2", "t4", SIM_DATA);
            CHECK(carries_within(sim, SECONDS(1)));
            mend(sim, "t2", "t4");
            CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t3 t4 pb");
            CHECK_TEXT(move_without_break(sim, NULL), "");
            CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t2 t4 pb");
        }
        sketch_finish(sim, "c");
    }
}

TEST(reroute, a_protected_call_reverts_to_its_working_route_and_stays_protected)
{
    for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
        struct sim *sim = one_domain(models[i], "pa t1 t2 t3 t4 pb", THIN, PROTECT);
        for (int round = 0; round < 2; round++) {
            cut(sim, "t2", "t4", SIM_DATA);
            CHECK(carries_within(sim, MILLISECONDS(50)));
            CHECK(sim_converge(sim, SECONDS(60)));
            CHECK_CONTAINS(move_without_break(sim, NULL), "two disjoint routes");
            mend(sim, "t2", "t4");
            CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t3 t4 pb");
            CHECK_TEXT(move_without_break(sim, NULL), "");
            CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t2 t4 pb");
            CHECK_TEXT(sim_call_route(sim, "c", "pb"), "pb t4 t2 t1 pa");
        }
        sketch_finish(sim, "c");
    }
}

TEST(reroute, a_plain_call_can_be_moved_off_a_cut)
{
    for (size_t i = 0; i < ARRAY_SIZE(models) * ARRAY_SIZE(cuts); i++) {
        struct sim *sim = one_domain(models[i / 2], "pa t1 t2 t3 t4 pb", THIN, NULL);
        cut(sim, "t2", "t4", cuts[i % 2]);
        CHECK(sim_converge(sim, SECONDS(60)));
        CHECK(!sim_call_move(sim, "c", json_array()));
        CHECK(carries_for(sim, SECONDS(200)));
        CHECK_TEXT(sim_call_state(sim, "c"), "up");
        mend(sim, "t2", "t4");
        sketch_finish(sim, "c");
    }
}

TEST(reroute, a_call_moves_to_another_gateway_of_any_model)
{
    for (size_t i = 0; i < ARRAY_SIZE(models) * ARRAY_SIZE(models); i++) {
        char domains[96];
        snprintf(domains, sizeof domains, "%s: pa t1 g1 g3; %s: g2 g4 t2 pb", models[i / 3],
                 models[i % 3]);
        struct sim *sim = sketch(domains,
                                 "pa-t1{'channels':1} t1-g1 g1-g2 g2-t2 t1-g3{'metric':5} g3-g4 "
                                 "g4-t2 t2-pb{'channels':1}",
                                 1);
        sketch_call(sim, "c", "pa", "pb", NULL);
        CHECK_TEXT(move_without_break(sim, "['g3']"), "");
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 g3 g4 t2 pb");
        sketch_finish(sim, "c");
    }
}

TEST(reroute, a_revert_straight_after_a_move_finds_the_channels_that_the_move_gave_up)
{
    for (size_t m = 0; m < ARRAY_SIZE(models); m++) {
        struct sim *sim = one_domain(models[m], "pa t1 t2 t3 t4 pb",
                                     "pa-t1 t1-t2{'channels':1} t2-t4{'channels':1} "
                                     "t1-t3{'channels':1,'metric':5} t3-t4{'channels':1} t4-pb",
                                     NULL);
        CHECK(sim_converge(sim, SECONDS(60)));
        CHECK(!sim_call_move(sim, "c", json_pack("[s]", "t3")));
        CHECK(!sim_call_move(sim, "c", NULL));
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t2 t4 pb");
        sketch_finish(sim, "c");
    }
}
