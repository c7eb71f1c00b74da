/* The BGP codec, against bytes spelt from the RFCs and against other people's routers. */
#include "lib/json.h"
#include "lib/wire/bgp/as_path.h"
#include "lib/wire/bgp/bgp.h"
#include "lib/wire/gmpls.h"
#include "pcap-tools/trace/trace.h"
#include "tests/support/test.h"

#include <stdlib.h>

#define MARKER "ffffffff ffffffff ffffffff ffffffff "
#define MANDATORY "40 01 01 00  40 02 06 02 01 0000fde8  40 03 04 0a000001 "

static void check_json(const json_t *actual, const char *expected)
{
    char *text = json_dumps(actual, JSON_COMPACT | JSON_ENCODE_ANY);
    for (char *at = text; at && (at = strchr(at, '"'));)
        *at = '\'';
    CHECK_TEXT(text, expected);
    free(text);
}

static void check_path(struct cursor path, const char *expected)
{
    json_t *json = as_path_json(path, AS_SIZE);
    check_json(json, expected);
    json_decref(json);
}

static struct cursor body_of(const struct buffer *message)
{
    struct cursor body;
    bgp_message_open(buffer_cursor(message), &body);
    return body;
}

/* The body of an UPDATE that withdraws nothing. */
static struct buffer update_body(const char *attributes, const char *prefixes)
{
    struct buffer list = test_bytes(attributes), tail = test_bytes(prefixes), body = {0};
    buffer_put_u32(&body, (uint32_t)list.size);
    buffer_put(&body, list.data, list.size);
    buffer_put(&body, tail.data, tail.size);
    buffer_free(&list);
    buffer_free(&tail);
    return body;
}

TEST(bgp_wire, open_hides_a_large_as_behind_as_trans)
{
    struct bgp_open ours = {4200000000, 90, 0x0a010003, BGP_CAN_FOUR_OCTET_AS | BGP_CAN_OBGP}, read;
    struct buffer out = {0};
    struct bgp_error error;
    bgp_open_encode(&out, &ours);
    CHECK_BYTES(buffer_cursor(&out),
                MARKER "0027 01  04 5ba0 005a 0a010003 0a 02 08 41 04 fa56ea00 ef 00");
    CHECK(bgp_open_decode(body_of(&out), &read, &error));
    CHECK_INT(read.as, ours.as);
    CHECK_INT(read.capabilities, ours.capabilities);
    buffer_free(&out);
}

/* RFC 4760, section 8. Capability 239 is anyone's to experiment with. */
TEST(bgp_wire, a_familys_reserved_octet_and_anothers_capability_239_are_ignored)
{
    struct buffer body = test_bytes("04 0001 005a 0a010003 0b 02 09  01 04 0001 ff 01  ef 01 00");
    struct bgp_open open;
    struct bgp_error error;
    CHECK(bgp_open_decode(buffer_cursor(&body), &open, &error));
    CHECK_INT(open.capabilities, BGP_CAN_IPV4_UNICAST);
    buffer_free(&body);
}

/* RFC 9072, sections 2 and 3: the first length counts for nothing, unless it is zero. */
TEST(bgp_wire, an_open_may_have_extended_lengths)
{
    static const struct {
        const char *parameters;
        uint32_t as;
        uint16_t error;
    } cases[] = {
        {"ff ff 0009  02 0006 41 04 00011170", .as = 70000},
        {"01 ff 0009  02 0006 41 04 00011170", .as = 70000},
        {"ff ff 0000", .as = 1},
        {"00 ff 0000", .error = BGP_MALFORMED_OPEN},
        {"ff ff 000a  02 0006 41 04 00011170", .error = BGP_MALFORMED_OPEN},
        {"ff ff 0009  02 0007 41 04 00011170", .error = BGP_MALFORMED_OPEN},
        {"04  02 00  ff 00", .error = BGP_UNSUPPORTED_PARAMETER},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        char text[80];
        snprintf(text, sizeof text, "04 0001 005a 0a010003 %s", cases[i].parameters);
        test_context("%s", text);
        struct buffer body = test_bytes(text);
        struct bgp_open open;
        struct bgp_error error = {0};
        CHECK_INT(bgp_open_decode(buffer_cursor(&body), &open, &error) ? open.as : 0, cases[i].as);
        CHECK_INT(error.code, cases[i].error);
        buffer_free(&body);
    }
}

