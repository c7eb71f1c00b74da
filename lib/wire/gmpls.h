/* Code points and labels that LMP, OSPF-TE, RSVP-TE and BGP4-TE have in common. */
#ifndef LIB_WIRE_GMPLS_H
#define LIB_WIRE_GMPLS_H

#include "lib/cursor.h"
#include "lib/vocabulary.h"

#include <jansson.h>

/* RFC 3471, section 3.1.1. */
enum gmpls_switching {
    GMPLS_SWITCHING_PSC_1 = 1,
    GMPLS_SWITCHING_PSC_4 = 4,
    GMPLS_SWITCHING_TDM = 100,
    GMPLS_SWITCHING_LSC = 150,
    GMPLS_SWITCHING_FSC = 200,
};

enum gmpls_encoding {
    GMPLS_ENCODING_PACKET = 1,
    GMPLS_ENCODING_SDH = 5,
    GMPLS_ENCODING_LAMBDA = 8,
};

static inline bool gmpls_switches_packets(uint8_t switching)
{
    return switching >= GMPLS_SWITCHING_PSC_1 && switching <= GMPLS_SWITCHING_PSC_4;
}

/* What the channels of one kind of switching look like on the wire. */
struct gmpls_layer {
    uint8_t switching;
    uint8_t encoding;
    float channel_bandwidth; /* bytes a second */
    uint32_t (*label)(uint32_t channel);
    uint32_t (*channel)(uint32_t label); /* 0 if the label names none of our channels */
};

/* Indexed by enum switching. */
extern const struct gmpls_layer gmpls_layers[];

/* The layer with that switching capability, or NULL. */
const struct gmpls_layer *gmpls_layer_find(uint8_t switching);

/* These return "unknown" for a value without a name. */
const char *gmpls_switching_name(uint8_t switching);
const char *gmpls_encoding_name(uint8_t encoding);

/* The channel that a label names in any of our layers, or 0. */
uint32_t gmpls_channel_of(uint32_t label);

/*
 * Reads what a switching capability descriptor has after its bandwidths, without any padding. Only
 * packet and TDM switching have fields there (RFC 4203, section 1.4; RFC 5543, section 3).
 */
void gmpls_describe_specific(uint8_t switching, struct cursor *specific, json_t *fields);

#endif
