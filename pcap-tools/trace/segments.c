/*
 * Cuts each direction of each TCP connection into BGP messages. A byte is taken once, however
 * often it is retransmitted and on however many links it is captured. A gap holds nothing back,
 * since it may never be filled: the bytes after it start a stretch of their own, and the two
 * stretches are joined if they come to touch.
 */
#include "pcap-tools/trace/reader.h"

#include "lib/wire/bgp/bgp.h"

#include <netinet/tcp.h>
#include <stdlib.h>
#include <uthash.h>

enum {
    FLOWS_MAX = 8192,
    BUFFERED_MAX = 32 << 20, /* bytes, over all flows */
    STRETCHES_MAX = 64,      /* of one flow */
    HEAD_MAX = 2 * UINT16_MAX,
};

struct flow_key {
    uint8_t source[16], destination[16];
    uint16_t source_port, destination_port;
};

/* Bytes that were captured without a gap. */
struct stretch {
    uint32_t start, end; /* sequence numbers */
    bool aligned;        /* a message has been found in it */
    struct buffer head;  /* what came before that message */
    struct buffer tail;  /* what came after the last one; all of it, until aligned */
    struct stretch *next;
};

struct flow {
    struct flow_key key;
    bool synchronized; /* its SYN was seen, with `initial` */
    uint32_t initial;
    struct stretch *stretches; /* by rising sequence number */
    size_t stretch_count;
    UT_hash_handle hh;
};

struct segments {
    segments_visitor *message;
    void *context;
    uint32_t adding;    /* the sequence number of the data that is being added */
    struct flow *flows; /* the one used longest ago is first */
    size_t buffered;
};

static int32_t distance(uint32_t from, uint32_t to)
{
    return (int32_t)(to - from);
}

static size_t buffered_by(const struct flow *flow)
{
    size_t total = 0;
    for (const struct stretch *stretch = flow->stretches; stretch; stretch = stretch->next)
        total += sizeof *stretch + stretch->head.size + stretch->tail.size;
    return total;
}

static void stretch_remove(struct flow *flow, struct stretch **place)
{
    struct stretch *stretch = *place;
    *place = stretch->next;
    flow->stretch_count--;
    buffer_free(&stretch->head);
    buffer_free(&stretch->tail);
    free(stretch);
}

static void flow_free(struct segments *segments, struct flow *flow)
{
    HASH_DEL(segments->flows, flow);
    segments->buffered -= buffered_by(flow);
    while (flow->stretches)
        stretch_remove(flow, &flow->stretches);
    free(flow);
}

static void stretch_extend(const struct segments *segments, struct stretch *stretch,
                           struct cursor bytes)
{
    if (!bytes.left)
        return;
    stretch->end += (uint32_t)bytes.left;
    buffer_put(&stretch->tail, bytes.data, bytes.left);
    struct cursor stream = buffer_cursor(&stretch->tail), message;
    for (enum bgp_framing framing; (framing = bgp_frame(&stream, &message)) != BGP_FRAME_PARTIAL;) {
        if (framing != BGP_FRAME_COMPLETE) {
            bgp_resynchronize(&stream);
            continue;
        }
        if (!stretch->aligned)
            buffer_put(&stretch->head, stretch->tail.data,
                       stretch->tail.size - stream.left - message.left);
        stretch->aligned = true;
        int32_t offset =
            distance(segments->adding, stretch->end - (uint32_t)(stream.left + message.left));
        segments->message(segments->context, message, offset > 0 ? (uint32_t)offset : 0);
    }
    stretch->aligned |= stretch->tail.size > HEAD_MAX;
    if (stretch->aligned)
        buffer_consume(&stretch->tail, stretch->tail.size - stream.left);
    if (!stretch->tail.size)
        buffer_free(&stretch->tail);
}

