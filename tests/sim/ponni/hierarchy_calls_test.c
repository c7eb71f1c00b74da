/* Calls across PONNI hierarchies: expansion at each entry node, and crankback. */
#include "tests/sim/harness/sketch.h"
#include "tests/sim/ponni/hierarchies.h"

static struct sim *start(json_t *document, uint64_t seed)
{
    struct sim *sim = sim_create(document, seed);
    REQUIRE(sim_converge(sim, SECONDS(60)));
    return sim;
}

static void hang_up(struct sim *sim)
{
    CHECK(sim_call_del(sim, "c"));
    REQUIRE(sim_converge(sim, SECONDS(60)));
    CHECK(sim_is_clean(sim));
}

#define P_NODE_FOREACH(each, lab)                                                                  \
    for (const struct lab_node *(each) = (lab)->nodes; (each) < (lab)->nodes + (lab)->node_count;  \
         (each)++)                                                                                 \
        if ((each)->role == ROLE_P)

TEST(hierarchy_calls, any_two_p_nodes_can_call_each_other)
{
    for (uint32_t seed = test_first_seed(); seed < test_first_seed() + test_seed_count(6); seed++) {
        test_context("seed %u", seed);
        struct sim *sim = start(hierarchy_generate(seed, 2 + seed % 3, 4), seed);
        sim_impair(sim, seed % 2 ? 0.05 : 0, 0);
        P_NODE_FOREACH(source, sim_lab(sim))
            P_NODE_FOREACH(destination, sim_lab(sim))
                if (source != destination &&
                    sketch_call_with(sim, "c", source->name, destination->name, NULL))
                    hang_up(sim);
        sim_destroy(sim);
    }
}

/* Whether some subnetwork holds `earlier` and `next`, but not `here`. */
static bool would_return(const struct lab_node *earlier, const struct lab_node *here,
                         const struct lab_node *next)
{
    char path[256];
    snprintf(path, sizeof path, "%s", hierarchy_subnetwork(earlier));
    for (char *end = strchr(path, '\0'); end; end = strrchr(path, '/')) {
        *end = '\0';
        if (hierarchy_holds(path, hierarchy_subnetwork(next)) &&
            !hierarchy_holds(path, hierarchy_subnetwork(here)))
            return true;
    }
    return false;
}

/* Tries every route that returns to no subnetwork. `channels` has a bit for each. */
static bool route_exists(const struct lab_node **trail, size_t length, unsigned channels,
                         const struct lab_node *goal)
{
    const struct lab_node *here = trail[length - 1];
    for (size_t e = 0; here != goal && e < here->end_count; e++) {
        const struct lab_link *link = here->ends[e]->link;
        const struct lab_node *next = trail[length] = here->ends[e]->far->node;
        unsigned onward = 0;
        for (size_t i = 0; i < link->channel_count; i++)
            onward |= 1U << link->channels[i];
        onward &= here->converts ? ~0U : channels;
        for (size_t i = 0; i < length; i++)
            if (trail[i] == next || would_return(trail[i], here, next))
                onward = 0;
        if (onward && next->role != ROLE_P && route_exists(trail, length + 1, onward, goal))
            return true;
    }
    return here == goal;
}

static json_t *with_scarce_wavelengths(json_t *document, uint64_t seed)
{
    static const char *const choices[] = {"[1]", "[2]", "[1, 2]", "[1, 2]", "[2, 3]", "[1, 2, 3]"};
    struct random random = {seed};
    size_t i;
    json_t *link;
    json_array_foreach(json_object_get(document, "links"), i, link)
        if (json_object_del(link, "channels") == 0)
            json_object_set_new(
                link, "wavelengths",
                test_json("%s", choices[random_below(&random, ARRAY_SIZE(choices))]));
    return document;
}

/* It is no exhaustive search: a failure two subnetworks on does not change the way across this. */
TEST(hierarchy_calls, crankback_finds_99_in_100_of_the_routes_that_exist)
{
    unsigned possible = 0, made = 0, impossible = 0;
    for (uint32_t i = 0; i < test_seed_count(20); i++) {
        uint32_t seed = test_first_seed() + i;
        test_context("seed %u", seed);
        struct sim *sim =
            start(with_scarce_wavelengths(hierarchy_generate(seed, 2 + seed % 3, 4), seed), seed);
        P_NODE_FOREACH(source, sim_lab(sim))
            P_NODE_FOREACH(destination, sim_lab(sim)) {
                const struct lab_node *trail[128] = {source->ends[0]->far->node};
                if (source == destination)
                    continue;
                bool exists = route_exists(trail, 1, ~0U, destination->ends[0]->far->node);
                possible += exists;
                impossible += !exists;
                if (!sim_call_add(sim, "c", source->name, destination->name, NULL))
                    made += CHECK(exists &&
                                  sim_call_carries(sim, "c", source->name, destination->name));
                hang_up(sim);
            }
        sim_destroy(sim);
    }
    printf("     %u of %u possible calls were made; %u were impossible\n", made, possible,
           impossible);
    CHECK(made * 100 >= possible * 99);
}

