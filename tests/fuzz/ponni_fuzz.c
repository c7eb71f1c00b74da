#include "tests/fuzz/fuzz.h"

#include "lib/wire/ponni/dissect.h"
#include "lib/wire/ponni/packet.h"

#include <netinet/in.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct fuzzed_protocol protocol = {"poar-mpls", ponni_dissect, IPPROTO_UDP,
                                                    PONNI_PORT, NULL};
    fuzz_protocol(&protocol, cursor_over(data, size));
    return 0;
}
