/* For the platform: a datagram that crosses a data link in band, as its Ethernet frame. */
#ifndef NODES_CORE_IN_BAND_H
#define NODES_CORE_IN_BAND_H

#include "lib/buffer.h"
#include "nodes/core/platform.h"

void in_band_write(struct buffer *frame, const struct datagram *datagram);

/* False if the frame holds no UDP. The datagram's payload lies in the frame. */
bool in_band_read(struct cursor frame, uint32_t port, struct datagram *datagram);

#endif
