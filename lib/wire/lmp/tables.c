#include "lib/wire/lmp/tables.h"

/* RFC 4204, section 13. */
enum lmp_class {
    CLASS_CCID = 1,
    CLASS_NODE_ID,
    CLASS_LINK_ID,
    CLASS_INTERFACE_ID,
    CLASS_MESSAGE_ID,
    CLASS_CONFIG,
    CLASS_HELLO,
    CLASS_BEGIN_VERIFY,
    CLASS_BEGIN_VERIFY_ACK,
    CLASS_VERIFY_ID,
    CLASS_TE_LINK,
    CLASS_DATA_LINK,
    CLASS_CHANNEL_STATUS,
    CLASS_CHANNEL_STATUS_REQUEST,
    CLASS_ERROR_CODE = 20,
};

enum {
    C_TYPE_PRIVATE = 120 /* section 16: the first that every class leaves for private use */
};

/* clang-format off */
#define FIELD(name, bits, member, format) \
    {name, bits, offsetof(struct lmp_message, member), format, NULL}
#define NUMBER(name, bits, member) FIELD(name, bits, member, LMP_NUMBER)
#define ADDRESS(name, member) FIELD(name, 32, member, LMP_ADDRESS)
#define ENTRY(name, bits, member, format) \
    {name, bits, offsetof(struct lmp_entry, member), format, NULL}
