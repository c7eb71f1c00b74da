/*
 * Layer 1: neighbours, and reliable delivery to them (RFC 2961, sections 4 and 6). Hello tells
 * whether a neighbour lives and whether it has restarted (RFC 3209, section 5; RFC 3473, section
 * 9). This layer knows nothing of LSPs.
 */
#ifndef NODES_RSVP_NEIGHBOR_NEIGHBOR_H
#define NODES_RSVP_NEIGHBOR_NEIGHBOR_H

#include "lib/wire/rsvp/parts.h"
#include "nodes/core/node.h"

struct rsvp_neighbors;
struct delivery;

struct rsvp_neighbor {
    struct node *node;
    uint32_t address;
    uint32_t instance; /* its Src_Instance, or 0 */
    usec_t heard_at;
    bool silent;            /* Hello has lost it */
    bool knows_us;          /* it has reflected our instance */
    bool holds_back;        /* it does that only once it has reminded us of all its LSPs */
    bool plain;             /* it does without MESSAGE_ID, so only refreshes make up for loss */
    bool recovering;        /* it says that it is in its Recovery Period */
    bool wants_paths;       /* it has asked for RecoveryPath messages */
    struct lsp_state *lsps; /* the next layer's */
    struct neighbor_private *own;
};

enum neighbor_news {
    NEIGHBOR_HELLO,       /* it has sent one */
    NEIGHBOR_UNREACHABLE, /* its last control channel has gone down */
    NEIGHBOR_SILENT,
    NEIGHBOR_TIMED_OUT, /* it has been silent for its Restart Time */
    NEIGHBOR_BACK,      /* it may have missed messages */
    NEIGHBOR_RESTARTED, /* and has kept its cross-connects */
    NEIGHBOR_RESET,     /* it has restarted without them */
};

typedef void neighbor_listener(void *context, struct rsvp_neighbor *neighbor,
                               enum neighbor_news news);

struct rsvp_neighbors *rsvp_neighbors_create(struct node *node, neighbor_listener *listener,
                                             void *context);
void rsvp_neighbors_destroy(struct rsvp_neighbors *all);
void rsvp_neighbors_notice(struct rsvp_neighbors *all, const struct notice *notice);
void rsvp_neighbors_status(const struct rsvp_neighbors *all, struct status *status);
/* How long a restarted node keeps its stale cross-connects, as its Hello says. */
usec_t rsvp_recovery_time(const struct node *node);

struct rsvp_neighbor *rsvp_neighbor_find(const struct rsvp_neighbors *all, uint32_t address);
struct rsvp_neighbor *rsvp_neighbor_get(struct rsvp_neighbors *all, uint32_t address);
/* Whether a message sent now should arrive over an IPCC of its own. */
bool rsvp_can_reach(const struct rsvp_neighbors *all, uint32_t address);

/*
 * A sound message has come: it is a sign of life, and may carry acknowledgements. False if all that
 * it says is that the neighbour does not know MESSAGE_ID.
 */
bool rsvp_neighbor_heard(struct rsvp_neighbor *neighbor, const struct rsvp_message *message);
void rsvp_hello_receive(struct rsvp_neighbor *neighbor, const struct rsvp_message *hello);
/* It has remembered an LSP since it reflected our instance, so it must do that again. */
void rsvp_hello_expect_anew(struct rsvp_neighbor *neighbor);
void rsvp_reject(const struct rsvp_neighbor *neighbor, const struct rsvp_message *message,
                 const char *reason);

/* Repeats it until it is acknowledged. It replaces `*owner`, if given. Returns its message ID. */
uint32_t rsvp_delivery_start(struct rsvp_neighbor *neighbor, struct rsvp_message *message,
                             struct delivery **owner);
/* RFC 2961, section 4.5: a refresh is sent once, with the message ID of what it refreshes. */
void rsvp_delivery_refresh(struct rsvp_neighbor *neighbor, struct rsvp_message *message,
                           uint32_t id);
void rsvp_delivery_cancel(struct delivery **owner);
/* A restarted neighbour needs this message: Hello reflects its instance only once it has it. */
void rsvp_delivery_owe(struct delivery *delivery);
void rsvp_delivery_acknowledge(struct rsvp_neighbor *neighbor, const struct rsvp_message *message);

/* The newest message of some kind that has been heard (RFC 2961, section 4.5). */
struct message_mark {
    uint32_t epoch, id;
};

enum message_age {
    MESSAGE_STALE,
    MESSAGE_REPEATED,
    MESSAGE_NEW,
};

/* Whether the neighbour's present process has set the mark. */
bool rsvp_neighbor_has_set(const struct rsvp_neighbor *neighbor, const struct message_mark *mark);
/* Moves `mark` to `other`, if that is later in the same epoch. */
void rsvp_mark_keep_newer(struct message_mark *mark, struct message_mark other);
/* Moves the mark if the message is new. One without a MESSAGE_ID always is. */
enum message_age rsvp_delivery_age(struct message_mark *mark, const struct rsvp_message *message);

#endif
