/*
 * lib/wire/ holds one codec per protocol, each in its own folder. The nodes and `trace` share
 * them. Besides encoding and decoding, each codec explains a message through a dissector.
 *
 * What the codecs share:
 *   dissect.h  that interface                     tlv.h  type, length and value
 *   gmpls.h    code points and labels of GMPLS    ip.h   Ethernet, IPv4, UDP and TCP
 *   bitmap.h   free channels, for OSPF, PONNI     fibre.h  frames and light on a fibre
 *   codes.h    the names of coded values
 */
#ifndef LIB_WIRE_DISSECT_H
#define LIB_WIRE_DISSECT_H

#include "lib/buffer.h"
#include "lib/wire/codes.h"

#include <jansson.h>

struct dissection {
    /* Set by the caller. Either may be NULL, and then the dissector skips that work. */
    struct buffer *summary; /* receives the gist, as part of one line */
    json_t *fields;         /* an object, which receives every field under snake_case keys */

    /* Set by the dissector. The strings are static. */
    const char *protocol; /* "rsvp" */
    uint32_t type;        /* the message type on the wire */
    const char *message;  /* "Path", or "unknown" */
    const char *purpose;  /* a sentence, for a student, on what such a message is for */
    const char *section;  /* "RFC 2205, section 3.1.3" */
    const char *problem;  /* why it is malformed, or NULL; the fields before that are given */
    bool bad_checksum;
    bool keep_alive; /* it only shows that its sender still lives */
};

/* Explains one message, whoever wrote it. Objects that it does not know come out as unknown. */
typedef void dissector(struct cursor message, struct dissection *result);

/* The bytes as a string of hexadecimal digits. */
json_t *dissect_bytes(struct cursor bytes);

/* Bytes that should be text, as a string: whatever is not printable ASCII becomes \xNN. */
json_t *dissect_text(struct cursor bytes);

/* A number, or null for the infinities and NaNs that JSON lacks. */
json_t *dissect_float(float value);

#endif
