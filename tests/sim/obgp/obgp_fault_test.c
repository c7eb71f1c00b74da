/* OBGP under cuts, lost sessions and restarts, which the paper does not cover. */
#include "tests/sim/obgp/obgp_watch.h"

#include "tests/sim/harness/sketch.h"
#include <netinet/in.h>

#define RING "1-2 2-3 3-4 1-5 5-6 6-7 7-4"
#define SHORT_WAY "p1 g1 g2 g3 g4 p4"
#define LONG_WAY "p1 g1 g5 g6 g7 g4 p4"

/* A call "c" from p1 to p4, along the short way. */
static struct sim *call_on_ring(const char *options, const char *settings)
{
    struct sim *sim = obgp_start(obgp_lab(RING), 1, settings);
    REQUIRE(!sim_call_add(sim, "c", "p1", "p4", test_json("{%s}", options)));
    sim_run(sim, MILLISECONDS(100));
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), SHORT_WAY);
    return sim;
}

static bool carries(struct sim *sim, void *context)
{
    (void)context;
    return sim_call_carries(sim, "c", "p1", "p4");
}

static bool interrupted(struct sim *sim, void *context)
{
    return !carries(sim, context);
}

static void check_state(struct sim *sim, const char *state, const char *reason)
{
    const json_t *call = sketch_describe(sim, "p1", "c");
    CHECK_TEXT(json_get_string(call, "state"), state);
    if (reason)
        CHECK_CONTAINS(json_get_string(json_object_get(call, "error"), "reason"), reason);
}

static void finish(struct sim *sim)
{
    CHECK(sim_converge(sim, OBGP_LIMIT));
    CHECK(sim_call_del_unaided(sim, "c", "p1") && obgp_is_clean(sim));
    sim_destroy(sim);
}

TEST(obgp_fault, a_cut_is_placed_and_the_call_returns_with_the_fibre)
{
    static const char *const hops[] = {"p1", "g1", "g2", "g3", "g4", "p4"};
    struct sim *sim = call_on_ring("", "");
    for (size_t i = 0; i + 1 < ARRAY_SIZE(hops); i++) {
        char place[32];
        snprintf(place, sizeof place, "between %s and %s", hops[i], hops[i + 1]);
        sim_cut(sim, sim_link(sim, hops[i], hops[i + 1]), SIM_DATA);
        sim_run(sim, SECONDS(60));
        check_state(sim, "down", place);
        sim_mend(sim, sim_link(sim, hops[i], hops[i + 1]), SIM_DATA);
        CHECK(sim_converge(sim, OBGP_LIMIT) && carries(sim, NULL));
        check_state(sim, "up", NULL);
    }
    finish(sim);
}

TEST(obgp_fault, a_cut_of_both_planes_is_placed_too_and_the_call_is_signalled_again)
{
    struct sim *sim = call_on_ring("", "");
    sim_cut(sim, sim_link(sim, "g2", "g3"), SIM_BOTH);
    sim_run(sim, SECONDS(1));
    check_state(sim, "down", "between g2 and g3");
    sim_run(sim, SECONDS(120));
    check_state(sim, "down", "between g2 and g3");
    sim_mend(sim, sim_link(sim, "g2", "g3"), SIM_BOTH);
    CHECK(sim_converge(sim, OBGP_LIMIT) && carries(sim, NULL));
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), SHORT_WAY);
    finish(sim);
}

TEST(obgp_fault, protection_switches_without_signalling_and_back_after_a_second_cut)
{
    struct sim *sim = call_on_ring("'protect': true", "");
    sim_cut(sim, sim_link(sim, "g2", "g3"), SIM_BOTH);
    CHECK(sim_run_until(sim, carries, NULL, MILLISECONDS(15)));
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), LONG_WAY);
    sim_run(sim, SECONDS(1));
    check_state(sim, "up", NULL);
    sim_mend(sim, sim_link(sim, "g2", "g3"), SIM_BOTH);
    CHECK(!sim_run_until(sim, interrupted, NULL, SECONDS(60)));
    sim_cut(sim, sim_link(sim, "g5", "g6"), SIM_DATA);
    CHECK(sim_run_until(sim, carries, NULL, MILLISECONDS(15)));
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), SHORT_WAY);
    finish(sim);
}

