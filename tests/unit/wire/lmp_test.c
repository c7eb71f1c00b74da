#include "lib/ipv4.h"
#include "lib/json.h"
#include "lib/random.h"
#include "lib/retransmit.h"
#include "lib/wire/lmp/lmp.h"
#include "tests/support/captures.h"
#include "tests/support/test.h"

#include <netinet/in.h>

static const char summary_hex[] = "1000000e 00440000  01050008 00000007"
                                  "030b0010 03000000 00000009 00000005"
                                  "030c0024 03000000 00000001 00000002"
                                  "010c9608 3f800000 40000000  02080000 00000004";

static void check_encoding(const struct lmp_message *message, const char *hex)
{
    struct buffer actual = {0}, expected = test_bytes(hex);
    lmp_encode(message, &actual);
    CHECK(actual.size == expected.size && memcmp(actual.data, expected.data, actual.size) == 0);
    buffer_free(&actual);
    buffer_free(&expected);
}

TEST(lmp_codec, link_summary_has_the_rfc_layout)
{
    struct lmp_message summary = {
        .type = LMP_LINK_SUMMARY, .id = 7, .te_link_flags = 3, .local_link = 9, .remote_link = 5};
    *lmp_add_entry(&summary) = (struct lmp_entry){.local_id = 1,
                                                  .remote_id = 2,
                                                  .flags = 3,
                                                  .switching = 150,
                                                  .encoding = 8,
                                                  .minimum_bandwidth = 1,
                                                  .maximum_bandwidth = 2,
                                                  .wavelength = 4};
    check_encoding(&summary, summary_hex);
    lmp_message_free(&summary);
}

TEST(lmp_codec, channel_status_packs_its_bits)
{
    struct lmp_message status = {.type = LMP_CHANNEL_STATUS, .id = 1, .local_link = 2};
    *lmp_add_entry(&status) = (struct lmp_entry){.local_id = 3, .active = 1, .signal = 3};
    *lmp_add_entry(&status) = (struct lmp_entry){.local_id = 4, .transmit = 1, .signal = 1};
    check_encoding(&status, "10000011 002c0000 05030008 00000002 01050008 00000001"
                            "030d0014 00000003 80000003 00000004 40000001");
    lmp_message_free(&status);
}

TEST(lmp_codec, a_private_object_replaces_the_standard_one)
{
    check_encoding(&(struct lmp_message){.type = LMP_TEST,
                                         .objects = LMP_WITH(LMP_CODED_ROUND),
                                         .round = 3,
                                         .verify_interval = 1,
                                         .verify_id = 9},
                   "1000000a 00180000 78040008 00030001 010a0008 00000009");
}

TEST(lmp_codec, an_unknown_c_type_is_kept_for_the_refusal)
{
    struct buffer bytes = test_bytes("10000001 00280000 01010008 00000001 01050008 00000003"
                                     "01020008 0a000001 89060008 01020304");
    struct lmp_message config;
    CHECK(lmp_decode(buffer_cursor(&bytes), &config) == NULL);
    CHECK_INT(config.foreign, LMP_WITH(LMP_HELLO_CONFIG));
    config.type = LMP_CONFIG_NACK;
    check_encoding(&config,
                   "10000003 00380000 01010008 00000001 01020008 0a000001 02010008 00000000"
                   "02050008 00000000 02020008 00000000 89060008 01020304");
    buffer_free(&bytes);
}

static const char *dissect_problem(struct cursor bytes)
{
    struct buffer line = {0};
    struct dissection result = {.summary = &line, .fields = json_object()};
    lmp_dissect(bytes, &result);
    json_decref(result.fields);
    buffer_free(&line);
    return result.problem;
}

TEST(lmp_codec, damaged_messages_are_refused_safely)
{
    struct buffer bytes = test_bytes(summary_hex);
    CHECK(dissect_problem(buffer_cursor(&bytes)) == NULL);
    for (size_t size = 0; size < bytes.size; size++)
        CHECK(dissect_problem(cursor_over(bytes.data, size)) != NULL);
    struct random random = {1};
    for (int i = 0; i < 5000; i++) {
        size_t at = random_below(&random, bytes.size);
        uint8_t original = bytes.data[at];
        bytes.data[at] = (uint8_t)random_u64(&random);
        dissect_problem(buffer_cursor(&bytes));
        bytes.data[at] = original;
    }
    bytes.data[49] = 0;
    CHECK_CONTAINS(dissect_problem(buffer_cursor(&bytes)), "subobject");
    buffer_free(&bytes);
}

static void dissect_captured(void *context, const struct captured *packet)
{
    struct dissection result = {.fields = json_object()};
    lmp_dissect(packet->payload, &result);
    CHECK(result.problem == NULL);
    CHECK(json_object_get(result.fields, "unknown_objects") == NULL);
    json_object_set_new(context, result.message, result.fields);
}

TEST(lmp_codec, reads_another_implementation)
{
    json_t *seen = json_object();
    if (captures_visit("tcpdump-lmp.pcap", IPPROTO_UDP, dissect_captured, seen)) {
        CHECK_INT(json_object_size(seen), 18);
        const json_t *config = json_object_get(seen, "Config");
        CHECK_TEXT(json_get_string(config, "local_node_id"), "10.0.50.1");
        CHECK_INT(json_get_u32(config, "hello_dead_interval_ms"), 15);
        const json_t *data_link = json_array_get(
            json_object_get(json_object_get(seen, "LinkSummaryNack"), "data_links"), 1);
        CHECK_TEXT(json_get_string(data_link, "remote_interface_id"), "10.1.1.2");
        CHECK_INT(json_get_u32(data_link, "wavelength"), 353);
    }
    json_decref(seen);
}

static void count(void *context)
{
    ++*(int *)context;
}

TEST(retransmit, backs_off_to_its_ceiling)
{
    struct timer_queue queue = {0};
    struct retransmit retransmit;
    int resent = 0;
    retransmit_init(&retransmit, &queue, count, &resent);
    retransmit_start(&retransmit, 10, 30);
    const usec_t instants[] = {10, 30, 60, 90};
    for (size_t i = 0; i < ARRAY_SIZE(instants); i++) {
        CHECK_INT(timer_queue_next(&queue), instants[i]);
        timer_queue_run(&queue, instants[i]);
    }
    CHECK_INT(resent, 4);
    CHECK_INT(retransmit.count, 5);
    retransmit_stop(&retransmit);
    CHECK_INT(timer_queue_next(&queue), TIME_NEVER);
    timer_queue_free(&queue);
}
