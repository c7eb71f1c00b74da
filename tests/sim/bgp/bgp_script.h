/* A BGP peer that a test plays by hand, from an external node of a simulated lab. */
#ifndef TESTS_SIM_BGP_BGP_SCRIPT_H
#define TESTS_SIM_BGP_BGP_SCRIPT_H

#include "lib/wire/bgp/bgp.h"
#include "tests/sim/harness/sim.h"

struct script {
    struct sim *sim;
    const struct lab_end *end; /* ours, of the link to the gateway */
    struct stream *stream;     /* NULL once the gateway has closed it */
    struct buffer input;
    size_t taken;
};

/* Opens a TCP connection over the external node's first link. Each of these runs the clock. */
void script_connect(struct script *script, struct sim *sim, const char *name);
/* Connects, and exchanges OPEN and KEEPALIVE. */
void script_establish(struct script *script, struct sim *sim, const char *name,
                      uint32_t capabilities, uint16_t hold_time);
void script_close(struct script *script);

/* Sends bytes as they are, and frees them. */
void script_send(struct script *script, struct buffer bytes);
void script_send_message(struct script *script, uint8_t type, const char *hex_body);

/* The body of the next message of that type; it has overrun if none has come. */
struct cursor script_take(struct script *script, uint8_t type);

#endif
