/* OBGP's set-up, teardown and errors, against the paper's figures 5 and 6; and its future work. */
#include "nodes/bgp/bgp.h"
#include "tests/sim/bgp/bgp_script.h"
#include "tests/sim/harness/sketch.h"
#include "tests/sim/obgp/obgp_watch.h"

#include <netinet/in.h>

#define TEARDOWN                                                                                   \
    "g1>g2 Teardown;g2>g3 Teardown;g3>g4 Teardown;g4>g3 Confirmation(Teardown);"                   \
    "g3>g2 Confirmation(Teardown);g2>g1 Confirmation(Teardown);"
#define DISCOVERY "g1>g2 Discovery 1 2 3 4;g2>g3 Discovery 1 2 3;g3>g4 Discovery 1 2;"
#define CHAIN "1-2:4 2-3:3 3-4:2"

static json_t *phases(int count)
{
    return json_pack("{s:i}", "phases", count);
}

static void check_refusal(const json_t *error, const char *node, const char *reason)
{
    CHECK_TEXT(json_get_string(error, "node"), node);
    CHECK_CONTAINS(json_get_string(error, "reason"), reason);
}

static void finish(struct sim *sim, struct obgp_watch *watch)
{
    buffer_free(&watch->text);
    sim_destroy(sim);
}

TEST(obgp, four_phases_and_teardown)
{
    struct sim *sim = obgp_start(obgp_lab(CHAIN), 1, "");
    struct obgp_watch watch = {0};
    obgp_watch(sim, &watch, "c");
    sketch_call_with(sim, "c", "p1", "p4", NULL);
    CHECK(sim_call_del(sim, "c"));
    CHECK_TEXT(buffer_text(&watch.text),
               DISCOVERY "g4>g3 Reservation 1;g3>g2 Reservation 1;g2>g1 Reservation 1;"
                         "g1>g2 Setup 1;g2>g3 Setup 1;g3>g4 Setup 1;g4>g3 Confirmation(Setup);"
                         "g3>g2 Confirmation(Setup);g2>g1 Confirmation(Setup);" TEARDOWN);
    CHECK(obgp_is_clean(sim));
    finish(sim, &watch);
}

TEST(obgp, two_phases_and_teardown)
{
    struct sim *sim = obgp_start(obgp_lab(CHAIN), 1, "");
    struct obgp_watch watch = {0};
    obgp_watch(sim, &watch, "c");
    sketch_call_with(sim, "c", "p1", "p4", phases(2));
    CHECK(sim_call_del(sim, "c"));
    CHECK_TEXT(buffer_text(&watch.text),
               DISCOVERY "g4>g3 Setup 1;g3>g2 Setup 1;g2>g1 Setup 1;" TEARDOWN);
    CHECK(obgp_is_clean(sim));
    finish(sim, &watch);
}

TEST(obgp, the_table_shows_a_reservation_until_the_switch_has_switched)
{
    struct sim *sim = obgp_start(obgp_lab("1-2:1 2-3:1"), 1, "'cross_connect_ms': 100");
    usec_t start = sim_now(sim);
    uint32_t request = sim_call_begin(sim, "c", "p1", "p3", NULL);
    sim_run(sim, MILLISECONDS(150));
    const json_t *first = json_array_get(sim_show(sim, "g1", "wavelengths"), 0);
    const json_t *last = json_array_get(sim_show(sim, "g3", "wavelengths"), 0);
    CHECK(json_get_bool(first, "setup_complete") && !json_get_bool(last, "setup_complete"));
    CHECK_TEXT(json_get_string(last, "connection"), "1:1-2-3");
    CHECK_INT(json_get_u32(last, "as"), 2);
    CHECK_INT(json_get_u32(first, "remote_port"), sim_link(sim, "g1", "g2")->ends[1].ports[0]);
    sim_await(sim, request);
    CHECK_INT((sim_now(sim) - start) / MILLISECONDS(100), 3);
    sim_destroy(sim);
}

