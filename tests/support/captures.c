#include "tests/support/captures.h"

#include "tests/support/test.h"

#include <net/ethernet.h>
#include <netinet/in.h>
#include <pcap/pcap.h>

static bool strip_link_header(struct cursor *frame, int link_type)
{
    if (link_type == DLT_NULL)
        return cursor_u32(frame) != 0;
    cursor_skip(frame, 2 * ETHER_ADDR_LEN);
    uint16_t type;
    while ((type = cursor_u16(frame)) == ETHERTYPE_VLAN)
        cursor_skip(frame, 2);
    return type == ETHERTYPE_IP;
}

static bool read_packet(struct cursor frame, uint8_t ip_protocol, struct captured *packet)
{
    struct cursor header = frame;
    size_t header_size = (cursor_u8(&header) & 0xfU) * 4;
    cursor_skip(&header, 1);
    struct cursor rest = cursor_take(&frame, cursor_u16(&header));
    cursor_skip(&header, 5);
    if (cursor_u8(&header) != ip_protocol)
        return false;
    cursor_skip(&header, 2);
    packet->source = cursor_u32(&header);
    packet->destination = cursor_u32(&header);
    cursor_skip(&rest, header_size);
    if (ip_protocol == IPPROTO_UDP || ip_protocol == IPPROTO_TCP) {
        header = rest;
        packet->source_port = cursor_u16(&header);
        packet->destination_port = cursor_u16(&header);
        cursor_skip(&header, 8);
        cursor_skip(&rest, ip_protocol == IPPROTO_UDP ? 8 : (cursor_u8(&header) >> 4) * 4);
    }
    packet->payload = rest;
    return !rest.overrun;
}

bool captures_visit(const char *name, uint8_t ip_protocol,
                    void (*visit)(void *context, const struct captured *packet), void *context)
{
    char relative[256], error[PCAP_ERRBUF_SIZE];
    snprintf(relative, sizeof relative, "captures/%s", name);
    const char *path = test_data_path(relative);
    if (!path)
        return false;
    test_context("(%s)", name);
    pcap_t *capture = pcap_open_offline(path, error);
    REQUIRE(capture != NULL);
    struct pcap_pkthdr *header;
    const uint8_t *data;
    while (pcap_next_ex(capture, &header, &data) == 1) {
        struct cursor frame = cursor_over(data, header->caplen);
        struct captured packet = {0};
        if (strip_link_header(&frame, pcap_datalink(capture)) &&
            read_packet(frame, ip_protocol, &packet))
            visit(context, &packet);
    }
    pcap_close(capture);
    return true;
}
