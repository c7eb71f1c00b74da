/* The engine: one of each layer. For rsvp.c, receive.c and show.c. */
#ifndef NODES_RSVP_ENGINE_H
#define NODES_RSVP_ENGINE_H

#include "nodes/rsvp/recovery/recovery.h"

struct rsvp {
    struct node *node;
    struct rsvp_neighbors *neighbors;
    struct lsp_table *table;
    struct rsvp_router *router;
    struct connections *connections;
    struct rsvp_restart *restart;
};

void rsvp_receive(void *engine, const struct datagram *datagram);
json_t *rsvp_show_sessions(void *engine);
json_t *rsvp_describe_call(void *engine, const struct call *call);

#endif
