/*
 * The data of the RSVP-TE engine. Private to nodes/rsvp/.
 *
 *               upstream legs          downstream legs
 *   neighbour ---- leg ---+               +--- leg ---- neighbour        Path goes this way ->
 *                         +- connection -+
 *   neighbour ---- leg ---+               +--- leg ---- neighbour        <- and Resv this way
 *
 * A leg is the Path and Resv state of one LSP on one data link. A connection joins the legs of one
 * call. It has a second leg on a side where 1+1 protection branches or merges, and a terminal in
 * place of legs where the call ends. Messages and notices only change this state. Then
 * rsvp_connection_advance() makes the switch and the neighbours agree with it.
 */
#ifndef NODES_RSVP_STATE_H
#define NODES_RSVP_STATE_H

#include "lib/retransmit.h"
#include "nodes/enni/enni.h"
#include "nodes/te/cspf.h"

enum {
    LEGS_MAX = CROSS_CONNECT_FANOUT, /* on one side */
    OUTAGES_MAX = 4,
    GAMBLES_MAX = 4,
    SETBACKS_MAX = 64,
    PROBLEM_TEXT_SIZE = 160,
};

/* A TE link, named from one end; or, with a `local_id` of 0, a node as the way out of a domain. */
struct place {
    uint32_t router, local_id;
};

/* What an IF_ID ERROR_SPEC says. A `code` of 0 is no problem. */
struct problem {
    uint32_t node; /* the one that found it */
    uint8_t code;
    uint16_t value;
    struct place place;            /* what to avoid */
    struct channel_set acceptable; /* channels on which the same route might do */
    char text[PROBLEM_TEXT_SIZE];
};

/* The newest message of some kind that has been heard (RFC 2961, section 4.3). */
struct mark {
    uint32_t epoch, id;
};

enum message_age {
    MESSAGE_STALE,
    MESSAGE_REPEATED,
    MESSAGE_NEW,
};

struct neighbor {
    struct rsvp *rsvp;
    uint32_t address;
    struct leg *legs;

    struct delivery *deliveries; /* not yet acknowledged */
    struct buffer acks;          /* MESSAGE_ID_ACK objects that wait for a ride */
    struct timer ack_timer;

    uint32_t instance;    /* its Src_Instance, or 0 */
    uint32_t first_epoch; /* of the first message ID that it sent, or 0 */
    bool direct;          /* an IPCC to it is up */
    bool silent;          /* Hello has lost it */
    bool knows_us;        /* it has reflected our instance, and so has resynchronised */
    bool recovering;      /* it says that it is in its Recovery Period */
    bool wants_paths;     /* it has asked for RecoveryPath messages */
    unsigned owed;        /* resynchronising messages that it has not acknowledged */
    usec_t restart_time, round_trip, heard_at;
    struct timer hello, watch;

    struct neighbor *next;
};

enum leg_role {
    LEG_ALONE,
    LEG_WORKING,
    LEG_PROTECTING,
};

struct leg {
    struct connection *connection;
    struct neighbor *neighbor;
    struct data_link *data_link;
    enum direction direction;
    usec_t opened_at;

    /* What the Path on this leg says, whichever node sends it. */
    struct lsp_name name;
    uint32_t handle; /* the Logical Interface Handle: tells one attempt from the next */
    enum leg_role role;
    uint32_t branch;      /* where its pair begins */
    uint16_t pair_digest; /* on the access link of a client that begins a pair; else 0 */
    struct itinerary route;
    struct channel_set label_set;

    /* What the neighbour says. */
    struct itinerary recorded;
    struct buffer carried; /* unknown objects to pass on */
    bool deleting, protected_beyond;
    struct problem *beyond; /* a fault further on, or NULL */
    bool shares_fault;      /* the other leg of its pair has named the same, so it is outside */
    struct mark heard, notified;
    usec_t lifetime;

    bool reserved;   /* a Resv has crossed it */
    bool recovering; /* the neighbour has restarted, and has not yet answered */
    bool defect;     /* it is dark, and a defect indication has come */
    bool deserted;   /* the selector has left it for that darkness */
    usec_t light_changed_at;
    struct problem *doom; /* why it is to be dropped at the next review, or NULL */

    /* What the neighbour has been told. */
    uint32_t sent_id;
    uint64_t sent_digest, notified_digest;
    struct delivery *delivery, *notification;
    struct timer refresh, expiry;

    struct leg *prev, *next; /* of the neighbour */
};

struct side_legs {
    struct leg *legs[LEGS_MAX];
    size_t count;
    struct leg *selected; /* the one whose frames are taken */
};

struct lost_gamble {
    struct place place; /* the link that refused */
    uint32_t way_in;    /* the link by which the Path came to that router, or 0 */
};

/* What a node has learned while it looks for a way on (RFC 4920, section 6.3). */
struct attempts {
    unsigned count, abroad;
    struct place *avoided;
    size_t avoided_count, avoided_capacity;
    struct problem problem; /* the one to report */
    struct channel_set acceptable;
    bool transient;

