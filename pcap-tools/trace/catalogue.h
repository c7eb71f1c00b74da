/*
 * Every type of message and every field that `trace` can print, so that a misspelt one is told
 * from one that has not occurred. The fuzzers check that no dissector gives any other.
 */
#ifndef PCAP_TOOLS_TRACE_CATALOGUE_H
#define PCAP_TOOLS_TRACE_CATALOGUE_H

#include <jansson.h>

/* What a field may hold. A list holds what its elements do. */
enum {
    FIELD_HOLDS_NUMBER = 1 << 0,
    FIELD_HOLDS_FLAG = 1 << 1,
    FIELD_HOLDS_ADDRESS = 1 << 2, /* or a prefix */
    FIELD_HOLDS_TEXT = 1 << 3,    /* any */
    FIELD_HOLDS_FIELDS = 1 << 4,
};

/* In both, `protocol` is one of trace_protocols, or NULL for all. */

/* The names of its messages, in an array. */
json_t *catalogue_types(const char *protocol);

/* By dotted path: {"holds": those bits, "words": [each fixed word that it may hold]}. */
json_t *catalogue_fields(const char *protocol);

#endif
