/* The RSVP codec: against bytes laid out from the RFCs, and against other people's routers. */
#include "lib/ipv4.h"
#include "lib/wire/rsvp/parts.h"
#include "tests/support/captures.h"
#include "tests/support/test.h"

/* Puts the objects behind a common header without a checksum. The caller frees the bytes. */
static struct buffer message_of(uint8_t type, const char *objects)
{
    struct buffer body = test_bytes(objects), bytes = test_bytes("1000 0000 0100 0000");
    buffer_put(&bytes, body.data, body.size);
    buffer_set_u8(&bytes, 1, type);
    buffer_set_u16(&bytes, 6, (uint16_t)bytes.size);
    buffer_free(&body);
    return bytes;
}

TEST(rsvp_wire, a_hello_is_laid_out_as_in_rfc_3473)
{
    struct buffer bytes = {0};
    rsvp_encode(
        &(struct rsvp_message){
            .type = RSVP_HELLO,
            .c_type = {[RSVP_HELLO_OBJECT] = RSVP_C_HELLO_ACK, [RSVP_RESTART_CAP] = RSVP_C_BASIC},
            .hello = {1, 2},
            .restart = {3, 4}},
        &bytes);
    CHECK_WRITTEN(&bytes,
                  "1014 55a6 0100 0020  000c 1602 00000001 00000002  000c 8301 00000003 00000004");
}

TEST(rsvp_wire, flags_lie_where_rfc_4872_and_rfc_3473_put_them)
{
    struct buffer bytes = {0};
    rsvp_encode_objects(
        &(struct rsvp_message){
            .c_type = {[RSVP_PROTECTION] = RSVP_C_RECOVERY_PROTECTION, [RSVP_ADMIN_STATUS] = 1},
            .protection = {.protecting = 1,
                           .notification = 1,
                           .lsp_flags = RSVP_ONE_PLUS_ONE,
                           .in_place = 1,
                           .segment_flags = RSVP_ONE_PLUS_ONE},
            .admin = {.reflect = 1, .deleting = 1}},
        &bytes);
    CHECK_WRITTEN(&bytes, "000c 2502 60080000 80080000  0008 c401 80000001");
}

TEST(rsvp_wire, route_subobjects_go_out_and_come_back)
{
    const struct rsvp_subobject hops[] = {
        {.type = RSVP_SUB_UNNUMBERED, .address = IPV4(10, 0, 0, 1), .value = 7},
        {.type = RSVP_SUB_AS, .loose = true, .value = 64512},
        {.type = RSVP_SUB_AS, .loose = true, .value = 4200000000},
        {.type = RSVP_SUB_IPV4, .loose = true, .address = IPV4(10, 0, 0, 2), .value = 32},
        {.type = RSVP_SUB_LABEL, .flags = RSVP_LABEL_UPSTREAM, .value = 0x24000003},
    };
    struct buffer route = {0};
    for (size_t i = 0; i < ARRAY_SIZE(hops); i++)
        rsvp_route_put(&route, hops[i]);
    struct cursor reader = buffer_cursor(&route);
    for (size_t i = 0; i < ARRAY_SIZE(hops); i++) {
        struct rsvp_subobject hop;
        REQUIRE(rsvp_route_next(&reader, &hop));
        CHECK(hop.type == hops[i].type && hop.loose == hops[i].loose && hop.flags == hops[i].flags);
        CHECK(hop.address == hops[i].address && hop.value == hops[i].value);
    }
    CHECK_WRITTEN(&route,
                  "040c0000 0a000001 00000007  a004fc00  85080000 fa56ea00  81080a00 00022000"
                  "03088002 24000003");
}

