/* A lab with one call, in which a test overhears RSVP and speaks in a node's place. */
#ifndef TESTS_SIM_RSVP_RSVP_BENCH_H
#define TESTS_SIM_RSVP_RSVP_BENCH_H

#include "lib/wire/rsvp/parts.h"
#include "tests/sim/harness/sketch.h"

/* The call runs pa > t1 > t2 > pb. The test speaks as t1 to t2, and as t2 to t1. */
struct bench {
    struct sim *sim;
    struct {
        struct datagram datagram;
        struct buffer bytes;
        struct rsvp_message message; /* without its message ID */
    } path, resv;
    struct buffer last[RSVP_RECOVERY_PATH + 1]; /* of each type, from anyone */
    const char *last_sender[RSVP_RECOVERY_PATH + 1];
    uint8_t lost_type;
};

void bench_open(struct bench *bench);
void bench_close(struct bench *bench, bool call_is_kept);
void bench_say_bytes(struct bench *bench, const char *speaker, struct cursor bytes);

/* `extra` is whole objects in hexadecimal. */
void bench_say(struct bench *bench, const char *speaker, struct rsvp_message message,
               const char *extra);

/* Checks the last error message of that type since the test last spoke. */
void bench_expect_error(struct bench *bench, uint8_t type, uint32_t code, uint32_t value);

/* A Path for another call, on the next channel. */
struct rsvp_message bench_other_path(const struct bench *bench);

#endif
