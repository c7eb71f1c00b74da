/* A machine's TCP, between two external nodes, which are machines without a process. */
#include "tests/sim/harness/world.h"

#include "nodes/virtual/tcp.h"

#include <netinet/in.h>

enum {
    BYTE_COUNT = 200000, /* three windows */
    BGP = 179,
};

struct end {
    struct machine *machine;
    struct stream *stream;
    struct buffer received;
    bool connected, ended;
};

static void on_connected(struct stream *stream)
{
    ((struct end *)stream->owner)->connected = true;
}

static void on_received(struct stream *stream, struct cursor bytes)
{
    buffer_put(&((struct end *)stream->owner)->received, bytes.data, bytes.left);
}

static void on_ended(struct stream *stream)
{
    ((struct end *)stream->owner)->ended = true;
}

static const struct stream_handler handler = {on_connected, on_received, on_ended};

static struct sim *two_machines(uint32_t seed)
{
    return sim_create(test_json("{'domains': {'a': {'model': 'ason'}, 'b': {'model': 'ason'}},"
                                " 'nodes': {'x': {'role': 'external', 'domain': 'a'},"
                                "           'g': {'role': 'gateway', 'domain': 'b'}},"
                                " 'links': [{'ends': ['x', 'g'], 'delay_ms': 5}]}"),
                      seed);
}

static void dial(struct sim *sim, struct end *end, uint32_t address, uint16_t port)
{
    const struct sim_host *host = sim_host_named(sim, "x");
    struct platform *platform = &host->machine->platform;
    *end = (struct end){.machine = host->machine};
    end->stream = platform->stream_connect(platform, host->lab->ends[0]->address, address, port);
    end->stream->handler = &handler;
    end->stream->owner = end;
}

static void hang_up(struct end *end)
{
    end->machine->platform.stream_close(&end->machine->platform, end->stream);
}

/* Takes the gateway's end of the connection away from its BGP, which then waits for an OPEN. */
static void take_over(struct sim *sim, const struct end *near, struct end *far,
                      struct stream *as_it_was)
{
    *far = (struct end){.machine = sim_host_named(sim, "g")->machine};
    struct tcp_connection *connection = far->machine->connections;
    while (connection && !connection->is_passive)
        connection = connection->next;
    REQUIRE(near->connected && connection && connection->stream.handler);
    far->stream = &connection->stream;
    *as_it_was = *far->stream;
    far->stream->handler = &handler;
    far->stream->owner = far;
}

static bool has_ended(struct sim *sim, void *end)
{
    (void)sim;
    return ((const struct end *)end)->ended;
}

TEST(tcp, bytes_arrive_whole_and_in_order_and_then_the_end_despite_loss_and_reordering)
{
    for (uint32_t seed = test_first_seed(), left = test_seed_count(8); left--; seed++) {
        struct sim *sim = two_machines(seed);
        struct end near, far;
        struct stream as_it_was;
        struct buffer sent = {0};
        sim_run(sim, MILLISECONDS(50));
        dial(sim, &near, sim_link(sim, "x", "g")->ends[1].address, BGP);
        sim_run(sim, MILLISECONDS(50));
        take_over(sim, &near, &far, &as_it_was);

        sim_impair(sim, 0.2, MILLISECONDS(3));
        while (sent.size < BYTE_COUNT)
            buffer_put_u64(&sent, random_u64(sim_random(sim)));
        near.machine->platform.stream_send(&near.machine->platform, near.stream,
                                           buffer_cursor(&sent));
        hang_up(&near);
        CHECK(sim_run_until(sim, has_ended, &far, SECONDS(200)));
        CHECK(far.received.size == sent.size && !memcmp(far.received.data, sent.data, sent.size));

        *far.stream = as_it_was;
        sim_kill(sim, "g");
        sim_run(sim, SECONDS(2000));
        CHECK(!near.machine->connections && !far.machine->connections);
        buffer_free(&sent);
        buffer_free(&near.received);
        buffer_free(&far.received);
        sim_destroy(sim);
    }
}

static bool has_bytes(struct sim *sim, void *end)
{
    (void)sim;
    return ((const struct end *)end)->received.size > 0;
}

/* Every segment is lost the first time, so none could be timed without its timestamp. */
TEST(tcp, the_back_off_ends_when_a_retransmission_is_acknowledged)
{
    struct sim *sim = two_machines(1);
    const struct lab_link *link = sim_link(sim, "x", "g");
    struct end near, far;
    struct stream as_it_was;
    sim_run(sim, MILLISECONDS(50));
    dial(sim, &near, link->ends[1].address, BGP);
    sim_run(sim, MILLISECONDS(50));
    take_over(sim, &near, &far, &as_it_was);
    for (int i = 0; i < 5; i++) {
        sim_cut(sim, link, SIM_BOTH);
        near.machine->platform.stream_send(&near.machine->platform, near.stream,
                                           cursor_over("x", 1));
        sim_run(sim, MILLISECONDS(50));
        sim_mend(sim, link, SIM_BOTH);
        CHECK(sim_run_until(sim, has_bytes, &far, MILLISECONDS(250)));
        sim_run(sim, MILLISECONDS(50));
        far.received.size = 0;
    }
    *far.stream = as_it_was;
    hang_up(&near);
    buffer_free(&near.received);
    buffer_free(&far.received);
    sim_destroy(sim);
}

/* As on Linux: at once, after a round trip, and after six more SYNs, each twice as late. */
TEST(tcp, a_connection_fails_without_a_route_a_listener_or_an_answer)
{
    static const usec_t times[] = {0, 2 * (MILLISECONDS(5) + VIRTUAL_LINK_DELAY), SECONDS(127)};
    for (size_t i = 0; i < ARRAY_SIZE(times); i++) {
        struct sim *sim = two_machines(1);
        const struct lab_link *link = sim_link(sim, "x", "g");
        struct end near;
        if (i == 2)
            sim_cut(sim, link, SIM_BOTH);
        usec_t began = sim_now(sim);
        dial(sim, &near, i ? link->ends[1].address : IPV4(192, 0, 2, 1), i == 1 ? BGP + 1 : BGP);
        CHECK(sim_run_until(sim, has_ended, &near, SECONDS(200)) && !near.connected);
        CHECK_INT(sim_now(sim) - began, times[i]);
        hang_up(&near);
        sim_destroy(sim);
    }
}