/* The P nodes are p and q. A cross-connect's first letter is its subnetwork, and z is in none. */
static struct sim *start_links(const char *links)
{
    json_t *document = test_json(
        "{'domains': {'d': {'model': 'ason', 'routing': 'ponni'}}, 'nodes': {}, 'links': [%s]}",
        links);
    size_t i, side;
    json_t *link, *end;
    json_array_foreach(json_object_get(document, "links"), i, link)
        json_array_foreach(json_object_get(link, "ends"), side, end) {
            const char *name = json_string_value(end);
            json_t *node =
                test_json("{'role': '%s', 'domain': 'd'}", strchr("pq", *name) ? "p" : "t");
            if (!strchr("pqz", *name))
                json_object_set_new(node, "subnetwork", json_stringn(name, 1));
            json_object_set_new(json_object_get(document, "nodes"), name, node);
        }
    return start(document, 1);
}

/*
 *  p - a1 - b1 = b2 - c1 = c2 - q       The links drawn double have one channel. The detours
 *       \        / \       /            through d1 and e1 cost more.
 *        +- d1 -+   +- e1 +
 */
static struct sim *start_detours(void)
{
    return start_links(
        "{'ends': ['p', 'a1'], 'channels': 4}, {'ends': ['q', 'c2'], 'channels': 4},"
        "{'ends': ['a1', 'b1']}, {'ends': ['b1', 'b2'], 'channels': 1}, {'ends': ['b2', 'c1']},"
        "{'ends': ['c1', 'c2'], 'channels': 1}, {'ends': ['a1', 'd1'], 'metric': 10},"
        "{'ends': ['d1', 'b2']}, {'ends': ['b2', 'e1'], 'metric': 10}, {'ends': ['e1', 'c2']}");
}

TEST(hierarchy_calls, an_entry_node_names_the_channels_on_which_it_sees_a_way)
{
    struct sim *sim = start_links(
        "{'ends': ['p', 'a1']}, {'ends': ['a1', 'b1']}, {'ends': ['b1', 'b2'], 'wavelengths': [2]},"
        "{'ends': ['b1', 'b3'], 'wavelengths': [5]}, {'ends': ['b3', 'b4'], 'wavelengths': [5]},"
        "{'ends': ['b2', 'b4'], 'wavelengths': [3]}, {'ends': ['b4', 'q']}");
    sketch_call_with(sim, "c", "p", "q", NULL);
    CHECK_TEXT(sim_call_route(sim, "c", "p"), "p a1 b1 b3 b4 q");
    sim_destroy(sim);
}

TEST(hierarchy_calls, a_cross_connect_may_lie_directly_in_a_higher_subnetwork)
{
    struct sim *sim = start_links("{'ends': ['p', 'a1']}, {'ends': ['a1', 'z1']}, {'ends': ['z1', "
                                  "'b1']}, {'ends': ['b1', 'b2']},"
                                  "{'ends': ['b2', 'z2']}, {'ends': ['z2', 'c1']}, {'ends': ['c1', "
                                  "'z3']}, {'ends': ['z3', 'q']}");
    sketch_call_with(sim, "c", "p", "q", NULL);
    hang_up(sim);
    sketch_call_with(sim, "c", "q", "p", NULL);
    sim_destroy(sim);
}

TEST(hierarchy_calls, each_subnetwork_protects_its_own_stretch)
{
    struct sim *sim = start_links("{'ends': ['p', 'a1']}, {'ends': ['a1', 'a2']}, {'ends': ['a1', "
                                  "'a3']}, {'ends': ['a3', 'a2']},"
                                  "{'ends': ['a2', 'b1']}, {'ends': ['b1', 'b2']}, {'ends': ['b1', "
                                  "'b3']}, {'ends': ['b3', 'b2']},"
                                  "{'ends': ['b2', 'c1']}, {'ends': ['c1', 'c2']}, {'ends': ['c1', "
                                  "'c3']}, {'ends': ['c3', 'c2']},"
                                  "{'ends': ['c2', 'q']}");
    sketch_call_with(sim, "c", "p", "q", test_json("{'protect': true}"));
    CHECK_TEXT(sim_call_route(sim, "c", "p"), "p a1 a2 b1 b2 c1 c2 q");
    static const char *const cuts[][2] = {{"a1", "a2"}, {"b1", "b2"}, {"c1", "c2"}};
    for (size_t i = 0; i < ARRAY_SIZE(cuts); i++) {
        sim_cut(sim, sim_link(sim, cuts[i][0], cuts[i][1]), SIM_DATA);
        sim_run(sim, SECONDS(1));
        CHECK(sim_call_carries(sim, "c", "p", "q"));
    }
    CHECK_TEXT(sim_call_route(sim, "c", "p"), "p a1 a3 a2 b1 b3 b2 c1 c3 c2 q");
    sim_destroy(sim);
}

