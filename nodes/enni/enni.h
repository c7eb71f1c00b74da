/*
 * The interworking function of the Kei-han-na trial. Each kind of session says in its own objects
 * who calls whom. A node reads them into terms that belong to no model, and writes those out
 * again for the next link, so every pair of models interworks without a case of its own.
 *
 *   interworking.c  sessions, TNAs and what else a Path asks for
 *   identity.c      CALL_ID, and which call an LSP belongs to
 *   route.c         explicit and recorded routes, and what of them may leave a domain
 */
#ifndef NODES_ENNI_ENNI_H
#define NODES_ENNI_ENNI_H

#include "lib/wire/rsvp/parts.h"
#include "nodes/core/node.h"

enum {
    PROTECTING_LSP_BIT = 0x8000, /* the two LSP IDs of a pair differ in this */
    CALL_ID_MAX = 64,            /* octets. The longest that RFC 3474 defines has 44 */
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

/* What the source asked for. All but `channel` holds from end to end. */
struct call_terms {
    uint64_t key;                 /* the same for all LSPs of one call, and for no others */
    uint32_t source, destination; /* TNAs */
    uint32_t serial, as;          /* identity.c. The AS is this node's */
    struct {
        uint8_t c_type, size, body[CALL_ID_MAX];
    } call_id; /* zeros until it has one */

    /* SESSION_ATTRIBUTE, to pass on; and a valid name made of it, which is only for display. */
    uint8_t attribute_c_type;
    struct rsvp_attribute attribute;
    char session_name[UINT8_MAX], name[NAME_LENGTH_MAX + 1];

    struct rsvp_token_bucket traffic;
    uint32_t egress_port;    /* the interface ID of the last link, or 0 */
    uint32_t egress_channel; /* 0 for any */
    /*
     * The label that the explicit route has for this node, or 0. It binds the link to the next
     * cross-connect, and those of any hops that this node adds to the route.
     */
    uint32_t channel;
    bool protect, restore;
    /* Counts its restorations and reroutes. Each has a new LSP ID (RFC 4872, section 11.1). */
    uint32_t generation;
};

/* Whether this LSP is made before its call's earlier one is broken, and may share its channels. */
static inline bool enni_makes_before_break(const struct call_terms *terms)
{
    return terms->attribute.flags & RSVP_SE_STYLE_DESIRED;
}

static inline bool enni_is_restoration(const struct call_terms *terms)
{
    return terms->restore && terms->generation && !enni_makes_before_break(terms);
}

/* Whether the terms are of a later generation than that LSP of the same call. */
bool enni_follows(const struct call_terms *terms, const struct lsp_name *name);
bool enni_is_later(const struct call_terms *terms, const struct call_terms *other);
/* Whether either is of an LSP that is made before the other is broken. */
bool enni_are_old_and_new(const struct call_terms *a, const struct call_terms *b);
uint32_t enni_generation_of(const struct call_terms *terms, const struct lsp_name *name);
/* A protected call has many LSP IDs in each generation. This gives the one `count` further on. */
uint32_t enni_other_lsp_id(const struct call_terms *terms, uint32_t lsp_id, uint32_t count);
void enni_advance_generation(struct call_terms *terms, uint32_t count);

#define HOP_ANY_LINK UINT32_MAX

struct route_hop {
    uint32_t address;
    /*
     * In an explicit route, 0 makes the hop loose. A strict one has the node's ID for the TE link
     * by which to reach it, or HOP_ANY_LINK. In a recorded route it is the way out, or 0.
     */
    uint32_t interface;
    uint32_t as; /* 0 in a recorded route */
    /* At the last core node: its ID for the link that has the egress label; else 0. */
    uint32_t exit;
    /* The label for the link to the next cross-connect, and the node's ID for that. Or zeros. */
    uint32_t label, way_out;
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

/* The terms of a new call from this node, but for its serial. */
struct call_terms enni_begin_call(const struct node *node, const struct call_request *asked);

/*
 * Names a session that starts here on `te_link`, in the same way for each of the call's LSPs.
 * `egress` is the node at which the call will leave the domain. Gives the call a CALL_ID if the
 * session needs one, it has none, and this node is no client.
 */
struct lsp_name enni_begin_session(const struct node *node, const struct te_link *te_link,
                                   struct call_terms *terms, uint32_t egress);

/* False if the message has no session and sender of a kind that `kind` uses. */
bool enni_read_name(const struct rsvp_message *message, enum session_kind kind,
                    struct lsp_name *name);
bool enni_same_name(const struct lsp_name *a, const struct lsp_name *b);
/* `sender` is RSVP_SENDER_TEMPLATE or RSVP_FILTER_SPEC. */
void enni_write_name(struct rsvp_message *message, const struct lsp_name *name,
                     const struct call_terms *terms, enum rsvp_object sender);

/* Reads a Path's terms and its explicit route. Returns what is wrong with them, or NULL. */
const char *enni_read_terms(const struct node *node, const struct rsvp_message *path,
                            const struct lsp_name *name, struct call_terms *terms,
                            struct lsp_route *route);
/* `receiver` is the node at the downstream end of the Path's link. */
void enni_write_terms(const struct node *node, struct rsvp_message *path, uint32_t receiver,
                      enum session_kind kind, const struct call_terms *terms,
                      const struct lsp_route *route, struct enni_bodies *bodies);
void enni_bodies_free(struct enni_bodies *bodies);

/* identity.c */

void enni_set_serial(struct call_terms *terms, uint32_t serial);
/* Sets the key and any CALL_ID of terms that have their TNAs. Returns what is wrong, or NULL. */
const char *enni_identify(const struct node *node, const struct rsvp_message *path,
                          const struct lsp_name *name, struct call_terms *terms);
/* The session that any gateway begins for the call in a GMPLS domain. */
struct rsvp_session enni_pseudo_session(const struct call_terms *terms);
void enni_assign_call_id(struct call_terms *terms, uint32_t address);
/* Takes the message's CALL_ID if the call has none, and says whether it did. */
bool enni_learn_call_id(struct call_terms *terms, const struct rsvp_message *message);
/* Whether the session alone says which call it is, so that it needs no CALL_ID. */
bool enni_session_identifies(const struct call_terms *terms, const struct lsp_name *name);
/* False if the message has another call's CALL_ID. */
bool enni_may_be_of_call(const struct call_terms *terms, const struct rsvp_message *message);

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

/* A hop lies in the AS last named before it, or else in `as`, which is 0 for a recorded route. */
void lsp_route_read(struct lsp_route *route, struct cursor subobjects, uint32_t as);
/* After that: if the route has an egress label, takes it off and returns true. */
bool lsp_route_take_egress(struct lsp_route *route, struct cursor subobjects, struct rsvp_uni *uni);
/* And then: makes one hop of the subobjects that name a node, its way out and its label. */
void lsp_route_join_labels(struct lsp_route *route);
/* `uni`, unless NULL, has an egress label to go in it. */
void lsp_route_put(struct buffer *subobjects, const struct lsp_route *route, uint32_t as,
                   uint32_t destination, const struct rsvp_uni *uni);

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
