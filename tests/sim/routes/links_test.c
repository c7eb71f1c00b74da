/* `link set --metric` and `link usage`. */
#include "nodes/forwarding/fib.h"
#include "tests/sim/harness/one_call.h"
#include "tests/sim/obgp/obgp_ring.h"

#define LIMIT SECONDS(300)

static const char *const domains[] = {
    "{'model': 'ason'}",
    "{'model': 'gmpls-overlay'}",
    "{'model': 'gmpls-peer'}",
    "{'model': 'ason', 'routing': 'ponni'}",
};

/* Two ways from t1 to t4, of which that by t2 is the shorter. `more` has further links. */
static struct sim *square(const char *domain, const char *more)
{
    json_t *lab = test_json(
        "{'domains': {'d': %s}, 'nodes': {}, 'links': [{'ends': ['pa', 't1']},"
        " {'ends': ['t1', 't2']}, {'ends': ['t2', 't4']}, {'ends': ['t1', 't3'], 'metric': 2},"
        " {'ends': ['t3', 't4']}, {'ends': ['t4', 'pb']} %s]}",
        domain, more);
    for (const char *const *name = (const char *const[]){"pa", "pb", "t1", "t2", "t3", "t4", NULL};
         *name; name++)
        json_object_set_new(json_object_get(lab, "nodes"), *name,
                            test_json("{'role': '%c', 'domain': 'd'}", **name));
    struct sim *sim = sim_create(lab, 1);
    test_context("(%s)", domain);
    REQUIRE(sim_converge(sim, LIMIT));
    return sim;
}

static void set_metric(struct sim *sim, const char *a, const char *b, int number, int metric)
{
    json_t *request =
        test_json("{'command': 'link.set', 'a': '%s', 'b': '%s', 'number': %d, 'metric': %d}", a, b,
                  number, metric);
    CHECK(!json_object_get(sim_await(sim, sim_command(sim, request)), "error"));
    CHECK(sim_converge(sim, LIMIT));
}

static void check_new_call(struct sim *sim, const char *route)
{
    sketch_call(sim, "c", "pa", "pb", NULL);
    CHECK_TEXT(sim_call_route(sim, "c", "pa"), route);
    CHECK(sim_call_del(sim, "c"));
}

static const struct fib_route *route_to(struct sim *sim, const char *from, const char *to)
{
    const struct fib_route *route =
        fib_lookup(sim_node(sim, from)->fib, FIB_GLOBAL, sim_address(sim, to));
    REQUIRE(route);
    return route;
}

TEST(metric, calls_and_packets_obey_it_both_ways_once_wait_has_returned)
{
    for (size_t i = 0; i < ARRAY_SIZE(domains); i++) {
        struct sim *sim = square(domains[i], "");
        sim_draw_delays(sim, MILLISECONDS(50));
        sketch_call(sim, "c", "pa", "pb", NULL);
        set_metric(sim, "t4", "t2", 0, 10);
        CHECK_INT(route_to(sim, "t1", "t4")->neighbor, sim_address(sim, "t3"));
        CHECK_INT(route_to(sim, "t4", "t1")->neighbor, sim_address(sim, "t3"));
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t2 t4 pb");
        CHECK(!sim_call_move(sim, "c", json_array()));
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t3 t4 pb");
        CHECK(sim_call_del(sim, "c"));
        set_metric(sim, "t2", "t4", 0, 1);
        check_new_call(sim, "pa t1 t2 t4 pb");
        sim_destroy(sim);
    }
}

TEST(metric, a_node_that_was_dead_or_restarts_later_has_it)
{
    for (size_t i = 0; i < ARRAY_SIZE(domains); i++) {
        struct sim *sim = square(domains[i], "");
        sim_kill(sim, "t2");
        set_metric(sim, "t2", "t4", 0, 10);
        sim_restart(sim, "t2");
        sim_kill(sim, "t4");
        sim_restart(sim, "t4");
        CHECK(sim_converge(sim, LIMIT));
        check_new_call(sim, "pa t1 t3 t4 pb");
        CHECK_INT(route_to(sim, "t4", "t1")->neighbor, sim_address(sim, "t3"));
        sim_destroy(sim);
    }
}

