/* Nodes that die in the middle of a move, and recover its old LSP and its new one. */
#include "tests/sim/harness/one_call.h"

/* The routes part at t2 and meet at t3. Only the first two labs have a pair from t2 to t3. */
#define FORKED "pa-t1 t1-t2 t2-g1 g1-g2 g2-t3 t2-g3{'metric':5} g3-g4 g4-t3 t3-t4 t4-pb"

static const char *const domain_lists[] = {
    "gmpls-peer: pa t1 t2 g1 g3 g2 g4 t3 t4 pb",
    "ason: pa t1 t2 g1 g3 g2 g4 t3 t4 pb",
    "ason: pa t1 t2 g1 g3; gmpls-overlay: g2 g4 t3 t4 pb",
    "gmpls-peer: pa t1 t2 g1 g3; ason: g2 g4 t3 t4 pb",
};
static const char *const nodes[] = {"pa", "t1", "t2", "g1", "g2", "g3", "g4", "t3", "t4", "pb"};

static struct sim *slow_lab(const char *domains, const char *links, uint32_t seed)
{
    struct sim *sim = sketch(domains, links, seed);
    for (size_t i = 0; i < sim_lab(sim)->link_count; i++)
        sim_set_delay(sim, &sim_lab(sim)->links[i], SIM_BOTH, MILLISECONDS(2));
    return sim;
}

static struct sim *begin_move(const char *domains, const char *options, uint32_t seed,
                              struct move *move)
{
    struct sim *sim = slow_lab(domains, FORKED, seed);
    sketch_call(sim, "c", "pa", "pb", options);
    sim_run(sim, MILLISECONDS(100));
    *move = move_begin(sim, "['g3']");
    return sim;
}

static void check_survival(struct sim *sim, struct move *move)
{
    CHECK(sim_run_until(sim, move_is_over, move, SECONDS(150)));
    sim_run_until(sim, move_watch, move, SECONDS(3));
    sim_impair(sim, 0, 0); /* under loss, nothing bounds the back-off of BGP's TCP */
    CHECK(sim_converge(sim, SECONDS(60)));
    CHECK(carries_for(sim, SECONDS(3)));
    CHECK_TEXT(sim_call_state(sim, "c"), "up");
    CHECK(sim_bookings_agree(sim));
    CHECK_INT(sim_counter_sum(sim, "rsvp.unexpected_events"), 0);
    sketch_finish(sim, "c");
}

TEST(reroute_restart, the_node_where_the_routes_meet_may_die_at_any_moment)
{
    bool was_over = false;
    for (usec_t at = MILLISECONDS(1); !was_over; at += MILLISECONDS(4)) {
        struct move move;
        struct sim *sim = begin_move(domain_lists[1], NULL, 1, &move);
        was_over = sim_run_until(sim, move_is_over, &move, at);
        sim_kill(sim, "t3");
        sim_run_until(sim, move_watch, &move, SECONDS(1));
        CHECK(!move.has_broken);
        sim_restart(sim, "t3");
        check_survival(sim, &move);
    }
}

/* The call comes to c3 by a new way. Its old pair has t4 and t5, and its new one t4 and t6. */
static void kill_the_branch_node(const char *via)
{
    bool was_over = false;
    for (usec_t at = MILLISECONDS(1); !was_over; at += MILLISECONDS(4)) {
        struct sim *sim = slow_lab("ason: pa t1 g1 g3; gmpls-peer: g2 g4 c3 t4 t5 t6 pb",
                                   "pa-t1 t1-g1 g1-g2 g2-c3 t1-g3{'metric':5} g3-g4 g4-c3 c3-t4 "
                                   "t4-pb c3-t5{'metric':5} t5-pb c3-t6{'metric':2} t6-pb",
                                   1);
        cut(sim, "c3", "t6", SIM_DATA);
        sim_run(sim, SECONDS(1));
        sketch_call(sim, "c", "pa", "pb", PROTECT);
        CHECK(sim_call_uses(sim, "c", sim_link(sim, "c3", "t5")));
        mend(sim, "c3", "t6");
        struct move move = move_begin(sim, via);
        was_over = sim_run_until(sim, move_is_over, &move, at);
        sim_kill(sim, "c3");
        sim_run(sim, SECONDS(1));
        sim_restart(sim, "c3");
        check_survival(sim, &move);
    }
}

TEST(reroute_restart, the_two_pairs_may_share_their_working_route)
{
    kill_the_branch_node("['g3']");
}

TEST(reroute_restart, the_old_working_route_may_protect_the_new)
{
    kill_the_branch_node("['g3', 't6']");
}

TEST(reroute_restart, any_one_or_two_nodes_may_die)
{
    static const char *const options[] = {NULL, RESTORE, PROTECT};
    static const usec_t absences[] = {MILLISECONDS(1), SECONDS(1), SECONDS(15)};
    for (uint32_t i = 0; i < test_seed_count(40); i++) {
        uint32_t seed = test_first_seed() + i, lab = seed % ARRAY_SIZE(domain_lists);
        struct move move;
        struct sim *sim =
            begin_move(domain_lists[lab],
                       options[seed / ARRAY_SIZE(domain_lists) % (lab < 2 ? 3 : 2)], seed, &move);
        struct random *random = sim_random(sim);
        const char *victims[2];
        size_t count = 1 + random_below(random, ARRAY_SIZE(victims));
        sim_impair(sim, 0.1 * (double)random_below(random, 2), 0);
        for (size_t k = 0; k < count; k++) {
            sim_run(sim, (usec_t)random_below(random, MILLISECONDS(k ? 20 : 90)));
            victims[k] = nodes[random_below(random, ARRAY_SIZE(nodes))];
            sim_kill(sim, victims[k]);
        }
        for (size_t k = 0; k < count; k++) {
            sim_run(sim, absences[random_below(random, ARRAY_SIZE(absences))]);
            if (!sim_node(sim, victims[k]) && (!k || victims[k] != victims[0]))
                sim_restart(sim, victims[k]);
        }
        check_survival(sim, &move);
    }
}