TEST(obgp_fault, a_protected_call_gets_a_new_standby_for_one_that_timed_out)
{
    struct sim *sim = call_on_ring("'protect': true", "");
    sim_cut(sim, sim_link(sim, "g2", "g3"), SIM_BOTH);
    sim_run(sim, SECONDS(120));
    sim_mend(sim, sim_link(sim, "g2", "g3"), SIM_BOTH);
    CHECK(!sim_run_until(sim, interrupted, NULL, SECONDS(60)));
    sim_cut(sim, sim_link(sim, "g5", "g6"), SIM_BOTH);
    CHECK(sim_run_until(sim, carries, NULL, MILLISECONDS(15)));
    finish(sim);
}

TEST(obgp_fault, an_end_that_was_dead_during_a_cut_switches_when_it_returns)
{
    static const char *const ends[] = {"g1", "g4"};
    for (size_t i = 0; i < ARRAY_SIZE(ends); i++) {
        struct sim *sim = call_on_ring("'protect': true", "");
        test_context("(%s)", ends[i]);
        sim_kill(sim, ends[i]);
        sim_cut(sim, sim_link(sim, "g2", "g3"), SIM_DATA);
        sim_run(sim, SECONDS(1));
        sim_restart(sim, ends[i]);
        CHECK(sim_run_until(sim, carries, NULL, SECONDS(10)));
        finish(sim);
    }
}

TEST(obgp_fault, restoration_takes_another_as_path_each_time)
{
    for (enum sim_plane planes = SIM_DATA; planes <= SIM_BOTH; planes += SIM_CONTROL) {
        struct sim *sim = call_on_ring("'restore': true", "");
        sim_cut(sim, sim_link(sim, "g2", "g3"), planes);
        CHECK(sim_run_until(sim, carries, NULL, MILLISECONDS(100)));
        CHECK_TEXT(sim_call_route(sim, "c", "p1"), LONG_WAY);
        sim_run(sim, SECONDS(1));
        check_state(sim, "up", NULL);
        sim_mend(sim, sim_link(sim, "g2", "g3"), planes);
        CHECK(sim_converge(sim, OBGP_LIMIT));
        sim_cut(sim, sim_link(sim, "g6", "g7"), planes);
        CHECK(sim_run_until(sim, carries, NULL, MILLISECONDS(100)));
        CHECK_TEXT(sim_call_route(sim, "c", "p1"), SHORT_WAY);
        finish(sim);
    }
}

TEST(obgp_fault, restoration_keeps_a_waypoint_only_while_it_can_be_met)
{
    struct sim *sim = obgp_start(obgp_lab("1-2 2-4 1-3 3-4 2-5 5-4"), 1, "");
    REQUIRE(!sim_call_add(sim, "c", "p1", "p4", test_json("{'restore': true, 'via': ['g2']}")));
    static const char *const cuts[][2] = {{"g4", "p1 g1 g2 g5 g4 p4"}, {"g5", "p1 g1 g3 g4 p4"}};
    for (size_t i = 0; i < ARRAY_SIZE(cuts); i++) {
        sim_run(sim, SECONDS(1));
        sim_cut(sim, sim_link(sim, "g2", cuts[i][0]), SIM_DATA);
        CHECK(sim_run_until(sim, carries, NULL, SECONDS(1)));
        CHECK_TEXT(sim_call_route(sim, "c", "p1"), cuts[i][1]);
    }
    finish(sim);
}

TEST(obgp_fault, a_second_restoration_does_not_wait_for_the_first_cut_to_time_out)
{
    struct sim *sim = obgp_start(obgp_lab("1-2 2-4 1-3 3-4 1-5 5-6 6-4"), 1, "");
    REQUIRE(!sim_call_add(sim, "c", "p1", "p4", test_json("{'restore': true}")));
    for (int i = 0; i < 2; i++) {
        sim_run(sim, MILLISECONDS(200));
        sim_cut(sim, sim_link(sim, i ? "g3" : "g2", "g4"), SIM_BOTH);
        CHECK(sim_run_until(sim, carries, NULL, MILLISECONDS(100)));
    }
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), "p1 g1 g5 g6 g4 p4");
    finish(sim);
}

