/*
 * The frames that `link hold` keeps back on one direction of a link. TCP delivers in order, and
 * sends again what is not acknowledged, so there a held message stops its connection at that byte.
 */
#ifndef EMU_SUPERVISOR_HOLDING_H
#define EMU_SUPERVISOR_HOLDING_H

#include "emu/supervisor/supervisor.h"

enum {
    HOLDING_BYTES_MAX = 4 << 20, /* further frames are lost */
};

/* A zeroed one holds nothing. */
struct holding {
    struct held_message *frames;
    size_t bytes;
    struct stopped_stream *streams;
};

/* If the frame is TCP, stops its connection at that byte of its data. */
void holding_stop_stream(struct holding *holding, struct cursor frame, uint32_t offset);

/*
 * Keeps the frame if it `is_chosen`, or if it is past the byte at which its connection stopped.
 * Any of its data from before that byte is sent on.
 */
struct frame_fate holding_take(struct holding *holding, struct lab_network *network,
                               const struct lab_frame *frame, bool is_chosen);

/* Sends the frames on in order, or loses them if `network` is NULL. Leaves it zeroed. */
void holding_release(struct holding *holding, struct lab_network *network);

#endif
