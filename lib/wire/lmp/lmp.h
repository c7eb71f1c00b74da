/*
 * The Link Management Protocol on the wire (RFC 4204, sections 12 and 13).
 *
 *   tables.c   a row for each object and each message
 *   codec.c    encoding and decoding, driven by those rows
 *   dissect.c  the same rows, explained
 */
#ifndef LIB_WIRE_LMP_LMP_H
#define LIB_WIRE_LMP_LMP_H

#include "lib/wire/dissect.h"

enum {
    LMP_PORT = 701
};

enum lmp_type {
    LMP_CONFIG = 1,
    LMP_CONFIG_ACK,
    LMP_CONFIG_NACK,
    LMP_HELLO,
    LMP_BEGIN_VERIFY,
    LMP_BEGIN_VERIFY_ACK,
    LMP_BEGIN_VERIFY_NACK,
    LMP_END_VERIFY,
    LMP_END_VERIFY_ACK,
    LMP_TEST,
    LMP_TEST_STATUS_SUCCESS,
    LMP_TEST_STATUS_FAILURE,
    LMP_TEST_STATUS_ACK,
    LMP_LINK_SUMMARY,
    LMP_LINK_SUMMARY_ACK,
    LMP_LINK_SUMMARY_NACK,
    LMP_CHANNEL_STATUS,
    LMP_CHANNEL_STATUS_ACK,
    LMP_CHANNEL_STATUS_REQUEST,
    LMP_CHANNEL_STATUS_RESPONSE,
    LMP_TYPE_END,
};

enum lmp_header_flag {
    LMP_FLAG_CONTROL_CHANNEL_DOWN = 0x01,
    LMP_FLAG_RESTART = 0x02,
};

/* Not code points: each stands for a class and one or more C-Types. */
enum lmp_object {
    LMP_NO_OBJECT,
    LMP_LOCAL_CCID,
    LMP_REMOTE_CCID,
    LMP_LOCAL_NODE_ID,
    LMP_REMOTE_NODE_ID,
    LMP_LOCAL_LINK_ID,
    LMP_REMOTE_LINK_ID,
    LMP_LOCAL_INTERFACE_ID,
    LMP_REMOTE_INTERFACE_ID,
    LMP_MESSAGE_ID,
    LMP_MESSAGE_ID_ACK,
    LMP_HELLO_CONFIG,
    LMP_HELLO_NUMBERS,
    LMP_VERIFY_OFFER, /* BEGIN_VERIFY */
    LMP_VERIFY_TERMS, /* BEGIN_VERIFY_ACK */
    LMP_VERIFY_ID,
    LMP_TE_LINK,
    LMP_DATA_LINKS,
    LMP_STATUS_LIST,  /* CHANNEL_STATUS */
    LMP_REQUEST_LIST, /* CHANNEL_STATUS_REQUEST */
    LMP_VERIFY_ERROR,
    LMP_SUMMARY_ERROR,
    /* Ours, with private-use C-Types (docs/reference/discovery.md). */
    LMP_CODED_OFFER,
    LMP_CODED_ROUND,
    LMP_CODED_READINGS,
    LMP_CODED_MATCHES,
};

#define LMP_WITH(object) (UINT32_C(1) << (object))

/* Section 13.8. */
enum lmp_verify_flag {
    LMP_VERIFY_ALL_LINKS = 0x0001,
    LMP_VERIFY_PORTS = 0x0002,
};

enum lmp_transport {
    LMP_TRANSPORT_PAYLOAD = 0x8000,
    LMP_TRANSPORT_LIGHT = 0x4000, /* ours: Test crosses the control channel, and light the fibre */
    LMP_TRANSPORT_CODED = 0x2000, /* ours */
};

/* Sections 13.11 and 13.12. */
enum lmp_te_link_flag {
    LMP_TE_LINK_FAULT_MANAGEMENT = 0x01,
    LMP_TE_LINK_VERIFICATION = 0x02,
};

