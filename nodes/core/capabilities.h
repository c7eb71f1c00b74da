/* What a node does, given its domain's model and its own role. Engines ask this, not those two. */
#ifndef NODES_CORE_CAPABILITIES_H
#define NODES_CORE_CAPABILITIES_H

#include "lib/vocabulary.h"

#include <stdbool.h>

struct capabilities {
    bool rsvp;          /* calls are signalled with RSVP-TE */
    bool obgp;          /* calls are signalled with OBGP, so BGP runs on access links too */
    bool ason_sessions; /* the UNI and the I-NNI each have an RSVP session of their own */
    bool peer_routing;  /* P and T nodes share one OSPF area, and each keeps their traffic apart */

    bool ends_calls;       /* calls begin and end here, and none passes through */
    bool switches_packets; /* it is a router, and has no cross-connect */
    bool computes_routes;  /* it chooses a call's route, and does not leave that to the network */
    bool joins_domains;    /* it tells other domains what its own can reach, and the reverse */

    bool ospf; /* it runs OSPF-TE, unless its domain routes with PONNI */
    bool bgp;
    bool forwarding_adjacencies; /* it can use a call as a link */
};

const struct capabilities *capabilities_of(enum model model, enum role role);

#endif