TEST(obgp, an_error_in_discovery_needs_no_teardown)
{
    struct sim *sim = obgp_start(obgp_lab("1-2:1 2-3:2 3-4:2"), 1, "");
    struct obgp_watch watch = {0};
    sketch_call_with(sim, "other", "p3", "p4", NULL);
    obgp_watch(sim, &watch, "c");
    check_refusal(sim_call_add(sim, "c", "p1", "p4", NULL), "g3", "no common wavelength");
    CHECK_TEXT(buffer_text(&watch.text), "g1>g2 Discovery 1;g2>g3 Discovery 1;"
                                         "g3>g2 Error(Discovery);g2>g1 Error(Discovery);");
    CHECK(sim_call_del(sim, "other") && obgp_is_clean(sim));
    finish(sim, &watch);
}

/* The rival takes wavelength 1 from AS 2 to AS 3 while the Discovery is on the slow last link. */
static struct sim *compete(int mode, const char *settings, struct obgp_watch *watch, json_t **error)
{
    json_t *lab = obgp_lab(CHAIN), *links = json_object_get(lab, "links");
    json_object_set_new(json_array_get(links, json_array_size(links) - 1), "delay_ms",
                        json_integer(20));
    struct sim *sim = obgp_start(lab, 1, settings);
    obgp_watch(sim, watch, "c");
    uint32_t request = sim_call_begin(sim, "c", "p1", "p4", phases(mode));
    sim_run(sim, MILLISECONDS(5));
    sketch_call_with(sim, "rival", "p2", "p3", NULL);
    *error = json_object_get(sim_await(sim, request), "error");
    return sim;
}

TEST(obgp, competition_is_found_in_reservation_or_else_in_setup)
{
    static const struct {
        int mode;
        const char *messages;
        uint64_t wasted;
    } cases[] = {
        {4, DISCOVERY "g4>g3 Reservation 1;g3>g2 Error(Reservation);g2>g1 Error(Reservation);", 0},
        {2, DISCOVERY "g4>g3 Setup 1;g3>g2 Error(Setup);g2>g1 Error(Setup);", 2},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct obgp_watch watch = {0};
        json_t *error;
        struct sim *sim = compete(cases[i].mode, "'obgp_retries': 0", &watch, &error);
        char expected[1024];
        snprintf(expected, sizeof expected, "%s" TEARDOWN, cases[i].messages);
        check_refusal(error, "g3", "competition");
        CHECK_TEXT(buffer_text(&watch.text), expected);
        CHECK_INT(sim_counter(sim, "g4", "obgp.wasted_operations"), cases[i].wasted);
        CHECK(sim_call_carries(sim, "rival", "p2", "p3"));
        CHECK(sim_call_del(sim, "rival") && obgp_is_clean(sim));
        finish(sim, &watch);
    }
}

TEST(obgp, the_loser_of_a_competition_tries_again)
{
    struct obgp_watch watch = {0};
    json_t *error;
    struct sim *sim = compete(4, "", &watch, &error);
    CHECK(error == NULL);
    CHECK_TEXT(obgp_wavelengths(sim, "c", "g1 g2 g3 g4"), "2 2 2");
    finish(sim, &watch);
}

TEST(obgp, a_cross_connect_that_fails_is_an_error_in_setup)
{
    struct sim *sim = obgp_start(obgp_lab(CHAIN), 1, "");
    struct obgp_watch watch = {0};
    fabric_inject_failures(sim_node(sim, "g3"), 1);
    obgp_watch(sim, &watch, "c");
    check_refusal(sim_call_add(sim, "c", "p1", "p4", NULL), "g3", "cross-connect failed");
    CHECK_CONTAINS(buffer_text(&watch.text), "g2>g1 Reservation 1;g1>g2 Setup 1;g2>g3 Setup 1;"
                                             "g3>g2 Error(Setup);g2>g1 Error(Setup);" TEARDOWN);
    CHECK(obgp_is_clean(sim));

    static const char *const nodes[] = {"p1", "g1", "g2", "g3", "g4", "p4"};
    for (size_t i = 0; i < 2 * ARRAY_SIZE(nodes); i++) {
        fabric_inject_failures(sim_node(sim, nodes[i / 2]), 1);
        check_refusal(sim_call_add(sim, "c", "p1", "p4", phases(i % 2 ? 2 : 4)), nodes[i / 2],
                      "cross-connect failed");
        CHECK(obgp_is_clean(sim));
    }
    sketch_call_with(sim, "c", "p1", "p4", NULL);
    finish(sim, &watch);
}

