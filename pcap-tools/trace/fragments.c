/* RFC 791 reassembly, for a few datagrams at a time: the oldest makes way for a new one. */
#include "pcap-tools/trace/reader.h"

#include <netinet/ip.h>
#include <stdlib.h>

enum {
    DATAGRAMS_MAX = 64,
    UNIT = 8, /* of a fragment's offset */
    UNITS = (IP_MAXPACKET + 1) / UNIT,
};

struct datagram_parts {
    uint32_t source, destination;
    uint16_t id;
    uint8_t protocol;
    size_t size; /* 0 until the last fragment has come */
    size_t units_held;
    uint8_t held[UNITS / 8];
    struct buffer bytes;
};

struct fragments {
    struct datagram_parts datagrams[DATAGRAMS_MAX]; /* a protocol of 0 marks a free one */
    size_t oldest;
};

static struct datagram_parts *parts_for(struct fragments *fragments, const struct ip_packet *packet)
{
    struct datagram_parts *parts, *unused = NULL;
    for (parts = fragments->datagrams; parts < fragments->datagrams + DATAGRAMS_MAX; parts++) {
        if (parts->protocol == packet->protocol && parts->id == packet->id &&
            parts->source == packet->source && parts->destination == packet->destination)
            return parts;
        if (!parts->protocol)
            unused = parts;
    }
    parts = unused ? unused : &fragments->datagrams[fragments->oldest++ % DATAGRAMS_MAX];
    buffer_free(&parts->bytes);
    *parts = (struct datagram_parts){.source = packet->source,
                                     .destination = packet->destination,
                                     .id = packet->id,
                                     .protocol = packet->protocol};
    return parts;
}

bool fragments_add(struct fragments *fragments, struct ip_packet *packet)
{
    size_t start = packet->fragment_offset, end = start + packet->payload.left;
    if (!packet->protocol || packet->truncated || end > IP_MAXPACKET || end == start ||
        (packet->more_fragments && end % UNIT))
        return false;
    struct datagram_parts *parts = parts_for(fragments, packet);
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

    parts->protocol = 0;
    packet->payload = buffer_cursor(&parts->bytes);
    packet->fragment_offset = 0;
    packet->more_fragments = false;
    return true;
}

struct fragments *fragments_create(void)
{
    return xcalloc(1, sizeof(struct fragments));
}

void fragments_destroy(struct fragments *fragments)
{
    for (size_t i = 0; i < DATAGRAMS_MAX; i++)
        buffer_free(&fragments->datagrams[i].bytes);
    free(fragments);
}
