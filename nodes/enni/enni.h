/*
 * The interworking function of the Kei-han-na trial. Each kind of session says in its own objects
 * who calls whom. A node reads them into terms that belong to no model, and writes those out
 * again for the next link, so every pair of models interworks without a case of its own.
 *
 *   interworking.c  sessions, TNAs, CALL_ID and the egress label
 *   route.c         explicit and recorded routes, and what of them may leave a domain
 */
#ifndef NODES_ENNI_ENNI_H
#define NODES_ENNI_ENNI_H

#include "lib/wire/rsvp/parts.h"
#include "nodes/core/node.h"

enum {
    PROTECTING_LSP_BIT = 0x8000, /* the two LSP IDs of a pair differ in this */
};

enum session_kind {
    SESSION_UNI,       /* ASON: between a client and its cross-connect */
    SESSION_ASON_INNI, /* from where a call enters an ASON domain to where it leaves */
    SESSION_ENNI,      /* between two gateways, whatever their models */
    SESSION_GMPLS,     /* the paper's pseudo end-to-end session */
};

/* What identifies an LSP within one session. */
struct lsp_name {
    enum session_kind kind;
    struct rsvp_session session;
    struct rsvp_sender sender;
};

/* What the source asked for. It holds from end to end. */
struct call_terms {
    char name[NAME_LENGTH_MAX + 1];
    uint32_t source, destination; /* TNAs */
    struct rsvp_call_id call_id;  /* zeros inside a GMPLS domain */
    uint32_t egress_port;         /* the interface ID of the last link, or 0 */
    uint32_t egress_channel;      /* 0 for any */
    bool protect, restore;
    uint32_t reroutes; /* attempts to restore it. Each has a new LSP ID (RFC 4872, section 11.1) */
};

/* Whether the call's terms are those of a later attempt to restore it than the LSP is. */
bool enni_supersedes(const struct call_terms *terms, const struct lsp_name *name);

struct route_hop {
    uint32_t address;
    /* The node's id for a TE link, or 0: the way in of a strict hop, or a recorded way out. */
    uint32_t interface;
    uint32_t as; /* 0 in a recorded route */
};

/* A zeroed one is empty. */
struct lsp_route {
    struct route_hop *hops;
    size_t count, capacity;
};

/* Holds what a message's cursors point to, until it has been encoded. A zeroed one is ready. */
struct enni_bodies {
    struct buffer uni, explicit_route, record_route;
};

/* interworking.c */

enum session_kind enni_kind_on(const struct node *node, const struct te_link *te_link);
const char *enni_kind_name(enum session_kind kind);

/* Whether one session runs on through a node from a link of the first kind to one of the second. */
bool enni_session_continues(enum session_kind arriving, enum session_kind leaving);

/*
 * Names a session that starts here on `te_link`. `egress` is the node at which the call will leave
 * the domain. Gives the call a CALL_ID if the session needs one and it has none.
 */
struct lsp_name enni_begin_session(const struct node *node, const struct te_link *te_link,
                                   struct call_terms *terms, uint32_t egress, uint16_t tunnel_id);

/* False if the message has no session and sender of a kind that `kind` uses. */
bool enni_read_name(const struct rsvp_message *message, enum session_kind kind,
                    struct lsp_name *name);
bool enni_same_name(const struct lsp_name *a, const struct lsp_name *b);
/* `sender` is RSVP_SENDER_TEMPLATE or RSVP_FILTER_SPEC. */
void enni_write_name(struct rsvp_message *message, const struct lsp_name *name,
                     const struct call_terms *terms, enum rsvp_object sender);

/* Reads a Path's terms and its explicit route. Returns what is wrong with them, or NULL. */
const char *enni_read_terms(const struct node *node, const struct rsvp_message *path,
                            enum session_kind kind, struct call_terms *terms,
                            struct lsp_route *route);
void enni_write_terms(const struct node *node, struct rsvp_message *path, enum session_kind kind,
                      const struct call_terms *terms, const struct lsp_route *route,
                      struct enni_bodies *bodies);
void enni_bodies_free(struct enni_bodies *bodies);

/* route.c     */

void lsp_route_add(struct lsp_route *route, struct route_hop hop);
/* Appends the hops of `other` from index `first` on. */
void lsp_route_extend(struct lsp_route *route, const struct lsp_route *other, size_t first);
bool lsp_route_has(const struct lsp_route *route, uint32_t address);
/* Whether its first hop is. */
static inline bool lsp_route_is_strict(const struct lsp_route *route)
{
    return route->count && route->hops[0].interface;
}
/* Leaves it empty and ready. */
void lsp_route_free(struct lsp_route *route);

/* A hop lies in the AS last named before it, or else in `as`. Labels are passed over. */
void lsp_route_read(struct lsp_route *route, struct cursor subobjects, uint32_t as);
void lsp_route_put(struct buffer *subobjects, const struct lsp_route *route, uint32_t as);

/* The AS of another domain's gateway, or 0 if the address is not one. */
uint32_t enni_foreign_as(const struct node *node, uint32_t address);

/*
 * Gives a message that leaves by `te_link` a RECORD_ROUTE: this node, then what may be shown there
 * of `recorded`. Another domain sees the gateways by which earlier domains were left, which BGP has
 * told it of anyway and by which it avoids loops. A client sees nothing. A Path must have its
 * explicit route by now.
 */
void enni_write_record(const struct node *node, struct rsvp_message *message,
                       const struct te_link *te_link, const struct lsp_route *recorded,
                       struct enni_bodies *bodies);

#endif