TEST(obgp_fault, restoration_gets_past_an_idle_fibre_that_was_cut)
{
    struct sim *sim = obgp_start(obgp_lab("1-4 1-2 2-4 1-5 5-6 6-4"), 1, "");
    REQUIRE(!sim_call_add(sim, "c", "p1", "p4", test_json("{'restore': true}")));
    sim_run(sim, SECONDS(1));
    sim_cut(sim, sim_link(sim, "g2", "g4"), SIM_DATA);
    sim_cut(sim, sim_link(sim, "g1", "g4"), SIM_DATA);
    CHECK(sim_run_until(sim, carries, NULL, MILLISECONDS(100)));
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), "p1 g1 g5 g6 g4 p4");
    CHECK(sim_converge(sim, OBGP_LIMIT));
    check_state(sim, "up", NULL);
    finish(sim);
}

TEST(obgp_fault, a_call_is_never_reported_up_over_a_fibre_that_is_cut)
{
    static const char *const hops[] = {"p1", "g1", "g2", "g3", "g4", "p4"};
    for (size_t i = 0; i < 4 * (ARRAY_SIZE(hops) - 1); i++) {
        struct sim *sim = obgp_start(obgp_lab(RING), 1, "");
        test_context("(case %zu)", i);
        size_t at = i / 4;
        bool is_access = at == 0 || at + 2 == ARRAY_SIZE(hops);
        sim_cut(sim, sim_link(sim, hops[at], hops[at + 1]), i & 1 ? SIM_BOTH : SIM_DATA);
        const json_t *error =
            sim_call_add(sim, "c", "p1", "p4", test_json("{'phases': %d}", i & 2 ? 2 : 4));
        CHECK(is_access ? error != NULL : !error && carries(sim, NULL));
        sim_destroy(sim);
    }
}

/* The source gateway is held up, so it reads the Confirmation and the Error in one go. */
TEST(obgp_fault, a_cut_that_the_source_hears_of_with_the_confirmation_is_not_overlooked)
{
    struct sim *sim = obgp_start(obgp_lab(RING), 1, "");
    uint32_t request = sim_call_begin(sim, "c", "p1", "p4", NULL);
    REQUIRE(sim_run_until(sim, carries, NULL, SECONDS(1)));
    sim_stall(sim, "g1", SECONDS(1));
    sim_run(sim, MILLISECONDS(500));
    sim_cut(sim, sim_link(sim, "g2", "g3"), SIM_DATA);
    CHECK(!json_object_get(sim_await(sim, request), "error"));
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), LONG_WAY);
    sim_destroy(sim);
}

TEST(obgp_fault, a_call_outlives_the_restart_of_all_its_gateways)
{
    static const char *const options[] = {"", "'restore': true", "'protect': true"};
    for (size_t i = 0; i < ARRAY_SIZE(options); i++) {
        struct sim *sim = call_on_ring(options[i], "");
        test_context("({%s})", options[i]);
        for (const struct lab_node *at = sim_lab(sim)->nodes;
             at < sim_lab(sim)->nodes + sim_lab(sim)->node_count; at++)
            if (at->role == ROLE_GATEWAY)
                sim_restart(sim, at->name);
        CHECK(sim_converge(sim, OBGP_LIMIT));
        sim_run(sim, SECONDS(5));
        CHECK(carries(sim, NULL));
        check_state(sim, "up", NULL);
        finish(sim);
    }
}

TEST(obgp_fault, a_call_without_a_lightpath_outlives_the_restart_of_its_source_gateway)
{
    struct sim *sim = obgp_start(obgp_lab("1-4"), 1, "");
    REQUIRE(!sim_call_add(sim, "c", "p1", "p4", test_json("{'restore': true}")));
    sim_cut(sim, sim_link(sim, "g1", "g4"), SIM_BOTH);
    sim_run(sim, SECONDS(60));
    sim_restart(sim, "g1");
    sim_run(sim, SECONDS(30));
    check_state(sim, "down", NULL);
    sim_mend(sim, sim_link(sim, "g1", "g4"), SIM_BOTH);
    CHECK(sim_run_until(sim, carries, NULL, SECONDS(30)));
    finish(sim);
}

static bool note_bgp_from_p4(void *flag, const struct sim_packet *packet)
{
    *(bool *)flag |=
        packet->datagram->ip_protocol == IPPROTO_TCP && strcmp(packet->from->name, "p4") == 0;
    return true;
}

static bool is_set(struct sim *sim, void *flag)
{
    (void)sim;
    return *(bool *)flag;
}

/*
 * At some pauses the Teardown arrives when p4's new session is up, and its Recall on the way.
 * That is answered with Released while p4's own switch is still obeying the Disconnect.
 */
