/* The peer model's FIBs and forwarding adjacencies. tests/e2e sends real packets through them. */
#include "nodes/forwarding/fib.h"
#include "nodes/te/ted.h"
#include "tests/sim/harness/sketch.h"

#define LIMIT SECONDS(300)

static struct sim *peer_lab(uint64_t seed, const char *override)
{
    struct sim *sim = sim_load("peer-model", seed, (const char *[]){override, NULL});
    REQUIRE(sim_converge(sim, LIMIT));
    return sim;
}

/* The neighbour to which `node` sends such a packet, or why it drops it. */
static const char *fate(struct sim *sim, const char *node, const char *type,
                        const char *destination)
{
    json_t *request = test_json("{'command': 'explain', 'type': '%s', 'destination': '%s'}", type,
                                IPV4_TEXT(sim_address(sim, destination)));
    json_t *result = json_object_get(sim_await(sim, sim_send(sim, node, request)), "result");
    return json_get_string(result, json_object_get(result, "via") ? "via" : "reason");
}

static const struct ted_link *adjacency_seen(struct sim *sim, const char *by, const char *head)
{
    for (const struct ted_link *link = NULL;
         (link = ted_next_link(sim_node(sim, by)->ted, sim_address(sim, head), link));)
        if (link->switching == GMPLS_SWITCHING_PSC_1)
            return link;
    return NULL;
}

static void call_and_converge(struct sim *sim, const char *source, const char *destination,
                              const char *options)
{
    sketch_call(sim, "fa", source, destination, options);
    REQUIRE(sim_converge(sim, LIMIT));
}

TEST(peer_model, keeps_signalling_out_of_the_p_domain_and_data_out_of_the_t_domain)
{
    struct sim *sim = peer_lab(1, NULL);
    CHECK_TEXT(fate(sim, "west1", "ping", "t2"), "west");
    CHECK_TEXT(fate(sim, "west1", "signalling", "t2"), "t1");
    CHECK_TEXT(fate(sim, "west1", "signalling", "west2"), "west");
    CHECK_TEXT(fate(sim, "west1", "fa-signalling", "west2"), "t1");
    CHECK_TEXT(fate(sim, "west", "signalling", "t1"), "illegal");
    CHECK_TEXT(fate(sim, "west1", "data", "east1"), "no route");
    CHECK_TEXT(fate(sim, "t1", "data", "east1"), "illegal");
    sim_destroy(sim);
}

TEST(peer_model, a_node_whose_last_ipcc_fails_is_an_interior_one)
{
    struct sim *sim = peer_lab(1, NULL);
    CHECK(fib_keeps(sim_node(sim, "west1")->fib, FIB_TDM));
    sim_cut(sim, sim_link(sim, "west1", "t1"), SIM_BOTH);
    REQUIRE(sim_converge(sim, LIMIT));
    CHECK(!fib_keeps(sim_node(sim, "west1")->fib, FIB_TDM));
    CHECK_TEXT(fate(sim, "west1", "signalling", "t2"), "illegal");
    CHECK_TEXT(fate(sim, "west1", "management", "t1"), "west");
    sim_destroy(sim);
}

TEST(peer_model, a_forwarding_adjacency_is_a_te_link_and_a_packet_link_until_teardown)
{
    for (uint32_t i = 0, seed = test_first_seed(); i < test_seed_count(4); i++, seed++) {
        struct sim *sim = peer_lab(seed, NULL);
        sim_impair(sim, 0.05 * (seed % 3), MILLISECONDS(seed % 2));
        call_and_converge(sim, "west2", "east2", NULL);
        CHECK_TEXT(fate(sim, "west1", "data", "east1"), "west");
        CHECK_TEXT(fate(sim, "west2", "data", "east1"), "east2");
        const struct ted_link *link = adjacency_seen(sim, "t1", "west2");
        REQUIRE(link && adjacency_seen(sim, "t1", "east2"));
        CHECK_INT(link->neighbor, sim_address(sim, "east2"));
        CHECK_INT(link->metric, 3);

        CHECK(sim_call_del(sim, "fa"));
        REQUIRE(sim_converge(sim, LIMIT));
        CHECK_TEXT(fate(sim, "west1", "data", "east1"), "no route");
        CHECK(!adjacency_seen(sim, "t1", "west2") && !adjacency_seen(sim, "t1", "east2"));
        sim_destroy(sim);
    }
}

