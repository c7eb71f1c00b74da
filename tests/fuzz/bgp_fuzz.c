#include "tests/fuzz/fuzz.h"

#include "lib/wire/bgp/bgp.h"

#include <netinet/in.h>

static void mend(struct buffer *message)
{
    if (message->size < BGP_HEADER_SIZE)
        return;
    memset(message->data, 0xff, BGP_MARKER_SIZE);
    buffer_set_u16(message, BGP_MARKER_SIZE, (uint16_t)message->size);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct fuzzed_protocol protocol = {"obgp-carleton", bgp_dissect, IPPROTO_TCP,
                                                    BGP_PORT, mend};
    fuzz_protocol(&protocol, cursor_over(data, size));
    return 0;
}
