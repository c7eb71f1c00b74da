/* Messages that cross, and two attempts at one call of which only one leads back to the source. */
#include "lib/wire/rsvp/rsvp.h"
#include "tests/sim/harness/sketch.h"

/* Nothing that t2 says is heard, so t1 gives it up. Its Path is kept, to arrive late. */
struct straggler {
    struct datagram datagram;
    struct buffer bytes;
    bool is_due, is_overtaken;
};

static bool hold_back(void *context, const struct sim_packet *packet)
{
    struct straggler *straggler = context;
    struct cursor bytes = packet->datagram->payload;
    struct rsvp_message message;
    if (packet->datagram->ip_protocol != RSVP_IP_PROTOCOL || rsvp_decode(bytes, &message))
        return true;
    if (strcmp(packet->from->name, "t2") != 0) {
        straggler->is_overtaken |=
            message.type == RSVP_PATH && strcmp(packet->from->name, "t3") == 0;
        return true;
    }
    if (message.type == RSVP_PATH && !straggler->bytes.size) {
        straggler->datagram = *packet->datagram;
        buffer_put(&straggler->bytes, bytes.data, bytes.left);
        straggler->datagram.payload = buffer_cursor(&straggler->bytes);
    }
    return straggler->is_due;
}

static bool is_overtaken(struct sim *sim, void *context)
{
    (void)sim;
    return ((const struct straggler *)context)->is_overtaken;
}

static bool has_arrived(struct sim *sim, void *context)
{
    (void)context;
    return call_find(sim_node(sim, "pb"), "c") != NULL;
}

static void race(bool stale_is_first)
{
    struct straggler straggler = {0};
    struct sim *sim = sketch("gmpls-overlay: pa t1 t2 t3 pb",
                             stale_is_first ? "pa-t1 t1-t2 t2-pb t1-t3{'metric':50} "
                                              "t3-pb{'delay_ms':5}"
                                            : "pa-t1 t1-t2 t2-pb t1-t3{'metric':50} t3-pb",
                             1);
    sim_observe(sim, hold_back, &straggler);
    uint32_t request = sim_call_begin(sim, "c", "pa", "pb", NULL);
    REQUIRE(
        sim_run_until(sim, stale_is_first ? is_overtaken : has_arrived, &straggler, SECONDS(25)));
    REQUIRE(straggler.bytes.size);
    straggler.is_due = true;
    sim_inject(sim, lab_find_node(sim_lab(sim), "t2"), &straggler.datagram);
    straggler.is_due = false;

    CHECK(!json_object_get(sim_await(sim, request), "error"));
    CHECK(sketch_carries_throughout(sim, "c", "pa", "pb", SECONDS(1)));
    CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t3 pb");
    sim_observe(sim, NULL, NULL);
    sim_run(sim, SECONDS(5));
    sketch_finish(sim, "c");
    buffer_free(&straggler.bytes);
}

TEST(rsvp_race, a_stale_attempt_that_comes_second_does_not_take_the_terminal)
{
    race(false);
}

TEST(rsvp_race, a_stale_attempt_that_comes_first_only_delays_the_call)
{
    race(true);
}

static bool count_tears(void *context, const struct sim_packet *packet)
{
    struct rsvp_message message;
    if (packet->datagram->ip_protocol == RSVP_IP_PROTOCOL &&
        !rsvp_decode(packet->datagram->payload, &message))
        *(int *)context += message.type == RSVP_PATH_TEAR && strcmp(packet->from->name, "t1") == 0;
    return true;
}

TEST(rsvp_race, a_path_that_may_have_crossed_its_path_error_is_torn_down)
{
    for (int was_sent_anew = 0; was_sent_anew < 2; was_sent_anew++) {
        struct sim *sim = sketch("gmpls-overlay: pa t1 t2 t3 pb", "pa-t1 t1-t2 t2-t3 t3-pb", 1);
        int tears = 0;
        sketch_call(sim, "c", "pa", "pb", "{'restore': true}");
        if (was_sent_anew) {
            sim_cut(sim, sim_link(sim, "t1", "t2"), SIM_CONTROL);
            sim_run(sim, SECONDS(15));
            sim_mend(sim, sim_link(sim, "t1", "t2"), SIM_CONTROL);
            CHECK(sim_converge(sim, SECONDS(60)));
        }
        sim_observe(sim, count_tears, &tears);
        sim_cut(sim, sim_link(sim, "t2", "t3"), SIM_DATA);
        sim_run(sim, SECONDS(1));
        CHECK_INT(tears, was_sent_anew);
        sim_observe(sim, NULL, NULL);
        sim_mend(sim, sim_link(sim, "t2", "t3"), SIM_DATA);
        CHECK(sketch_await_traffic(sim, "c", "pa", "pb", SECONDS(30)));
        sketch_finish(sim, "c");
    }
}
