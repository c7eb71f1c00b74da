/*
 * This node's part in a call: its state here, and the hops that leave the node. The launcher asks
 * for it with `call.describe`. It is also sent each part that changes, so that its timeline has
 * what `call show` would have given at any moment.
 *
 * The supervisor chains the parts together (emu/calls/routes.c). The source's state is the call's,
 * unless a node on the route is dead or recovering; then the hops decide. Only the first two keys
 * of a part are always there:
 *
 *   state      "up" or "down"
 *   hops       a HOP for each data link by which the call leaves this node for the destination
 *   arrivals   the HOPs into this node, which stand in for a neighbour that runs a user's program
 *   ignored    where a 1+1 pair merges: the "from" and "protection" of the hop that is not in use
 *   error      why the call is down
 *   refusal    why the last attempt at restoration failed
 *   leaving    the node still holds a route of the call that is being deleted
 *
 * A HOP has "from", "to", "channel" and "te_link", and those of these that apply:
 *
 *   begins      the kind of signalling session that starts with this hop
 *   protection  within a 1+1 pair: false on the working LSP, and true on the protecting one
 *   selected    on a pair's two first hops: whether this node takes its frames from that route
 *   failed      there is a fault on the hop
 *   pending     its Resv has not come yet
 *
 * If no engine holds the call whole and the switch still carries it, as after a restart, the part
 * is {"recovering": true}.
 */
#ifndef NODES_CORE_CALL_PART_H
#define NODES_CORE_CALL_PART_H

#include "lib/timer.h"

struct call;
struct node;
struct notice;
struct request;

/*
 * Something is happening to the call, which may be NULL. Its part is looked at after this turn, so
 * it does not matter whether the change comes before this or after.
 */
void call_stir(struct node *node, struct call *call);

/* For nodes/core/. */
struct call_parts {
    struct call *stirred;
    bool stale_stirred;
    struct timer look;
};
void call_parts_init(struct node *node);
void call_parts_note(struct node *node, const struct notice *notice);
void call_stir_stale(struct node *node);
void call_parts_flush(struct node *node);
/* Gives the part that is left without the call, or NULL. */
json_t *call_part_drop(struct node *node, struct call *call);
void call_part_answer(struct node *node, struct request *request);

#endif
