/* Holding one of the messages in a TCP segment, which a lab sends only now and then. */
#include "emu/supervisor/holding.h"
#include "lib/ipv4.h"
#include "lib/wire/bgp/bgp.h"
#include "lib/wire/ip.h"
#include "pcap-tools/trace/decoder.h"
#include "tests/support/test.h"

#include <net/ethernet.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pcap/dlt.h>

#define KEEPALIVE "ffffffffffffffffffffffffffffffff 0013 04 "
#define UPDATE "ffffffffffffffffffffffffffffffff 0017 02 0000 0000 "
#define FIRST (UINT32_MAX - 9) /* so that the sequence numbers wrap */

enum {
    KEEPALIVE_SIZE = 19,
    UPDATE_SIZE = 23,
};

static struct buffer injected;

static struct buffer segment(uint32_t sequence, uint8_t flags, const char *hex)
{
    struct buffer data = test_bytes(hex), tcp = {0}, frame = {0};
    const uint32_t source = IPV4(10, 0, 0, 1), destination = IPV4(10, 0, 0, 2);
    tcp_write(&tcp, source, destination,
              &(struct tcp_segment){.source_port = BGP_PORT,
                                    .destination_port = 40000,
                                    .sequence = sequence,
                                    .flags = flags,
                                    .payload = buffer_cursor(&data)});
    ethernet_write(&frame, mac_of(destination), mac_of(source), ETHERTYPE_IP);
    ip_write(&frame, &(struct ip_packet){.protocol = IPPROTO_TCP,
                                         .source = source,
                                         .destination = destination,
                                         .payload = buffer_cursor(&tcp)});
    buffer_free(&data);
    buffer_free(&tcp);
    return frame;
}

static void inject(struct lab_network *network, const struct lab_frame *frame)
{
    (void)network;
    buffer_put(&injected, frame->bytes.data, frame->bytes.left);
}

static struct lab_network network = {.backend = &(struct lab_backend){.inject_frame = inject}};

static struct frame_fate offer(struct holding *holding, struct buffer frame)
{
    struct frame_fate fate =
        holding_take(holding, &network, &(struct lab_frame){.bytes = buffer_cursor(&frame)}, false);
    buffer_free(&frame);
    return fate;
}

static void check_injected(struct buffer expected)
{
    REQUIRE(injected.size >= expected.size);
    CHECK(memcmp(injected.data, expected.data, expected.size) == 0);
    buffer_consume(&injected, expected.size);
    buffer_free(&expected);
}

TEST(holding, what_comes_before_the_message_goes_on_and_what_follows_waits)
{
    const uint32_t next = FIRST + KEEPALIVE_SIZE + UPDATE_SIZE;
    struct holding holding = {0};
    struct buffer both = segment(FIRST, TH_ACK, KEEPALIVE UPDATE);
    holding_stop_stream(&holding, buffer_cursor(&both), KEEPALIVE_SIZE);
    struct frame_fate fate = offer(&holding, both);
    CHECK(fate.fate == FATE_HELD && fate.spared == KEEPALIVE_SIZE);
    check_injected(segment(FIRST, TH_ACK, KEEPALIVE));

    CHECK_INT(offer(&holding, segment(FIRST, TH_ACK, KEEPALIVE)).fate, FATE_PASSED);
    CHECK_INT(offer(&holding, segment(next, TH_ACK, "")).fate, FATE_PASSED);
    CHECK_INT(offer(&holding, segment(next, TH_ACK, KEEPALIVE)).fate, FATE_HELD);
    CHECK_INT(injected.size, 0);

    CHECK_INT(offer(&holding, segment(next + 5000, TH_SYN, "")).fate, FATE_PASSED);
    CHECK_INT(offer(&holding, segment(next + 5001, TH_ACK, KEEPALIVE)).fate, FATE_PASSED);

    holding_release(&holding, &network);
    check_injected(segment(FIRST, TH_ACK, KEEPALIVE UPDATE));
    check_injected(segment(next, TH_ACK, KEEPALIVE));
    CHECK_INT(injected.size, 0);
    buffer_free(&injected);
}

TEST(holding, is_bounded)
{
    static const uint8_t bytes[ETH_FRAME_LEN];
    const struct lab_frame frame = {.bytes = cursor_over(bytes, sizeof bytes)};
    struct holding holding = {0};
    for (size_t i = 0; i < HOLDING_BYTES_MAX / sizeof bytes; i++)
        REQUIRE(holding_take(&holding, &network, &frame, true).fate == FATE_HELD);
    CHECK_INT(holding_take(&holding, &network, &frame, true).fate, FATE_DROPPED);
    holding_release(&holding, NULL);
}

static bool describe(void *text, const struct trace_message *message)
{
    buffer_printf(text, "%s@%u %s; ", message->dissection.message, message->offset,
                  fate_names[message->fate]);
    return true;
}

static const char *no_name(const void *names, uint32_t address)
{
    (void)names, (void)address;
    return NULL;
}

TEST(holding, trace_marks_only_the_messages_that_waited)
{
    struct buffer text = {0}, frame = segment(FIRST, TH_ACK, KEEPALIVE UPDATE KEEPALIVE);
    struct fate_comment comment = fate_to_comment((struct frame_fate){FATE_HELD, KEEPALIVE_SIZE});
    const struct trace_options options = {.visit = describe, .context = &text};
    struct trace_decoder *decoder = trace_decoder_create(&options, no_name, NULL);
    trace_decoder_feed(decoder, &(struct trace_frame){.link_type = DLT_EN10MB,
                                                      .bytes = buffer_cursor(&frame),
                                                      .fate = fate_from_comment(cursor_over(
                                                          comment.text, strlen(comment.text)))});
    CHECK_TEXT(buffer_text(&text), "KEEPALIVE@0 passed; UPDATE@19 held; KEEPALIVE@42 held; ");
    trace_decoder_destroy(decoder);
    buffer_free(&text);
    buffer_free(&frame);
}
