/*
 * A virtual lab inside the test's own process, under the supervisor that users get. Calls, faults
 * and convergence are requests to that. The harness adds what only a test may do: look into the
 * nodes, see and lose their packets, and hold their processes up.
 *
 *   sim.c       the lab and its clock          requests.c  requests to the supervisor and to nodes
 *   faults.c    cuts, kills and hindrances     packets.c   seeing and forging packets
 *   frames.c    where a call's frames go       generate.c  seeded multi-domain labs
 *   checks.c    invariants                     blame.c     invariants of faults
 *   weather.c   seeded delays and stalls    catalogued.c  whether `trace`'s catalogue is whole
 *
 * Set ASONLAB_SIM_LOG=1 to see the nodes' logs and all events.
 */
#ifndef TESTS_SIM_HARNESS_SIM_H
#define TESTS_SIM_HARNESS_SIM_H

#include "emu/lab/lab.h"
#include "nodes/core/node.h"
#include "tests/support/test.h"

struct sim;

/* Takes the reference to a lab file's document. The nodes start when the clock first runs. */
struct sim *sim_create(json_t *document, uint64_t seed);
struct sim *sim_load(const char *shipped_lab, uint64_t seed, const char *const *overrides);
void sim_destroy(struct sim *sim);

const struct lab *sim_lab(const struct sim *sim);
struct node *sim_node(const struct sim *sim, const char *name); /* NULL while it is killed */
uint32_t sim_address(const struct sim *sim, const char *name);
struct random *sim_random(struct sim *sim);

/* Time. The last two return false if `limit` passes first. */
usec_t sim_now(const struct sim *sim);
void sim_run(struct sim *sim, usec_t duration);
bool sim_run_until(struct sim *sim, bool (*reached)(struct sim *sim, void *context), void *context,
                   usec_t limit);
/* The request `wait`. On failure, prints who waits for what. */
bool sim_converge(struct sim *sim, usec_t limit);

/*
 * From now on, after every instant, the test fails if the timeline's events say anything else of a
 * call than `call ls` does. It is slow. ASONLAB_AUDIT=1 does this in every test.
 */
void sim_audit_timeline(struct sim *sim);
size_t sim_audit_comparisons(const struct sim *sim);

/* Faults. Each frame on each IPCC and packet link is lost, or overtaken for up to `jitter`. */
void sim_impair(struct sim *sim, double loss, usec_t jitter);
/* Each change of light is late, with that chance, by up to `lateness`. None overtakes another. */
void sim_delay_light(struct sim *sim, double chance, usec_t lateness);
/* What a switch tells its node is late by up to `lateness`, in order. Light itself does not wait.
 */
void sim_delay_switches(struct sim *sim, usec_t lateness);

enum sim_plane {
    SIM_DATA = 1,
    SIM_CONTROL = 2,
    SIM_BOTH = 3,
};
/* The first link between two nodes. */
const struct lab_link *sim_link(const struct sim *sim, const char *a, const char *b);
void sim_cut(struct sim *sim, const struct lab_link *link, enum sim_plane planes);
void sim_mend(struct sim *sim, const struct lab_link *link, enum sim_plane planes);
void sim_set_delay(struct sim *sim, const struct lab_link *link, enum sim_plane planes,
                   usec_t delay);
/* Keeps a node's control process off the processor, unless it is so already. Its input waits. */
void sim_stall(struct sim *sim, const char *name, usec_t duration);
/* `node kill`, unless it is dead; the second then begins `node start`. Neither takes any time. */
void sim_kill(struct sim *sim, const char *name);
void sim_restart(struct sim *sim, const char *name);

/* Draws the delay of a link, or of all, from 0 to `longest`. One in four differs by plane. */
void sim_draw_delay(struct sim *sim, const struct lab_link *link, usec_t longest);
void sim_draw_delays(struct sim *sim, usec_t longest);
/* Now and then draws a link's delay anew, or stalls a node for up to 2 s. */
void sim_change_weather(struct sim *sim, usec_t longest_delay);

/* A datagram or a piece of a TCP stream, as its sender hands it over. */
struct sim_packet {
    const struct lab_node *from, *to; /* `to` is NULL if its one link is cut */
    const struct datagram *datagram;  /* for TCP, `udp_port` is the listening port */
};
/* Shows each to `observe`, which returns false to lose it. TCP is never lost. NULL stops this. */
void sim_observe(struct sim *sim, bool (*observe)(void *context, const struct sim_packet *packet),
                 void *context);

