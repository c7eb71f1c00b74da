#include "emu/supervisor/holding.h"

#include "lib/wire/ip.h"

#include <net/ethernet.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <utlist.h>

struct held_message {
    struct held_message *prev, *next;
    struct lab_frame frame;
    uint8_t bytes[];
};

struct stopped_stream {
    struct stopped_stream *next;
    uint32_t source, destination;
    uint16_t source_port, destination_port;
    uint32_t sequence; /* of the first byte that is held */
};

struct segment_frame {
    struct cursor ethernet;
    struct ip_packet ip;
    struct tcp_segment tcp;
};

static bool read_segment(struct cursor frame, struct segment_frame *segment)
{
    struct cursor rest = frame;
    if (ethernet_read(&rest) != ETHERTYPE_IP)
        return false;
    segment->ethernet = cursor_take(&frame, frame.left - rest.left);
    return ip_read(rest, &segment->ip) && segment->ip.protocol == IPPROTO_TCP &&
           !segment->ip.fragment_offset && tcp_read(segment->ip.payload, &segment->tcp);
}

static struct stopped_stream *find_stream(const struct holding *holding,
                                          const struct segment_frame *segment)
{
    struct stopped_stream *stream;
    LL_FOREACH(holding->streams, stream)
        if (stream->source == segment->ip.source &&
            stream->destination == segment->ip.destination &&
            stream->source_port == segment->tcp.source_port &&
            stream->destination_port == segment->tcp.destination_port)
            break;
    return stream;
}

/* A segment that fills a gap may complete a message that has gone by. Then all of it waits. */
void holding_stop_stream(struct holding *holding, struct cursor frame, uint32_t offset)
{
    struct segment_frame segment;
    if (!read_segment(frame, &segment) || find_stream(holding, &segment))
        return;
    struct stopped_stream *stream = xcalloc(1, sizeof *stream);
    *stream = (struct stopped_stream){
        .source = segment.ip.source,
        .destination = segment.ip.destination,
        .source_port = segment.tcp.source_port,
        .destination_port = segment.tcp.destination_port,
        .sequence = segment.tcp.sequence + (offset < segment.tcp.payload.left ? offset : 0),
    };
    LL_PREPEND(holding->streams, stream);
}

static void send_start(struct lab_network *network, struct lab_frame frame,
                       struct segment_frame segment, size_t size)
{
    struct buffer tcp = {0}, bytes = {0};
    segment.tcp.payload.left = size;
    segment.tcp.flags &= (uint8_t)~TH_FIN;
    tcp_write(&tcp, segment.ip.source, segment.ip.destination, &segment.tcp);
    segment.ip.payload = buffer_cursor(&tcp);
    buffer_put(&bytes, segment.ethernet.data, segment.ethernet.left);
    ip_write(&bytes, &segment.ip);
    frame.bytes = buffer_cursor(&bytes);
    network->backend->inject_frame(network, &frame);
    buffer_free(&tcp);
    buffer_free(&bytes);
}

/* A segment without data goes by, so that the other direction's data is still acknowledged. */
static struct frame_fate judge_segment(struct holding *holding, struct lab_network *network,
                                       const struct lab_frame *frame,
                                       const struct segment_frame *segment)
{
    struct stopped_stream *stream = find_stream(holding, segment);
    if (stream && segment->tcp.flags & TH_SYN) {
        LL_DELETE(holding->streams, stream);
        free(stream);
        stream = NULL;
    }
    int32_t size = (int32_t)segment->tcp.payload.left;
    int32_t before = stream ? (int32_t)(stream->sequence - segment->tcp.sequence) : size;
    if (size == 0 || before >= size)
        return (struct frame_fate){.fate = FATE_PASSED};
    if (before > 0)
        send_start(network, *frame, *segment, (size_t)before);
    return (struct frame_fate){FATE_HELD, before > 0 ? (uint32_t)before : 0};
}

struct frame_fate holding_take(struct holding *holding, struct lab_network *network,
                               const struct lab_frame *frame, bool is_chosen)
{
    struct segment_frame segment;
    struct frame_fate fate = {.fate = is_chosen ? FATE_HELD : FATE_PASSED};
    if (holding->streams && read_segment(frame->bytes, &segment))
        fate = judge_segment(holding, network, frame, &segment);
    if (fate.fate == FATE_PASSED)
        return fate;
    size_t size = frame->bytes.left;
    if (holding->bytes + size > HOLDING_BYTES_MAX)
        return fate.spared ? fate : (struct frame_fate){.fate = FATE_DROPPED};
    struct held_message *held = xcalloc(1, sizeof *held + size);
    memcpy(held->bytes, frame->bytes.data, size);
    held->frame = *frame;
    held->frame.bytes = cursor_over(held->bytes, size);
    DL_APPEND(holding->frames, held);
    holding->bytes += size;
    return fate;
}

void holding_release(struct holding *holding, struct lab_network *network)
{
    struct held_message *held, *next_held;
    DL_FOREACH_SAFE(holding->frames, held, next_held) {
        if (network)
            network->backend->inject_frame(network, &held->frame);
        free(held);
    }
    struct stopped_stream *stream, *next_stream;
    LL_FOREACH_SAFE(holding->streams, stream, next_stream)
        free(stream);
    *holding = (struct holding){0};
}
