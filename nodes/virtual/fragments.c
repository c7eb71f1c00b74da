/* Reassembly (RFC 791, section 3.2). No link repeats a frame, so counting the bytes is enough. */
#include "nodes/virtual/machine.h"

#include <utlist.h>

#define REASSEMBLY_TIME SECONDS(30)

struct partial_packet {
    struct machine *machine;
    uint32_t source;
    uint16_t id;
    struct buffer bytes;
    size_t received, size; /* the second is 0 until the last fragment has come */
    struct timer expiry;
    struct partial_packet *prev, *next;
};

static void forget(void *context)
{
    struct partial_packet *partial = context;
    DL_DELETE(partial->machine->partials, partial);
    timer_stop(&partial->expiry);
    buffer_free(&partial->bytes);
    free(partial);
}

/* A machine numbers all its packets in one series, so its address and the ID name one. */
static struct partial_packet *find_or_begin(struct machine *machine,
                                            const struct ip_packet *fragment)
{
    struct partial_packet *partial;
    DL_FOREACH(machine->partials, partial)
        if (partial->source == fragment->source && partial->id == fragment->id)
            return partial;
    partial = xcalloc(1, sizeof *partial);
    *partial = (struct partial_packet){.machine = machine, fragment->source, fragment->id};
    timer_init(&partial->expiry, machine->clock, forget, partial);
    timer_start(&partial->expiry, REASSEMBLY_TIME);
    DL_PREPEND(machine->partials, partial);
    return partial;
}

bool fragments_gather(struct machine *machine, const struct ip_packet *fragment,
                      struct buffer *whole)
{
    struct partial_packet *partial = find_or_begin(machine, fragment);
    struct cursor payload = fragment->payload;
    size_t end = fragment->fragment_offset + payload.left;
    if (end > partial->bytes.size)
        buffer_put_zeros(&partial->bytes, end - partial->bytes.size);
    partial->received += payload.left;
    cursor_copy(&payload, partial->bytes.data + fragment->fragment_offset, payload.left);
    if (!fragment->more_fragments)
        partial->size = end;
    if (partial->received != partial->size)
        return false;
    *whole = partial->bytes;
    partial->bytes = (struct buffer){0};
    forget(partial);
    return true;
}

void fragments_free(struct machine *machine)
{
    struct partial_packet *partial, *next;
    DL_FOREACH_SAFE(machine->partials, partial, next)
        forget(partial);
}