enum lmp_data_link_flag {
    LMP_DATA_LINK_PORT = 0x01,
    LMP_DATA_LINK_ALLOCATED = 0x02,
    LMP_DATA_LINK_FAILED = 0x04,
};

/* Section 13.13. */
enum lmp_signal {
    LMP_SIGNAL_OKAY = 1,
    LMP_SIGNAL_DEGRADE = 2,
    LMP_SIGNAL_FAIL = 3,
};

/* Section 13.15. */
enum lmp_verify_error {
    LMP_VERIFY_UNSUPPORTED = 0x01,
    LMP_VERIFY_UNWILLING = 0x02,
    LMP_VERIFY_BAD_TRANSPORT = 0x04,
    LMP_VERIFY_BAD_LINK_ID = 0x08,
    LMP_VERIFY_UNKNOWN_C_TYPE = 0x10,
};

enum lmp_summary_error {
    LMP_SUMMARY_UNACCEPTABLE = 0x01,
    LMP_SUMMARY_RENEGOTIATE = 0x02,
    LMP_SUMMARY_BAD_TE_LINK = 0x04,
    LMP_SUMMARY_BAD_DATA_LINK = 0x08,
    LMP_SUMMARY_UNKNOWN_TE_LINK = 0x10,
    LMP_SUMMARY_UNKNOWN_DATA_LINK = 0x20,
};

/* What a message says of one data link. "Local" is the sender's. Each object uses a few members. */
struct lmp_entry {
    uint32_t local_id, remote_id, link_id;
    uint32_t flags;
    uint32_t switching, encoding;
    float minimum_bandwidth, maximum_bandwidth;
    uint32_t wavelength;
    uint32_t active, transmit, signal;
    uint32_t word;
    uint32_t subobjects;    /* a bit for the type of each that a decoded DATA_LINK has */
    struct cursor received; /* a decoded DATA_LINK's contents, which a LinkSummaryNack repeats */
};

struct lmp_message {
    uint8_t type, flags;
    /* LMP_WITH() bits. Decoding sets all; to encode, name the optional objects that are wanted. */
    uint32_t objects;
    uint32_t fixed; /* objects that could be negotiable, and are not */

    uint32_t local_ccid, remote_ccid;
    uint32_t local_node, remote_node;
    uint32_t local_link, remote_link, te_link_flags;
    uint32_t local_interface, remote_interface;
    uint32_t id, acknowledged_id;
    uint32_t hello_interval, hello_dead_interval; /* ms */
    uint32_t tx_sequence, rcv_sequence;
    uint32_t verify_id, verify_flags;
    uint32_t verify_interval, verify_dead_interval; /* ms */
    uint32_t data_link_count, encoding, transport, wavelength;
    float transmission_rate;
    uint32_t error;
    uint32_t round, rounds, fibre_count, key;

    struct lmp_entry *entries;
    size_t entry_count, entry_capacity;

    /* Set by decoding. */
    uint32_t numbered; /* objects that name a link or an interface by an IPv4 address */
    uint32_t foreign;  /* objects of the message whose class came with a C-Type that we lack */
    /* The first such object, whole. Encoding appends it, in place of those in `foreign`. */
    struct cursor foreign_object;
};

static inline bool lmp_has(const struct lmp_message *message, enum lmp_object object)
{
    return message->objects & LMP_WITH(object);
}

/* Appends a zeroed entry, which is valid until the next. */
struct lmp_entry *lmp_add_entry(struct lmp_message *message);

/* Frees the entries. */
void lmp_message_free(struct lmp_message *message);

void lmp_encode(const struct lmp_message *message, struct buffer *out);

/* Returns NULL, or why the message is malformed. Either way, free the message afterwards. */
const char *lmp_decode(struct cursor bytes, struct lmp_message *message);

/* "Config", or "unknown". */
const char *lmp_type_name(uint8_t type);

dissector lmp_dissect;

#endif