TEST(obgp_fault, a_teardown_that_crosses_the_destinations_recall_completes)
{
    for (int step = 0; step < 12; step++) {
        json_t *lab = obgp_lab("1-4");
        json_object_set_new(json_array_get(json_object_get(lab, "links"), 1), "delay_ms",
                            json_integer(50));
        struct sim *sim = obgp_start(lab, 1 + step / 3, "'cross_connect_ms': 120");
        test_context("(step %d)", step);
        REQUIRE(!sim_call_add(sim, "c", "p1", "p4", NULL));
        sim_cut(sim, sim_link(sim, "g4", "p4"), SIM_CONTROL);
        sim_run(sim, SECONDS(40));
        bool opened = false;
        sim_observe(sim, note_bgp_from_p4, &opened);
        sim_mend(sim, sim_link(sim, "g4", "p4"), SIM_CONTROL);
        REQUIRE(sim_run_until(sim, is_set, &opened, OBGP_LIMIT));
        sim_run(sim, MILLISECONDS(step % 3 * 50));
        CHECK(sim_call_del_unaided(sim, "c", "p1") && obgp_is_clean(sim));
        sim_destroy(sim);
    }
}

/* The last message of one kind between two nodes. */
struct reminder {
    const char *from, *to;
    uint8_t type, phase;
    struct buffer bytes;
};

static bool keep_reminder(void *context, const struct sim_packet *packet)
{
    struct reminder *kept = context;
    struct cursor stream = packet->datagram->payload, framed, body;
    struct obgp_message message;
    while (packet->datagram->ip_protocol == IPPROTO_TCP &&
           !strcmp(packet->from->name, kept->from) && !strcmp(packet->to->name, kept->to) &&
           bgp_frame(&stream, &framed) == BGP_FRAME_COMPLETE) {
        if (bgp_message_open(framed, &body) != kept->type ||
            obgp_decode(kept->type, body, &message, NULL) || message.phase != kept->phase)
            continue;
        kept->bytes.size = 0;
        buffer_put(&kept->bytes, framed.data, framed.left);
    }
    return true;
}

/* After a restart, a reminder that is late leaves two neighbours on different sessions. */
TEST(obgp_fault, a_deletion_that_is_lost_with_one_of_two_parallel_sessions_completes)
{
    static const struct reminder reminders[] = {{"g1", "p1", BGP_OBGP_ACCESS, OBGP_CONNECT, {0}},
                                                {"g4", "g1", BGP_OBGP, OBGP_CONFIRMATION, {0}},
                                                {"g4", "p4", BGP_OBGP_ACCESS, OBGP_CONNECT, {0}}};
    for (size_t i = 0; i < 4 * ARRAY_SIZE(reminders); i++) {
        struct reminder late = reminders[i / 4];
        json_t *lab = obgp_lab("1-4");
        json_array_append_new(
            json_object_get(lab, "links"),
            test_json("{'ends': ['%s', '%s'], 'channels': 4}", late.from, late.to));
        struct sim *sim = obgp_start(lab, 1, "");
        test_context("(case %zu)", i);
        const struct lab_link *links[] = {sim_link(sim, late.from, late.to),
                                          &sim_lab(sim)->links[sim_lab(sim)->link_count - 1]};
        REQUIRE(!sim_call_add(sim, "c", "p1", "p4", NULL));
        sim_observe(sim, keep_reminder, &late);
        sim_restart(sim, late.from);
        REQUIRE(sim_converge(sim, OBGP_LIMIT) && late.bytes.size);
        sim_observe(sim, NULL, NULL);

        const struct lab_end *end = &links[i % 2]->ends[0];
        end = strcmp(end->node->name, late.from) == 0 ? end : end->far;
        CHECK(sim_inject(sim, end->node,
                         &(struct datagram){.ip_protocol = IPPROTO_TCP,
                                            .destination = end->far->address,
                                            .payload = buffer_cursor(&late.bytes)}));
        CHECK(sim_converge(sim, OBGP_LIMIT));
        sim_cut(sim, links[i / 2 % 2], SIM_CONTROL);
        CHECK(sim_call_del_unaided(sim, "c", "p1") && obgp_is_clean(sim));
        buffer_free(&late.bytes);
        sim_destroy(sim);
    }
}

