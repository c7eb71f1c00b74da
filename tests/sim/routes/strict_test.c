/* What --route and --channel refuse, and how they hold through faults, moves and restarts. */
#include "tests/sim/harness/one_call.h"
#include "tests/sim/obgp/obgp_ring.h"
#include "tests/sim/routes/watch.h"
#include "tests/sim/rsvp/rsvp_bench.h"

#define LIMIT SECONDS(300)
#define LONGER "'route': ['t1', 't3', 't4']"

static struct sim *two_ways(const char *model, const char *more_links)
{
    char domains[64], links[128];
    snprintf(domains, sizeof domains, "%s: pa t1 t2 t3 t4 pb", model);
    snprintf(links, sizeof links, "pa-t1 t1-t2 t2-t4 t1-t3{'metric':5} t3-t4 t4-pb %s", more_links);
    return sketch(domains, links, 1);
}

static void check_way(struct sim *sim, const char *route, uint32_t channel)
{
    CHECK(carries_within(sim, SECONDS(60)));
    CHECK_TEXT(sim_call_route(sim, "c", "pa"), route);
    CHECK_INT(sketch_channel(sim, "t1", "c"), channel);
}

static void restart(struct sim *sim, const char *const *nodes)
{
    for (const char *const *node = nodes; *node; node++)
        sim_kill(sim, *node);
    sim_run(sim, MILLISECONDS(100));
    for (const char *const *node = nodes; *node; node++)
        sim_restart(sim, *node);
    CHECK(sim_converge(sim, LIMIT));
}

static uint32_t error_value;

static bool note_error(void *context, const struct sim_packet *packet)
{
    (void)context;
    struct rsvp_message message;
    if (packet->datagram->ip_protocol == RSVP_IP_PROTOCOL &&
        !rsvp_decode(packet->datagram->payload, &message) && message.type == RSVP_PATH_ERR &&
        message.error.code == RSVP_ROUTING_PROBLEM)
        error_value = message.error.value;
    return true;
}

TEST(strict, a_refusal_names_the_node_and_the_link_with_the_code_of_the_rfc)
{
    static const struct {
        const char *options, *refusal;
        uint32_t value; /* of the last PathErr, if there is one */
    } cases[] = {
        {"{'route': ['g1', 'g2', 't2']}", "pa: it has no link to g1", 0},
        {"{'route': ['t1', 'g2', 't2']}", "t1: it has no link to g2", RSVP_BAD_STRICT_NODE},
        {"{'route': ['t1', 'g1', 't2']}", "g1: it has no link to t2", RSVP_BAD_STRICT_NODE},
        {"{'route': ['t1', 'g1', 'g2']}", "g2: it has no link to pb", RSVP_BAD_STRICT_NODE},
        {"{'route': ['t1', 'g1', 'g2', 't2'], 'channel': 7}", "g2: the link to t2 has no channel 7",
         RSVP_BAD_EXPLICIT_ROUTE},
        {"{'route': ['t1', 'g1', 'g2', 't2'], 'channel': 3}",
         "t1: channel 3 is not free on the link to g1", RSVP_BAD_EXPLICIT_ROUTE},
        {"{'channel': 7}", "g2: the link to t2 has no channel 7", RSVP_BAD_EXPLICIT_ROUTE},
        {"{'route': ['t1', 'g2', 'g1', 't2']}",
         "pa: the route leaves a domain and comes back, and a call enters each domain once", 0},
    };
    for (size_t m = 0; m < ARRAY_SIZE(models); m++) {
        char domains[128];
        snprintf(domains, sizeof domains, "%s: pa t1 g1; %s: g2 t2 pb", models[m],
                 models[(m + 1) % ARRAY_SIZE(models)]);
        struct sim *sim = sketch(domains, "pa-t1 t1-g1 g1-g2 g2-t2{'channels':4} t2-pb", 1);
        sketch_call(sim, "c", "pa", "pb", "{'channel': 3}");
        sim_observe(sim, note_error, NULL);
        for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
            error_value = 0;
            CHECK_TEXT(sketch_refusal(sim, "pa", "pb", cases[i].options), cases[i].refusal);
            CHECK_INT(error_value, cases[i].value);
        }
        sketch_finish(sim, "c");
    }
}

