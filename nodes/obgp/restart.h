/*
 * When a restarted node stops waiting for calls to claim its stale cross-connects. That is when
 * every neighbour has sent its reminders, or the grace has run out. If some are then unclaimed, it
 * waits a little longer: a neighbour that has restarted too may yet be reminded of them itself.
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

void obgp_restart_status(const struct restart *restart, struct status *status);
void obgp_restart_free(struct restart *restart);

/*
 * The data link that a reminder speaks of, or NULL. A sender that has restarted too does not know
 * our port, and then it is the only unclaimed one that the call and the wavelength leave.
 */
struct data_link *obgp_restart_find_link(const struct restart *restart, const struct bgp_peer *peer,
                                         const struct obgp_message *message);

#endif