TEST(obgp, a_converter_starts_a_new_segment)
{
    json_t *lab = obgp_lab("1-2:2 2-3:2 3-4:1 4-5:3");
    obgp_lab_set(lab, "nodes", "g3", "converts", json_true());
    struct sim *sim = obgp_start(lab, 1, "");
    struct obgp_watch watch = {0};
    sketch_call_with(sim, "other", "p1", "p2", NULL);
    for (int mode = 2; mode <= 4; mode += 2) {
        obgp_watch(sim, &watch, "c");
        sketch_call_with(sim, "c", "p1", "p5", phases(mode));
        CHECK_CONTAINS(buffer_text(&watch.text), "g2>g3 Discovery 2;g3>g4 Discovery 1;");
        CHECK_TEXT(obgp_wavelengths(sim, "c", "g1 g2 g3 g4 g5"), "2 2 1 1");
        CHECK(sim_call_del(sim, "c"));
    }
    finish(sim, &watch);
}

/* Wavelength 1 is in use beside the path, and is free along it. */
TEST(obgp, each_selection_rule_chooses_as_it_should)
{
    static const struct {
        const char *settings, *expected;
    } cases[] = {
        {"'obgp_selection': 'first-fit'", "1"},
        {"'obgp_selection': 'least-used'", "2"},
        {"'obgp_selection': 'random'", "1234"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct sim *sim = obgp_start(obgp_lab("1-2 2-3 2-4:1"), 1, cases[i].settings);
        bool taken[5] = {0};
        char seen[5] = "";
        sketch_call_with(sim, "beside", "p4", "p2", NULL);
        for (int round = 0; round < 30; round++) {
            sketch_call_with(sim, "c", "p1", "p3", NULL);
            taken[obgp_wavelengths(sim, "c", "g1 g2")[0] - '0'] = true;
            CHECK(sim_call_del(sim, "c"));
        }
        for (size_t channel = 0; channel < ARRAY_SIZE(taken); channel++)
            if (taken[channel])
                seen[strlen(seen)] = (char)('0' + channel);
        CHECK_TEXT(seen, cases[i].expected);
        sim_destroy(sim);
    }
}

TEST(obgp, other_as_paths_are_tried_from_the_shortest)
{
    struct sim *sim = obgp_start(obgp_lab("1-2:1 1-3:1 3-2:1 1-4:2 4-5:2 5-2:1"), 1, "");
    sketch_call_with(sim, "a", "p1", "p2", NULL);
    sketch_call_with(sim, "b", "p1", "p2", NULL);
    sketch_call_with(sim, "c", "p1", "p2", NULL);
    CHECK_TEXT(sim_call_route(sim, "b", "p1"), "p1 g1 g3 g2 p2");
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), "p1 g1 g4 g5 g2 p2");
    check_refusal(sim_call_add(sim, "d", "p1", "p2", NULL), "g1", "all 3 AS paths");
    CHECK(sim_call_del(sim, "a") && sim_call_del(sim, "b"));
    fabric_inject_failures(sim_node(sim, "g3"), 1);
    sketch_call_with(sim, "e", "p2", "p1", NULL);
    check_refusal(sim_call_add(sim, "f", "p1", "p2", NULL), "g1", "no common wavelength");
    sim_destroy(sim);
}