/* In two-phase mode the lightpath is up at g4 while g1 is still switching. */
TEST(obgp_fault, a_set_up_outlives_the_loss_of_a_parallel_session)
{
    struct sim *sim = obgp_start(obgp_lab("1-4 1-4"), 1, "'cross_connect_ms': 100");
    uint32_t request = sim_call_begin(sim, "c", "p1", "p4", test_json("{'phases': 2}"));
    sim_run(sim, MILLISECONDS(150));
    const struct lab_end *end = &sim_lab(sim)->links[sim_lab(sim)->link_count - 1].ends[0];
    struct buffer cease = test_bytes("ffffffff ffffffff ffffffff ffffffff 0015 03 06 00");
    CHECK(sim_inject(sim, end->node,
                     &(struct datagram){.ip_protocol = IPPROTO_TCP,
                                        .destination = end->far->address,
                                        .payload = buffer_cursor(&cease)}));
    buffer_free(&cease);
    CHECK(!json_object_get(sim_await(sim, request), "error"));
    CHECK(carries(sim, NULL) && !sim_run_until(sim, interrupted, NULL, SECONDS(10)));
    CHECK_INT(sim_counter(sim, "g1", "obgp.attempts"), 1);
    finish(sim);
}

TEST(obgp_fault, a_call_deleted_across_a_cut_ipcc_goes_beyond_it_with_its_light)
{
    static const char *const hops[] = {"p1", "g1", "g2", "g3", "g4", "p4"};
    for (size_t i = 0; i + 1 < ARRAY_SIZE(hops); i++) {
        struct sim *sim = call_on_ring("", "");
        sim_cut(sim, sim_link(sim, hops[i], hops[i + 1]), SIM_CONTROL);
        sim_run(sim, SECONDS(i % 2 ? 1 : 40));
        CHECK(sim_call_del_unaided(sim, "c", "p1") && obgp_is_clean(sim));
        sim_destroy(sim);
    }
}

TEST(obgp_fault, each_node_recovers_the_call_after_a_restart_without_losing_a_frame)
{
    static const char *const nodes[] = {"p1", "g1", "g2", "g4", "p4", "g6"};
    static const char *const options[] = {"", "'protect': true", "'phases': 2, 'restore': true"};
    for (size_t k = 0; k < ARRAY_SIZE(options); k++) {
        struct sim *sim = call_on_ring(options[k], "");
        for (size_t i = 0; i < ARRAY_SIZE(nodes); i++) {
            test_context("(%s, {%s})", nodes[i], options[k]);
            sim_kill(sim, nodes[i]);
            CHECK(!sim_run_until(sim, interrupted, NULL, SECONDS(15)));
            sim_restart(sim, nodes[i]);
            CHECK(!sim_run_until(sim, interrupted, NULL, SECONDS(40)));
            check_state(sim, "up", NULL);
        }
        finish(sim);
    }
}

TEST(obgp_fault, two_neighbours_that_restart_together_recover_the_call)
{
    static const char *const nodes[] = {"p1", "g1", "g2", "g3", "g4", "p4"};
    struct sim *sim = call_on_ring("", "");
    for (size_t i = 0; i + 1 < ARRAY_SIZE(nodes); i++) {
        test_context("(%s and %s)", nodes[i], nodes[i + 1]);
        sim_restart(sim, nodes[i]);
        sim_restart(sim, nodes[i + 1]);
        CHECK(!sim_run_until(sim, interrupted, NULL, SECONDS(40)));
        check_state(sim, "up", NULL);
    }
    finish(sim);
}

TEST(obgp_fault, a_cut_ipcc_loses_no_frame_however_long)
{
    static const char *const hops[] = {"p1", "g1", "g2", "g3", "g4", "p4"};
    struct sim *sim = call_on_ring("", "");
    for (size_t i = 0; i + 1 < ARRAY_SIZE(hops); i++) {
        test_context("(%s to %s)", hops[i], hops[i + 1]);
        sim_cut(sim, sim_link(sim, hops[i], hops[i + 1]), SIM_CONTROL);
        CHECK(!sim_run_until(sim, interrupted, NULL, SECONDS(90)));
        sim_mend(sim, sim_link(sim, hops[i], hops[i + 1]), SIM_CONTROL);
        CHECK(!sim_run_until(sim, interrupted, NULL, SECONDS(40)));
    }
    finish(sim);
}

static bool only_the_source_holds_it(struct sim *sim, void *context)
{
    (void)context;
    for (size_t i = 0; i < sim_lab(sim)->node_count; i++) {
        const char *name = sim_lab(sim)->nodes[i].name;
        if (name[1] != '1' && sim_node(sim, name) && call_find(sim_node(sim, name), "c"))
            return false;
    }
    return true;
}

