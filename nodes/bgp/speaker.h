/* What the files of the BGP speaker share. */
#ifndef NODES_BGP_SPEAKER_H
#define NODES_BGP_SPEAKER_H

#include "nodes/bgp/bgp.h"

enum {
    BGP_HOST_LENGTH = 32,

    /* The degree of preference (RFC 4271, section 9.1.1): a route that can carry a call wins. */
    BGP_PREFERENCE_PLAIN = 100,
    BGP_PREFERENCE_TE = 200,
};

struct bgp {
    struct node *node;
    struct bgp_open open; /* ours */
    const struct bgp_extension *extension;
    void *extension_context;

    struct bgp_peer *peers;
    size_t peer_count;
    struct timer review;

    struct bgp_path *paths;
    uint64_t path_serial;
    struct bgp_destination *destinations, *changed;
    struct timer originate, advertise;
    usec_t next_advertisement;
};

/* fsm.c. RFC 4271, section 8.1, with the events' numbers. */
enum bgp_event {
    BGP_AUTOMATIC_START,         /* 3 */
    BGP_AUTOMATIC_START_PASSIVE, /* 5 */
    BGP_AUTOMATIC_STOP,          /* 8 */
    BGP_CONNECT_RETRY_EXPIRES,   /* 9 */
    BGP_HOLD_TIMER_EXPIRES,      /* 10 */
    BGP_KEEPALIVE_TIMER_EXPIRES, /* 11 */
    BGP_TCP_CONNECTED,           /* 16, 17 */
    BGP_TCP_CONNECTION_FAILS,    /* 18 */
    BGP_OPEN_MSG,                /* 19 */
    BGP_MESSAGE_ERROR,           /* 21, 22, 28 */
    BGP_OPEN_COLLISION_DUMP,     /* 23 */
    BGP_NOTIF_MSG,               /* 24, 25 */
    BGP_KEEPALIVE_MSG,           /* 26 */
    BGP_UPDATE_MSG,              /* 27, and the other messages of an established session */
    BGP_EVENTS,
};

extern const char *const bgp_state_names[];

void bgp_connection_init(struct bgp_connection *connection, struct bgp_peer *peer);
/* Stops its timers and closes its stream, without a word to anyone. */
void bgp_connection_clear(struct bgp_connection *connection);
void bgp_connection_adopt(struct bgp_connection *connection, struct stream *stream);
void bgp_connection_event(struct bgp_connection *connection, enum bgp_event event);
/* Sends a NOTIFICATION, and ends the connection. */
void bgp_connection_refuse(struct bgp_connection *connection, const struct bgp_error *error);
/* Tells a second connection that the established one stays. The caller has it closed. */
void bgp_connection_turn_away(struct bgp_connection *established, struct stream *second);

/* receive.c */
void bgp_receive(struct stream *stream, struct cursor bytes);

/* peer.c */
void bgp_peer_review(struct bgp_peer *peer);
bool bgp_peer_accept(struct bgp_peer *peer, struct stream *stream);
/* After an OPEN. Returns whether `connection` is the one that stays. */
bool bgp_peer_resolve_collision(struct bgp_connection *connection);
void bgp_peer_session_up(struct bgp_connection *connection);
void bgp_peer_session_down(struct bgp_peer *peer);
usec_t bgp_peer_back_off(struct bgp_peer *peer);
enum bgp_state bgp_peer_state(const struct bgp_peer *peer);

/* rib.c. bgp_path_intern() gives a reference, and bgp_path_release() accepts NULL. */
struct bgp_path *bgp_path_intern(struct bgp *bgp, const struct bgp_attributes *attributes);
struct bgp_path *bgp_path_hold(struct bgp_path *path);
void bgp_path_release(struct bgp *bgp, struct bgp_path *path);
/* Replaces the route from `peer`, or our own if that is NULL. With no path, removes it. */
void bgp_rib_set(struct bgp *bgp, struct bgp_peer *peer, struct bgp_prefix prefix,
                 struct bgp_path *path);
struct bgp_route *bgp_rib_route(const struct bgp_destination *destination,
                                const struct bgp_peer *peer);
/* Empties the peer's Adj-RIB-In and its Adj-RIB-Out. */
void bgp_rib_forget_peer(struct bgp_peer *peer);
void bgp_rib_reconsider_peer(struct bgp_peer *peer);
void bgp_rib_remove(struct bgp *bgp, struct bgp_destination *destination);

/* decision.c */
bool bgp_route_feasible(const struct bgp_route *route);
const struct bgp_route *bgp_decide(struct bgp_destination *destination);
/* The export policy: the route that the peer should hold, or NULL. */
const struct bgp_route *bgp_decide_for(struct bgp_destination *destination,
                                       const struct bgp_peer *peer);

/* advertise.c */
void bgp_advertise_soon(struct bgp *bgp);
void bgp_advertise(void *speaker);

/* endpoints.c */
void bgp_originate(void *speaker);
void bgp_update_exits(struct bgp *bgp, const struct bgp_destination *destination);

/* show.c */
extern const struct view bgp_views[];

#endif
