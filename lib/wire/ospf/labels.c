/* The Available Labels field and its label set (RFC 7579, sections 2.4 and 2.6). */
#include "lib/wire/ospf/te.h"

enum action {
    INCLUSIVE_LIST,
    EXCLUSIVE_LIST,
    INCLUSIVE_RANGE,
    EXCLUSIVE_RANGE,
    BITMAP,
};

enum {
    ALL_PRIORITIES = 0xff,
    COUNT_BITS = 12,
    SET_HEADER_SIZE = 4,
    WORD_BITS = 32,
};

static uint32_t bit_at(uint32_t position)
{
    return UINT32_C(1) << (WORD_BITS - 1 - position % WORD_BITS);
}

static void read_list(struct cursor *set, uint32_t count, const struct gmpls_layer *layer,
                      struct channel_set *channels)
{
    while (count--)
        channel_set_add(channels, layer->channel(cursor_u32(set)));
}

static void read_range(struct cursor *set, const struct gmpls_layer *layer,
                       struct channel_set *channels)
{
    uint32_t first = layer->channel(cursor_u32(set));
    uint32_t last = layer->channel(cursor_u32(set));
    for (uint32_t channel = first; first && channel <= last; channel++)
        channel_set_add(channels, channel);
}

static void read_bitmap(struct cursor *set, uint32_t count, const struct gmpls_layer *layer,
                        struct channel_set *channels)
{
    uint32_t base = layer->channel(cursor_u32(set)), word = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (i % WORD_BITS == 0)
            word = cursor_u32(set);
        if (base && word & bit_at(i))
            channel_set_add(channels, base + i);
    }
}

bool ospf_labels_read(struct cursor field, const struct gmpls_layer *layer,
                      struct channel_set *channels)
{
    cursor_skip(&field, sizeof(uint32_t));
    uint16_t head = cursor_u16(&field), length = cursor_u16(&field);
    uint32_t action = head >> COUNT_BITS, count = head & ((1 << COUNT_BITS) - 1);
    if (length < SET_HEADER_SIZE || action > BITMAP)
        return false;
    struct cursor set = cursor_take(&field, length - SET_HEADER_SIZE);

    struct channel_set named = {0};
    if (action == BITMAP)
        read_bitmap(&set, count, layer, &named);
    else if (action == INCLUSIVE_RANGE || action == EXCLUSIVE_RANGE)
        read_range(&set, layer, &named);
    else
        read_list(&set, count, layer, &named);

    *channels = named;
    if (action == EXCLUSIVE_LIST || action == EXCLUSIVE_RANGE) {
        *channels = channel_set_all();
        channel_set_subtract(channels, &named);
    }
    return !set.overrun;
}

void ospf_labels_put(struct buffer *out, const struct gmpls_layer *layer,
                     const struct channel_set *channels)
{
    buffer_put_u8(out, ALL_PRIORITIES);
    buffer_put_zeros(out, 3);

    uint32_t base = channel_set_next(channels, 0), count = 0;
    if (!base) {
        buffer_put_u16(out, INCLUSIVE_LIST << COUNT_BITS);
        buffer_put_u16(out, SET_HEADER_SIZE);
        return;
    }
    uint32_t words[CHANNEL_MAX / WORD_BITS] = {0};
    CHANNEL_SET_FOREACH(channel, channels) {
        words[(channel - base) / WORD_BITS] |= bit_at(channel - base);
        count = channel - base + 1;
    }
    size_t word_count = (count + WORD_BITS - 1) / WORD_BITS;
    buffer_put_u16(out, BITMAP << COUNT_BITS | count);
    buffer_put_u16(out, SET_HEADER_SIZE + (1 + word_count) * sizeof(uint32_t));
    buffer_put_u32(out, layer->label(base));
    for (size_t i = 0; i < word_count; i++)
        buffer_put_u32(out, words[i]);
}