TEST(obgp, via_and_the_egress_channel_are_obeyed)
{
    struct sim *sim = obgp_start(obgp_lab("1-2 1-3 3-4 4-2 1-5"), 1, "");
    sketch_call_with(sim, "c", "p1", "p2", test_json("{'via': ['g4'], 'egress_channel': 7}"));
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), "p1 g1 g3 g4 g2 p2");
    CHECK_INT(json_get_u32(json_array_get(sim_show(sim, "p2", "sessions"), 0), "channel"), 7);
    check_refusal(sim_call_add(sim, "d", "p1", "p2", test_json("{'egress_channel': 7}")), "g2",
                  "channel 7 to p2 is not free");
    check_refusal(sim_call_add(sim, "d", "p1", "p2", test_json("{'via': ['g5']}")), "g1",
                  "no OBGP path through");
    CHECK(sim_call_del(sim, "c") && obgp_is_clean(sim));
    sim_destroy(sim);
}

/* The shortest path, 1 2 3 4, leaves no second one. */
TEST(obgp, protection_finds_the_disjoint_pair_that_the_shortest_path_hides)
{
    struct sim *sim = obgp_start(obgp_lab("1-2 2-3 3-4 1-5 5-6 6-3 2-7 7-8 8-4 4-9"), 1, "");
    sketch_call_with(sim, "c", "p1", "p4", test_json("{'protect': true}"));
    CHECK_TEXT(obgp_wavelengths(sim, "c", "g1 g5 g6 g3 g4"), "1 1 1 1");
    CHECK_TEXT(obgp_wavelengths(sim, "c", "g1 g2 g7 g8 g4"), "1 1 1 1");
    check_refusal(sim_call_add(sim, "d", "p1", "p9", test_json("{'protect': true}")), "g1",
                  "no two AS-disjoint");
    CHECK(sim_call_del(sim, "c") && obgp_is_clean(sim));
    sim_destroy(sim);
}

TEST(obgp, two_clients_of_one_as_are_joined_by_its_gateway)
{
    json_t *lab = obgp_lab("1-2");
    json_object_set_new(json_object_get(lab, "nodes"), "q",
                        test_json("{'role': 'p', 'domain': 'as1'}"));
    json_array_append_new(json_object_get(lab, "links"),
                          test_json("{'ends': ['q', 'g1'], 'channels': 1}"));
    struct sim *sim = obgp_start(lab, 1, "");
    sketch_call_with(sim, "c", "p1", "q", NULL);
    check_refusal(sim_call_add(sim, "d", "p2", "q", NULL), "g1", "no channel to q");
    check_refusal(sim_call_add(sim, "d", "q", "p2", NULL), "g1", "no channel from q");
    sim_restart(sim, "g1");
    CHECK(sim_converge(sim, OBGP_LIMIT) && sim_call_carries(sim, "c", "p1", "q"));
    CHECK(sim_call_del(sim, "c") && obgp_is_clean(sim));
    sim_destroy(sim);
}

TEST(obgp, a_peer_without_the_capability_is_gone_round_or_named)
{
    json_t *lab = obgp_lab("1-2 2-3 1-4 4-5 5-3 2-6 3-7 7-8");
    obgp_lab_set(lab, "domains", "as2", "model", json_string("ason"));
    obgp_lab_set(lab, "domains", "as7", "model", json_string("gmpls-overlay"));
    struct sim *sim = obgp_start(lab, 1, "");
    struct obgp_watch watch = {0};
    obgp_watch(sim, &watch, "c");
    check_refusal(sim_call_add(sim, "c", "p1", "p6", NULL), "g1", "did not offer the OBGP");
    check_refusal(sim_call_add(sim, "c", "p1", "p8", NULL), "g1", "did not offer the OBGP");
    check_refusal(sim_call_add(sim, "c", "p5", "p8", NULL), "g3", "g7 in AS 7 did not offer");
    check_refusal(sim_call_add(sim, "c", "p1", "p2", NULL), "p1", "another model");
    sketch_call_with(sim, "c", "p1", "p3", NULL);
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), "p1 g1 g4 g5 g3 p3");
    CHECK(!strstr(buffer_text(&watch.text), ">g2") && !strstr(buffer_text(&watch.text), ">g7"));
    CHECK_INT(sim_counter(sim, "g1", "bgp.notifications_received"), 0);
    finish(sim, &watch);
}

