/* TLVs with a 16-bit type and length, padded to four bytes: OSPF's, RSVP's and PONNI's. */
#ifndef LIB_WIRE_TLV_H
#define LIB_WIRE_TLV_H

#include "lib/buffer.h"

/* What the length counts. It never counts the padding. */
enum tlv_length {
    TLV_VALUE_ONLY,
    TLV_WITH_HEADER,
};

struct tlv {
    uint16_t type;
    struct cursor value;
    struct cursor whole; /* with its type, length and padding */
};

/* False at the end, and at a TLV that does not fit, which marks `tlvs` as overrun. */
bool tlv_next(struct cursor *tlvs, enum tlv_length counted, struct tlv *tlv);

/* Begins a TLV, and returns what tlv_end() needs to set its length and pad it. */
size_t tlv_begin(struct buffer *out, uint16_t type);
void tlv_end(struct buffer *out, enum tlv_length counted, size_t start);

#endif
