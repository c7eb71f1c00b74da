/* The names of the numbers in messages. The dissectors and `trace`'s catalogue both read these. */
#ifndef LIB_WIRE_CODES_H
#define LIB_WIRE_CODES_H

#include "lib/buffer.h"

#include <jansson.h>

struct code {
    uint32_t value;
    const char *name;
};

struct codes {
    const char *title;       /* by which the catalogue asks for it */
    bool are_bits;           /* of which any may be set; else a value has one name */
    const struct code *rows; /* ended by one without a name */
};

#define CODE_UNKNOWN "unknown"

/* clang-format off */
#define CODE_TABLES(X) \
    X(switching) X(encoding) X(payload) X(link_protection) X(sdh_indication) \
    X(lmp_flags) X(lmp_verify_flags) X(lmp_transport) X(lmp_te_link_flags) X(lmp_data_link_flags) \
    X(lmp_status) X(lmp_verify_error) X(lmp_summary_error) \
    X(ospf_authentication) X(ospf_options) \
    X(rsvp_session) X(rsvp_hello) X(rsvp_ack) X(rsvp_id_flags) X(rsvp_error) X(rsvp_error_flags) \
    X(rsvp_style) X(rsvp_service) X(rsvp_signal) X(rsvp_attribute_flags) X(rsvp_hop_flags) \
    X(rsvp_label_type) X(rsvp_label_action) X(rsvp_recovery) X(rsvp_association) \
    X(rsvp_address_type) \
    X(bgp_afi) X(bgp_safi) X(bgp_refresh) X(bgp_error) X(bgp_attribute) X(bgp_attribute_flags) \
    X(obgp_mode) X(poar_result)
/* clang-format on */

#define CODES_DECLARE(title) extern const struct codes title##_codes;
CODE_TABLES(CODES_DECLARE)

/* The table with the title that is the first `length` bytes there, or NULL. */
const struct codes *codes_titled(const char *title, size_t length);

/* CODE_UNKNOWN for a value that has none. */
const char *code_name(const struct codes *codes, uint32_t value);

/* Appends the names of the bits that are set, with " and " between them, and any other bits. */
void code_put_bits(struct buffer *out, const struct codes *codes, uint32_t bits);

/* The names of the bits that are set, in an array. */
json_t *code_bits_json(const struct codes *codes, uint32_t bits);

/*
 * Adds the number as KEY, and its name as KEY_name. For bits, the names are a list under KEY_names,
 * which is left out if it would be empty. With NULL for `codes` it adds only the number.
 */
void code_add(json_t *fields, const char *key, const struct codes *codes, uint32_t value);

#endif
