#include "tests/fuzz/fuzz.h"

#include "lib/wire/rsvp/rsvp.h"

#include <netinet/in.h>

/* A checksum of zero means that none was sent. */
static void mend(struct buffer *message)
{
    if (message->size < 8)
        return;
    buffer_set_u16(message, 2, 0);
    buffer_set_u16(message, 6, (uint16_t)message->size);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct fuzzed_protocol protocol = {"two-domains", rsvp_dissect, IPPROTO_RSVP, 0,
                                                    mend};
    fuzz_protocol(&protocol, cursor_over(data, size));
    return 0;
}
