/*
 * Somebody else's RSVP stack, which the test plays in place of the client pa, and at will of pb. It
 * has no Hello and no MESSAGE_ID. If ASONLAB_SIM_CAPTURES names a folder, every RSVP message of the
 * lab is saved there, and tests/e2e/calls/test_other_stacks.py has tshark judge them.
 */
#ifndef TESTS_SIM_RSVP_STRANGER_H
#define TESTS_SIM_RSVP_STRANGER_H

#include "lib/wire/rsvp/parts.h"
#include "tests/sim/harness/sketch.h"

/* One of its two ends. */
struct stranger_end {
    const char *name;
    bool is_played;
    struct datagram datagram;                    /* how it sends */
    struct buffer heard[RSVP_RECOVERY_PATH + 1]; /* the last of each type */
    size_t heard_count[RSVP_RECOVERY_PATH + 1];
};

struct stranger {
    struct sim *sim;
    struct stranger_end source, destination;
    struct buffer model; /* a Path of our own client's, which went nowhere */
    bool is_speaking;
    FILE *capture;
};

/* `domains` and `links` are as for sketch(). */
void stranger_open(struct stranger *stranger, const char *capture, const char *domains,
                   const char *links);
void stranger_close(struct stranger *stranger);

/* A Path to pb, on that channel and with that as its tunnel ID. `name` may be NULL. */
struct rsvp_message stranger_path(const struct stranger *stranger, uint32_t channel,
                                  const char *name);
/* What would answer the last Path that pb heard. */
struct rsvp_message stranger_answer(const struct stranger *stranger, enum rsvp_type type);
struct rsvp_message stranger_heard(const struct stranger_end *end, enum rsvp_type type);

/* Each lets the lab answer. */
void stranger_say(struct stranger *stranger, struct stranger_end *end, struct rsvp_message message);
void stranger_tear(struct stranger *stranger, struct rsvp_message path);

/* How many calls a node holds. */
size_t stranger_calls_at(const struct stranger *stranger, const char *node);

#endif
