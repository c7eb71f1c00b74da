/* How RSVP state ends or is offered again: disowned, torn down, timed out, or after a restart. */
#include "tests/sim/rsvp/rsvp_bench.h"

TEST(rsvp_state, state_that_the_sender_does_not_own_up_to_is_removed)
{
    struct bench bench;
    bench_open(&bench);
    bench_say(&bench, "t1", bench_other_path(&bench), "");
    CHECK_TEXT(bench.last_sender[RSVP_PATH_TEAR], "t2");
    CHECK(!call_find(sim_node(bench.sim, "pb"), "x"));
    bench_close(&bench, true);
}

TEST(rsvp_state, a_path_that_is_overtaken_by_its_tear_makes_no_state)
{
    struct bench bench;
    bench_open(&bench);
    CHECK(sim_call_del(bench.sim, "c"));
    bench_say_bytes(&bench, "t1", buffer_cursor(&bench.path.bytes));
    CHECK(!bench.last_sender[RSVP_RESV] && !bench.last_sender[RSVP_PATH_ERR]);
    sketch_call(bench.sim, "c", "pa", "pb", NULL);
    bench_close(&bench, true);
}

TEST(rsvp_state, a_recovery_path_goes_only_to_a_neighbour_that_asks_for_it)
{
    for (uint32_t desires = 0; desires <= 1; desires++) {
        struct bench bench;
        bench_open(&bench);
        const struct rsvp_message hello = {
            .type = RSVP_HELLO,
            .c_type = {[RSVP_HELLO_OBJECT] = RSVP_C_HELLO_ACK,
                       [RSVP_RESTART_CAP] = RSVP_C_BASIC,
                       [RSVP_CAPABILITY] = RSVP_C_BASIC},
            .hello = {UINT32_MAX, 0},
            .restart = {90000, 60000},
            .recovery_path.desires = desires,
        };
        bench_say(&bench, "t1", hello, "");
        CHECK_INT(sim_counter(bench.sim, "t1", "rsvp.recovery_path_received"), desires);
        bench_close(&bench, true);
    }
}

TEST(rsvp_state, a_resv_tear_takes_the_call_down)
{
    struct bench bench;
    bench_open(&bench);
    bench.resv.message.type = RSVP_RESV_TEAR;
    bench_say(&bench, "t2", bench.resv.message, "");
    bench_close(&bench, false);
}

TEST(rsvp_state, state_that_is_not_refreshed_times_out)
{
    struct bench bench;
    bench_open(&bench);
    bench.lost_type = RSVP_PATH;
    CHECK(sketch_carries_throughout(bench.sim, "c", "pa", "pb", SECONDS(240)));
    sim_run(bench.sim, SECONDS(10));
    CHECK_INT(sim_counter(bench.sim, "t1", "rsvp.state_timeouts"), 1);
    bench_close(&bench, false);
}

static bool unless_path_to_pb(void *context, const struct sim_packet *packet)
{
    unsigned *losses = context;
    struct rsvp_message message;
    if (!*losses || packet->datagram->ip_protocol != RSVP_IP_PROTOCOL ||
        rsvp_decode(packet->datagram->payload, &message) || message.type != RSVP_PATH ||
        strcmp(packet->from->name, "t1") != 0)
        return true;
    --*losses;
    return false;
}

TEST(rsvp_state, an_outage_of_the_ipcc_is_not_taken_for_its_round_trip)
{
    struct sim *sim = sketch("ason: pa t1 pb", "pa-t1 t1-pb", 1);
    unsigned losses = 10;
    sim_observe(sim, unless_path_to_pb, &losses);
    sketch_call(sim, "first", "pa", "pb", NULL);
    REQUIRE(losses++ == 0);
    usec_t began = sim_now(sim);
    sketch_call(sim, "second", "pa", "pb", NULL);
    CHECK(losses == 0 && sim_now(sim) - began < MILLISECONDS(300));
    sim_destroy(sim);
}