TEST(metric, it_chooses_among_parallel_links)
{
    for (size_t i = 0; i < ARRAY_SIZE(domains); i++) {
        struct sim *sim = square(domains[i], ", {'ends': ['t1', 't2'], 'metric': 2}");
        const struct lab_link *second = &sim_lab(sim)->links[sim_lab(sim)->link_count - 1];
        set_metric(sim, "t1", "t3", 0, 9);
        set_metric(sim, "t1", "t2", 1, 3);
        sketch_call(sim, "c", "pa", "pb", NULL);
        CHECK(sim_call_uses(sim, "c", second));
        CHECK_INT(route_to(sim, "t1", "t2")->interface, second->ends[0].interface_id);
        /* An IPCC counts on its own, once the fibre beside it is dark. */
        sim_cut(sim, sim_link(sim, "t1", "t2"), SIM_DATA);
        CHECK(sim_converge(sim, LIMIT));
        set_metric(sim, "t1", "t2", 1, 1);
        CHECK_INT(route_to(sim, "t1", "t2")->interface,
                  sim_link(sim, "t1", "t2")->ends[0].interface_id);
        sketch_finish(sim, "c");
    }
}

TEST(metric, that_of_a_multi_homed_destinations_access_link_counts)
{
    for (size_t i = 0; i < ARRAY_SIZE(domains); i++) {
        struct sim *sim = square(domains[i], ", {'ends': ['t2', 'pb'], 'metric': 5}");
        check_new_call(sim, "pa t1 t2 t4 pb");
        set_metric(sim, "t2", "pb", 0, 1);
        check_new_call(sim, "pa t1 t2 pb");
        sim_destroy(sim);
    }
}

TEST(metric, a_gateway_chooses_among_its_e_nni_links_by_it)
{
    struct sim *sim = sketch("ason: pa g1; gmpls-overlay: g2 g3 t1 pb",
                             "pa-g1 g1-g2 g1-g3{'metric':2} g2-t1 g3-t1 t1-pb", 1);
    check_new_call(sim, "pa g1 g2 t1 pb");
    set_metric(sim, "g2", "g1", 0, 3);
    check_new_call(sim, "pa g1 g3 t1 pb");
    sim_destroy(sim);
}

/* Such as "t1--t2 1:c 2:d", for each fibre that is in use. */
static void check_usage(struct sim *sim, const char *expected)
{
    json_t *row, *use;
    const json_t *rows = json_object_get(
        sim_await(sim, sim_command(sim, test_json("{'command': 'link.usage'}"))), "result");
    struct buffer text = {0};
    size_t i, k;
    json_array_foreach(rows, i, row) {
        CHECK_INT(json_get_u32(row, "used"), json_array_size(json_object_get(row, "calls")));
        if (json_get_u32(row, "used"))
            buffer_printf(&text, "%s%s", text.size ? " " : "", json_get_string(row, "name"));
        json_array_foreach(json_object_get(row, "calls"), k, use)
            buffer_printf(&text, " %u:%s", json_get_u32(use, "channel"),
                          json_get_string(use, "call") ? json_get_string(use, "call") : "?");
    }
    CHECK_TEXT(buffer_text(&text), expected);
    buffer_free(&text);
}

static void check_usage_through_deaths(struct sim *sim, const char *const *nodes,
                                       const char *expected)
{
    check_usage(sim, expected);
    for (const char *const *node = nodes; *node; node++) {
        sim_kill(sim, *node);
        check_usage(sim, expected);
    }
    for (const char *const *node = nodes; *node; node++) {
        sim_restart(sim, *node);
        check_usage(sim, expected);
    }
    CHECK(sim_converge(sim, LIMIT));
    check_usage(sim, expected);
    CHECK(sim_call_del(sim, "c"));
    check_usage(sim, "");
    sim_destroy(sim);
}

TEST(usage, it_counts_a_standby_route_and_the_links_of_dead_nodes)
{
    struct sim *sim = square(domains[0], "");
    sketch_call(sim, "c", "pa", "pb", "{'protect': true, 'channel': 4}");
    check_usage_through_deaths(sim, (const char *const[]){"t3", "t4", NULL},
                               "pa--t1 1:c t1--t2 4:c t2--t4 4:c t1--t3 4:c t3--t4 4:c t4--pb 1:c");
}

TEST(usage, it_counts_lightpaths)
{
    struct sim *sim = obgp_start(obgp_lab("1-2 2-3 3-4"), 1, "");
    sketch_call(sim, "c", "p1", "p4", "{'channel': 2}");
    check_usage_through_deaths(sim, (const char *const[]){"g2", "g3", NULL},
                               "p1--g1 1:c g1--g2 2:c g2--g3 2:c p4--g4 1:c g3--g4 2:c");
}
