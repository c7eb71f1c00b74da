/* The expected bytes were checked with `ovs-ofctl ofp-print`, whose reading is beside each. */
#include "lib/wire/fibre.h"
#include "ovs-glue/cross_connect.h"
#include "tests/support/test.h"

#include <stdlib.h>

static const struct switch_port ports[] = {
    {.port = 4, .fibre = 9, .channel = 1},
    {.port = 2, .fibre = 9, .channel = 256},
    {.port = 3, .fibre = 7, .channel = 1},
    {.port = 1},
};

static bool put(struct buffer *out, struct switch_flow flow)
{
    struct port_map map;
    port_map_init(&map, ports, ARRAY_SIZE(ports));
    bool known = cross_connect_put(out, &map, &flow);
    port_map_free(&map);
    return known;
}

TEST(openflow, a_terminal_is_tagged_onto_a_fibre)
{
    struct buffer out = {0};
    CHECK(put(&out, (struct switch_flow){1, {2}, 0xabc, {0}}));
    /* ADD table:1 priority=100,in_port=1 cookie:0xabc
       actions=push_vlan:0x8100,set_field:4352->vlan_vid,output:9 */
    CHECK_WRITTEN(&out, "040e0070 00000000 0000000000000abc 0000000000000000 01 00 0000 0000 0064"
                        "ffffffff ffffffff ffffffff 00000000 0001000c 80000004 00000001 00000000"
                        "00040030 00000000 00110008 81000000 00190010 80000c02 1100 000000000000"
                        "00000010 00000009 ffff 000000000000");
}

TEST(openflow, no_outputs_deletes_the_flow)
{
    struct buffer out = {0};
    CHECK(put(&out, (struct switch_flow){3, {0}, 0, {0}}));
    /* DEL_STRICT table:1 priority=100,in_port=7,dl_vlan=1 actions=drop */
    CHECK_WRITTEN(&out, "040e0048 00000000 0000000000000000 0000000000000000 01 04 0000 0000 0064"
                        "ffffffff ffffffff ffffffff 00000000"
                        "00010012 80000004 00000007 80000c02 1001 000000000000");
}

TEST(openflow, an_unknown_port_puts_nothing)
{
    struct buffer out = {0};
    CHECK(!put(&out, (struct switch_flow){5, {2}, 1, {0}}));
    CHECK(!put(&out, (struct switch_flow){1, {2, 5}, 1, {0}}));
    CHECK_INT(out.size, 0);
}

TEST(openflow, light_is_a_packet_out)
{
    struct buffer frame = {0}, out = {0};
    light_put_frame(&frame, 5, LIGHT_ON);
    openflow_put_packet_out(&out, 9, buffer_cursor(&frame));
    /* in_port=CONTROLLER actions=output:9 dl_vlan=5,dl_vlan_pcp=7,dl_type=0x88b5 */
    CHECK_WRITTEN(&out, "040d0064 00000000 ffffffff fffffffd 0010 000000000000"
                        "00000010 00000009 ffff 000000000000"
                        "ffffffffffff 020000000000 8100 e005 88b5 01 00"
                        "0000000000000000 0000000000000000 0000000000000000 0000000000000000"
                        "0000000000000000");
    uint16_t channel;
    enum light light;
    CHECK(light_parse_frame(buffer_cursor(&frame), &channel, &light) && light == LIGHT_ON &&
          channel == 5);
    CHECK(!light_parse_frame(cursor_over(frame.data, 18), &channel, &light));
    buffer_set_u8(&frame, 14, 0);
    CHECK(!light_parse_frame(buffer_cursor(&frame), &channel, &light));
    buffer_free(&frame);
}

TEST(openflow, a_clients_tag_stays_inside_the_channels)
{
    static const char client[] = "020000000001 020000000002 8100 e02a 0800 45";
    struct buffer frame = test_bytes(client), tagged = {0}, untagged = {0};
    struct vlan_tag tag;
    vlan_put_tagged(&tagged, buffer_cursor(&frame), (struct vlan_tag){.id = 256});
    CHECK(vlan_untag(buffer_cursor(&tagged), &tag, &untagged) && tag.id == 256 && !tag.priority);
    CHECK(!vlan_untag(cursor_over(tagged.data, 15), &tag, NULL));
    CHECK_WRITTEN(&tagged, "020000000001 020000000002 8100 0100 8100 e02a 0800 45");
    CHECK_WRITTEN(&untagged, client);
    buffer_free(&frame);
}

/* A switch reports a flow with the match and instructions that it was given. */
static struct buffer report_of(struct switch_flow flow)
{
    enum {
        BEFORE_MATCH = 48,
        COOKIE_OFFSET = 24
    };
    struct buffer added = {0}, report = {0};
    put(&added, flow);
    buffer_put_u16(&report, (uint16_t)added.size);
    buffer_put_zeros(&report, COOKIE_OFFSET - report.size);
    buffer_put_u64(&report, flow.cookie);
    buffer_put_zeros(&report, BEFORE_MATCH - report.size);
    buffer_put(&report, added.data + BEFORE_MATCH, added.size - BEFORE_MATCH);
    buffer_free(&added);
    return report;
}

TEST(openflow, every_cross_connect_reads_back_as_written)
{
    struct port_map map;
    port_map_init(&map, ports, ARRAY_SIZE(ports));
    for (uint32_t choice = 0; choice < 4 * 4 * 5; choice++) {
        struct switch_flow flow = {1 + choice % 4,
                                   {1 + choice / 4 % 4, choice / 16},
                                   1 + choice,
                                   {choice % 3, choice / 16 ? UINT64_MAX - choice : 0}};
        test_context("%u to %u and %u", flow.in_port, flow.out_ports[0], flow.out_ports[1]);
        struct buffer report = report_of(flow);
        struct cursor flows = buffer_cursor(&report);
        struct openflow_flow held;
        struct switch_flow read = {0};
        CHECK(openflow_take_flow(&flows, &held) && cursor_finished(&flows));
        CHECK(cross_connect_read(&map, &held, &read));
        CHECK_INT(read.in_port, flow.in_port);
        CHECK_INT(read.out_ports[0], flow.out_ports[0]);
        CHECK_INT(read.out_ports[1], flow.out_ports[1]);
        CHECK_INT(read.cookie, flow.cookie);
        CHECK(read.notes[0] == flow.notes[0] && read.notes[1] == flow.notes[1]);
        held.cookie = 0;
        CHECK(!cross_connect_read(&map, &held, &read));
        buffer_free(&report);
    }
    port_map_free(&map);
}

TEST(openflow, a_short_flow_is_refused)
{
    struct buffer report = report_of((struct switch_flow){4, {1, 3}, 1, {0}});
    for (size_t size = 0; size < report.size; size++) {
        struct cursor flows = cursor_over(report.data, size);
        struct openflow_flow held;
        CHECK(!openflow_take_flow(&flows, &held));
    }
    buffer_free(&report);
}

TEST(openflow, no_damaged_flow_is_read_past_its_end)
{
    struct buffer report = report_of((struct switch_flow){4, {1, 3}, 1, {0}});
    for (size_t i = 0; i < report.size * 2; i++) {
        uint8_t *copy = xmemdup(report.data, report.size);
        copy[i / 2] = i % 2 ? 0xff : 0;
        struct cursor flows = cursor_over(copy, report.size);
        struct openflow_flow held;
        struct openflow_action action;
        size_t actions = 0;
        if (openflow_take_flow(&flows, &held))
            while (openflow_take_action(&held.actions, &action))
                actions++;
        CHECK(actions <= report.size / 4);
        free(copy);
    }
    buffer_free(&report);
}
