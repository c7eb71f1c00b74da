/* The protocols' timers that a lab file may set: in its settings, or for one node. */
#ifndef LIB_PROTOCOL_TIMERS_H
#define LIB_PROTOCOL_TIMERS_H

#include "lib/timer.h"

#include <jansson.h>

/*
 * X(name, key, INTEGER or NUMBER, least, most, default, help). A key ends in its unit. A default of
 * 0 stands for one that the engine works out.
 */
/* clang-format off */
#define PROTOCOL_TIMERS(X) \
    X(LMP_HELLO, "lmp_hello_ms", INTEGER, 10, 30000, 0, \
      "LMP's HelloInterval: 2000, or a seventh of lmp_dead_ms.") \
    X(LMP_DEAD, "lmp_dead_ms", INTEGER, 100, 65535, 0, \
      "LMP's HelloDeadInterval: seven Hellos, and at least 1000.") \
    X(OSPF_HELLO, "ospf_hello_s", INTEGER, 1, 3600, 0, \
      "OSPF's HelloInterval: 10 on an IPCC and 1 on a packet link, or a quarter of ospf_dead_s.") \
    X(OSPF_DEAD, "ospf_dead_s", INTEGER, 2, 65535, 0, \
      "OSPF's RouterDeadInterval: four Hellos, or 8 on a packet link that keeps its Hello.") \
    X(OSPF_REFRESH, "ospf_refresh_s", INTEGER, 10, 1800, 1800, "OSPF's LSRefreshTime: 1800.") \
    X(RSVP_REFRESH, "rsvp_refresh_s", NUMBER, 1, 86400, 30, "RSVP's refresh period: 30.") \
    X(RSVP_RETRANSMIT, "rsvp_retransmit_ms", NUMBER, 20, 10000, 50, \
      "How long RSVP waits for an acknowledgement, beyond the round trip: 50.") \
    X(RSVP_HELLO, "rsvp_hello_s", NUMBER, 0.25, 3600, 3, "RSVP's Hello interval: 3.") \
    X(RSVP_RESTART, "rsvp_restart_s", NUMBER, 2, 86400, 90, \
      "How long RSVP asks its neighbours to keep its calls while it is dead: 90.") \
    X(RSVP_RECOVERY, "rsvp_recovery_s", NUMBER, 5, 86400, 60, \
      "How long a restarted RSVP node waits for its calls to be claimed: 60.") \
    X(RSVP_SETUP, "rsvp_setup_s", NUMBER, 0.1, 86400, 30, \
      "How long a call's source waits for its Resv: 30.") \
    X(BGP_HOLD, "bgp_hold_s", INTEGER, 3, 65535, 90, \
      "BGP's hold time, of which a third is the time between KEEPALIVEs: 90.") \
    X(OBGP_TIMEOUT, "obgp_timeout_s", NUMBER, 0.1, 86400, 10, \
      "How long an OBGP gateway waits for the next phase of a set-up: 10.") \
    X(PONNI_HELLO, "ponni_hello_s", INTEGER, 1, 3600, 15, \
      "PONNI's Hello interval, of which five end an adjacency: 15.") \
    X(PONNI_REFRESH, "ponni_refresh_s", INTEGER, 10, 20000, 300, \
      "How often PONNI refreshes a POTSE, which lives three times as long: 300.")
/* clang-format on */

enum protocol_timer {
#define X(name, ...) TIMER_##name,
    PROTOCOL_TIMERS(X)
#undef X
    PROTOCOL_TIMER_COUNT
};

enum {
    LMP_HELLOS_PER_DEAD_INTERVAL = 7,
    OSPF_HELLOS_PER_DEAD_INTERVAL = 4,
};

const char *protocol_timer_key(enum protocol_timer timer);

/* What the node's `own` entry says, or else the lab's `settings`, or else the default. */
usec_t protocol_timer_read(enum protocol_timer timer, const json_t *settings, const json_t *own);

/* In seconds. */
struct ospf_intervals {
    uint16_t hello, dead;
};
#define OSPF_PACKET_LINK_INTERVALS ((struct ospf_intervals){1, 8})

/* `usual` if the lab gives neither. Where it gives only one, the other follows from it. */
struct ospf_intervals ospf_intervals_choose(usec_t hello, usec_t dead, struct ospf_intervals usual);

#endif
