/*
 * Stale cross-connects: those that a restarted node finds in its switch. They go on carrying their
 * calls. Signalling claims them port by port as its neighbours remind it, and removes the rest.
 */
#ifndef NODES_CORE_STALE_H
#define NODES_CORE_STALE_H

#include "nodes/core/links.h"
#include "nodes/core/platform.h"

/*
 * The two directions of one call's way through the switch. While a protected call moves, a
 * direction may have a second input. Its flow then lists the outputs of both.
 */
struct stale_cross_connect {
    struct cross_connect flows[2];
    uint32_t second_inputs[2]; /* or 0 */
    void *owner;               /* what signalling has made of it so far, or NULL */
    struct stale_cross_connect *prev, *next;
};

/* Fills node->stale, and marks the data links. */
void stale_collect(struct node *node);

/* The one of that call's that the data link is part of, or NULL. */
struct stale_cross_connect *stale_find(const struct data_link *data_link, const char *name,
                                       uint32_t source);
/* The port that feeds the data link for that call, if the call may claim it; else 0. */
uint32_t stale_feeder(const struct node *node, const struct data_link *data_link, const char *name);
/* One of that call's that has no owner yet, or NULL. */
struct stale_cross_connect *stale_unowned(const struct node *node, const char *name,
                                          uint32_t source);

/* Exchanges its two directions. */
void stale_turn(struct stale_cross_connect *stale);
/*
 * Forgets it, and leaves its first inputs to the owner. A second input goes with the next commit,
 * unless it is connected again at once. NOTICE_STALE follows the last.
 */
void stale_hand_over(struct node *node, struct stale_cross_connect *stale);
/* Takes it out of the switch, and forgets it. */
void stale_remove(struct node *node, struct stale_cross_connect *stale);
/* Takes that call's unclaimed ports out of the switch; or, for NULL, all, and then forgets all. */
void stale_sweep(struct node *node, const char *name);

#endif
