/* The bytes of a probe's packets, which are the same on both back ends. */
#ifndef EMU_SUPERVISOR_PROBE_H
#define EMU_SUPERVISOR_PROBE_H

#include "emu/supervisor/backend.h"
#include "lib/buffer.h"

/* Appends what a socket is given for a packet of that size: a ping has its ICMP header too. */
void probe_put_payload(struct buffer *out, enum probe_kind kind, uint64_t mark, size_t size);

/* The size of the packet, if these bytes are such a payload or the answer to a ping; else 0. */
size_t probe_check_payload(struct cursor bytes, enum probe_kind kind, uint64_t mark);

#endif