TEST(rsvp_wire, generalized_uni_carries_both_tnas_and_the_egress_label)
{
    struct buffer bytes = {0};
    struct rsvp_uni uni = {IPV4(10, 1, 0, 1), IPV4(10, 2, 0, 1), true, 9, 0x24000002}, read;
    rsvp_uni_put(&bytes, &uni);
    REQUIRE(rsvp_uni_read(buffer_cursor(&bytes), &read));
    CHECK(read.source_tna == uni.source_tna && read.destination_tna == uni.destination_tna);
    CHECK(read.has_egress_label && read.egress_port == 9 && read.egress_label == uni.egress_label);
    CHECK(!rsvp_uni_read(cursor_over(bytes.data, bytes.size - 4), &read));
    CHECK_WRITTEN(&bytes,
                  "0008 0201 0a020001  0008 0101 0a010001"
                  "0010 0401 00000002 00000009 24000002  0010 0401 80000002 00000009 24000002");
}

TEST(rsvp_wire, label_sets_add_up_and_take_away)
{
    /* The range 2 to 6, the list {9}, and then without the list {3} and the range 5 to 6. */
    struct buffer bytes = message_of(RSVP_PATH, "0010 2401 02000002 24000002 24000006"
                                                "000c 2401 00000002 24000009"
                                                "000c 2401 01000002 24000003"
                                                "0010 2401 03000002 24000005 24000006");
    struct rsvp_message message;
    REQUIRE(!rsvp_decode(buffer_cursor(&bytes), &message));
    struct channel_set set =
        rsvp_label_set_read(&message, RSVP_LABEL_SET, &gmpls_layers[SWITCHING_LAMBDA]);
    CHECK_INT(channel_set_count(&set), 3);
    CHECK(channel_set_has(&set, 2) && channel_set_has(&set, 4) && channel_set_has(&set, 9));
    buffer_free(&bytes);
}

TEST(rsvp_wire, a_time_slot_is_one_vc_4)
{
    struct rsvp_message message = {0};
    struct buffer body = {0}, bytes = {0};
    rsvp_traffic_put(&message, RSVP_SENDER_TSPEC, &gmpls_layers[SWITCHING_TDM], NULL, &body);
    rsvp_encode_objects(&message, &bytes);
    CHECK_WRITTEN(&bytes, "0014 0c04 06000000 00000001 00000000 00000000");
    buffer_free(&body);
}

TEST(rsvp_wire, no_other_signal_passes_for_a_time_slot)
{
    const struct {
        const char *tspec;
        uint16_t value;
    } cases[] = {
        {"0014 0c04 06000000 00000001 00000000 00000000", 0},
        {"0014 0c04 06010001 00000001 00000000 00000000", 0},
        {"0014 0c04 06000009 00000001 00000000 00000009", 0},
        {"0014 0c04 06000000 00000000 00000000 00000000", RSVP_BAD_TSPEC},
        {"0008 0c02 00000000", RSVP_BAD_TSPEC},
        {"0014 0c04 05000000 00000001 00000000 00000000", RSVP_SERVICE_UNSUPPORTED},
        {"0014 0c04 06010004 00000001 00000000 00000000", RSVP_SERVICE_UNSUPPORTED},
        {"0014 0c04 06000000 00070001 00000000 00000000", RSVP_SERVICE_UNSUPPORTED},
        {"0014 0c04 06000000 00000002 00000000 00000000", RSVP_SERVICE_UNSUPPORTED},
        {"0014 0c04 06000000 00000001 00000001 00000000", RSVP_SERVICE_UNSUPPORTED},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct buffer bytes = message_of(RSVP_PATH, cases[i].tspec);
        struct rsvp_message path;
        test_context("(%s)", cases[i].tspec);
        REQUIRE(!rsvp_decode(buffer_cursor(&bytes), &path));
        CHECK_INT(
            rsvp_traffic_read(&path, &gmpls_layers[SWITCHING_TDM], &(struct rsvp_token_bucket){0}),
            cases[i].value);
        buffer_free(&bytes);
    }
}

