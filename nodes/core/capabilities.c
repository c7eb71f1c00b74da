#include "nodes/core/capabilities.h"

/* What follows from the model alone, or from the role alone. */
#define ASON .rsvp = true, .ason_sessions = true
#define OVERLAY .rsvp = true
#define PEER .rsvp = true, .peer_routing = true
#define OBGP .obgp = true
#define P_NODE .ends_calls = true, .switches_packets = true
#define T_NODE .computes_routes = true
#define GATEWAY T_NODE, .joins_domains = true

/* An external node runs somebody else's software, so its rows are empty. */
static const struct capabilities rows[][ROLE_EXTERNAL + 1] = {
    [MODEL_ASON][ROLE_P] = {ASON, P_NODE},
    [MODEL_ASON][ROLE_T] = {ASON, T_NODE, .ospf = true},
    [MODEL_ASON][ROLE_GATEWAY] = {ASON, GATEWAY, .ospf = true, .bgp = true},

    [MODEL_GMPLS_OVERLAY][ROLE_P] = {OVERLAY, P_NODE},
    [MODEL_GMPLS_OVERLAY][ROLE_T] = {OVERLAY, T_NODE, .ospf = true},
    [MODEL_GMPLS_OVERLAY][ROLE_GATEWAY] = {OVERLAY, GATEWAY, .ospf = true, .bgp = true},

    [MODEL_GMPLS_PEER][ROLE_P] = {PEER, P_NODE, .ospf = true, .computes_routes = true,
                                  .forwarding_adjacencies = true},
    [MODEL_GMPLS_PEER][ROLE_T] = {PEER, T_NODE, .ospf = true},
    [MODEL_GMPLS_PEER][ROLE_GATEWAY] = {PEER, GATEWAY, .ospf = true, .bgp = true},

    [MODEL_OBGP][ROLE_P] = {OBGP, P_NODE, .bgp = true},
    [MODEL_OBGP][ROLE_T] = {OBGP, T_NODE, .bgp = true},
    [MODEL_OBGP][ROLE_GATEWAY] = {OBGP, GATEWAY, .bgp = true},
};

const struct capabilities *capabilities_of(enum model model, enum role role)
{
    return &rows[model][role];
}
