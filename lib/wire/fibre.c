#include "lib/wire/fibre.h"

#include <net/ethernet.h>

enum {
    ADDRESSES_SIZE = 2 * ETH_ALEN,
    PRIORITY_SHIFT = 13,
    ID_MASK = 0xfff,
};

static void put_tag(struct buffer *out, struct vlan_tag tag)
{
    buffer_put_u16(out, ETHERTYPE_VLAN);
    buffer_put_u16(out, (uint16_t)(tag.priority << PRIORITY_SHIFT | tag.id));
}

static bool take_tag(struct cursor *frame, struct vlan_tag *tag)
{
    uint16_t type = cursor_u16(frame), control = cursor_u16(frame);
    *tag = (struct vlan_tag){.id = control & ID_MASK, .priority = control >> PRIORITY_SHIFT};
    return type == ETHERTYPE_VLAN && !frame->overrun;
}

void vlan_put_tagged(struct buffer *out, struct cursor frame, struct vlan_tag tag)
{
    struct cursor addresses = cursor_take(&frame, ADDRESSES_SIZE);
    buffer_put(out, addresses.data, addresses.left);
    put_tag(out, tag);
    buffer_put(out, frame.data, frame.left);
}

bool vlan_untag(struct cursor frame, struct vlan_tag *tag, struct buffer *out)
{
    struct cursor addresses = cursor_take(&frame, ADDRESSES_SIZE);
    if (!take_tag(&frame, tag))
        return false;
    if (out) {
        buffer_put(out, addresses.data, addresses.left);
        buffer_put(out, frame.data, frame.left);
    }
    return true;
}

/*
 * The addresses are the same everywhere: light does not say whose it is. The frame is padded,
 * because Linux drops a tagged runt on the veth between two switch instances.
 */
void light_put_frame(struct buffer *out, uint16_t channel, enum light light)
{
    static const uint8_t addresses[ADDRESSES_SIZE] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x02};
    size_t start = out->size;
    buffer_put(out, addresses, sizeof addresses);
    put_tag(out, (struct vlan_tag){.id = channel, .priority = LIGHT_PRIORITY});
    buffer_put_u16(out, LIGHT_ETHER_TYPE);
    buffer_put_u8(out, (uint8_t)light);
    buffer_pad(out, start, ETH_ZLEN);
}

bool light_parse_frame(struct cursor frame, uint16_t *channel, enum light *light)
{
    struct vlan_tag tag;
    cursor_skip(&frame, ADDRESSES_SIZE);
    bool is_light = take_tag(&frame, &tag) && tag.priority == LIGHT_PRIORITY &&
                    cursor_u16(&frame) == LIGHT_ETHER_TYPE;
    *channel = tag.id;
    *light = cursor_u8(&frame);
    return is_light && !frame.overrun && *light <= LIGHT_FAILED;
}
