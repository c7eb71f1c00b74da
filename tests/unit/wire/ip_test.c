#include "lib/ipv4.h"
#include "lib/wire/ip.h"
#include "tests/support/test.h"

#include <net/ethernet.h>

TEST(ip, a_udp_frame_reads_back_with_right_checksums)
{
    struct buffer frame = {0};
    udp_frame_write(&frame, &(struct ip_packet){.ttl = 1,
                                                .source = IPV4(10, 0, 0, 1),
                                                .destination = IPV4(224, 0, 0, 1),
                                                .source_port = 701,
                                                .destination_port = 702,
                                                .payload = cursor_over("odd", 3)});
    struct cursor cursor = buffer_cursor(&frame);
    struct ip_packet packet;
    CHECK_INT(ethernet_read(&cursor), ETHERTYPE_IP);
    REQUIRE(ip_read(cursor, &packet));
    CHECK(!packet.bad_checksum && !packet.truncated);
    struct buffer pseudo_header = test_bytes("0a000001 e0000001 0011 000b");
    buffer_put(&pseudo_header, packet.payload.data, packet.payload.left);
    CHECK_INT(internet_checksum(pseudo_header.data, pseudo_header.size), 0);
    REQUIRE(ip_read_ports(&packet));
    CHECK(packet.destination_port == 702 && packet.payload.left == 3);

    cursor.left--;
    CHECK(ip_read(cursor, &packet) && packet.truncated);
    cursor.left = 19;
    CHECK(!ip_read(cursor, &packet));
    buffer_free(&pseudo_header);
    buffer_free(&frame);
}
