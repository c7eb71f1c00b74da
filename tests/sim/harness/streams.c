/* TCP: bytes arrive in order, cut at random places, late when lost, and not while there is no way.
 */
#include "tests/sim/harness/world.h"

#include <netinet/in.h>
#include <netinet/ip.h>
#include <stdlib.h>
#include <utlist.h>

#define RETRANSMISSION_TIME MILLISECONDS(200)
#define CONNECT_TIME_OUT SECONDS(3)

struct sim_stream {
    struct stream stream;
    struct sim_host *host;
    struct sim_stream *peer;
    uint16_t port;
    bool closed;
    struct buffer unsent;
    struct timer timer;
    struct sim_stream *next;
};

static struct sim_journey travel(const struct sim_stream *stream)
{
    return sim_travel(stream->host, 0, stream->stream.remote_address, IPDEFTTL);
}

static void end(struct sim_stream *stream)
{
    if (!stream->closed)
        stream->stream.handler->ended(&stream->stream);
}

static void schedule(struct sim_stream *stream)
{
    if (stream->peer && !timer_running(&stream->timer))
        timer_start(&stream->timer, travel(stream).delay);
}

static void transmit(struct sim_stream *stream)
{
    struct random *random = &stream->host->sim->random;
    struct sim_stream *peer = stream->peer;
    struct sim_journey journey = travel(stream);
    if (peer->closed && stream->closed)
        return;
    if (!journey.host || !random_chance(random, journey.survival)) {
        timer_start(&stream->timer, RETRANSMISSION_TIME);
        return;
    }
    if (!stream->unsent.size) {
        if (stream->closed)
            end(peer);
        return;
    }
    size_t size = stream->unsent.size;
    if (random_chance(random, 0.25))
        size = 1 + random_below(random, size);
    uint8_t *bytes = xmemdup(stream->unsent.data, size);
    buffer_consume(&stream->unsent, size);
    if (stream->unsent.size || stream->closed)
        schedule(stream);
    if (!peer->closed)
        peer->stream.handler->received(&peer->stream, cursor_over(bytes, size));
    free(bytes);
}

static struct sim_stream *stream_new(struct sim_host *host, uint32_t local, uint32_t remote,
                                     uint16_t port);

static void handshake(struct sim_stream *stream)
{
    struct sim_host *far = travel(stream).host;
    uint32_t local = stream->stream.local_address;
    if (!far || !far->node || !sim_travel(far, 0, local, IPDEFTTL).host) {
        end(stream);
        return;
    }
    struct sim_stream *accepted =
        stream_new(far, stream->stream.remote_address, local, stream->port);
    accepted->peer = stream;
    stream->peer = accepted;
    if (!node_accept(far->node, stream->port, &accepted->stream)) {
        accepted->closed = true;
        schedule(accepted);
    }
    stream->stream.handler->connected(&stream->stream);
}

static void on_timer(void *context)
{
    struct sim_stream *stream = context;
    usec_t stall = sim_stall_left(stream->peer ? stream->peer->host : stream->host);
    if (stall)
        timer_start(&stream->timer, stall);
    else if (stream->peer)
        transmit(stream);
    else if (!stream->closed)
        handshake(stream);
}

static struct sim_stream *stream_new(struct sim_host *host, uint32_t local, uint32_t remote,
                                     uint16_t port)
{
    struct sim_stream *stream = xcalloc(1, sizeof *stream);
    stream->stream = (struct stream){.local_address = local, .remote_address = remote};
    stream->host = host;
    stream->port = port;
    timer_init(&stream->timer, &host->sim->timers, on_timer, stream);
    LL_PREPEND(host->sim->streams, stream);
    return stream;
}

static struct stream *stream_connect(struct platform *platform, uint32_t local, uint32_t remote,
                                     uint16_t port)
{
    struct sim_stream *stream = stream_new(sim_host_of(platform), local, remote, port);
    struct sim_journey journey = travel(stream);
    bool answered = journey.host && sim_travel(journey.host, 0, local, IPDEFTTL).host;
    timer_start(&stream->timer, journey.left && !answered ? CONNECT_TIME_OUT : 2 * journey.delay);
    return &stream->stream;
}

static void stream_send(struct platform *platform, struct stream *handle, struct cursor bytes)
{
    struct sim_stream *stream = CONTAINER_OF(handle, struct sim_stream, stream);
    const struct sim *sim = sim_host_of(platform)->sim;
    REQUIRE(stream->peer && !stream->closed);
    const struct datagram datagram = {.ip_protocol = IPPROTO_TCP,
                                      .udp_port = stream->port,
                                      .source = handle->local_address,
                                      .destination = handle->remote_address,
                                      .payload = bytes};
    if (sim->observe)
        sim->observe(sim->observer,
                     &(struct sim_packet){stream->host->lab, stream->peer->host->lab, &datagram});
    buffer_put(&stream->unsent, bytes.data, bytes.left);
    schedule(stream);
}

static void stream_close(struct platform *platform, struct stream *handle)
{
    (void)platform;
    struct sim_stream *stream = CONTAINER_OF(handle, struct sim_stream, stream);
    stream->closed = true;
    schedule(stream);
}

void sim_streams_install(struct platform *platform)
{
    platform->stream_connect = stream_connect;
    platform->stream_send = stream_send;
    platform->stream_close = stream_close;
}

bool sim_inject(struct sim *sim, const struct lab_node *from, const struct datagram *datagram)
{
    struct platform *platform = &sim->hosts[from->index].platform;
    if (datagram->ip_protocol != IPPROTO_TCP) {
        platform->send(platform, datagram);
        return true;
    }
    struct sim_stream *stream;
    LL_FOREACH(sim->streams, stream) {
        if (stream->host->lab == from && stream->peer && !stream->closed &&
            stream->stream.remote_address == datagram->destination) {
            stream_send(platform, &stream->stream, datagram->payload);
            return true;
        }
    }
    return false;
}

void sim_streams_abandon(struct sim_host *host)
{
    struct sim_stream *stream;
    LL_FOREACH(host->sim->streams, stream)
        if (stream->host == host && !stream->closed)
            stream_close(&host->platform, &stream->stream);
}

void sim_streams_free(struct sim *sim)
{
    struct sim_stream *stream, *next;
    LL_FOREACH_SAFE(sim->streams, stream, next) {
        timer_stop(&stream->timer);
        buffer_free(&stream->unsent);
        free(stream);
    }
}
