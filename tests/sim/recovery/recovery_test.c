/* Faults under a plain call: Notify, and deletion across a cut. */
#include "tests/sim/harness/one_call.h"

static const char *domain_of(const struct sim *sim, const char *node)
{
    return lab_find_node(sim_lab(sim), node)->domain->name;
}

/* A node is told the place only if that lies in its own domain, or on an E-NNI. */
static void await_place(struct sim *sim, const char *node, const char *a, const char *b,
                        usec_t limit)
{
    char place[64], told[64] = "loss of light inside AS";
    snprintf(place, sizeof place, "between %s and %s", a, b);
    if (domain_of(sim, a) == domain_of(sim, node))
        memcpy(told, place, sizeof told);
    for (usec_t end = sim_now(sim) + limit;
         !strstr(reason_at(sim, node), told) && sim_now(sim) < end;)
        sim_run(sim, MILLISECONDS(20));
    CHECK_CONTAINS(reason_at(sim, node), told);
    if (strcmp(node, "pa") == 0)
        CHECK_CONTAINS(json_get_string(json_object_get(sim_call_show(sim, "c"), "error"), "reason"),
                       place);
}

TEST(recovery, both_ends_learn_where_an_unprotected_call_is_cut)
{
    struct sim *sim = line_of("ason", "gmpls-overlay", NULL);
    for (size_t i = 0; i < 2 * (ARRAY_SIZE(line) - 1); i++) {
        const char *a = line[i / 2], *b = line[i / 2 + 1];
        cut(sim, a, b, cuts[i % 2]);
        sim_run(sim, MILLISECONDS(100));
        CHECK_TEXT(sketch_state(sim, "pa", "c"), "down");
        await_place(sim, "pa", a, b, 0);
        await_place(sim, "pb", b, a, 0);
        sim_run(sim, SECONDS(20));
        mend(sim, a, b);
        CHECK_TEXT(sketch_state(sim, "pa", "c"), "up");
        CHECK(carries_for(sim, SECONDS(1)));
    }
    sketch_finish(sim, "c");
}

TEST(recovery, a_refusal_for_want_of_a_terminal_does_not_blame_the_channels)
{
    static const char *const two_channels[] = {"links.*.channels=2", NULL};
    struct sim *sim = sim_load("two-domains", 1, two_channels);
    REQUIRE(sim_converge(sim, SECONDS(10)) && !sim_call_add(sim, "lost", "alice", "bob", NULL));
    sim_cut(sim, sim_link(sim, "wg", "eg"), SIM_BOTH);
    sim_run(sim, SECONDS(600));
    sim_mend(sim, sim_link(sim, "wg", "eg"), SIM_BOTH);
    REQUIRE(sim_converge(sim, SECONDS(60)) && !sim_call_add(sim, "second", "alice", "bob", NULL));
    CHECK_CONTAINS(json_get_string(sim_call_add(sim, "third", "alice", "bob", NULL), "reason"),
                   "all its terminals are in use");
    sim_destroy(sim);
}

/* At the first pause no light has come yet. */
TEST(recovery, a_new_call_learns_at_once_where_it_is_cut)
{
    static const usec_t pauses[] = {0, MILLISECONDS(2), MILLISECONDS(12), MILLISECONDS(100)};
    const size_t fibres = ARRAY_SIZE(line) - 1;
    for (size_t i = 0; i < 2 * fibres * ARRAY_SIZE(pauses); i++) {
        struct sim *sim = idle_line("ason", "gmpls-peer", test_first_seed());
        test_context("case %zu", i);
        const char *a = line[i / 2 % fibres], *b = line[i / 2 % fibres + 1];
        for (size_t k = 0; k < fibres; k++)
            sim_set_delay(sim, &sim_lab(sim)->links[k], SIM_DATA, MILLISECONDS(2));
        REQUIRE(sim_call_add(sim, "c", "pa", "pb", NULL) == NULL);
        sim_run(sim, pauses[i / 2 / fibres]);
        cut(sim, a, b, cuts[i % 2]);
        await_place(sim, "pa", a, b, MILLISECONDS(40));
        await_place(sim, "pb", b, a, MILLISECONDS(40));
        mend(sim, a, b);
        CHECK_TEXT(sketch_state(sim, "pa", "c"), "up");
        sketch_finish(sim, "c");
    }
}

