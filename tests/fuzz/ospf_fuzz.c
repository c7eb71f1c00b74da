#include "tests/fuzz/fuzz.h"

#include "lib/wire/ospf/ospf.h"

#include <netinet/in.h>

enum {
    LSA_CHECKSUM_OFFSET = 16
};

static void mend(struct buffer *message)
{
    if (message->size < OSPF_HEADER_SIZE)
        return;
    struct cursor rest = buffer_cursor(message), body;
    cursor_skip(&rest, OSPF_HEADER_SIZE + OSPF_UPDATE_SIZE);
    struct ospf_lsa_header header;
    size_t start = message->size - rest.left;
    for (; message->data[1] == OSPF_UPDATE && ospf_lsa_take(&rest, &header, &body);
         start += header.length)
        buffer_set_u16(message, start + LSA_CHECKSUM_OFFSET, ospf_lsa_checksum(&header, body));
    buffer_set_u16(message, 12, 0);
    ospf_packet_finish(message);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct fuzzed_protocol protocol = {"two-domains", ospf_dissect, OSPF_IP_PROTOCOL,
                                                    0, mend};
    fuzz_protocol(&protocol, cursor_over(data, size));
    return 0;
}
