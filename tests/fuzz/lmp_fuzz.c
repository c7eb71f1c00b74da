#include "tests/fuzz/fuzz.h"

#include "lib/wire/lmp/lmp.h"

#include <netinet/in.h>

static void mend(struct buffer *message)
{
    if (message->size >= 8)
        buffer_set_u16(message, 4, (uint16_t)message->size);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct fuzzed_protocol protocol = {"two-domains", lmp_dissect, IPPROTO_UDP,
                                                    LMP_PORT, mend};
    fuzz_protocol(&protocol, cursor_over(data, size));
    return 0;
}
