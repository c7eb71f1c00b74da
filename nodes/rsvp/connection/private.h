#ifndef NODES_RSVP_CONNECTION_PRIVATE_H
#define NODES_RSVP_CONNECTION_PRIVATE_H

#include "nodes/rsvp/connection/connection.h"

struct connections {
    struct node *node;
    struct lsp_table *table;
    struct rsvp_router *router;
    const struct ingress_listener *listener;
    struct connection *first;
    uint64_t last_serial;
};

struct connection_private {
    struct connections *all;
    usec_t orphaned_at;                     /* when a destination lost its last LSP */
    struct cross_connect wired[DIRECTIONS]; /* by the side that the frames come from */
    bool is_eclipsed;                       /* when its selector last looked */
    bool is_staged;                         /* a change to those has yet to be committed */
    struct fabric_wait commit;
    uint64_t serial; /* by age */
    /* The ports of its stale cross-connect that were claimed, and given up. */
    uint32_t disclaimed[DIRECTIONS * CROSS_CONNECT_FANOUT];
    size_t disclaimed_count;
};

static inline bool rsvp_connection_is_destination(const struct connection *connection)
{
    return connection->group.terms.destination == connection->group.node->config.address;
}

/* fsm.c */

/* Whether this node is only passed by one LSP of a pair. */
bool rsvp_connection_is_within_pair(const struct connection *connection);

/* switching.c */

void rsvp_switching_update(struct connection *connection);
/* Stages the removal of its cross-connects. */
void rsvp_switching_unwire(struct connection *connection);
/* The LSP is about to go for a fault of the control plane: selectors beyond need not wait. */
void rsvp_switching_indicate_defect(const struct lsp_state *lsp);

/* teardown.c */
/* Sends PathTear, or upstream a PathErr, if `tell`. */
void rsvp_connection_close_lsp(struct lsp_state *lsp, const struct error_spec *error, bool tell);
void rsvp_connection_tear_downstream(struct connection *connection);

/* setup.c */
void rsvp_connection_take_route(struct route_query *query, struct route_plan *plan);
/* A downstream LSP has failed during set-up. This closes it. */
void rsvp_connection_crank_back(struct lsp_state *lsp, const struct error_spec *error);
void rsvp_connection_fail(struct connection *connection, const struct error_spec *error);

/* join.c */
/* The connection that the Path joins, or NULL. `onward` is its explicit route after this node. */
struct connection *rsvp_join_find(const struct connections *all, const struct received_path *path,
                                  const struct lsp_route *onward);
struct error_spec rsvp_join_check(const struct received_path *path,
                                  const struct connection *joined);
/* Closes an LSP that has to yield. False if none does, and there is no room. */
bool rsvp_join_make_room(struct connection *connection, const struct received_path *path);
const struct lsp_state *rsvp_join_other_wavelength(const struct received_path *path,
                                                   const struct connection *joined);
/* What an LSP that yields is told. */
struct error_spec rsvp_join_replaced(const struct lsp_state *lsp);

#endif