TEST(obgp_fault, the_state_of_a_node_that_stays_away_times_out)
{
    static const char *const nodes[] = {"p1", "g1", "g2", "g4", "p4"};
    for (size_t i = 0; i < ARRAY_SIZE(nodes); i++) {
        struct sim *sim = call_on_ring("", "");
        test_context("(%s)", nodes[i]);
        sim_kill(sim, nodes[i]);
        CHECK(sim_run_until(sim, only_the_source_holds_it, NULL, SECONDS(60)));
        if (i > 0)
            check_state(sim, "down", "session");
        sim_restart(sim, nodes[i]);
        finish(sim);
    }
}

TEST(obgp_fault, a_call_deleted_while_a_gateway_is_dead_goes_when_that_returns)
{
    struct sim *sim = call_on_ring("", "");
    sim_kill(sim, "g2");
    sim_run(sim, SECONDS(1));
    sim_await(sim, sim_send(sim, "p1", test_json("{'command': 'call.del', 'name': 'c'}")));
    sim_restart(sim, "g2");
    CHECK(sim_converge(sim, OBGP_LIMIT) && obgp_is_clean(sim));
    sim_destroy(sim);
}

/* The switches are slow, so that each pause finds the set-up somewhere else. */
TEST(obgp_fault, a_session_lost_or_silent_during_set_up_frees_what_was_taken)
{
    for (int step = 0; step < 12; step++) {
        struct sim *sim = obgp_start(obgp_lab("1-2 2-3 3-4"), 1, "'cross_connect_ms': 20");
        uint32_t request =
            sim_call_begin(sim, "c", "p1", "p4", test_json("{'phases': %d}", step % 2 ? 2 : 4));
        test_context("(step %d)", step);
        sim_run(sim, MILLISECONDS(step / 4 * 15));
        if (step & 2)
            sim_kill(sim, "g3");
        else
            sim_cut(sim, sim_link(sim, "g2", "g3"), SIM_CONTROL);
        const json_t *error = json_object_get(sim_await(sim, request), "error");
        CHECK_CONTAINS(json_get_string(error, "reason"), step & 2 ? "session" : "timed out");
        CHECK(sim_run_until(sim, only_the_source_holds_it, NULL, SECONDS(60)));
        if (step & 2)
            sim_restart(sim, "g3");
        CHECK(sim_converge(sim, OBGP_LIMIT) && obgp_is_clean(sim));
        sim_destroy(sim);
    }
}

TEST(obgp_fault, a_set_up_waits_longer_in_a_large_lab)
{
    struct sim *sim = obgp_start(obgp_lab("1-2 2-3 3-4"), 1, "");
    for (size_t i = 0; i < sim_lab(sim)->node_count; i++)
        sim_node(sim, sim_lab(sim)->nodes[i].name)->config.slack = SECONDS(10);
    sim_cut(sim, sim_link(sim, "g2", "g3"), SIM_CONTROL);
    uint32_t request = sim_call_begin(sim, "c", "p1", "p4", NULL);
    sim_run(sim, SECONDS(11));
    sim_mend(sim, sim_link(sim, "g2", "g3"), SIM_CONTROL);
    CHECK(!json_object_get(sim_await(sim, request), "error"));
    finish(sim);
}

/* The supervisor is still waiting for p5, which it has told to drop the call, when p1 is back. */
TEST(obgp_fault, a_failed_call_that_its_restarted_source_takes_up_is_released)
{
    struct sim *sim = obgp_start(obgp_lab(RING), test_first_seed(), "");
    sim_kill(sim, "p5");
    sim_restart(sim, "p5");
    REQUIRE(sim_converge(sim, OBGP_LIMIT));
    uint32_t request = sim_call_begin(sim, "c", "p1", "p4", NULL);
    REQUIRE(sim_run_until(sim, carries, NULL, SECONDS(1)));
    sim_stall(sim, "p1", SECONDS(1));
    sim_run(sim, MILLISECONDS(100));
    sim_stall(sim, "p5", SECONDS(5));
    sim_kill(sim, "p1");
    sim_restart(sim, "p1");
    sim_run(sim, SECONDS(10));
    CHECK(json_object_get(sim_reply(sim, request), "error"));
    CHECK(obgp_is_clean(sim));
    sim_destroy(sim);
}
