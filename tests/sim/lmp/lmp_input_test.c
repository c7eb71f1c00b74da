/* What a running node answers when a neighbour's LMP is odd or malformed (RFC 4204, section 12). */
#include "nodes/lmp/engine.h"
#include "nodes/lmp/lmp.h"
#include "tests/sim/lmp/lmp_labs.h"

#include <netinet/in.h>

#define LIMIT SECONDS(600)

/* An ID that follows any that t1 has used, and an object that carries it. */
#define ID 0x00100000U
#define MESSAGE_ID "01050008 00100000"

/* Messages are sent in t1's name to t2, whose answers to them t1 never sees. */
struct rig {
    struct sim *sim;
    const struct lab_end *near;
    struct lmp_message answer;
    size_t answer_size;
    bool flagged_down;
    struct lmp_message last[LMP_TYPE_END]; /* that t2 has sent, without the entries */
    unsigned counts[LMP_TYPE_END];
    uint8_t lost_type; /* t1 does not see these either */
};

static bool catch_answer(void *context, const struct sim_packet *packet)
{
    struct rig *rig = context;
    struct lmp_message message;
    if (packet->from != rig->near->far->node || !lmp_of(packet, &message))
        return true;
    rig->flagged_down |= message.flags & LMP_FLAG_CONTROL_CHANNEL_DOWN;
    if (packet->to == rig->near->node) {
        rig->last[message.type] = message;
        rig->counts[message.type]++;
    }
    bool ours = message.acknowledged_id >= ID;
    lmp_message_free(ours ? &rig->answer : &message);
    if (ours) {
        rig->answer = message;
        rig->answer_size = packet->datagram->payload.left;
    }
    return !ours && message.type != rig->lost_type;
}

static void rig_open(struct rig *rig)
{
    *rig = (struct rig){.sim = lmp_line(test_first_seed(), "'discovery': 'in-band'")};
    rig->near = &sim_link(rig->sim, "t1", "t2")->ends[0];
    REQUIRE(sim_converge(rig->sim, LIMIT));
    REQUIRE(sim_call_add(rig->sim, "c", "a", "b", NULL) == NULL);
    sim_run(rig->sim, SECONDS(2));
    sim_observe(rig->sim, catch_answer, rig);
}

/* Whatever came, the lab is as it was. */
static void rig_close(struct rig *rig)
{
    sim_run(rig->sim, SECONDS(40));
    REQUIRE(sim_converge(rig->sim, LIMIT));
    CHECK(sim_discovery_is_true(rig->sim));
    CHECK(sim_call_carries(rig->sim, "c", "a", "b"));
    CHECK_INT(count_events(rig->sim, 0, "fault"), 0);
    lmp_message_free(&rig->answer);
    sim_destroy(rig->sim);
}

/* Frees the bytes. Returns the type of the answer, or 0. */
static uint8_t send_bytes(struct rig *rig, struct buffer bytes)
{
    rig->answer.type = 0;
    sim_inject(rig->sim, rig->near->node,
               &(struct datagram){.ip_protocol = IPPROTO_UDP,
                                  .udp_port = LMP_PORT,
                                  .ttl = 1,
                                  .interface = rig->near->interface_id,
                                  .source = rig->near->address,
                                  .destination = rig->near->far->address,
                                  .payload = buffer_cursor(&bytes)});
    buffer_free(&bytes);
    sim_run(rig->sim, MILLISECONDS(5));
    return rig->answer.type;
}

static uint8_t send_objects(struct rig *rig, enum lmp_type type, const char *hex)
{
    struct buffer objects = test_bytes(hex), bytes = test_bytes("100000");
    buffer_put_u8(&bytes, type);
    buffer_put_u32(&bytes, (uint32_t)(8 + objects.size) << 16);
    buffer_put(&bytes, objects.data, objects.size);
    buffer_free(&objects);
    return send_bytes(rig, bytes);
}

