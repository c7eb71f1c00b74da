/* BGP4-TE between whole domains: end points out of the IGP, across, and into the IGP again. */
#include "nodes/te/ted.h"
#include "tests/sim/harness/sim.h"

#define LIMIT SECONDS(120)

/*
 * A ring of five domains, a b c d e. Domain e has two gateways with a T node between them, and
 * announces other domains' end points in type 5 LSAs.
 */
static struct sim *ring(void)
{
    struct sim *sim = sim_create(
        test_json(
            "{'domains': {'a': {'model': 'ason', 'as': 1}, 'c': {'model': 'ason', 'as': 3},"
            "   'b': {'model': 'gmpls-overlay', 'as': 2}, 'd': {'model': 'ason', 'as': 400000},"
            "   'e': {'model': 'gmpls-peer', 'as': 5, 'reachability': 'as-external'}},"
            " 'nodes': {'ga': {'role': 'gateway', 'domain': 'a'},"
            "   'ta': {'role': 't', 'domain': 'a'}, 'pa': {'role': 'p', 'domain': 'a'},"
            "   'gb': {'role': 'gateway', 'domain': 'b'}, 'tb': {'role': 't', 'domain': 'b'},"
            "   'pb': {'role': 'p', 'domain': 'b'}, 'gc': {'role': 'gateway', 'domain': 'c'},"
            "   'gd': {'role': 'gateway', 'domain': 'd'}, 'te': {'role': 't', 'domain': 'e'},"
            "   'e1': {'role': 'gateway', 'domain': 'e'}, 'pe': {'role': 'p', 'domain': 'e'},"
            "   'e2': {'role': 'gateway', 'domain': 'e'}},"
            " 'links': [{'ends': ['pa', 'ta']}, {'ends': ['ta', 'ga']}, {'ends': ['ga', 'gb']},"
            "   {'ends': ['gb', 'tb']}, {'ends': ['tb', 'pb']}, {'ends': ['gb', 'gc']},"
            "   {'ends': ['gc', 'gd']}, {'ends': ['gd', 'e2']}, {'ends': ['e2', 'te']},"
            "   {'ends': ['te', 'e1']}, {'ends': ['te', 'pe']}, {'ends': ['e1', 'ga']}]}"),
        1);
    REQUIRE(sim_converge(sim, LIMIT));
    return sim;
}

/* The AS path by which `gateway` can send a call for `end` to `neighbor`, or "". */
static const char *exit_path(struct sim *sim, const char *gateway, const char *end,
                             const char *neighbor)
{
    static char text[256];
    text[0] = '\0';
    const struct ted *ted = sim_node(sim, gateway)->ted;
    for (const struct ted_exit *at = NULL; (at = ted_next_exit(ted, sim_address(sim, end), at));)
        for (size_t i = 0; at->neighbor == sim_address(sim, neighbor) && i < at->as_path_length;
             i++)
            snprintf(text + strlen(text), sizeof text - strlen(text), "%s%u", i ? " " : "",
                     at->as_path[i]);
    return text;
}

static const struct ted_endpoint *endpoint(struct sim *sim, const char *node, const char *end,
                                           const char *router)
{
    return ted_find_endpoint(sim_node(sim, node)->ted, sim_address(sim, end),
                             sim_address(sim, router));
}

TEST(bgp_te, end_points_are_redistributed_both_ways)
{
    struct sim *sim = ring();
    const struct ted_endpoint *home = endpoint(sim, "tb", "pb", "tb");
    const struct ted_endpoint *far = endpoint(sim, "ta", "pb", "ga");
    REQUIRE(home && far);
    CHECK(far->external && !far->is_gateway);
    CHECK_INT(far->as, 2);
    CHECK_INT(far->interface_id, home->interface_id);
    CHECK_INT(far->switching, GMPLS_SWITCHING_LSC);
    CHECK(endpoint(sim, "pe", "pb", "e1") && endpoint(sim, "pe", "pb", "e2"));
    CHECK(endpoint(sim, "ta", "pe", "ga") != NULL);
    CHECK_TEXT(exit_path(sim, "ga", "tb", "gb"), "");
    sim_destroy(sim);
}

/* Domain e's own best way to pb leads through domain a. */
TEST(bgp_te, a_gateway_knows_the_way_round_while_the_direct_one_works)
{
    struct sim *sim = ring();
    CHECK_TEXT(exit_path(sim, "ga", "pb", "gb"), "2");
    CHECK_TEXT(exit_path(sim, "ga", "pb", "e1"), "5 400000 3 2");
    CHECK_TEXT(exit_path(sim, "ga", "pa", "gb"), "");
    sim_destroy(sim);
}