TEST(strict, parallel_fibres_do_not_multiply_the_attempts_of_a_route_that_must_fail)
{
    enum {
        HOPS = 12
    };
    for (const char *kind = "tc"; *kind; kind++) {
        struct buffer nodes = {0}, links = {0}, route = {0};
        buffer_printf(&nodes, "ason: pa pb t99");
        buffer_printf(&links, "pa-%c0 %c%d-t99{'wavelengths':[9]} t99-pb", *kind, *kind, HOPS);
        for (int i = 0; i <= HOPS; i++) {
            buffer_printf(&nodes, " %c%d", *kind, i);
            buffer_printf(&route, "'%c%d', ", *kind, i);
        }
        for (int i = 0; i < 2 * HOPS; i++)
            buffer_printf(&links, " %c%d-%c%d{'channels':%d}", *kind, i / 2, *kind, i / 2 + 1,
                          4 + 4 * (i % 2));
        struct sim *sim = sketch(buffer_text(&nodes), buffer_text(&links), 1);
        CHECK(!sim_call_add(sim, "fills", "pb", "pa", NULL) == (*kind == 'c'));
        uint64_t before = sim_counter_sum(sim, "rsvp.path_received");
        CHECK(sim_call_add(sim, "c", "pa", "pb",
                           test_json("{'route': [%s't99']}", buffer_text(&route))) != NULL);
        CHECK(sim_counter_sum(sim, "rsvp.path_received") - before < (uint64_t)HOPS * HOPS);
        sim_destroy(sim);
        buffer_free(&nodes);
        buffer_free(&links);
        buffer_free(&route);
    }
}

TEST(strict, a_restored_call_keeps_to_its_route_even_after_its_first_nodes_restart)
{
    static const char *const restarts[][4] = {{NULL}, {"pa"}, {"pa", "t1", "t3"}};
    for (size_t i = 0; i < ARRAY_SIZE(models) * ARRAY_SIZE(restarts); i++) {
        struct sim *sim = two_ways(models[i % ARRAY_SIZE(models)], "t3-t4{'metric':9}");
        sketch_call(sim, "c", "pa", "pb", "{" LONGER ", 'channel': 6, 'restore': true}");
        restart(sim, restarts[i / ARRAY_SIZE(models)]);
        cut(sim, "t3", "t4", SIM_DATA);
        CHECK(sim_converge(sim, LIMIT));
        check_way(sim, "pa t1 t3 t4 pb", 6);
        cut(sim, "t1", "t3", SIM_DATA);
        sim_run(sim, SECONDS(10));
        CHECK_TEXT(sim_call_state(sim, "c"), "down");
        mend(sim, "t1", "t3");
        check_way(sim, "pa t1 t3 t4 pb", 6);
        sketch_finish(sim, "c");
    }
}

TEST(strict, a_restored_call_keeps_its_channel_on_another_route_after_a_restart)
{
    for (size_t m = 0; m < ARRAY_SIZE(models); m++) {
        struct sim *sim = two_ways(models[m], "");
        sketch_call(sim, "c", "pa", "pb", "{'channel': 6, 'restore': true}");
        restart(sim, (const char *const[]){"pa", NULL});
        cut(sim, "t2", "t4", SIM_DATA);
        CHECK(sim_converge(sim, LIMIT));
        check_way(sim, "pa t1 t3 t4 pb", 6);
        sketch_finish(sim, "c");
    }
}

