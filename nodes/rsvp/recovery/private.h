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

/* ingress.c, for requests.c */
void rsvp_ingress_attempt(struct connection *connection);
void rsvp_ingress_refuse(struct connection *connection, const struct error_spec *error);
/* `request` is answered when the connection is gone. */
void rsvp_ingress_begin_deletion(struct connection *connection, struct request *request);
/* Refuses the connection that was to replace `current`, if there is one. */
void rsvp_ingress_give_up_reroute(const struct connection *current, const struct error_spec *why);

#endif
