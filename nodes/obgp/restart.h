/*
 * After a restart, the cross-connects that the switch still holds wait to be claimed. Once every
 * neighbour has had its say, or the grace has run out, the rest are removed and `over` is called.
 * A neighbour that has restarted too may learn of a call only after its say, so that end lingers.
 */
#ifndef NODES_OBGP_RESTART_H
#define NODES_OBGP_RESTART_H

#include "nodes/obgp/common.h"

struct restart {
    struct node *node;
    bool under_way, lingering;
    bool *heard; /* by peer */
    struct timer deadline;
    void (*over)(void *context); /* may be NULL */
    void *context;
};

void obgp_restart_begin(struct restart *restart, struct node *node);
void obgp_restart_heard(struct restart *restart, const struct bgp_peer *peer);
/* Removes that call's unclaimed cross-connects now. */
void obgp_restart_abandon(const struct restart *restart, const char *name);
void obgp_restart_status(const struct restart *restart, struct status *status);
void obgp_restart_free(struct restart *restart);

/*
 * The data link that a reminder speaks of, or NULL. A sender that has restarted too does not know
 * our port, and then it is the only unclaimed one that the call and the wavelength leave.
 */
struct data_link *obgp_restart_find_link(const struct restart *restart, const struct bgp_peer *peer,
                                         const struct obgp_message *message);

/* The port that feeds `link` for that call, if a restart left it so and `link` is unclaimed. */
uint32_t obgp_restart_feeder(const struct restart *restart, const struct data_link *link,
                             const char *name);

#endif