TEST(rsvp_wire, a_label_set_that_makes_no_sense_allows_nothing)
{
    const char *const sets[] = {"000c 2401 04000002 24000001", "000c 2401 00000003 24000001",
                                "000c 2401 02000002 24000001"};
    for (size_t i = 0; i < ARRAY_SIZE(sets); i++) {
        struct buffer bytes = message_of(RSVP_PATH, sets[i]);
        struct rsvp_message path;
        REQUIRE(!rsvp_decode(buffer_cursor(&bytes), &path));
        struct channel_set set =
            rsvp_label_set_read(&path, RSVP_LABEL_SET, &gmpls_layers[SWITCHING_LAMBDA]);
        CHECK(channel_set_is_empty(&set));
        buffer_free(&bytes);
    }
}

TEST(rsvp_wire, errors_in_a_suggested_label_are_ignored)
{
    struct buffer bytes = message_of(RSVP_PATH, "0004 8102  0008 8109 24000001");
    struct rsvp_message path;
    CHECK(!rsvp_decode(buffer_cursor(&bytes), &path));
    CHECK(!path.unknown_code && !rsvp_has(&path, RSVP_SUGGESTED_LABEL));
    buffer_free(&bytes);
}

TEST(rsvp_wire, malformed_objects_are_named)
{
    const struct {
        const char *objects, *complaint;
    } cases[] = {
        {"0000 0501", "wrong length"},
        {"0006 0501 0000", "wrong length"},
        {"0010 0501 00000001", "wrong length"},
        {"000c 0501 00000001 00000002", "does not fit"},
        {"0008 1401 01000000", "does not fit"},
        {"0010 0303 0a000001 00000000 00030002", "does not fit"},
        {"000c cf07 07000009 61620000", "session name"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct buffer bytes = message_of(RSVP_PATH, cases[i].objects);
        struct rsvp_message message;
        test_context("(%s)", cases[i].objects);
        CHECK_CONTAINS(rsvp_decode(buffer_cursor(&bytes), &message), cases[i].complaint);
        buffer_free(&bytes);
    }
}

struct tally {
    size_t of_type[RSVP_RECOVERY_PATH + 1], bad_checksums;
};

/* What is decoded, encoded again and decoded again must say the same. */
static void visit(void *context, const struct captured *packet)
{
    struct tally *tally = context;
    struct rsvp_message message, again;
    struct buffer first = {0}, second = {0};
    REQUIRE(!rsvp_decode(packet->payload, &message) && message.type < ARRAY_SIZE(tally->of_type));
    CHECK(!rsvp_missing_object(&message) && !message.unknown_code);
    tally->of_type[message.type]++;
    tally->bad_checksums += message.bad_checksum;
    rsvp_encode(&message, &first);
    REQUIRE(!rsvp_decode(buffer_cursor(&first), &again));
    CHECK(!again.bad_checksum && memcmp(again.c_type, message.c_type, sizeof again.c_type) == 0);
    rsvp_encode(&again, &second);
    CHECK(first.size == second.size && memcmp(first.data, second.data, first.size) == 0);
    buffer_free(&first);
    buffer_free(&second);
}

/* The counts are tshark's. */
TEST(rsvp_wire, the_messages_of_other_routers_are_read)
{
    struct tally tally = {0};
    if (!captures_visit("wswiki-mpls-te.cap", RSVP_IP_PROTOCOL, visit, &tally))
        return;
    CHECK_INT(tally.of_type[RSVP_PATH], 28);
    CHECK_INT(tally.of_type[RSVP_RESV], 20);
    CHECK_INT(tally.of_type[RSVP_PATH_TEAR], 1);
    CHECK_INT(tally.bad_checksums, 0);
    captures_visit("tcpdump-rsvp_cap.pcap", RSVP_IP_PROTOCOL, visit, &tally);
    CHECK_INT(tally.of_type[RSVP_HELLO], 1);
    CHECK_INT(tally.bad_checksums, 1);
}