TEST(bgp_wire, capabilities_may_be_unknown_repeated_and_in_several_parameters)
{
    struct buffer body = test_bytes("04 5ba0 005a 0a010003 1b  02 09 c8 03 010203 02 00 02 00"
                                    "02 06 41 04 00011170  02 06 41 04 00011170");
    struct bgp_open open;
    struct bgp_error error;
    CHECK(bgp_open_decode(buffer_cursor(&body), &open, &error));
    CHECK_INT(open.capabilities, BGP_CAN_ROUTE_REFRESH | BGP_CAN_FOUR_OCTET_AS);
    CHECK_INT(open.as, 70000);
    buffer_free(&body);
}

TEST(bgp_wire, a_te_descriptors_reserved_field_is_ignored)
{
    struct buffer bytes = test_bytes("96 08 ffff 3f800000 00000000 00000000 00000000 00000000"
                                     "00000000 00000000 00000000");
    struct cursor value = buffer_cursor(&bytes);
    struct bgp_te te;
    CHECK(bgp_te_decode(&value, &te) && !value.left);
    CHECK(te.switching == GMPLS_SWITCHING_LSC && te.bandwidth == 1);
    buffer_free(&bytes);
}

TEST(bgp_wire, an_end_point_is_written_as_rfc_5543_says)
{
    struct buffer te = {0}, path = {0}, out = {0};
    bgp_te_encode(&te, &(struct bgp_te){GMPLS_SWITCHING_TDM, GMPLS_ENCODING_SDH, 1});
    as_path_prepend(&path, BGP_NO_DATA, 65000);
    struct bgp_attributes attributes = {
        .present = BGP_HAS_MANDATORY | BGP_HAS_TE | BGP_HAS_END_POINT,
        .as_path = buffer_cursor(&path),
        .next_hop = 0x0a000001,
        .te = buffer_cursor(&te),
        .interface_id = 7,
    };
    bgp_attributes_encode(&out, &attributes, true);
    CHECK_BYTES(buffer_cursor(&out),
                MANDATORY "80 18 29 64 05 0000 3f800000 3f800000 3f800000 3f800000 3f800000"
                          "3f800000 3f800000 3f800000  3f800000 00  80 ff 04 00000007");
    buffer_free(&te);
    buffer_free(&path);
    buffer_free(&out);
}

TEST(bgp_wire, an_old_speaker_gets_as4_attributes_and_they_read_back)
{
    struct buffer body = update_body("40 01 01 00  40 02 0a 02 02 00000001 00030d40"
                                     "40 03 04 0a000001  c0 07 08 00030d40 0a000009",
                                     "20 0a000005");
    struct bgp_update update, again;
    struct bgp_error error;
    struct buffer attributes = {0}, out = {0};
    REQUIRE(bgp_update_decode(buffer_cursor(&body), true, &update, &error));
    bgp_attributes_encode(&attributes, &update.attributes, false);
    CHECK_BYTES(buffer_cursor(&attributes),
                "40 01 01 00  40 02 06 02 02 0001 5ba0  40 03 04 0a000001  c0 07 06 5ba0 0a000009"
                "c0 11 0a 02 02 00000001 00030d40  c0 12 08 00030d40 0a000009");
    bgp_updates_encode(&out, buffer_cursor(&attributes), &(struct bgp_prefix){0x0a000005, 32}, 1);
    CHECK(bgp_update_decode(body_of(&out), false, &again, &error));
    check_path(again.attributes.as_path, "[1,200000]");
    CHECK_INT(again.attributes.aggregator.as, 200000);
    bgp_update_free(&update);
    bgp_update_free(&again);
    buffer_free(&body);
    buffer_free(&attributes);
    buffer_free(&out);
}

TEST(bgp_wire, unknown_attributes_pass_on_in_order_as_partial_only_if_transitive)
{
    struct buffer out = {0},
                  body = update_body("c0 63 01 aa  80 64 01 bb  c0 20 01 cc" MANDATORY, "08 0a");
    struct bgp_update update;
    struct bgp_error error;
    CHECK(bgp_update_decode(buffer_cursor(&body), true, &update, &error));
    bgp_attributes_encode(&out, &update.attributes, true);
    CHECK_BYTES(buffer_cursor(&out), MANDATORY "e0 20 01 cc  e0 63 01 aa");
    bgp_update_free(&update);
    buffer_free(&body);
    buffer_free(&out);
}

