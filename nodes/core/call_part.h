/*
 * This node's part in a call: its state here, and the hops that leave the node. The launcher asks
 * for it with `call.describe`. If it keeps a timeline, it is also sent each part that changes, so
 * that the timeline has what `call show` would have given at any moment.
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
void call_part_drop(struct node *node, struct call *call);
void call_part_answer(struct node *node, struct request *request);

#endif
