/* IPv4 and IPv6 reassembly, for a few datagrams at a time: the oldest makes way for a new one. */
#include "pcap-tools/trace/reader.h"

#include <netinet/ip.h>
#include <stdlib.h>

enum {
    DATAGRAMS_MAX = 64,
    UNIT = 8, /* of a fragment's offset */
    UNITS = (IP_MAXPACKET + 1) / UNIT,
};

struct datagram_parts {
    uint8_t source[16], destination[16];
    uint32_t id;
    uint8_t protocol;
    bool was_whole; /* so more of its fragments may be mere copies, and are never missed */
    bool matters;
    uint64_t first_frame, frames; /* with no frames it is free */
    size_t size;                  /* 0 until the last fragment has come */
    size_t units_held;
    uint8_t held[UNITS / 8];
    struct buffer bytes;
};

struct fragments {
    struct datagram_parts datagrams[DATAGRAMS_MAX];
    size_t oldest;
    struct buffer whole; /* the last to be completed, which may hold a fragment of another */
    struct missed *missed;
};

static void give_up(struct fragments *fragments, struct datagram_parts *parts)
{
    if (parts->frames && parts->matters && !parts->was_whole)
        missed_add(fragments->missed, (struct miss){.kind = MISS_FRAGMENT}, parts->first_frame,
                   parts->frames);
    parts->frames = 0;
    buffer_free(&parts->bytes);
}

static bool is_part_of(const struct datagram_parts *parts, const struct layers *layers)
{
    return parts->id == layers->fragment_id && parts->protocol == layers->ip.protocol &&
           memcmp(parts->source, layers->source, sizeof parts->source) == 0 &&
           memcmp(parts->destination, layers->destination, sizeof parts->destination) == 0;
}

/* The next free place in turn, so that a completed datagram is remembered for a while. */
static struct datagram_parts *make_room(struct fragments *fragments)
{
    for (size_t i = 0; i < DATAGRAMS_MAX; i++)
        if (!fragments->datagrams[fragments->oldest++ % DATAGRAMS_MAX].frames)
            return &fragments->datagrams[(fragments->oldest - 1) % DATAGRAMS_MAX];
    return &fragments->datagrams[fragments->oldest++ % DATAGRAMS_MAX];
}

static struct datagram_parts *parts_for(struct fragments *fragments, const struct layers *layers,
                                        uint64_t frame)
{
    struct datagram_parts *parts = fragments->datagrams, *end = parts + DATAGRAMS_MAX;
    while (parts < end && !is_part_of(parts, layers))
        parts++;
    bool is_known = parts < end;
    if (is_known && parts->frames)
        return parts;
    if (!is_known)
        parts = make_room(fragments);
    give_up(fragments, parts);
    *parts = (struct datagram_parts){.id = layers->fragment_id,
                                     .protocol = layers->ip.protocol,
                                     .was_whole = is_known,
                                     .first_frame = frame};
    memcpy(parts->source, layers->source, sizeof parts->source);
    memcpy(parts->destination, layers->destination, sizeof parts->destination);
    return parts;
}

bool fragments_add(struct fragments *fragments, struct layers *layers, uint64_t frame, bool matters)
{
    struct ip_packet *packet = &layers->ip;
    size_t start = packet->fragment_offset, end = start + packet->payload.left;
    struct datagram_parts *parts = parts_for(fragments, layers, frame);
    parts->frames++;
    parts->matters |= matters;
    if (packet->truncated || end > IP_MAXPACKET || end == start ||
        (packet->more_fragments && end % UNIT))
        return false;
    if (end > parts->bytes.size)
        buffer_put_zeros(&parts->bytes, end - parts->bytes.size);
    cursor_copy(&packet->payload, parts->bytes.data + start, end - start);
    for (size_t unit = start / UNIT; unit * UNIT < end; unit++) {
        parts->units_held += !(parts->held[unit / 8] >> unit % 8 & 1);
        parts->held[unit / 8] |= 1 << unit % 8;
    }
    if (!packet->more_fragments)
        parts->size = end;
    if (parts->size != parts->bytes.size || parts->units_held * UNIT < parts->size)
        return false;

    buffer_free(&fragments->whole);
    fragments->whole = parts->bytes;
    parts->bytes = (struct buffer){0};
    parts->frames = 0;
    packet->payload = buffer_cursor(&fragments->whole);
    packet->fragment_offset = 0;
    packet->more_fragments = false;
    return true;
}

void fragments_give_up(struct fragments *fragments)
{
    for (size_t i = 0; i < DATAGRAMS_MAX; i++)
        give_up(fragments, &fragments->datagrams[i]);
}

struct fragments *fragments_create(struct missed *missed)
{
    struct fragments *fragments = xcalloc(1, sizeof *fragments);
    fragments->missed = missed;
    return fragments;
}

void fragments_destroy(struct fragments *fragments)
{
    for (size_t i = 0; i < DATAGRAMS_MAX; i++)
        buffer_free(&fragments->datagrams[i].bytes);
    buffer_free(&fragments->whole);
    free(fragments);
}