static uint8_t send_message(struct rig *rig, struct lmp_message message)
{
    struct buffer bytes = {0};
    message.id = message.id ? message.id : ID;
    lmp_encode(&message, &bytes);
    return send_bytes(rig, bytes);
}

TEST(lmp_input, malformed_and_unknown_messages_are_counted_and_dropped)
{
    static const char *const malformed[] = {
        "1000",                               /* half a header */
        "20000004 00080000",                  /* version 2 */
        "10000004 00400000",                  /* longer than the datagram */
        "10000004 00080000",                  /* a Hello without its objects */
        "10000004 000c0000 01010000",         /* an object of no length */
        "10000008 00100000 01050010 00000001" /* an object longer than the message */
    };
    struct rig rig;
    rig_open(&rig);
    for (size_t i = 0; i < ARRAY_SIZE(malformed); i++)
        CHECK_INT(send_bytes(&rig, test_bytes(malformed[i])), 0);
    CHECK_INT(sim_counter(rig.sim, "t2", "lmp.malformed"), ARRAY_SIZE(malformed));
    CHECK_INT(send_objects(&rig, 99, MESSAGE_ID), 0);
    CHECK_INT(send_objects(&rig, LMP_END_VERIFY, MESSAGE_ID "090a0008 00000001"), 0);
    CHECK_INT(sim_counter(rig.sim, "t2", "lmp.rejected"), 2);
    /* An object of an unknown class is passed over. */
    CHECK_INT(send_objects(&rig, LMP_END_VERIFY, MESSAGE_ID "01fa0004 010a0008 00000001"),
              LMP_END_VERIFY_ACK);
    /* A TestStatusSuccess that names its link by an IPv4 address. */
    CHECK_INT(send_objects(&rig, LMP_TEST_STATUS_SUCCESS,
                           "01030008 c0000201" MESSAGE_ID
                           "05040008 00000001 06040008 00000001 010a0008 00000001"),
              0);
    CHECK_INT(sim_counter(rig.sim, "t2", "lmp.rejected"), 3);
    rig_close(&rig);
}

TEST(lmp_input, config_is_refused_with_timers_that_would_do)
{
    struct rig rig;
    rig_open(&rig);
    struct lmp_message config = {.type = LMP_CONFIG,
                                 .flags = LMP_FLAG_RESTART,
                                 .local_ccid = rig.near->interface_id,
                                 .local_node = rig.near->far->node->address,
                                 .hello_interval = 500,
                                 .hello_dead_interval = 100};
    CHECK_INT(send_message(&rig, config), 0);
    CHECK_INT(sim_counter(rig.sim, "t2", "lmp.rejected"), 1);
    config.local_node = rig.near->node->address;
    CHECK_INT(send_message(&rig, config), LMP_CONFIG_NACK);
    CHECK(rig.answer.hello_dead_interval >= 3 * rig.answer.hello_interval);

    /* No keep-alive at all. */
    config.id = ID + 1;
    config.hello_interval = config.hello_dead_interval = 0;
    CHECK_INT(send_message(&rig, config), LMP_CONFIG_NACK);

    config.fixed = LMP_WITH(LMP_HELLO_CONFIG);
    config.hello_interval = 7;
    CHECK_INT(send_message(&rig, config), LMP_CONFIG_NACK);
    CHECK_INT(rig.answer.fixed, config.fixed);
    CHECK_INT(rig.answer.hello_interval, 7);

    char objects[128];
    snprintf(objects, sizeof objects, "01010008 %08x 01050008 %08x 01020008 %08x 09060008 00000000",
             config.local_ccid, ID + 2, config.local_node);
    CHECK_INT(send_objects(&rig, LMP_CONFIG, objects), LMP_CONFIG_NACK);
    CHECK_INT(rig.answer.foreign, LMP_WITH(LMP_HELLO_CONFIG));
    rig_close(&rig);
}

