/* The node's core, driven directly: fabric, optics and calls. */
#include "tests/sim/harness/sim.h"

static struct sim *line(const char *settings)
{
    struct sim *sim = sim_create(
        test_json("{'domains': {'d': {'model': 'ason'}}, 'settings': {%s},"
                  " 'nodes': {'a': {'role': 'p', 'domain': 'd'}, 't': {'role': 't', 'domain': 'd'},"
                  "           'b': {'role': 'p', 'domain': 'd'}},"
                  " 'links': [{'ends': ['a', 't']}, {'ends': ['t', 'b']}]}",
                  settings),
        1);
    REQUIRE(sim_converge(sim, SECONDS(10)));
    return sim;
}

/* The port at `node` of channel 1 toward `other`. */
static uint32_t port_to(const struct sim *sim, const char *node, const char *other)
{
    const struct lab_link *link = sim_link(sim, node, other);
    return link->ends[strcmp(link->ends[0].node->name, node) != 0].ports[0];
}

struct outcome {
    struct fabric_wait wait;
    unsigned done, refused;
};

static void note(void *context, bool ok)
{
    struct outcome *outcome = context;
    outcome->done += ok;
    outcome->refused += !ok;
}

static void connect_both_ways(struct node *node, uint32_t a, uint32_t b, struct outcome *outcome)
{
    const struct call *call = call_hold(node, "c");
    fabric_connect(node, a, b, call);
    fabric_connect(node, b, a, call);
    outcome->wait.done = note;
    outcome->wait.context = outcome;
    fabric_commit(node, &outcome->wait);
}

static void connect_end(struct sim *sim, const char *name, struct outcome *outcome)
{
    struct node *node = sim_node(sim, name);
    connect_both_ways(node, call_terminal(node, call_hold(node, "c"))->port,
                      port_to(sim, name, "t"), outcome);
}

static void connect_middle(struct sim *sim, struct outcome *outcome)
{
    connect_both_ways(sim_node(sim, "t"), port_to(sim, "t", "a"), port_to(sim, "t", "b"), outcome);
}

static bool lit(const struct sim *sim, const char *node, const char *from)
{
    return data_link_find(sim_node(sim, node), port_to(sim, node, from))->lit;
}

TEST(fabric, confirms_only_after_the_switch_has_switched)
{
    struct sim *sim = line("'cross_connect_ms': 20");
    struct outcome outcome = {0};
    connect_middle(sim, &outcome);
    sim_run(sim, MILLISECONDS(19));
    CHECK_INT(outcome.done, 0);
    CHECK_INT(json_array_size(sim_show(sim, "t", "cross-connects")), 0);
    sim_run(sim, MILLISECONDS(2));
    CHECK_INT(outcome.done, 1);
    json_t *rows = sim_show(sim, "t", "cross-connects");
    CHECK_INT(json_array_size(rows), 2);
    CHECK_TEXT(json_get_string(json_array_get(rows, 0), "call"), "c");
    sim_destroy(sim);
}

TEST(fabric, an_injected_failure_connects_nothing_and_happens_once)
{
    struct sim *sim = line("");
    sim_await(sim, sim_send(sim, "t", test_json("{'command': 'fabric.fail', 'count': 1}")));
    struct outcome outcome = {0};
    connect_middle(sim, &outcome);
    sim_run(sim, MILLISECONDS(1));
    CHECK_INT(outcome.refused, 1);
    CHECK_INT(json_array_size(sim_show(sim, "t", "cross-connects")), 0);
    connect_middle(sim, &outcome);
    sim_run(sim, MILLISECONDS(1));
    CHECK_INT(outcome.done, 1);
    sim_destroy(sim);
}

TEST(optics, light_follows_cross_connects_even_through_a_dead_node)
{
    struct sim *sim = line("");
    struct outcome a = {0}, t = {0}, b = {0};
    connect_end(sim, "a", &a);
    connect_end(sim, "b", &b);
    sim_run(sim, MILLISECONDS(9));
    CHECK(!lit(sim, "t", "a"));
    sim_run(sim, MILLISECONDS(2));
    CHECK(lit(sim, "t", "a") && !lit(sim, "b", "t"));
    CHECK(!sim_call_carries(sim, "c", "a", "b"));

    connect_middle(sim, &t);
    sim_run(sim, MILLISECONDS(11));
    CHECK(lit(sim, "b", "t") && lit(sim, "a", "t"));
    CHECK(sim_call_carries(sim, "c", "a", "b"));
    CHECK_TEXT(sim_call_route(sim, "c", "a"), "a t b");

    sim_kill(sim, "t");
    sim_cut(sim, sim_link(sim, "a", "t"), SIM_DATA);
    sim_run(sim, MILLISECONDS(11));
    CHECK(!lit(sim, "b", "t") && !sim_call_carries(sim, "c", "a", "b"));
    sim_mend(sim, sim_link(sim, "a", "t"), SIM_DATA);
    sim_run(sim, MILLISECONDS(11));
    CHECK(lit(sim, "b", "t"));
    sim_destroy(sim);
}

TEST(fabric, a_restarted_node_finds_its_cross_connects_and_its_terminal)
{
    struct sim *sim = line("");
    struct node *node = sim_node(sim, "a");
    call_terminal(node, call_hold(node, "other"));
    struct outcome outcome = {0};
    connect_end(sim, "a", &outcome);
    uint32_t terminal = call_find(node, "c")->terminal->port;
    sim_run(sim, MILLISECONDS(1));

    sim_restart(sim, "a");
    CHECK_INT(json_array_size(sim_show(sim, "a", "cross-connects")), 2);
    node = sim_node(sim, "a");
    CHECK(fabric_find(node, terminal) != NULL);
    CHECK_INT(call_terminal(node, call_hold(node, "c"))->port, terminal);
    sim_destroy(sim);
}

TEST(request, unknown_commands_and_views_are_refused_by_name)
{
    struct sim *sim = line("");
    json_t *error =
        json_object_get(sim_await(sim, sim_send(sim, "t", test_json("{'command': 'x'}"))), "error");
    CHECK_TEXT(json_get_string(error, "node"), "t");
    CHECK(sim_show(sim, "t", "nothing") == NULL);
    CHECK_TEXT(call_hold(sim_node(sim, "t"), "a b\xff")->name, "a_b_");
    sim_destroy(sim);
}
