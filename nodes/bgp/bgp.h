/*
 * The BGP-4 speaker (RFC 4271). Gateways use it to tell each other which end points their domains
 * can reach. Each end point is a host route with a Traffic Engineering attribute.
 *
 * A peer has an outgoing and an incoming connection, each with the state machine of section 8, and
 * the one that survives a collision is its session. The three RIBs of section 3.2 are kept together
 * by destination: a route from each peer, the best of them, and what each peer was last told. An
 * UPDATE is checked and stored (receive.c), the decision process of section 9.1 runs for its
 * destinations, and a moment later the changes go out (advertise.c). endpoints.c originates the TE
 * database's own end points, and enters routes from other domains in it as exits.
 *
 * Routes steer calls, not packets, so none enters a FIB. A route that promises a call is feasible
 * only while a fibre to its peer is up. A peer that may not be given the best route is offered the
 * next best, and MinRouteAdvertisementInterval is only milliseconds.
 *
 * In an obgp domain, nodes/obgp/ shares the sessions through struct bgp_extension. There a P node
 * also holds a session with its gateway, which carries no routes.
 */
#ifndef NODES_BGP_BGP_H
#define NODES_BGP_BGP_H

#include "lib/wire/bgp/bgp.h"
#include "nodes/core/node.h"

#include <uthash.h>

struct bgp;

/* RFC 4271, section 8.2.2. */
enum bgp_state {
    BGP_IDLE,
    BGP_CONNECT,
    BGP_ACTIVE,
    BGP_OPEN_SENT,
    BGP_OPEN_CONFIRM,
    BGP_ESTABLISHED,
    BGP_STATES,
};

struct bgp_connection {
    struct bgp_peer *peer;
    enum bgp_state state;
    struct stream *stream;
    struct buffer input;  /* the start of a message */
    struct bgp_open open; /* the peer's */
    usec_t hold_time, keepalive_sent_at;
    struct timer connect_retry, hold, keepalive;
};

enum bgp_peer_kind {
    BGP_EXTERNAL,
    BGP_INTERNAL,
    BGP_ACCESS, /* between a P node and its gateway */
};

/* Stays where it is for the speaker's life. */
struct bgp_peer {
    struct bgp *bgp;
    size_t index;
    enum bgp_peer_kind kind;
    uint32_t as;
    uint32_t address, local_address;   /* an access peer's address is 0 until it is heard from */
    const struct interface *interface; /* the link that it is on, or NULL */
    uint32_t identifier;               /* the node's own address; kept from the last session */

    struct bgp_connection outgoing, incoming;
    struct bgp_connection *session; /* whichever is established, or NULL */
    bool hung_up;       /* the last session ended with no word but TCP's, as when a process dies */
    bool has_caught_up; /* in any session so far; see struct bgp_extension */

    /* Private. */
    bool reachable;
    bool has_fibre; /* as last reviewed */
    uint32_t interior_cost;
    usec_t backoff, established_at;
    bool needs_table;
    size_t route_count;
    uint64_t updates_sent, updates_received;
    char last_error[64];
};

/* A set of attributes, shared by all routes that have it. */
struct bgp_path {
    struct bgp_attributes attributes;

    /* Private. */
    unsigned references;
    uint64_t serial;
    UT_hash_handle hh;
    uint8_t storage[];
};

/* An entry of an Adj-RIB-In, or with no peer a route that this speaker originates. */
struct bgp_route {
    struct bgp_peer *peer;
    struct bgp_path *path;
    struct bgp_route *next;
    bool candidate; /* for decision.c */
};

struct bgp_destination {
    struct bgp_prefix prefix;
    struct bgp_route *routes;
    const struct bgp_route *best; /* the Loc-RIB's entry, or NULL */

    /* Private. */
    bool changed, still_ours;
    struct bgp_destination *next_changed;
    UT_hash_handle hh;
    struct bgp_path *advertised[]; /* the Adj-RIBs-Out, by peer */
};

extern const struct protocol bgp_protocol;

/* In order; NULL after the last. */
struct bgp_peer *bgp_next_peer(const struct bgp *bgp, const struct bgp_peer *previous);
struct bgp_destination *bgp_next_destination(const struct bgp *bgp,
                                             const struct bgp_destination *previous);

/* The host route to an address, or NULL. */
struct bgp_destination *bgp_find_host(const struct bgp *bgp, uint32_t address);

/* Whether the session is established, and both ends offered the capability. */
bool bgp_peer_can(const struct bgp_peer *peer, enum bgp_capability capability);

/* Whether a call could go where the peer's routes lead. */
bool bgp_peer_has_fibre(const struct bgp_peer *peer);

/* Sends whole messages on an established session. */
void bgp_peer_send(struct bgp_peer *peer, const struct buffer *messages);

/* How OBGP shares the sessions. It hears only of those that have its capability. */
struct bgp_extension {
    void (*session_up)(void *context, struct bgp_peer *peer);
    /* All that the peer's own session_up() sent has arrived. */
    void (*caught_up)(void *context, struct bgp_peer *peer);
    void (*session_down)(void *context, struct bgp_peer *peer);
    void (*receive)(void *context, struct bgp_peer *peer, uint8_t type, struct cursor body);
    void (*routes_changed)(void *context); /* may be NULL */
};

/* Call it before the speaker starts. */
void bgp_extend(struct bgp *bgp, const struct bgp_extension *extension, void *context);

#endif