/* Has `from` send the message to its neighbour `to`, unknown to its own engine. */
static void inject(struct sim *sim, const char *from, const char *to,
                   const struct obgp_message *message)
{
    const struct lab_end *end = sim_link(sim, from, to)->ends;
    struct buffer bytes = {0};
    obgp_encode(&bytes, message);
    CHECK(sim_inject(sim, end->node,
                     &(struct datagram){.ip_protocol = IPPROTO_TCP,
                                        .destination = end->far->address,
                                        .payload = buffer_cursor(&bytes)}));
    buffer_free(&bytes);
    sim_run(sim, SECONDS(60));
}

TEST(obgp, a_call_is_not_disturbed_by_another_of_its_name)
{
    static const char *const cases[][2] = {{"p3", "p2"}, {"p2", "p1"}};
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const char *source = cases[i][0], *destination = cases[i][1];
        struct sim *sim = obgp_start(obgp_lab("1-2 2-3"), 1, "");
        struct obgp_watch watch = {0};
        struct obgp_message message = {
            .type = BGP_OBGP,
            .phase = OBGP_DISCOVERY,
            .mode = OBGP_TWO_PHASE,
            .path = {{1, 2}, 2},
            .id = 99,
            .call = {"c", sim_address(sim, "p1"), sim_address(sim, "p2"), 0, 0},
            .lambdas.set = channel_set_all(),
        };
        sketch_call_with(sim, "c", source, destination, NULL);
        obgp_watch(sim, &watch, "c");
        inject(sim, "g1", "g2", &message);
        CHECK_CONTAINS(buffer_text(&watch.text), "g2>g1 Error");
        CHECK(sim_call_carries(sim, "c", source, destination));
        CHECK(sim_call_del(sim, "c") && obgp_is_clean(sim));
        finish(sim, &watch);
    }
}

TEST(obgp, a_gateway_counts_a_message_that_the_lightpath_does_not_expect)
{
    struct sim *sim = obgp_start(obgp_lab("1-2"), 1, "");
    sketch_call_with(sim, "c", "p1", "p2", NULL);
    CHECK_INT(sim_counter_sum(sim, "obgp.unexpected_events"), 0);
    struct obgp_message second_setup = {
        .type = BGP_OBGP,
        .phase = OBGP_SETUP,
        .mode = OBGP_FOUR_PHASE,
        .path = {{1, 2}, 2},
        .id = 1,
        .call = {"c", sim_address(sim, "p1"), sim_address(sim, "p2"), 0, 0},
    };
    channel_set_add(&second_setup.lambdas.set, 1);
    inject(sim, "g1", "g2", &second_setup);
    CHECK_INT(sim_counter(sim, "g2", "obgp.unexpected_events"), 1);
    CHECK(sim_call_carries(sim, "c", "p1", "p2"));
    CHECK(sim_call_del(sim, "c") && sim_is_clean(sim));
    sim_destroy(sim);
}

TEST(obgp, a_gateway_counts_what_no_p_node_may_say)
{
    static const uint8_t operations[] = {0, OBGP_CONNECT, OBGP_RELEASED, OBGP_REQUEST,
                                         OBGP_RELEASE};
    struct sim *sim = obgp_start(obgp_lab("1-2"), 1, "");
    sketch_call_with(sim, "c", "p1", "p2", NULL);
    for (size_t i = 0; i < ARRAY_SIZE(operations); i++) {
        inject(sim, "p2", "g2",
               &(struct obgp_message){
                   .type = BGP_OBGP_ACCESS,
                   .phase = operations[i],
                   .mode = OBGP_FOUR_PHASE,
                   .call = {"c", sim_address(sim, "p1"), sim_address(sim, "p2"), 0, 0}});
        CHECK_INT(sim_counter(sim, "g2", "obgp.rejected"), i + 1);
    }
    CHECK(sim_call_carries(sim, "c", "p1", "p2"));
    sim_destroy(sim);
}