TEST(bgp_wire, many_prefixes_are_packed_into_messages_that_fit)
{
    enum {
        COUNT = 2000
    };
    static struct bgp_prefix prefixes[COUNT];
    for (uint32_t i = 0; i < COUNT; i++)
        prefixes[i] = (struct bgp_prefix){0x0a000000 + i, 32};
    struct buffer attributes = test_bytes(MANDATORY);
    for (int withdraw = 0; withdraw < 2; withdraw++) {
        struct buffer out = {0};
        CHECK_INT(bgp_updates_encode(&out, withdraw ? BGP_NO_DATA : buffer_cursor(&attributes),
                                     prefixes, COUNT),
                  3);
        struct cursor stream = buffer_cursor(&out), message, body;
        uint32_t next = prefixes[0].address;
        while (bgp_frame(&stream, &message) == BGP_FRAME_COMPLETE) {
            struct bgp_update update;
            struct bgp_error error;
            struct bgp_prefix prefix;
            CHECK(bgp_header_check(message, &error));
            bgp_message_open(message, &body);
            CHECK(bgp_update_decode(body, true, &update, &error));
            while (bgp_prefix_next(withdraw ? update.withdrawn : update.announced, &prefix))
                next += prefix.address == next;
            bgp_update_free(&update);
        }
        CHECK_INT(next - prefixes[0].address, COUNT);
        buffer_free(&out);
    }
    buffer_free(&attributes);
}

TEST(bgp_wire, a_set_counts_as_one_as_and_is_not_prepended_into)
{
    struct buffer set = test_bytes("01 02 00000005 00000006"), longer = {0};
    uint32_t numbers[4];
    as_path_prepend(&longer, buffer_cursor(&set), 9);
    check_path(buffer_cursor(&longer), "[9,[5,6]]");
    CHECK_INT(as_path_length(buffer_cursor(&longer)), 2);
    CHECK_INT(as_path_first(buffer_cursor(&set)), 0);
    CHECK(as_path_contains(buffer_cursor(&longer), 6));
    CHECK_INT(as_path_flatten(buffer_cursor(&longer), numbers, ARRAY_SIZE(numbers)), 0);
    buffer_free(&set);
    buffer_free(&longer);
}

TEST(bgp_wire, a_reader_finds_the_next_message_after_a_gap)
{
    struct buffer bytes = test_bytes("0102 ffff 03 ffff" MARKER "0013 04" MARKER "00");
    struct cursor stream = buffer_cursor(&bytes), message;
    CHECK_INT(bgp_frame(&stream, &message), BGP_FRAME_LOST);
    bgp_resynchronize(&stream);
    CHECK_INT(bgp_frame(&stream, &message), BGP_FRAME_COMPLETE);
    CHECK_INT(message.left, BGP_HEADER_SIZE);
    CHECK_INT(bgp_frame(&stream, &message), BGP_FRAME_PARTIAL);
    buffer_free(&bytes);
}

/* Every shorter copy must be survived too, which the sanitizers judge. */
static json_t *explain(struct cursor message, struct buffer *summary)
{
    for (size_t size = 0; size < message.left && size < 256; size++) {
        uint8_t *part = xmemdup(message.data, size);
        struct dissection result = {0};
        bgp_dissect(cursor_over(part, size), &result);
        CHECK(result.problem != NULL);
        free(part);
    }
    struct dissection result = {.summary = summary, .fields = json_object()};
    bgp_dissect(message, &result);
    if (result.problem)
        FAIL("%s: %s", result.message, result.problem);
    return result.fields;
}