/* The set-up takes less time than the detectors, so at first no node has declared the cut. */
TEST(recovery, a_call_is_never_reported_up_over_a_fibre_that_is_cut)
{
    static const usec_t pauses[] = {0, MILLISECONDS(9), SECONDS(1)};
    for (size_t i = 0; i < 2 * ARRAY_SIZE(models) * ARRAY_SIZE(pauses); i++) {
        struct sim *sim = diamond(models[i / 2 % 3], NULL);
        test_context("case %zu", i);
        cut(sim, "t2", "t4", cuts[i % 2]);
        sim_run(sim, pauses[i / 6]);
        sketch_call(sim, "around", "pa", "pb", NULL);
        cut(sim, "t4", "pb", cuts[i % 2]);
        sim_run(sim, pauses[i / 6]);
        CHECK(sim_call_add(sim, "refused", "pa", "pb", NULL) != NULL);
        sim_destroy(sim);
    }
}

TEST(recovery, a_cut_between_dead_nodes_shows_at_the_source_and_names_no_fibre)
{
    struct sim *sim = line_of("gmpls-peer", "ason", NULL);
    sim_kill(sim, "g1");
    sim_kill(sim, "g2");
    cut(sim, "g1", "g2", SIM_DATA);
    sim_run(sim, SECONDS(4));
    CHECK_TEXT(reason_at(sim, "pa"), "loss of light, and no node has said where");
    sim_destroy(sim);
}

TEST(recovery, a_call_is_up_with_its_light_though_the_news_of_the_mend_is_lost)
{
    struct sim *sim = line_of("ason", "ason", NULL);
    cut(sim, "g1", "g2", SIM_DATA);
    await_place(sim, "pa", "g1", "g2", SECONDS(1));
    sim_kill(sim, "t1");
    sim_mend(sim, sim_link(sim, "g1", "g2"), SIM_DATA);
    sim_run(sim, MILLISECONDS(20));
    CHECK_TEXT(sketch_state(sim, "pa", "c"), "up");
    sim_destroy(sim);
}

TEST(recovery, a_call_is_deleted_on_both_sides_of_a_cut)
{
    for (enum sim_plane planes = SIM_DATA; planes <= SIM_BOTH; planes++) {
        struct sim *sim = line_of("ason", "ason", NULL);
        cut(sim, "g1", "g2", planes);
        sim_run(sim, MILLISECONDS(100));
        sim_audit_timeline(sim); /* its `call ls` must not change who counts as forced */
        usec_t began = sim_now(sim);
        const json_t *result =
            json_object_get(sim_await(sim, sim_call_begin_del(sim, "c")), "result");
        REQUIRE(json_is_object(result));
        CHECK_INT(json_array_size(json_object_get(result, "forced")), planes & SIM_CONTROL ? 3 : 0);
        CHECK(sim_now(sim) - began < SECONDS(5) && sim_is_clean(sim));
        sim_destroy(sim);
    }
}

TEST(recovery, a_set_up_goes_around_a_dead_node)
{
    struct sim *sim = diamond("ason", NULL);
    sim_kill(sim, "t2");
    sketch_call(sim, "d", "pa", "pb", NULL);
    CHECK_TEXT(sim_call_route(sim, "d", "pa"), "pa t1 t3 t4 pb");
    sim_destroy(sim);
}

TEST(recovery, a_client_without_a_fibre_says_so)
{
    struct sim *sim = sketch("gmpls-peer: pa pc t1 pb", "pa-pc pc-t1 t1-pb", 1);
    CHECK_TEXT(sketch_refusal(sim, "pa", "pb", NULL), "pa: it has no fibre");
    sim_destroy(sim);
}