/* AS 9 is played by the test, from beyond g2. */
static struct sim *start_with_script(const char *links, struct script *x)
{
    json_t *lab = obgp_lab(links);
    json_object_set_new(json_object_get(lab, "domains"), "far",
                        test_json("{'model': 'obgp', 'as': 9}"));
    json_object_set_new(json_object_get(lab, "nodes"), "x",
                        test_json("{'role': 'external', 'domain': 'far'}"));
    json_array_append_new(json_object_get(lab, "links"), test_json("{'ends': ['x', 'g2']}"));
    struct sim *sim = sim_create(lab, 1);
    script_establish(x, sim, "x", BGP_CAN_OBGP, 0);
    sim_run(sim, SECONDS(5));
    return sim;
}

/* The route's AS path is a set, and it says that its origin lies next to AS 3. */
TEST(obgp, a_route_of_unknown_origin_adds_nothing_to_the_map)
{
    struct script x;
    struct sim *sim = start_with_script("1-2 1-3", &x);
    char update[128];
    snprintf(update, sizeof update,
             "0000 001d 40 01 01 00  40 02 04 01 01 0009  40 03 04 %08x"
             "80 ff 08 00000000 00000003  20 0b000001",
             x.end->address);
    script_send_message(&x, BGP_UPDATE, update);
    CHECK(bgp_find_host(node_engine(sim_node(sim, "g2"), &bgp_protocol), 0x0b000001) != NULL);
    check_refusal(sim_call_add(sim, "c", "p2", "p3", test_json("{'protect': true}")), "g2",
                  "no two AS-disjoint");
    script_close(&x);
    sim_destroy(sim);
}

TEST(obgp, bad_messages_are_counted_and_leave_the_session_and_its_calls)
{
#define PATH_AND_ID "01 0008 00000009 00000002  03 000c 00000001 00000009 00000002 "
#define CALL "04 000d 0a000001 0a000002 0000 0000 63 "
    static const char *const bodies[] = {
        "",
        "10 40 0005 01 0008 0000",
        "10 30 002a" PATH_AND_ID CALL,
        "10 40 001a" PATH_AND_ID,
        "10 40 002a" PATH_AND_ID CALL "0000 0000",
        "10 40 002a" PATH_AND_ID "04 000d 0a000002 0a000002 0000 0000 63",
        "20 40 002a" PATH_AND_ID CALL,
        "f0 40 002a" PATH_AND_ID CALL,
        "10 40 002a 01 0008 00000001 00000002  03 000c 00000001 00000001 00000002" CALL,
        "50 40 002a 01 0008 00000001 00000002  03 000c 00000001 00000001 00000002" CALL,
        "10 40 0032 01 000c 00000001 00000009 00000002  03 0010 00000001 00000001 00000009"
        "00000002" CALL,
    };
    struct script x;
    struct sim *sim = start_with_script("1-2", &x);
    sketch_call_with(sim, "c", "p1", "p2", NULL);
    for (size_t i = 0; i < ARRAY_SIZE(bodies); i++) {
        script_send_message(&x, BGP_OBGP, bodies[i]);
        CHECK_INT(sim_counter(sim, "g2", "obgp.rejected"), i + 1);
    }
    CHECK(x.stream && sim_call_carries(sim, "c", "p1", "p2"));
    CHECK(sim_call_del(sim, "c") && obgp_is_clean(sim));
    script_close(&x);
    sim_destroy(sim);
}
