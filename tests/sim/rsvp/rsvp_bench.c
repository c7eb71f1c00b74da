#include "tests/sim/rsvp/rsvp_bench.h"

static bool overhear(void *context, const struct sim_packet *packet)
{
    struct bench *bench = context;
    struct cursor bytes = packet->datagram->payload;
    struct rsvp_message message;
    if (packet->datagram->ip_protocol != RSVP_IP_PROTOCOL || rsvp_decode(bytes, &message) ||
        message.type >= ARRAY_SIZE(bench->last))
        return true;
    bench->last[message.type].size = 0;
    buffer_put(&bench->last[message.type], bytes.data, bytes.left);
    bench->last_sender[message.type] = packet->from->name;
    bool is_path = message.type == RSVP_PATH && strcmp(packet->from->name, "t1") == 0;
    bool is_resv = message.type == RSVP_RESV && strcmp(packet->from->name, "t2") == 0;
    __typeof__(bench->path) *kept = is_path ? &bench->path : is_resv ? &bench->resv : NULL;
    if (kept && !kept->bytes.size) {
        kept->datagram = *packet->datagram;
        buffer_put(&kept->bytes, bytes.data, bytes.left);
        rsvp_decode(buffer_cursor(&kept->bytes), &kept->message);
        kept->message.c_type[RSVP_MESSAGE_ID] = kept->message.c_type[RSVP_MESSAGE_ID_ACK] = 0;
    }
    return message.type != bench->lost_type;
}

void bench_open(struct bench *bench)
{
    *bench = (struct bench){.sim = sketch("gmpls-overlay: pa t1 t2 pb", "pa-t1 t1-t2 t2-pb", 1)};
    sim_observe(bench->sim, overhear, bench);
    sketch_call(bench->sim, "c", "pa", "pb", NULL);
    sim_run(bench->sim, SECONDS(1));
}

void bench_close(struct bench *bench, bool call_is_kept)
{
    CHECK_INT(sim_call_carries(bench->sim, "c", "pa", "pb"), call_is_kept);
    CHECK_TEXT(sketch_state(bench->sim, "pa", "c"), call_is_kept ? "up" : "down");
    sketch_finish(bench->sim, "c");
    buffer_free(&bench->path.bytes);
    buffer_free(&bench->resv.bytes);
    for (size_t i = 0; i < ARRAY_SIZE(bench->last); i++)
        buffer_free(&bench->last[i]);
}

void bench_say_bytes(struct bench *bench, const char *speaker, struct cursor bytes)
{
    struct datagram datagram = speaker[1] == '1' ? bench->path.datagram : bench->resv.datagram;
    datagram.payload = bytes;
    memset(bench->last_sender, 0, sizeof bench->last_sender);
    sim_inject(bench->sim, lab_find_node(sim_lab(bench->sim), speaker), &datagram);
    sim_run(bench->sim, MILLISECONDS(30));
}

void bench_say(struct bench *bench, const char *speaker, struct rsvp_message message,
               const char *extra)
{
    struct buffer bytes = {0}, objects = test_bytes(extra);
    message.carried = buffer_cursor(&objects);
    rsvp_encode(&message, &bytes);
    bench_say_bytes(bench, speaker, buffer_cursor(&bytes));
    buffer_free(&bytes);
    buffer_free(&objects);
}

void bench_expect_error(struct bench *bench, uint8_t type, uint32_t code, uint32_t value)
{
    struct rsvp_message error;
    if (!CHECK(bench->last_sender[type] != NULL))
        return;
    rsvp_decode(buffer_cursor(&bench->last[type]), &error);
    CHECK_INT(error.error.code, code);
    CHECK_INT(error.error.value, value);
}

struct rsvp_message bench_other_path(const struct bench *bench)
{
    struct rsvp_message path = bench->path.message;
    path.session.tunnel_id++;
    path.upstream_label++;
    path.attribute.name = cursor_over("x", 1);
    path.c_type[RSVP_EXPLICIT_ROUTE] = 0;
    return path;
}