/*
 * Has the sender of a packet send it again with other bytes: on its connection if that is TCP,
 * else as a datagram. Returns false if there is no such connection.
 */
bool sim_inject(struct sim *sim, const struct lab_node *from, const struct datagram *datagram);

/* The nodes' events so far, each with its "node". Borrowed, like all JSON that the sim returns. */
json_t *sim_events(const struct sim *sim);

/*
 * Requests to nodes. sim_send() takes the reference and returns an id; sim_reply() is NULL until
 * the answer has come; sim_await() runs the clock until it has. An answer is {"result"} or
 * {"error"}, with names in place of addresses, and lasts as long as the sim.
 */
uint32_t sim_send(struct sim *sim, const char *name, json_t *request);
/* Likewise a request to the supervisor, as a command would make it. Its "error" has a "reason". */
uint32_t sim_command(struct sim *sim, json_t *request);
json_t *sim_reply(const struct sim *sim, uint32_t id);
json_t *sim_await(struct sim *sim, uint32_t id);
json_t *sim_show(struct sim *sim, const char *node, const char *view);
uint64_t sim_counter(struct sim *sim, const char *node, const char *counter);
uint64_t sim_counter_sum(struct sim *sim, const char *counter); /* over all nodes */

/* `call add`. `options`, whose reference is taken, is NULL or more of its arguments. */
uint32_t sim_call_begin(struct sim *sim, const char *name, const char *source,
                        const char *destination, json_t *options);
/* The same, to its end. Returns NULL, or the error: {"node", "reason"}. */
json_t *sim_call_add(struct sim *sim, const char *name, const char *source, const char *destination,
                     json_t *options);
/* `call reroute` by `via`, whose reference is taken; or `call revert` if that is NULL. */
uint32_t sim_call_begin_move(struct sim *sim, const char *name, json_t *via);
/* The same, to its end. Returns NULL, or the reason why not. */
const char *sim_call_move(struct sim *sim, const char *name, json_t *via);
/* `call del`. The second returns whether signalling alone made every running node release it. */
uint32_t sim_call_begin_del(struct sim *sim, const char *name);
bool sim_call_del(struct sim *sim, const char *name);
/* Tells only the source, and returns whether the nodes all let go without the supervisor's help. */
bool sim_call_del_unaided(struct sim *sim, const char *name, const char *source);
/* What `call show` gives, or NULL; and its "state", or "unknown". */
json_t *sim_call_show(struct sim *sim, const char *name);
const char *sim_call_state(struct sim *sim, const char *name);

/* Whether exactly one copy of a frame gets from each end to the other, and to no other call. */
bool sim_call_carries(const struct sim *sim, const char *name, const char *source,
                      const char *destination);
/* Whether a frame from the source reaches any terminal but the call's own at the destination. */
bool sim_call_strays(const struct sim *sim, const char *name, const char *source,
                     const char *destination);
/* Whether either end of the link has a channel booked or cross-connected for the call. */
bool sim_call_uses(const struct sim *sim, const char *name, const struct lab_link *link);
/* The nodes that such a frame visits, as "a b c". Valid until the next call. */
const char *sim_call_route(struct sim *sim, const char *name, const char *source);

/* Each of these prints what is wrong. */
bool sim_discovery_is_true(const struct sim *sim); /* what LMP learned is the cabling */
bool sim_bookings_agree(const struct sim *sim);    /* no data link serves two calls */
bool sim_is_clean(const struct sim *sim);          /* no call, booking or cross-connect is left */
/*
 * No node has named a fibre more often than it was cut, nor given up one that no fault has touched.
 * With `settled`, long after the last fault, each end of each cut has named it too.
 */
bool sim_blame_is_true(const struct sim *sim, bool settled);

/*
 * A seeded lab of `domain_count` connected domains of the three RSVP-TE models, with several
 * gateways, parallel fibres and multi-homed P nodes here and there. Domain N is "dN", and its P
 * nodes are "dNp0" and "dNp1".
 */
json_t *sim_generate(uint64_t seed, size_t domain_count);

#endif
