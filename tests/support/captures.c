#include "tests/support/captures.h"

#include "lib/wire/ip.h"
#include "tests/support/test.h"

#include <net/ethernet.h>
#include <netinet/in.h>
#include <pcap/pcap.h>

static bool read_packet(struct cursor frame, int link_type, struct ip_packet *packet)
{
    if (link_type == DLT_NULL)
        cursor_skip(&frame, 4);
    else if (ethernet_read(&frame) != ETHERTYPE_IP)
        return false;
    return ip_read(frame, packet) && (ip_read_ports(packet) || (packet->protocol != IPPROTO_UDP &&
                                                                packet->protocol != IPPROTO_TCP));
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
        struct ip_packet packet;
        if (read_packet(cursor_over(data, header->caplen), pcap_datalink(capture), &packet) &&
            packet.protocol == ip_protocol)
            visit(context, &(struct captured){packet.source, packet.destination, packet.source_port,
                                              packet.destination_port, packet.payload});
    }
    pcap_close(capture);
    return true;
}
