#include "emu/supervisor/frames.h"

#include <pcap/dlt.h>

static const char *name_in_lab(const void *lab, uint32_t address)
{
    const struct lab_node *node = lab_find_address(lab, address);
    return node ? node->name : NULL;
}

void frame_reader_init(struct frame_reader *reader, const struct supervisor *supervisor,
                       bool (*visit)(void *context, const struct trace_message *message),
                       void *context)
{
    *reader = (struct frame_reader){.supervisor = supervisor,
                                    .options = {.visit = visit, .context = context}};
    reader->decoder = trace_decoder_create(&reader->options, name_in_lab, supervisor->lab);
}

void frame_reader_free(struct frame_reader *reader)
{
    trace_decoder_destroy(reader->decoder);
}

void frame_reader_feed(struct frame_reader *reader, const struct lab_frame *frame)
{
    const struct supervisor *supervisor = reader->supervisor;
    trace_decoder_feed(
        reader->decoder,
        &(struct trace_frame){.number = frame->number,
                              .time = supervisor_now(supervisor) - supervisor->network->began,
                              .epoch = supervisor->backend->date(supervisor->network),
                              .link = frame->from->link->name,
                              .link_type = DLT_EN10MB,
                              .bytes = frame->bytes});
}