TEST(strict, a_move_keeps_the_channel_and_revert_returns_to_the_route)
{
    for (size_t m = 0; m < ARRAY_SIZE(models); m++) {
        struct sim *sim = two_ways(models[m], "");
        sketch_call(sim, "c", "pa", "pb", "{" LONGER ", 'channel': 6}");
        CHECK(!sim_call_move(sim, "c", json_array()));
        check_way(sim, "pa t1 t2 t4 pb", 6);
        CHECK(!json_object_get(sim_call_show(sim, "c"), "strict_route"));
        CHECK(!sim_call_move(sim, "c", NULL));
        check_way(sim, "pa t1 t3 t4 pb", 6);
        CHECK_INT(json_array_size(json_object_get(sim_call_show(sim, "c"), "strict_route")), 3);
        sketch_finish(sim, "c");
    }
}

TEST(strict, both_routes_of_a_pair_between_multi_homed_clients_have_the_channel)
{
    for (size_t m = 0; m < ARRAY_SIZE(models); m++) {
        char domains[64];
        snprintf(domains, sizeof domains, "%s: pa t1 c2 t3 t4 t5 pb", models[m]);
        struct sim *sim =
            sketch(domains, "pa-t1 t1-c2 c2-t3 t3-pb pa-t4 t4-t5 t5-pb t1-t4{'metric':9}", 1);
        sketch_call(sim, "c", "pa", "pb", "{'protect': true, 'channel': 6, 'egress_channel': 2}");
        CHECK_INT(json_array_size(json_object_get(sim_call_show(sim, "c"), "unprotected_hops")), 0);
        for (const char *const *at = (const char *const[]){"t1", "c2", "t4", NULL}; *at; at++)
            CHECK_INT(sketch_channel(sim, *at, "c"), 6);
        CHECK(sketch_channel(sim, "t3", "c") == 2 && sketch_channel(sim, "t5", "c") == 2);
        sketch_finish(sim, "c");
    }
}

TEST(strict, a_route_is_computed_on_the_channel_and_needs_no_crankback)
{
    for (size_t m = 0; m < ARRAY_SIZE(models); m++) {
        struct sim *sim = one_domain(
            models[m], "pa t1 t2 t3 t4 pb",
            "pa-t1 t1-t2 t2-t4{'channels':4} t1-t3{'metric':5} t3-t4 t4-pb", "{'channel': 6}");
        check_way(sim, "pa t1 t3 t4 pb", 6);
        CHECK_INT(sim_counter_sum(sim, "rsvp.crankbacks"), 0);
        sketch_finish(sim, "c");
    }
}

TEST(strict, a_call_that_is_on_the_best_route_stays_there_though_it_holds_the_channel_itself)
{
    struct sim *sim = two_ways("ason", "");
    sketch_call(sim, "c", "pa", "pb", "{'route': ['t1', 't2', 't4'], 'channel': 6}");
    CHECK(sim_converge(sim, LIMIT));
    CHECK(!sim_call_move(sim, "c", json_array()));
    check_way(sim, "pa t1 t2 t4 pb", 6);
    sketch_finish(sim, "c");
}

TEST(strict, the_restart_of_a_gateway_draws_no_inner_address_out_of_the_next_domain)
{
    struct sim *sim = idle_line("ason", "gmpls-overlay", 1);
    json_t *options = test_json("{'channel': 5, 'egress_channel': 2}");
    for (size_t i = 1; i + 1 < ARRAY_SIZE(line); i++)
        json_append_to(options, "route", json_string(line[i]));
    sim_observe(sim, watch_inner_addresses, sim);
    sketch_call_with(sim, "c", "pa", "pb", options);
    for (size_t i = 0; i < ARRAY_SIZE(line); i++) {
        restart(sim, (const char *const[]){line[i], NULL});
        CHECK(carries_for(sim, SECONDS(60)));
    }
    CHECK(sim_counter(sim, line[2], "rsvp.recovery_path_received") > 0);
    sketch_finish(sim, "c");
}