TEST(hierarchy_calls, crankback_recovers_from_a_hopeful_summary)
{
    struct sim *sim = start_detours();
    REQUIRE(sim_call_add(sim, "first", "p", "q", NULL) == NULL);
    CHECK_TEXT(sim_call_route(sim, "first", "p"), "p a1 b1 b2 c1 c2 q");
    CHECK_INT(sim_counter(sim, "a1", "rsvp.crankbacks"), 0);
    REQUIRE(sim_converge(sim, SECONDS(60)));
    sketch_call_with(sim, "c", "p", "q", NULL);
    CHECK_TEXT(sim_call_route(sim, "c", "p"), "p a1 d1 b2 e1 c2 q");
    CHECK(sim_counter(sim, "a1", "rsvp.crankbacks") > 0);
    sim_destroy(sim);
}

TEST(hierarchy_calls, via_names_nodes_that_the_source_cannot_see)
{
    struct sim *sim = start_detours();
    sketch_call_with(sim, "c", "p", "q", test_json("{'via': ['b1', 'e1']}"));
    CHECK_TEXT(sim_call_route(sim, "c", "p"), "p a1 b1 b2 e1 c2 q");
    hang_up(sim);
    sketch_call_with(sim, "c", "p", "q", test_json("{'via': ['d1', 'c1', 'c2']}"));
    CHECK_TEXT(sim_call_route(sim, "c", "p"), "p a1 d1 b2 c1 c2 q");
    hang_up(sim);
    CHECK(sim_call_add(sim, "c", "p", "q", test_json("{'via': ['e1', 'b1']}")) != NULL);
    hang_up(sim);
    sim_destroy(sim);
}

TEST(hierarchy_calls, a_call_is_restored_through_other_subnetworks)
{
    struct sim *sim = start_detours();
    sketch_call_with(sim, "c", "p", "q", test_json("{'restore': true}"));
    sim_cut(sim, sim_link(sim, "c1", "c2"), SIM_DATA);
    sim_run(sim, SECONDS(5));
    CHECK(sim_call_carries(sim, "c", "p", "q"));
    CHECK_TEXT(sim_call_route(sim, "c", "p"), "p a1 b1 b2 e1 c2 q");
    sim_destroy(sim);
}

/* Two of its cross-connects become gateways, to a GMPLS domain whose P node is "far". */
static json_t *with_gmpls_neighbor(json_t *document)
{
    json_t *nodes = json_object_get(document, "nodes");
    json_object_set_new(json_object_get(document, "domains"), "g",
                        test_json("{'model': 'gmpls-overlay'}"));
    json_t *links = test_json("[{'ends': ['t0', 'gw']}, {'ends': ['t1', 'gw']},"
                              " {'ends': ['gw', 'far'], 'channels': 1}]");
    json_array_extend(json_object_get(document, "links"), links);
    json_decref(links);
    json_object_set_new(json_object_get(nodes, "t0"), "role", json_string("gateway"));
    json_object_set_new(json_object_get(nodes, "t1"), "role", json_string("gateway"));
    json_object_update_new(nodes, test_json("{'gw': {'role': 'gateway', 'domain': 'g'},"
                                            " 'far': {'role': 'p', 'domain': 'g'}}"));
    return document;
}

TEST(hierarchy_calls, calls_pass_a_gateway_to_a_gmpls_domain_both_ways)
{
    for (uint32_t seed = test_first_seed(); seed < test_first_seed() + test_seed_count(9); seed++) {
        test_context("seed %u", seed);
        struct sim *sim =
            start(with_gmpls_neighbor(hierarchy_generate(seed, 2 + seed % 3, 2)), seed);
        hierarchy_check_databases(sim, NULL);
        if (sketch_call_with(sim, "c", "far", "p0", NULL))
            hang_up(sim);
        sketch_call_with(sim, "c", "p0", "far", NULL);
        CHECK(sim_call_add(sim, "one-too-many", "p1", "far", NULL) != NULL);
        CHECK(sim_call_del(sim, "one-too-many"));
        hang_up(sim);
        sim_destroy(sim);
    }
}