TEST(bgp_wire, the_dissector_explains_optional_attributes)
{
    struct buffer body = update_body(
        "40 01 01 02  40 02 06 02 01 0000fde8  40 05 04 00000064  40 06 00  c0 07 06 0001 0a000009"
        "c0 08 04 fde80001  80 0e 1e 0002 01 10 20010db8000000000000000000000001 00"
        "40 20010db800000001  80 0f 05 0001 01 08 0b"
        "80 18 24 96 08 0000 3f800000 00000000 00000000 00000000 00000000 00000000 00000000"
        "00000000  80 ff 08 00000003 000007d0  c0 63 01 aa",
        "");
    struct buffer message = {0}, summary = {0};
    size_t start = bgp_message_begin(&message, BGP_UPDATE);
    buffer_put(&message, body.data, body.size);
    bgp_message_finish(&message, start);
    json_t *fields = explain(buffer_cursor(&message), &summary);
    CHECK_TEXT(buffer_text(&summary),
               "withdraws 11.0.0.0/8, announces 2001:db8:0:1::/64, AS path 65000");
    check_json(json_object_get(fields, "aggregator"), "{'as':1,'address':'10.0.0.9'}");
    check_json(json_object_get(fields, "communities"), "['65000:1']");
    check_json(json_object_get(fields, "end_point"), "{'interface_id':3,'neighbor_ases':[2000]}");
    check_json(json_object_get(fields, "unknown_attributes"),
               "[{'type':99,'type_name':'unknown','flags':192,"
               "'flags_names':['optional','transitive'],'data':'aa'}]");
    const json_t *te = json_array_get(json_object_get(fields, "traffic_engineering"), 0);
    CHECK_TEXT(json_get_string(te, "switching"), gmpls_switching_name(GMPLS_SWITCHING_LSC));
    json_decref(fields);
    buffer_free(&body);
    buffer_free(&message);
    buffer_free(&summary);
}

struct reading {
    unsigned messages[BGP_ROUTE_REFRESH + 1];
    struct buffer summaries;
};

/* The size of AS numbers is not known here, so the speaker's decoder has to take one of the two. */
static bool speaker_takes(uint8_t type, struct cursor body)
{
    struct bgp_error error;
    struct bgp_open open;
    bool taken = type == BGP_OPEN ? bgp_open_decode(body, &open, &error) : type != BGP_UPDATE;
    for (int four_octets = 0; type == BGP_UPDATE && four_octets < 2; four_octets++) {
        struct bgp_update update;
        taken |= bgp_update_decode(body, four_octets, &update, &error);
        bgp_update_free(&update);
    }
    return taken;
}

static bool read_message(void *context, const struct trace_message *message)
{
    struct reading *reading = context;
    struct cursor body;
    uint8_t type = bgp_message_open(message->bytes, &body);
    REQUIRE(type < ARRAY_SIZE(reading->messages));
    reading->messages[type]++;
    json_decref(explain(message->bytes, &reading->summaries));
    buffer_printf(&reading->summaries, ";");
    CHECK(speaker_takes(type, body));
    return true;
}

static void fail_on_warning(void *context, const char *text)
{
    (void)context;
    FAIL("%s", text);
}

/* The counts and the values are tshark's. */
TEST(bgp_wire, reads_other_routers)
{
    static const struct {
        const char *name;
        unsigned messages[BGP_ROUTE_REFRESH + 1];
        const char *summary;
    } captures[] = {
        {"captures/tcpdump-bgp-4byte-asn.pcap",
         {0, 8, 10, 1, 16},
         "AS path 2764334674 200 1 222222 333333 4294967290;"},
        {"captures/scapy-bgp_fragmented.pcap", {0, 0, 1}, "announces 91.0.3.0/24 91.0.14.0/24"},
        {"captures/pcpp-BgpPackets.pcap", {0, 2, 6, 2, 1, 1}, "AS path 10 20 40;"},
        {"captures/packetlife-BGP_notification.cap", {0, 1, 0, 1}, "Bad Peer AS (2/2)"},
        {"captures/packetlife-EBGP_adjacency.cap", {0, 2, 12, 0, 12}, "AS path 65100 65300;"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(captures); i++) {
        struct reading reading = {0};
        struct trace_options options = {
            .visit = read_message, .warn = fail_on_warning, .context = &reading};
        struct failure failure;
        const char *path = test_data_path(captures[i].name);
        if (!path)
            return;
        test_context("(%s)", captures[i].name);
        CHECK(trace_read(path, &options, &failure));
        for (size_t type = 0; type < ARRAY_SIZE(reading.messages); type++)
            CHECK_INT(reading.messages[type], captures[i].messages[type]);
        CHECK_CONTAINS(buffer_text(&reading.summaries), captures[i].summary);
        buffer_free(&reading.summaries);
    }
}
