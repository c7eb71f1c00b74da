/*
 * Stale cross-connects: those that a restarted node finds in its switch. They go on carrying their
 * calls. Signalling claims them port by port as its neighbours remind it, and removes the rest.
 */
#ifndef NODES_CORE_STALE_H
#define NODES_CORE_STALE_H

#include "nodes/core/links.h"
#include "nodes/core/platform.h"

/* The two directions of one call's way through the switch. */
struct stale_cross_connect {
    struct cross_connect flows[2];
    void *owner; /* what signalling has made of it so far, or NULL */
    uint32_t disclaimed[2 * CROSS_CONNECT_FANOUT]; /* ports that were claimed, and given up */
    size_t disclaimed_count;
    struct stale_cross_connect *prev, *next;
};

/* Fills node->stale, and marks the data links. */
void stale_collect(struct node *node);

/* The one in which that call may claim the data link, or NULL. */
struct stale_cross_connect *stale_find(const struct data_link *data_link, const char *name,
                                       uint32_t source);
/* The port that feeds the data link for that call, if the call may claim it; else 0. */
uint32_t stale_feeder(const struct node *node, const struct data_link *data_link, const char *name);
/* A neighbour has given up a port that it had claimed. NOTICE_STALE follows. */
void stale_disclaim(struct node *node, struct stale_cross_connect *stale, uint32_t port);
bool stale_is_disclaimed(const struct stale_cross_connect *stale, uint32_t port);
/* One of that call's that has no owner yet, or NULL. */
struct stale_cross_connect *stale_unowned(const struct node *node, const char *name,
                                          uint32_t source);

/* Leaves the switch as it is. NOTICE_STALE follows the last. */
void stale_forget(struct node *node, struct stale_cross_connect *stale);
/* Takes it out of the switch, and forgets it. */
void stale_remove(struct node *node, struct stale_cross_connect *stale);
/* Takes that call's unclaimed ports out of the switch; or, for NULL, all, and then forgets all. */
void stale_sweep(struct node *node, const char *name);

#endif