TEST(lmp_input, a_node_id_that_an_ipcc_no_longer_leads_to_is_forgotten)
{
    struct rig rig;
    rig_open(&rig);
    struct lmp_message config = {.type = LMP_CONFIG,
                                 .local_ccid = rig.near->interface_id,
                                 .hello_interval = 2000,
                                 .hello_dead_interval = 14000};
    for (uint32_t i = 20; i-- > 0;) {
        config.local_node = i ? IPV4(192, 0, 2, i) : rig.near->node->address;
        CHECK_INT(send_message(&rig, config), LMP_CONFIG_ACK);
    }
    const struct lmp *lmp = node_engine(sim_node(rig.sim, "t2"), &lmp_protocol);
    const struct lmp_neighbor *neighbor;
    size_t count;
    LL_COUNT(lmp->neighbors, neighbor, count);
    CHECK_INT(count, 2);
    rig_close(&rig);
}

TEST(lmp_input, control_channel_down_is_followed)
{
    struct rig rig;
    rig_open(&rig);
    send_message(&rig, (struct lmp_message){.type = LMP_HELLO,
                                            .flags = LMP_FLAG_CONTROL_CHANNEL_DOWN,
                                            .local_ccid = rig.near->interface_id,
                                            .tx_sequence = 9});
    CHECK(rig.flagged_down);
    CHECK(!interface_find(sim_node(rig.sim, "t2"), rig.near->far->interface_id)->up);
    rig_close(&rig);
}

static uint32_t refusal_of_begin(struct rig *rig, struct lmp_message begin)
{
    begin.type = LMP_BEGIN_VERIFY;
    return send_message(rig, begin) == LMP_BEGIN_VERIFY_NACK ? rig->answer.error : 0;
}

TEST(lmp_input, begin_verify_is_refused_with_the_rfcs_error)
{
    struct rig rig;
    rig_open(&rig);
    CHECK_INT(refusal_of_begin(&rig, (struct lmp_message){.transport = 0x0001}),
              LMP_VERIFY_BAD_TRANSPORT);
    CHECK_INT(refusal_of_begin(&rig, (struct lmp_message){.id = ID + 1,
                                                          .transport = LMP_TRANSPORT_PAYLOAD,
                                                          .objects = LMP_WITH(LMP_REMOTE_LINK_ID),
                                                          .remote_link = 999}),
              LMP_VERIFY_BAD_LINK_ID);
    CHECK_INT(refusal_of_begin(&rig, (struct lmp_message){.id = ID + 2,
                                                          .transport = LMP_TRANSPORT_CODED,
                                                          .objects = LMP_WITH(LMP_CODED_OFFER)}),
              LMP_VERIFY_UNKNOWN_C_TYPE);
    CHECK_INT(send_objects(&rig, LMP_BEGIN_VERIFY, "05030008 00000000 01050008 00100003 09080004"),
              LMP_BEGIN_VERIFY_NACK);
    CHECK_INT(rig.answer.error, LMP_VERIFY_UNKNOWN_C_TYPE);
    CHECK_INT(send_objects(&rig, LMP_BEGIN_VERIFY,
                           "01030008 c0000201 01050008 00100004"
                           "01080018 00030064 00000001 08008000 00000000 00000000"),
              LMP_BEGIN_VERIFY_NACK);
    CHECK_INT(rig.answer.error, LMP_VERIFY_BAD_LINK_ID);
    /* One that a later one has overtaken is answered too, but opens nothing. */
    CHECK_INT(refusal_of_begin(&rig, (struct lmp_message){.transport = LMP_TRANSPORT_PAYLOAD}),
              LMP_VERIFY_UNWILLING);
    rig_close(&rig);
}

static uint32_t open_session(struct rig *rig, uint32_t id)
{
    CHECK_INT(send_message(rig, (struct lmp_message){.type = LMP_BEGIN_VERIFY,
                                                     .id = id,
                                                     .transport = LMP_TRANSPORT_PAYLOAD}),
              LMP_BEGIN_VERIFY_ACK);
    return rig->answer.verify_id;
}