/* Each letter is a subobject: t2, t2 as a loose hop, pb, and labels for either direction. */
static void expect_bad_route(struct bench *bench, const char *letters, uint32_t value)
{
    struct rsvp_message path = bench_other_path(bench);
    struct buffer route = {0};
    for (const char *at = letters; *at; at++) {
        struct rsvp_subobject hop = {.type = RSVP_SUB_IPV4,
                                     .loose = *at == 'l',
                                     .address = sim_address(bench->sim, *at == 'p' ? "pb" : "t2")};
        if (strchr("duU0", *at))
            hop = (struct rsvp_subobject){
                .type = RSVP_SUB_LABEL,
                .flags = *at == 'u' || *at == 'U' ? RSVP_LABEL_UPSTREAM : 0,
                .value = *at == '0' ? 0 : path.upstream_label + (*at == 'U')};
        rsvp_route_put(&route, hop);
    }
    path.c_type[RSVP_EXPLICIT_ROUTE] = RSVP_C_BASIC;
    path.explicit_route = buffer_cursor(&route);
    test_context("(%s)", letters);
    bench_say(bench, "t1", path, "");
    bench_expect_error(bench, RSVP_PATH_ERR, RSVP_ROUTING_PROBLEM, value);
    buffer_free(&route);
}

TEST(strict, labels_that_rfc_3473_forbids_are_refused)
{
    struct bench bench;
    bench_open(&bench);
    expect_bad_route(&bench, "dutp", RSVP_BAD_STRICT_NODE);
    for (const char *const *at = (const char *const[]){"ldup", "tddp", "tuup", "tdUp", "tdu", NULL};
         *at; at++)
        expect_bad_route(&bench, *at, RSVP_BAD_EXPLICIT_ROUTE);
    expect_bad_route(&bench, "t0lp", RSVP_BAD_EXPLICIT_ROUTE);
    bench_close(&bench, true);
}

/* OBGP */

#define LONG_ROUTE "'route': ['g1', 'g5', 'g6', 'g7', 'g4']"

TEST(strict, an_obgp_refusal_names_the_node_and_the_link)
{
    static const char *const cases[][2] = {
        {"{'route': ['g2', 'g3', 'g4']}", "p1: it has no link to g2"},
        {"{'route': ['g1', 'g2', 'g4']}", "g2: it has no link to g4"},
        {"{'route': ['g1', 'g2', 'g3']}", "g3: it has no link to p4"},
        {"{" LONG_ROUTE ", 'channel': 3}", "g1: channel 3 is not free on the link to g5"},
        {"{" LONG_ROUTE ", 'channel': 5}", "g1: the link to g5 has no channel 5"},
    };
    struct sim *sim = obgp_start(obgp_lab(RING), 1, "");
    sketch_call(sim, "c", "p1", "p4", "{" LONG_ROUTE ", 'channel': 3}");
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        CHECK_TEXT(sketch_refusal(sim, "p1", "p4", cases[i][0]), cases[i][1]);
    ring_finish(sim);
}

TEST(strict, a_lightpath_keeps_to_its_route_whichever_nodes_restart)
{
    static const char *const restarts[][2][7] = {
        {{NULL}},
        {{"g1"}},
        {{"g1", "p1"}},
        {{"p1"}, {"g1", "g5", "g6", "g7", "g4"}},
    };
    for (size_t i = 0; i < ARRAY_SIZE(restarts); i++) {
        struct sim *sim = obgp_start(obgp_lab(RING " 5-6"), 1, "");
        test_context("(case %zu)", i);
        sketch_call(sim, "c", "p1", "p4", "{" LONG_ROUTE ", 'channel': 3, 'restore': true}");
        restart(sim, restarts[i][0]);
        restart(sim, restarts[i][1]);
        sim_run(sim, SECONDS(60));
        CHECK_TEXT(sim_call_route(sim, "c", "p1"), LONG_WAY);
        cut(sim, "g6", "g7", SIM_DATA);
        CHECK(!sim_run_until(sim, ring_carries, NULL, SECONDS(60)));
        mend(sim, "g6", "g7");
        sim_run(sim, SECONDS(60));
        CHECK_TEXT(sim_call_route(sim, "c", "p1"), LONG_WAY);
        CHECK_TEXT(obgp_wavelengths(sim, "c", "g1 g5 g6 g7 g4"), "3 3 3 3");
        ring_finish(sim);
    }
}