#define ITEM(name, bits, member) ENTRY(name, bits, member, LMP_NUMBER)
#define CODED(name, bits, member, table) \
    {name, bits, offsetof(struct lmp_message, member), LMP_NUMBER, &table##_codes}
#define CODED_ITEM(name, bits, member, table) \
    {name, bits, offsetof(struct lmp_entry, member), LMP_NUMBER, &table##_codes}
#define RESERVED(bits) {NULL, bits, 0, LMP_NUMBER, NULL}

#define TRANSPORT CODED("transport", 16, transport, lmp_transport)
#define TE_LINK_FIELDS(format)                                                                     \
    {CODED("te_link_flags", 8, te_link_flags, lmp_te_link_flags), RESERVED(24),                    \
     FIELD("local_link_id", 32, local_link, format),                                               \
     FIELD("remote_link_id", 32, remote_link, format)}
#define DATA_LINK_FIELDS(format)                                                                   \
    {CODED_ITEM("flags", 8, flags, lmp_data_link_flags), RESERVED(24),                             \
     ENTRY("local_interface_id", 32, local_id, format),                                            \
     ENTRY("remote_interface_id", 32, remote_id, format)}
#define STATUS_FIELDS(format)                                                                      \
    {ENTRY("interface_id", 32, local_id, format), ITEM("active", 1, active),                       \
     ITEM("transmit", 1, transmit), CODED_ITEM("status", 30, signal, lmp_status)}

static const struct lmp_object_row object_rows[] = {
    {LMP_LOCAL_CCID, CLASS_CCID, 1, .fields = {NUMBER("local_ccid", 32, local_ccid)}},
    {LMP_REMOTE_CCID, CLASS_CCID, 2, .fields = {NUMBER("remote_ccid", 32, remote_ccid)}},
    {LMP_LOCAL_NODE_ID, CLASS_NODE_ID, 1, .fields = {ADDRESS("local_node_id", local_node)}},
    {LMP_REMOTE_NODE_ID, CLASS_NODE_ID, 2, .fields = {ADDRESS("remote_node_id", remote_node)}},

    {LMP_LOCAL_LINK_ID, CLASS_LINK_ID, 1, .numbered = true,
     .fields = {ADDRESS("local_link_id", local_link)}},
    {LMP_REMOTE_LINK_ID, CLASS_LINK_ID, 2, .numbered = true,
     .fields = {ADDRESS("remote_link_id", remote_link)}},
    {LMP_LOCAL_LINK_ID, CLASS_LINK_ID, 5, .fields = {NUMBER("local_link_id", 32, local_link)}},
    {LMP_REMOTE_LINK_ID, CLASS_LINK_ID, 6, .fields = {NUMBER("remote_link_id", 32, remote_link)}},

    {LMP_LOCAL_INTERFACE_ID, CLASS_INTERFACE_ID, 1, .numbered = true,
     .fields = {ADDRESS("local_interface_id", local_interface)}},
    {LMP_REMOTE_INTERFACE_ID, CLASS_INTERFACE_ID, 2, .numbered = true,
     .fields = {ADDRESS("remote_interface_id", remote_interface)}},
    {LMP_LOCAL_INTERFACE_ID, CLASS_INTERFACE_ID, 5,
     .fields = {NUMBER("local_interface_id", 32, local_interface)}},
    {LMP_REMOTE_INTERFACE_ID, CLASS_INTERFACE_ID, 6,
     .fields = {NUMBER("remote_interface_id", 32, remote_interface)}},

    {LMP_MESSAGE_ID, CLASS_MESSAGE_ID, 1, .fields = {NUMBER("message_id", 32, id)}},
    {LMP_MESSAGE_ID_ACK, CLASS_MESSAGE_ID, 2,
     .fields = {NUMBER("message_id_ack", 32, acknowledged_id)}},

    {LMP_HELLO_CONFIG, CLASS_CONFIG, 1, .negotiable = true,
     .fields = {NUMBER("hello_interval_ms", 16, hello_interval),
                NUMBER("hello_dead_interval_ms", 16, hello_dead_interval)}},
    {LMP_HELLO_NUMBERS, CLASS_HELLO, 1,
     .fields = {NUMBER("tx_seq_num", 32, tx_sequence), NUMBER("rcv_seq_num", 32, rcv_sequence)}},

    {LMP_VERIFY_OFFER, CLASS_BEGIN_VERIFY, 1,
     .fields = {CODED("verify_flags", 16, verify_flags, lmp_verify_flags),
                NUMBER("verify_interval_ms", 16, verify_interval),
                NUMBER("data_link_count", 32, data_link_count),
                CODED("encoding", 8, encoding, encoding), RESERVED(8), TRANSPORT,
                FIELD("transmission_rate", 32, transmission_rate, LMP_FLOAT),
                NUMBER("wavelength", 32, wavelength)}},
    {LMP_VERIFY_TERMS, CLASS_BEGIN_VERIFY_ACK, 1,
     .fields = {NUMBER("verify_dead_interval_ms", 16, verify_dead_interval),
                TRANSPORT}},
    {LMP_VERIFY_ID, CLASS_VERIFY_ID, 1, .fields = {NUMBER("verify_id", 32, verify_id)}},

    {LMP_TE_LINK, CLASS_TE_LINK, 1, .numbered = true, .fields = TE_LINK_FIELDS(LMP_ADDRESS)},
    {LMP_TE_LINK, CLASS_TE_LINK, 3, .fields = TE_LINK_FIELDS(LMP_NUMBER)},
    {LMP_DATA_LINKS, CLASS_DATA_LINK, 1, "data_links", DATA_LINK_FIELDS(LMP_ADDRESS),
     .shape = LMP_REPEATED, .numbered = true},
    {LMP_DATA_LINKS, CLASS_DATA_LINK, 3, "data_links", DATA_LINK_FIELDS(LMP_NUMBER),
     .shape = LMP_REPEATED},

    {LMP_STATUS_LIST, CLASS_CHANNEL_STATUS, 1, "channel_status", STATUS_FIELDS(LMP_ADDRESS),
     .shape = LMP_LIST, .numbered = true},
    {LMP_STATUS_LIST, CLASS_CHANNEL_STATUS, 3, "channel_status", STATUS_FIELDS(LMP_NUMBER),
     .shape = LMP_LIST},
    {LMP_REQUEST_LIST, CLASS_CHANNEL_STATUS_REQUEST, 1, "requested",
     {ENTRY("interface_id", 32, local_id, LMP_ADDRESS)}, .shape = LMP_LIST, .numbered = true},
    {LMP_REQUEST_LIST, CLASS_CHANNEL_STATUS_REQUEST, 3, "requested",
     {ITEM("interface_id", 32, local_id)}, .shape = LMP_LIST},

    {LMP_VERIFY_ERROR, CLASS_ERROR_CODE, 1,
     .fields = {CODED("error_code", 32, error, lmp_verify_error)}},
    {LMP_SUMMARY_ERROR, CLASS_ERROR_CODE, 2,
     .fields = {CODED("error_code", 32, error, lmp_summary_error)}},

    {LMP_CODED_OFFER, CLASS_BEGIN_VERIFY, C_TYPE_PRIVATE, .stands_for = LMP_VERIFY_OFFER,
     .fields = {NUMBER("rounds", 16, rounds), TRANSPORT,
                NUMBER("data_link_count", 32, data_link_count),
                NUMBER("fibre_count", 32, fibre_count), NUMBER("key", 32, key)}},
    {LMP_CODED_ROUND, CLASS_INTERFACE_ID, C_TYPE_PRIVATE, .stands_for = LMP_LOCAL_INTERFACE_ID,
     .fields = {NUMBER("round", 16, round), NUMBER("wait_ms", 16, verify_interval)}},
    {LMP_CODED_READINGS, CLASS_DATA_LINK, C_TYPE_PRIVATE, "readings",
     {ITEM("link_id", 32, link_id), ITEM("local_interface_id", 32, local_id),
      ITEM("wavelength", 32, wavelength), ITEM("word", 32, word)}, .shape = LMP_LIST},
    {LMP_CODED_MATCHES, CLASS_DATA_LINK, C_TYPE_PRIVATE + 1, "matches",
     {ITEM("local_interface_id", 32, local_id), ITEM("remote_interface_id", 32, remote_id)},
     .shape = LMP_LIST},
};

/* Section 13.12.1. */
const struct lmp_subobject_row lmp_subobject_rows[] = {
    {1, 12, {RESERVED(16), CODED_ITEM("switching", 8, switching, switching),
             CODED_ITEM("encoding", 8, encoding, encoding),
             ENTRY("minimum_bandwidth", 32, minimum_bandwidth, LMP_FLOAT),
             ENTRY("maximum_bandwidth", 32, maximum_bandwidth, LMP_FLOAT)}},
    {2, 8, {RESERVED(32), ITEM("wavelength", 32, wavelength)}},
    {0},
};

#define SECTION(number) "RFC 4204, section " number

static const struct lmp_message_row message_rows[LMP_TYPE_END] = {
    [LMP_CONFIG] = {"Config", SECTION("12.3.1"),
        {LMP_LOCAL_CCID, LMP_MESSAGE_ID, LMP_LOCAL_NODE_ID, LMP_HELLO_CONFIG}, 0,
        "Introduces a node on a control channel, and proposes the Hello timers."},
    [LMP_CONFIG_ACK] = {"ConfigAck", SECTION("12.3.2"),
        {LMP_LOCAL_CCID, LMP_LOCAL_NODE_ID, LMP_REMOTE_CCID, LMP_MESSAGE_ID_ACK,
         LMP_REMOTE_NODE_ID}, 0,
        "Accepts the proposed timers, and says who is at this end."},
    [LMP_CONFIG_NACK] = {"ConfigNack", SECTION("12.3.3"),
        {LMP_LOCAL_CCID, LMP_LOCAL_NODE_ID, LMP_REMOTE_CCID, LMP_MESSAGE_ID_ACK,
         LMP_REMOTE_NODE_ID, LMP_HELLO_CONFIG}, 0,
        "Refuses the proposed timers, and offers others."},
    [LMP_HELLO] = {"Hello", SECTION("12.4"), {LMP_LOCAL_CCID, LMP_HELLO_NUMBERS}, 0,
        "Shows that the control channel still works."},
    [LMP_BEGIN_VERIFY] = {"BeginVerify", SECTION("12.5.1"),
        {LMP_LOCAL_LINK_ID, LMP_MESSAGE_ID, LMP_REMOTE_LINK_ID, LMP_VERIFY_OFFER, LMP_CODED_OFFER},
        LMP_WITH(LMP_REMOTE_LINK_ID) | LMP_WITH(LMP_CODED_OFFER),
        "Asks a neighbour to watch its ports while the sender tests data links."},
    [LMP_BEGIN_VERIFY_ACK] = {"BeginVerifyAck", SECTION("12.5.2"),
        {LMP_LOCAL_LINK_ID, LMP_MESSAGE_ID_ACK, LMP_VERIFY_TERMS, LMP_VERIFY_ID},
        LMP_WITH(LMP_LOCAL_LINK_ID),
        "Agrees to watch for the neighbour's tests, and gives this verification a number."},
    [LMP_BEGIN_VERIFY_NACK] = {"BeginVerifyNack", SECTION("12.5.3"),
        {LMP_LOCAL_LINK_ID, LMP_MESSAGE_ID_ACK, LMP_VERIFY_ERROR}, LMP_WITH(LMP_LOCAL_LINK_ID),
        "Declines to watch for tests, usually because another verification is under way."},
    [LMP_END_VERIFY] = {"EndVerify", SECTION("12.5.4"),
        {LMP_MESSAGE_ID, LMP_VERIFY_ID, LMP_CODED_MATCHES}, LMP_WITH(LMP_CODED_MATCHES),
        "Ends a verification, which frees the neighbour for another."},
    [LMP_END_VERIFY_ACK] = {"EndVerifyAck", SECTION("12.5.5"),
        {LMP_MESSAGE_ID_ACK, LMP_VERIFY_ID}, 0,
        "Confirms that the verification is over."},
    [LMP_TEST] = {"Test", SECTION("12.5.6"),
        {LMP_LOCAL_INTERFACE_ID, LMP_CODED_ROUND, LMP_MESSAGE_ID, LMP_VERIFY_ID},
        LMP_WITH(LMP_CODED_ROUND) | LMP_WITH(LMP_MESSAGE_ID),
        "Names what the sender is testing, so that the neighbour can see where it arrives."},
    [LMP_TEST_STATUS_SUCCESS] = {"TestStatusSuccess", SECTION("12.5.7"),
        {LMP_LOCAL_LINK_ID, LMP_MESSAGE_ID, LMP_LOCAL_INTERFACE_ID, LMP_REMOTE_INTERFACE_ID,
         LMP_VERIFY_ID}, 0,
        "Says at which port the tested data link arrives."},
    [LMP_TEST_STATUS_FAILURE] = {"TestStatusFailure", SECTION("12.5.8"),
        {LMP_MESSAGE_ID, LMP_VERIFY_ID}, 0,
        "Says that the tested data link does not arrive here."},
    [LMP_TEST_STATUS_ACK] = {"TestStatusAck", SECTION("12.5.9"),
        {LMP_MESSAGE_ID_ACK, LMP_VERIFY_ID, LMP_CODED_READINGS}, LMP_WITH(LMP_CODED_READINGS),
        "Acknowledges the result of a test, or a round of coded discovery."},
    [LMP_LINK_SUMMARY] = {"LinkSummary", SECTION("12.6.1"),
        {LMP_MESSAGE_ID, LMP_TE_LINK, LMP_DATA_LINKS}, 0,
        "Lists a TE link's data links, so that both ends can check that they agree."},
    [LMP_LINK_SUMMARY_ACK] = {"LinkSummaryAck", SECTION("12.6.2"), {LMP_MESSAGE_ID_ACK}, 0,
        "Agrees with the summary: the TE link may be used."},
    [LMP_LINK_SUMMARY_NACK] = {"LinkSummaryNack", SECTION("12.6.3"),
        {LMP_MESSAGE_ID_ACK, LMP_SUMMARY_ERROR, LMP_DATA_LINKS}, LMP_WITH(LMP_DATA_LINKS),
        "Names the data links on which the two ends disagree."},
    [LMP_CHANNEL_STATUS] = {"ChannelStatus", SECTION("12.7.1"),
        {LMP_LOCAL_LINK_ID, LMP_MESSAGE_ID, LMP_STATUS_LIST}, 0,
        "Says which data links have light, so that a fault can be traced to one fibre."},
    [LMP_CHANNEL_STATUS_ACK] = {"ChannelStatusAck", SECTION("12.7.2"), {LMP_MESSAGE_ID_ACK}, 0,
        "Confirms that a ChannelStatus arrived, so that it is not sent again."},
    [LMP_CHANNEL_STATUS_REQUEST] = {"ChannelStatusRequest", SECTION("12.7.3"),
        {LMP_LOCAL_LINK_ID, LMP_MESSAGE_ID, LMP_REQUEST_LIST}, LMP_WITH(LMP_REQUEST_LIST),
        "Asks which data links have light."},
    [LMP_CHANNEL_STATUS_RESPONSE] = {"ChannelStatusResponse", SECTION("12.7.4"),
        {LMP_MESSAGE_ID_ACK, LMP_STATUS_LIST}, 0,
        "Tells the neighbour that asked which data links have light."},
};
/* clang-format on */

const struct lmp_object_row *lmp_object_row(enum lmp_object object)
{
    for (size_t i = 0; i < ARRAY_SIZE(object_rows); i++)
        if (object_rows[i].object == object && !object_rows[i].numbered)
            return &object_rows[i];
    return NULL;
}

const struct lmp_object_row *lmp_object_row_of(uint8_t class, uint8_t c_type)
{
    for (size_t i = 0; i < ARRAY_SIZE(object_rows); i++)
        if (object_rows[i].class == class && object_rows[i].c_type == c_type)
            return &object_rows[i];
    return NULL;
}

const struct lmp_message_row *lmp_message_row(uint8_t type)
{
    return type >= LMP_CONFIG && type < LMP_TYPE_END ? &message_rows[type] : NULL;
}

const char *lmp_type_name(uint8_t type)
{
    const struct lmp_message_row *row = lmp_message_row(type);
    return row ? row->name : "unknown";
}
