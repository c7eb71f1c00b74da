/* Feeds the codecs' tests with the messages in other people's captures. */
#ifndef TESTS_SUPPORT_CAPTURES_H
#define TESTS_SUPPORT_CAPTURES_H

#include "lib/cursor.h"

struct captured {
    uint32_t source, destination;
    uint16_t source_port, destination_port; /* UDP and TCP */
    struct cursor payload;                  /* what follows the IP, UDP or TCP header */
};

/*
 * Visits each IPv4 packet of `ip_protocol` in $ASONLAB_TEST_DATA/captures/`name`. Returns false,
 * with the test marked as skipped, if that variable is not set.
 */
bool captures_visit(const char *name, uint8_t ip_protocol,
                    void (*visit)(void *context, const struct captured *packet), void *context);

#endif
