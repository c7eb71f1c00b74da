/* The messages in a running lab's frames, as `trace` would give them. */
#ifndef EMU_SUPERVISOR_FRAMES_H
#define EMU_SUPERVISOR_FRAMES_H

#include "emu/supervisor/supervisor.h"
#include "pcap-tools/trace/decoder.h"

/* It must not be moved. */
struct frame_reader {
    const struct supervisor *supervisor;
    struct trace_options options;
    struct trace_decoder *decoder;
};

/* `visit` returns true. The messages have no fields, and no call. */
void frame_reader_init(struct frame_reader *reader, const struct supervisor *supervisor,
                       bool (*visit)(void *context, const struct trace_message *message),
                       void *context);
void frame_reader_free(struct frame_reader *reader);

/* Visits the messages that the frame completes. */
void frame_reader_feed(struct frame_reader *reader, const struct lab_frame *frame);

#endif
