/*
 * The tables by which a node forwards IP packets. A routing protocol computes them, and they are
 * kept equal to the kernel's. Outside the peer model there is only the G-FIB, in the main table.
 *
 *   forwarding.c  the engine, and the `fib` view      fib.c        the FIBs, and their copies
 *   classify.c    the peer model's traffic classes    policy.c     the same, as kernel rules
 *   explain.c     what becomes of one packet          t_domain.c   which addresses are T nodes'
 *   adjacency.c   calls as packet links
 *
 * plane.h is what these files share.
 */
#ifndef NODES_FORWARDING_FIB_H
#define NODES_FORWARDING_FIB_H

#include "nodes/core/protocol.h"

struct fib;

enum fib_kind {
    FIB_GLOBAL, /* over packet links and IPCCs */
    FIB_PACKET, /* over packet links alone */
    FIB_TDM,    /* over IPCCs alone */
    FIB_KIND_COUNT,
};

struct fib_route {
    uint32_t prefix;
    uint8_t length;
    bool in_t_domain;   /* peer model: a T node advertises it */
    uint16_t interface; /* its id */
    uint32_t next_hop;  /* the neighbour's address on that link; 0 for the link's own subnet */
    uint32_t neighbor;  /* the neighbour's own address */
    uint64_t cost;
};

struct fib_table {
    struct fib_route *routes;
    size_t count;
};

/* The engine that keeps node->fib, on every node. */
extern const struct protocol forwarding_protocol;

/* Peer model: the engine that makes forwarding adjacencies of a P node's calls. */
extern const struct protocol forwarding_adjacency_protocol;

/* Peer model: whether a neighbour lies in the other domain, P or T. fib_replace() follows. */
void fib_set_border(struct fib *fib, bool border);

/* Whether the peer model gives this node that FIB. Every node keeps the G-FIB. */
bool fib_keeps(const struct fib *fib, enum fib_kind kind);

/*
 * Makes these the FIBs, and takes over their arrays, which came from malloc(). Routes may be in any
 * order, and of several to one prefix the cheapest is kept. Only the differences go to the kernel,
 * and NOTICE_ROUTES follows if there were any, or if a cost changed.
 */
void fib_replace(struct fib *fib, const struct fib_table tables[FIB_KIND_COUNT]);

/* The longest match, valid until the FIB next changes; or NULL. */
const struct fib_route *fib_lookup(const struct fib *fib, enum fib_kind kind, uint32_t address);

enum discard {
    DISCARD_SILENTLY, /* it was only passing through: the black hole of the paper's section 4.2 */
    DISCARD_ILLEGAL,  /* this and the next came from the node itself, and the sender is told */
    DISCARD_NO_ROUTE,
};

/* For the platform: counts an IP packet that was routed to ROUTE_DISCARD. */
enum discard fib_note_discard(struct fib *fib, struct cursor bytes);

#endif