TEST(bgp_te, an_exit_lasts_as_long_as_its_fibre_and_its_session)
{
    struct sim *sim = ring();
    for (enum sim_plane plane = SIM_DATA; plane <= SIM_CONTROL; plane++) {
        sim_cut(sim, sim_link(sim, "ga", "gb"), plane);
        CHECK(sim_converge(sim, LIMIT));
        CHECK_TEXT(exit_path(sim, "ga", "pb", "gb"), "");
        CHECK_TEXT(exit_path(sim, "e1", "pb", "ga"), "");
        CHECK_TEXT(exit_path(sim, "gb", "pa", "gc"), "3 400000 5 1");
        sim_mend(sim, sim_link(sim, "ga", "gb"), plane);
        CHECK(sim_converge(sim, LIMIT));
        CHECK_TEXT(exit_path(sim, "e1", "pb", "ga"), "1 2");
    }
    sim_destroy(sim);
}

TEST(bgp_te, an_end_point_that_is_cut_off_is_withdrawn_everywhere)
{
    struct sim *sim = ring();
    sim_cut(sim, sim_link(sim, "tb", "pb"), SIM_BOTH);
    CHECK(sim_converge(sim, LIMIT));
    for (size_t i = 0; i < sim_lab(sim)->node_count; i++)
        CHECK(!ted_next_endpoint(sim_node(sim, sim_lab(sim)->nodes[i].name)->ted,
                                 sim_address(sim, "pb"), NULL));
    sim_destroy(sim);
}

TEST(bgp_te, a_split_domain_is_no_transit_and_a_restarted_gateway_is_again)
{
    struct sim *sim = ring();
    sim_cut(sim, sim_link(sim, "te", "e2"), SIM_BOTH);
    CHECK(sim_converge(sim, LIMIT));
    CHECK_TEXT(exit_path(sim, "ga", "pb", "e1"), "");
    sim_mend(sim, sim_link(sim, "te", "e2"), SIM_BOTH);
    sim_restart(sim, "e1");
    CHECK(sim_converge(sim, LIMIT));
    CHECK_TEXT(exit_path(sim, "ga", "pb", "e1"), "5 400000 3 2");
    sim_destroy(sim);
}

/* So slow a link has each gateway dial before the other's connection arrives (section 6.8). */
TEST(bgp_te, a_collision_leaves_one_session)
{
    uint64_t collisions = 0;
    for (int delay = 150; delay <= 400; delay += 25) {
        struct sim *sim =
            sim_create(test_json("{'domains': {'a': {'model': 'ason'}, 'b': {'model': 'ason'}},"
                                 " 'nodes': {'ga': {'role': 'gateway', 'domain': 'a'},"
                                 "           'gb': {'role': 'gateway', 'domain': 'b'}},"
                                 " 'links': [{'ends': ['ga', 'gb'], 'delay_ms': %d}]}",
                                 delay),
                       (uint64_t)delay);
        CHECK(sim_converge(sim, LIMIT));
        CHECK_TEXT(exit_path(sim, "ga", "gb", "gb"), "64513");
        collisions += sim_counter(sim, "ga", "bgp.collisions");
        sim_destroy(sim);
    }
    CHECK(collisions > 0);
}

static bool knows_every_client(const struct sim *sim, const struct lab_node *node)
{
    const struct lab *lab = sim_lab(sim);
    for (const struct lab_node *end = lab->nodes; end < lab->nodes + lab->node_count; end++)
        if (end->role == ROLE_P &&
            !ted_next_endpoint(sim_node(sim, node->name)->ted, end->address, NULL))
            return FAIL("%s knows no way to %s", node->name, end->name);
    return true;
}

TEST(bgp_te, generated_networks_learn_every_end_point_despite_loss)
{
    for (uint32_t seed = test_first_seed(), left = test_seed_count(3); left--; seed++) {
        struct sim *sim = sim_create(sim_generate(seed, 3 + seed % 5), seed);
        sim_impair(sim, 0.1, MILLISECONDS(2));
        CHECK(sim_converge(sim, LIMIT));
        for (size_t i = 0; i < sim_lab(sim)->node_count; i++)
            if (sim_lab(sim)->nodes[i].role != ROLE_P)
                CHECK(knows_every_client(sim, &sim_lab(sim)->nodes[i]));
        sim_destroy(sim);
    }
}