TEST(peer_model, a_forwarding_adjacency_lasts_as_long_as_its_light)
{
    struct sim *sim = peer_lab(1, NULL);
    call_and_converge(sim, "west2", "east2", NULL);
    sim_cut(sim, sim_link(sim, "t2", "t3"), SIM_CONTROL);
    REQUIRE(sim_converge(sim, LIMIT));
    CHECK_TEXT(fate(sim, "west", "data", "east"), "west2");
    sim_mend(sim, sim_link(sim, "t2", "t3"), SIM_CONTROL);
    REQUIRE(sim_converge(sim, LIMIT));

    sim_cut(sim, sim_link(sim, "t3", "t4"), SIM_DATA);
    sim_run(sim, MILLISECONDS(200));
    CHECK_TEXT(fate(sim, "west", "data", "east"), "no route");
    CHECK(sim_converge(sim, LIMIT));
    sim_destroy(sim);
}

TEST(peer_model, a_forwarding_adjacency_survives_protection_and_restoration)
{
    static const char *const options[] = {"{'protect': true}", "{'restore': true}"};
    for (size_t i = 0; i < ARRAY_SIZE(options); i++) {
        struct sim *sim =
            sketch("gmpls-peer: pi pa t1 t2 pb", "pi-pa pa-t1 t1-pb pa-t2{'metric':5} t2-pb", 1);
        call_and_converge(sim, "pa", "pb", options[i]);
        sim_cut(sim, sim_link(sim, "t1", "pb"), SIM_DATA);
        CHECK(sketch_await_traffic(sim, "fa", "pa", "pb", LIMIT));
        sim_run(sim, SECONDS(1));
        CHECK_TEXT(fate(sim, "pi", "data", "pb"), "pa");
        sim_destroy(sim);
    }
}

TEST(peer_model, a_forwarding_adjacency_outlives_the_restart_of_a_cross_connect)
{
    struct sim *sim = peer_lab(1, NULL);
    call_and_converge(sim, "west2", "east2", NULL);
    sim_restart(sim, "t3");
    REQUIRE(sim_converge(sim, LIMIT));
    CHECK_TEXT(fate(sim, "west", "data", "east"), "west2");
    sim_destroy(sim);
}

TEST(peer_model, a_call_to_another_domain_is_no_forwarding_adjacency)
{
    struct sim *sim = sketch("gmpls-peer: pa g1; gmpls-peer: g2 pb", "pa-g1 g1-g2 g2-pb", 1);
    call_and_converge(sim, "pa", "pb", NULL);
    CHECK(!adjacency_seen(sim, "g1", "pa"));
    CHECK_TEXT(fate(sim, "pa", "data", "pb"), "no route");
    sketch_finish(sim, "fa");
}

TEST(peer_model, breaking_rule_1_misleads_only_the_node_itself)
{
    struct sim *sim = peer_lab(1, "nodes.west1.break_rule=1");
    CHECK_TEXT(fate(sim, "west1", "data", "east1"), "t1");
    CHECK_TEXT(fate(sim, "west", "data", "east1"), "no route");
    sim_destroy(sim);
}

TEST(peer_model, breaking_rule_2_misleads_others_and_leaves_calls_alone)
{
    struct sim *sim = peer_lab(1, "nodes.t1.break_rule=2");
    CHECK_TEXT(fate(sim, "west", "data", "east"), "west1");
    CHECK_TEXT(fate(sim, "west1", "data", "east"), "no route");
    call_and_converge(sim, "west1", "east1", NULL);
    CHECK_TEXT(fate(sim, "west1", "data", "east"), "east1");
    sim_destroy(sim);
}
