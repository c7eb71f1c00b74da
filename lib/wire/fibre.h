/*
 * Frames on a fibre. The outer VLAN tag is the channel. Priority 7 in that tag marks light
 * starting or stopping, and 6 what a node itself sends in band. A client cannot forge those,
 * since its frames get priority 0.
 */
#ifndef LIB_WIRE_FIBRE_H
#define LIB_WIRE_FIBRE_H

#include "lib/buffer.h"
#include "lib/light.h"

enum {
    IN_BAND_PRIORITY = 6,
    LIGHT_PRIORITY = 7,
    LIGHT_ETHER_TYPE = 0x88b5,  /* IEEE 802's first local experimental type */
    SUPERVISORY_CHANNEL = 4094, /* the tag of the one that no cross-connect passes on */
};

struct vlan_tag {
    uint16_t id;
    uint8_t priority;
};

/* Appends an Ethernet frame with a new outer tag. */
void vlan_put_tagged(struct buffer *out, struct cursor frame, struct vlan_tag tag);

/* Reads a frame's outer tag, and appends the frame without it, unless `out` is NULL. */
bool vlan_untag(struct cursor frame, struct vlan_tag *tag, struct buffer *out);

void light_put_frame(struct buffer *out, uint16_t channel, enum light light);

/* False if this is any other frame. */
bool light_parse_frame(struct cursor frame, uint16_t *channel, enum light *light);

#endif