static void stretch_join_next(const struct segments *segments, struct flow *flow,
                              struct stretch *stretch)
{
    struct stretch *next = stretch->next;
    stretch_extend(segments, stretch, buffer_cursor(next->aligned ? &next->head : &next->tail));
    if (next->aligned) {
        if (stretch->aligned)
            buffer_free(&stretch->tail);
        else
            stretch->head = stretch->tail;
        stretch->tail = next->tail;
        next->tail = (struct buffer){0};
        stretch->aligned = true;
    }
    stretch->end = next->end;
    stretch_remove(flow, &stretch->next);
}

static void flow_add(const struct segments *segments, struct flow *flow, uint32_t sequence,
                     struct cursor bytes)
{
    struct stretch **place = &flow->stretches;
    while (*place && distance((*place)->end, sequence) > 0)
        place = &(*place)->next;
    if (!*place || distance(sequence, (*place)->start) > 0) {
        const struct stretch fresh = {.start = sequence, .end = sequence, .next = *place};
        *place = xmemdup(&fresh, sizeof fresh);
        flow->stretch_count++;
    }
    for (struct stretch *stretch = *place;;) {
        uint32_t seen = stretch->end - sequence;
        if (seen >= bytes.left)
            break;
        cursor_skip(&bytes, seen);
        sequence = stretch->end;
        size_t room = stretch->next ? stretch->next->start - sequence : SIZE_MAX;
        struct cursor part = bytes;
        part.left = part.left < room ? part.left : room;
        stretch_extend(segments, stretch, part);
        if (part.left == room)
            stretch_join_next(segments, flow, stretch);
    }
    if (flow->stretch_count > STRETCHES_MAX)
        stretch_remove(flow, &flow->stretches);
}

static struct flow *use_flow(struct segments *segments, const struct layers *layers,
                             const struct ip_packet *packet, uint32_t sequence, bool syn)
{
    struct flow_key key = {.source_port = packet->source_port,
                           .destination_port = packet->destination_port};
    memcpy(key.source, layers->source, sizeof key.source);
    memcpy(key.destination, layers->destination, sizeof key.destination);
    struct flow *flow;
    HASH_FIND(hh, segments->flows, &key, sizeof key, flow);
    if (flow && syn && !(flow->synchronized && flow->initial == sequence)) {
        flow_free(segments, flow);
        flow = NULL;
    }
    if (flow) {
        HASH_DEL(segments->flows, flow);
    } else {
        flow = xcalloc(1, sizeof *flow);
        *flow = (struct flow){.key = key, .synchronized = syn, .initial = sequence};
    }
    while (segments->flows &&
           (HASH_COUNT(segments->flows) >= FLOWS_MAX || segments->buffered > BUFFERED_MAX))
        flow_free(segments, segments->flows);
    HASH_ADD(hh, segments->flows, key, sizeof key, flow);
    return flow;
}

void segments_add(struct segments *segments, const struct layers *layers)
{
    struct ip_packet packet = layers->ip;
    struct cursor header = packet.payload;
    if (!ip_read_ports(&packet))
        return;
    cursor_skip(&header, 4);
    uint32_t sequence = cursor_u32(&header);
    cursor_skip(&header, 4);
    uint16_t flags = cursor_u16(&header);
    if (flags & TH_RST)
        return;

    bool syn = flags & TH_SYN;
    struct flow *flow = use_flow(segments, layers, &packet, sequence, syn);
    if (!packet.payload.left)
        return;
    segments->buffered -= buffered_by(flow);
    segments->adding = sequence + syn;
    flow_add(segments, flow, segments->adding, packet.payload);
    segments->buffered += buffered_by(flow);
}

struct segments *segments_create(segments_visitor *message, void *context)
{
    const struct segments segments = {.message = message, .context = context};
    return xmemdup(&segments, sizeof segments);
}

void segments_destroy(struct segments *segments)
{
    while (segments->flows)
        flow_free(segments, segments->flows);
    free(segments);
}