TEST(lmp_input, a_verify_id_is_not_drawn_twice)
{
    struct rig rig;
    rig_open(&rig);
    struct node *node = sim_node(rig.sim, "t2");
    struct random before = node->random;
    uint32_t first = open_session(&rig, ID);
    node->random = before;
    const struct lab_end *t1 = rig.near;
    rig.near = &sim_link(rig.sim, "t2", "t3")->ends[1];
    CHECK(open_session(&rig, ID) != first);
    rig.near = t1;
    rig_close(&rig);
}

TEST(lmp_input, a_test_status_is_repeated_until_its_own_answer_or_end_verify)
{
    struct rig rig;
    rig_open(&rig);
    rig.lost_type = LMP_TEST_STATUS_FAILURE;
    const unsigned *count = &rig.counts[LMP_TEST_STATUS_FAILURE];
    uint32_t verify_id = open_session(&rig, ID);
    sim_run(rig.sim, LMP_VERIFY_DEAD_INTERVAL);
    CHECK_INT(*count, 1);
    send_message(&rig,
                 (struct lmp_message){.type = LMP_LINK_SUMMARY_ACK,
                                      .acknowledged_id = rig.last[LMP_TEST_STATUS_FAILURE].id});
    sim_run(rig.sim, MILLISECONDS(50));
    CHECK_INT(*count, 2);
    send_message(&rig, (struct lmp_message){.type = LMP_END_VERIFY, .verify_id = verify_id});
    sim_run(rig.sim, SECONDS(5));
    CHECK_INT(*count, 2);
    rig_close(&rig);
}

static uint32_t refusal_of_summary(struct rig *rig, uint8_t link_type, uint32_t link,
                                   uint8_t data_link_type, size_t far_channel)
{
    char objects[160];
    snprintf(objects, sizeof objects,
             MESSAGE_ID "%02x0b0010 03000000 %08x %08x %02x0c0010 01000000 %08x %08x", link_type,
             rig->near->fibre, link, data_link_type, rig->near->ports[2],
             rig->near->far->ports[far_channel]);
    return send_objects(rig, LMP_LINK_SUMMARY, objects) == LMP_LINK_SUMMARY_NACK ? rig->answer.error
                                                                                 : 0;
}

TEST(lmp_input, link_summary_is_refused_with_the_rfcs_error)
{
    struct rig rig;
    rig_open(&rig);
    uint32_t link = rig.near->far->fibre;
    CHECK_INT(refusal_of_summary(&rig, 3, 999, 3, 2), LMP_SUMMARY_BAD_TE_LINK);
    CHECK_INT(refusal_of_summary(&rig, 1, link, 3, 2), LMP_SUMMARY_BAD_TE_LINK);
    CHECK_INT(refusal_of_summary(&rig, 3, link, 1, 2), LMP_SUMMARY_BAD_DATA_LINK);
    CHECK_INT(refusal_of_summary(&rig, 9, link, 3, 2), LMP_SUMMARY_UNKNOWN_TE_LINK);
    CHECK_INT(refusal_of_summary(&rig, 3, link, 9, 2), LMP_SUMMARY_UNKNOWN_DATA_LINK);
    CHECK_INT(refusal_of_summary(&rig, 3, link, 3, 3), LMP_SUMMARY_UNACCEPTABLE);
    CHECK_INT(rig.answer.entry_count, 1);
    CHECK_INT(sim_counter(rig.sim, "t2", "lmp.summaries_refused"), 6);

    struct lmp_entry nameless = {.remote_id = rig.near->far->ports[2]};
    send_message(&rig, (struct lmp_message){.type = LMP_LINK_SUMMARY,
                                            .local_link = rig.near->fibre,
                                            .remote_link = link,
                                            .entries = &nameless,
                                            .entry_count = 1});
    CHECK_INT(rig.answer.error, LMP_SUMMARY_BAD_DATA_LINK);

    /* The DATA_LINK comes back whole, with a subobject of an unknown type. */
    char objects[160];
    snprintf(objects, sizeof objects,
             MESSAGE_ID "030b0010 03000000 %08x %08x 030c0018 01000000 %08x %08x 63080000 00000001",
             rig.near->fibre, link, rig.near->ports[2], rig.near->far->ports[3]);
    CHECK_INT(send_objects(&rig, LMP_LINK_SUMMARY, objects), LMP_LINK_SUMMARY_NACK);
    CHECK_INT(rig.answer_size, 8 + 8 + 8 + 0x18);
    rig_close(&rig);
}

