/* OBGP when BGP sessions are lost or silent, which the paper does not cover. */
#include "tests/sim/obgp/obgp_ring.h"

#include <netinet/in.h>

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
TEST(obgp_session, a_teardown_that_crosses_the_destinations_recall_completes)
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
TEST(obgp_session, a_deletion_that_is_lost_with_one_of_two_parallel_sessions_completes)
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
TEST(obgp_session, a_set_up_outlives_the_loss_of_a_parallel_session)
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
    CHECK(ring_carries(sim, NULL) && !sim_run_until(sim, ring_interrupted, NULL, SECONDS(10)));
    CHECK_INT(sim_counter(sim, "g1", "obgp.attempts"), 1);
    ring_finish(sim);
}

TEST(obgp_session, a_call_deleted_across_a_cut_ipcc_goes_beyond_it_with_its_light)
{
    static const char *const hops[] = {"p1", "g1", "g2", "g3", "g4", "p4"};
    for (size_t i = 0; i + 1 < ARRAY_SIZE(hops); i++) {
        struct sim *sim = ring_call("", "");
        sim_cut(sim, sim_link(sim, hops[i], hops[i + 1]), SIM_CONTROL);
        sim_run(sim, SECONDS(i % 2 ? 1 : 40));
        CHECK(sim_call_del_unaided(sim, "c", "p1") && obgp_is_clean(sim));
        sim_destroy(sim);
    }
}

TEST(obgp_session, a_cut_ipcc_loses_no_frame_however_long)
{
    static const char *const hops[] = {"p1", "g1", "g2", "g3", "g4", "p4"};
    struct sim *sim = ring_call("", "");
    for (size_t i = 0; i + 1 < ARRAY_SIZE(hops); i++) {
        test_context("(%s to %s)", hops[i], hops[i + 1]);
        sim_cut(sim, sim_link(sim, hops[i], hops[i + 1]), SIM_CONTROL);
        CHECK(!sim_run_until(sim, ring_interrupted, NULL, SECONDS(90)));
        sim_mend(sim, sim_link(sim, hops[i], hops[i + 1]), SIM_CONTROL);
        CHECK(!sim_run_until(sim, ring_interrupted, NULL, SECONDS(40)));
    }
    ring_finish(sim);
}

/* The switches are slow, so that each pause finds the set-up somewhere else. */
TEST(obgp_session, a_session_lost_or_silent_during_set_up_frees_what_was_taken)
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
        CHECK(sim_run_until(sim, ring_only_source_holds, NULL, SECONDS(60)));
        if (step & 2)
            sim_restart(sim, "g3");
        CHECK(sim_converge(sim, OBGP_LIMIT) && obgp_is_clean(sim));
        sim_destroy(sim);
    }
}

TEST(obgp_session, a_set_up_waits_longer_in_a_large_lab)
{
    struct sim *sim = obgp_start(obgp_lab("1-2 2-3 3-4"), 1, "");
    for (size_t i = 0; i < sim_lab(sim)->node_count; i++)
        sim_node(sim, sim_lab(sim)->nodes[i].name)->config.slack = SECONDS(10);
    sim_cut(sim, sim_link(sim, "g2", "g3"), SIM_CONTROL);
    uint32_t request = sim_call_begin(sim, "c", "p1", "p4", NULL);
    sim_run(sim, SECONDS(11));
    sim_mend(sim, sim_link(sim, "g2", "g3"), SIM_CONTROL);
    CHECK(!json_object_get(sim_await(sim, request), "error"));
    ring_finish(sim);
}
