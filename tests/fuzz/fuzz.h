/* libFuzzer targets. Each NAME_fuzz.c is one program; `make fuzz` seeds and runs them all. */
#ifndef TESTS_FUZZ_FUZZ_H
#define TESTS_FUZZ_FUZZ_H

#include "lib/wire/dissect.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A protocol's input is the source's address, the destination's, and one message. */
struct fuzzed_protocol {
    const char *lab; /* shipped; the seeds come from its capture, so the addresses are right */
    dissector *dissect;
    uint8_t ip_protocol;
    uint16_t port;
    /* Puts lengths and checksums right, so that a changed message gets past them. May be NULL. */
    void (*mend)(struct buffer *message);
};

/*
 * Dissects the message, and then has a node of a simulated lab, with its scenario's first call
 * up, send it to its neighbour. The lab is kept for many inputs, so a fault in an engine may need
 * those before it to show again.
 */
void fuzz_protocol(const struct fuzzed_protocol *protocol, struct cursor input);

/* A path from which these bytes can be read, until the next call. */
const char *fuzz_file(struct cursor bytes);

#endif