TEST(lmp_input, channel_status_request_is_answered_for_both_directions)
{
    struct rig rig;
    rig_open(&rig);
    struct lmp_message request = {.type = LMP_CHANNEL_STATUS_REQUEST, .local_link = 999};
    CHECK_INT(send_message(&rig, request), 0);
    request.local_link = rig.near->fibre;
    CHECK_INT(send_message(&rig, request), LMP_CHANNEL_STATUS_RESPONSE);
    REQUIRE(rig.answer.entry_count == 2 * rig.near->link->channel_count);
    unsigned active = 0;
    for (size_t i = 0; i < rig.answer.entry_count; i++) {
        CHECK_INT(rig.answer.entries[i].signal, LMP_SIGNAL_OKAY);
        active += rig.answer.entries[i].active;
    }
    CHECK_INT(active, 2);

    request.objects = LMP_WITH(LMP_REQUEST_LIST);
    request.entries = &(struct lmp_entry){.local_id = rig.near->ports[1]};
    request.entry_count = 1;
    CHECK_INT(send_message(&rig, request), LMP_CHANNEL_STATUS_RESPONSE);
    REQUIRE(rig.answer.entry_count == 2);
    CHECK_INT(rig.answer.entries[0].local_id, rig.near->far->ports[1]);

    request.entries[0].local_id = 999;
    CHECK_INT(send_message(&rig, request), LMP_CHANNEL_STATUS_RESPONSE);
    CHECK_INT(rig.answer.entry_count, 2 * rig.near->link->channel_count);
    rig_close(&rig);
}

static void send_status(struct rig *rig, uint32_t id, struct lmp_entry *entry)
{
    CHECK_INT(send_message(rig, (struct lmp_message){.type = LMP_CHANNEL_STATUS,
                                                     .id = id,
                                                     .local_link = rig->near->fibre,
                                                     .entries = entry,
                                                     .entry_count = entry != NULL}),
              LMP_CHANNEL_STATUS_ACK);
}

TEST(lmp_input, a_neighbours_word_does_not_fail_a_te_link_whose_supervisory_channel_is_lit)
{
    struct lmp_entry *const forms[] = {NULL, &(struct lmp_entry){.signal = LMP_SIGNAL_FAIL}};
    for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
        struct rig rig;
        rig_open(&rig);
        send_status(&rig, ID, forms[i]);
        CHECK(sim_call_del(rig.sim, "c"));
        sim_run(rig.sim, SECONDS(1));
        send_status(&rig, ID + 1, forms[i]);
        CHECK_INT(count_events(rig.sim, 0, "fault"), 0);
        CHECK(sim_discovery_is_true(rig.sim));
        sim_destroy(rig.sim);
    }
}

/* Section 7. A report of darkness that is taken draws an answer. */
TEST(lmp_input, a_late_channel_status_counts_for_the_channels_that_no_later_one_names)
{
    struct rig rig;
    rig_open(&rig);
    const unsigned *answers = &rig.counts[LMP_CHANNEL_STATUS];
    struct lmp_entry dark = {
        .local_id = rig.near->ports[2], .active = 1, .signal = LMP_SIGNAL_FAIL};
    send_status(&rig, ID + 1,
                &(struct lmp_entry){.local_id = dark.local_id, .signal = LMP_SIGNAL_OKAY});
    send_status(&rig, ID, &dark);
    CHECK_INT(*answers, 0);
    dark.local_id = rig.near->ports[3];
    send_status(&rig, ID, &dark);
    CHECK_INT(*answers, 1);
    rig_close(&rig);
}