    /* Routes that were tried although the TE database showed them full, and where each failed. */
    bool gambling;
    struct lost_gamble gambles[GAMBLES_MAX];
    size_t gamble_count;

    /* In a PONNI hierarchy. */
    struct cspf_path planned; /* the route being tried, if it has loose hops */
    struct cspf_path *dead_ends;
    size_t dead_end_count, dead_end_capacity;
    struct place blocked; /* where the last route failed, if that is beyond its strict hops */
};

/* What a client has learned while it tries to begin a pair. */
struct homing {
    struct te_link *homes[LEGS_MAX]; /* for the working and the protecting LSP */
    unsigned failures;
};

/* What only the source keeps. */
struct origination {
    struct request *adding, *deleting;
    struct problem outage;  /* why a call that was up has no route now */
    struct problem refusal; /* of the last attempt to give it one */
    unsigned retries;
    usec_t attempted_at, retry_at, deadline;
    struct homing homing;
};

struct connection {
    struct rsvp *rsvp;
    struct call *call;
    struct call_terms terms;
    struct itinerary ahead;       /* the explicit route after this node */
    struct channel_set preferred; /* for its first hop, if this node has computed it on arrival */
    struct side_legs sides[2];
    struct origination *origination; /* NULL but at the source */
    struct attempts attempts;

    bool confirmed; /* everything from here to the destination is connected */
    bool deleting;  /* RFC 3473, section 7.2.1 */
    bool released;  /* only the last commit is left */
    usec_t confirmed_at, orphaned_at;
    struct remnant *remnant; /* while it is being recovered after a restart */

    struct cross_connect wired[2]; /* by the side that the frames come from */
    struct fabric_wait commit;
    struct timer review;

    struct connection *prev, *next;
};

/* The route by which a restorable call without protection last left a port. */
struct former_route {
    uint64_t cookie;
    size_t link_count;
    struct cspf_exclusion links[];
};

/* Beside each data link. */
struct port {
    struct leg *leg;
    struct remnant *remnant;
    struct former_route *former; /* or NULL */
    bool yielded;                /* to a Path from the other side, which is about to take it */
    struct mark heard; /* Path and PathTear: it outlives the leg, so a late Path makes no state */
    /* PathErr, with and without state removed. It has no handle, so it fits the next leg too. */
    struct mark refused, warned;
};

/* How many of a call's attempts at restoration have failed at this node in a row. */
struct setback {
    uint64_t cookie;
    uint32_t reroutes; /* of the last */
    unsigned count;
};

struct outage {
    struct place place;
    usec_t until;
};

struct rsvp {
    struct node *node;
    struct port *ports;
    struct neighbor *neighbors;
    struct connection *connections;
    uint32_t epoch, last_message_id, last_handle;
    uint16_t last_tunnel_id;
    struct timer interfaces_changed;
    struct outage outages[OUTAGES_MAX];
    struct setback setbacks[SETBACKS_MAX]; /* by a hash of the call */

    struct remnant *remnants;
    struct timer recovery;
    usec_t recovery_ends;
};

/* One way on from this node. */
struct way {
    struct te_link *te_link;
    struct itinerary route;       /* from the next node on */
    struct channel_set preferred; /* what the TE database expects to be free; may be empty */
};

/* One way, or a working and a protecting one. */
struct plan {
    struct way ways[LEGS_MAX];
    size_t count;
    uint32_t egress; /* where the call will leave the domain */
};

/* The body must not open or close a leg of that side. */
#define LEG_FOREACH(each, connection, side)                                                        \
    for (struct leg * (each) = (connection)->sides[side].legs[0]; (each);                          \
         (each) = (each) == (connection)->sides[side].legs[0] ? (connection)->sides[side].legs[1]  \
                                                              : NULL)

static inline uint32_t rsvp_self(const struct rsvp *rsvp)
{
    return rsvp->node->config.address;
}

static inline struct port *rsvp_port(const struct rsvp *rsvp, const struct data_link *data_link)
{
    return &rsvp->ports[data_link - rsvp->node->links.data_links];
}

static inline bool rsvp_leg_is_cut(const struct leg *leg)
{
    return leg->data_link->te_link->cut;
}

/* Light counts for more than a Notify, since the one that takes it back may not get through. */
static inline bool rsvp_leg_has_fault(const struct leg *leg)
{
    return rsvp_leg_is_cut(leg) || (leg->beyond && !leg->data_link->lit);
}

/* The other leg on its side, or NULL. */
static inline struct leg *rsvp_leg_sibling(const struct leg *leg)
{
    const struct side_legs *side = &leg->connection->sides[leg->direction];
    return side->legs[side->legs[0] == leg];
}

/* The first leg on a side, or NULL. */
static inline struct leg *rsvp_connection_leg(const struct connection *connection,
                                              enum direction side)
{
    return connection->sides[side].legs[0];
}

static inline bool rsvp_connection_is_destination(const struct connection *connection)
{
    return connection->terms.destination == rsvp_self(connection->rsvp);
}

#endif
