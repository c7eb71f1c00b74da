#include "nodes/core/in_band.h"

#include "lib/wire/ip.h"

#include <net/ethernet.h>
#include <netinet/in.h>

void in_band_write(struct buffer *frame, const struct datagram *datagram)
{
    udp_frame_write(frame, &(struct ip_packet){.ttl = datagram->ttl,
                                               .source = datagram->source,
                                               .destination = datagram->destination,
                                               .source_port = datagram->udp_port,
                                               .destination_port = datagram->udp_port,
                                               .payload = datagram->payload});
}

bool in_band_read(struct cursor frame, uint32_t port, struct datagram *datagram)
{
    struct ip_packet packet;
    if (ethernet_read(&frame) != ETHERTYPE_IP || !ip_read(frame, &packet) ||
        packet.protocol != IPPROTO_UDP || !ip_read_ports(&packet))
        return false;
    *datagram = (struct datagram){.ip_protocol = IPPROTO_UDP,
                                  .udp_port = packet.destination_port,
                                  .port = port,
                                  .source = packet.source,
                                  .destination = packet.destination,
                                  .ttl = packet.ttl,
                                  .payload = packet.payload};
    return true;
}
