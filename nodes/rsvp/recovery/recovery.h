/*
 * Layer 5: what keeps a call alive for longer than one connection or one process. The call's
 * source asks again when it is refused, and restores the call when it fails (ingress.c). A node
 * that has restarted makes connections of its stale cross-connects (claim.c, restart.c).
 */
#ifndef NODES_RSVP_RECOVERY_RECOVERY_H
#define NODES_RSVP_RECOVERY_RECOVERY_H

#include "nodes/rsvp/connection/connection.h"

/* ingress.c */

extern const struct ingress_listener rsvp_ingress_listener;

/* Makes this node the source of a connection. */
void rsvp_ingress_adopt(struct connection *connection);
/* Why a call that was up is down, and why the last attempt was refused. Each may be no error. */
const struct error_spec *rsvp_ingress_outage(const struct ingress *ingress);
const struct error_spec *rsvp_ingress_refusal(const struct ingress *ingress);
bool rsvp_ingress_is_restoring(const struct connection *connection);

/* requests.c */

/* The launcher's call.add, call.reroute and call.del. */
void rsvp_ingress_reroute(struct connections *all, struct request *request);
void rsvp_ingress_add(struct connections *all, struct request *request);
void rsvp_ingress_delete(struct connections *all, struct request *request);

/* restart.c */

struct rsvp_restart *rsvp_restart_create(struct node *node, struct rsvp_neighbors *neighbors,
                                         struct lsp_table *table, struct connections *connections);
void rsvp_restart_begin(struct rsvp_restart *restart);
void rsvp_restart_destroy(struct rsvp_restart *restart);
void rsvp_restart_review_soon(struct rsvp_restart *restart);
/*
 * Whether a restarted node must leave a message unacknowledged, so that it comes again: its sender
 * has yet to claim its calls, or LMP has yet to learn its TE link.
 */
bool rsvp_restart_defers(const struct rsvp_neighbor *neighbor, const struct rsvp_message *message);
/* Makes state of what the switch still holds for the call on the Path's data link; else NULL. */
struct lsp_state *rsvp_restart_claim(struct rsvp_restart *restart, const struct received_path *path,
                                     enum direction direction);
/* The launcher's call.remind: the route and channel that a call from here must keep to. */
void rsvp_restart_remind(struct rsvp_restart *restart, struct request *request);
/* Removes that call's cross-connects, if no neighbour has claimed them. */
void rsvp_restart_abandon(struct rsvp_restart *restart, const char *name, uint32_t source);
void rsvp_restart_status(const struct rsvp_restart *restart, struct status *status);

#endif
