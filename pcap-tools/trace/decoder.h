/* Frames into messages, whether the frames come from a file or from a running lab's links. */
#ifndef PCAP_TOOLS_TRACE_DECODER_H
#define PCAP_TOOLS_TRACE_DECODER_H

#include "pcap-tools/trace/trace.h"

/* The first four are passed on to its messages. */
struct trace_frame {
    uint64_t number;
    usec_t time, epoch;
    const char *link;

    int link_type; /* a DLT_ value */
    struct cursor bytes;
    struct frame_fate fate;
    size_t name_count; /* whenever this changes, the addresses are looked up again */
};

/* The name of the node that has the address, or NULL. */
typedef const char *trace_namer(const void *names, uint32_t address);

/* `options` must outlive it. Of their callbacks it uses only visit(). */
struct trace_decoder *trace_decoder_create(const struct trace_options *options,
                                           trace_namer *name_of, const void *names);
void trace_decoder_destroy(struct trace_decoder *decoder);

/* Visits the messages that this frame completes. False once a visit has said to stop. */
bool trace_decoder_feed(struct trace_decoder *decoder, const struct trace_frame *frame);

/* After the last frame: appends a warning about those that could not be unwrapped, if any. */
void trace_decoder_describe_missed(struct trace_decoder *decoder, struct buffer *out);

#endif
