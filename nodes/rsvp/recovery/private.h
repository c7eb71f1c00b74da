#ifndef NODES_RSVP_RECOVERY_PRIVATE_H
#define NODES_RSVP_RECOVERY_PRIVATE_H

#include "nodes/rsvp/recovery/recovery.h"

struct ingress {
    struct request *adding,
        *deleting; /* a reroute is the first for the new, then the second for the old */
    bool is_reroute;
    uint32_t spent; /* later generations that have been tried in vain */
    struct error_spec outage, refusal;
    unsigned retries;
    usec_t attempted_at, retry_at, deadline;
};

/* The connections that have claimed a stale cross-connect. */
#define OWNER_FOREACH(each, stale)                                                                 \
    for (struct connection * (each) = NULL; ((each) = rsvp_claim_next_owner(stale, each));)

/* claim.c, for restart.c */
struct connection *rsvp_claim_next_owner(const struct stale_cross_connect *stale,
                                         const struct connection *previous);
/* The LSP that the Path or RecoveryPath tells of, or NULL if no stale cross-connect fits it. */
struct lsp_state *rsvp_claim_port(struct connections *all, const struct received_path *path,
                                  enum direction direction);
/* Whether it needs an LSP on that side, and has none. */
bool rsvp_claim_lacks(const struct connection *connection, enum direction side);
/*
 * The neighbour has restarted too, and may know no more than this node, so this node tells it of an
 * LSP on that data link, if an owner needs one.
 */
void rsvp_claim_for_neighbor(struct stale_cross_connect *stale, enum direction side,
                             struct data_link *data_link);

/* requests.c, for restart.c. Appends the hops that were asked for, or says what is wrong. */
const char *rsvp_ingress_read_hops(const struct call_terms *terms, const struct call_request *asked,
                                   struct lsp_route *route);

/* ingress.c, for requests.c */
void rsvp_ingress_attempt(struct connection *connection);
void rsvp_ingress_refuse(struct connection *connection, const struct error_spec *error);
/* `request` is answered when the connection is gone. */
void rsvp_ingress_begin_deletion(struct connection *connection, struct request *request);
/* Refuses the connection that was to replace `current`, if there is one. */
void rsvp_ingress_give_up_reroute(const struct connection *current, const struct error_spec *why);

#endif
