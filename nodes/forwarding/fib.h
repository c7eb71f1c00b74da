/*
 * The tables by which a node forwards IP packets. OSPF or PONNI computes whole tables and hands
 * them to fib_replace(), which passes the differences to the kernel. The kernel does the
 * forwarding. Outside the peer model there is only the G-FIB, which is the kernel's main table.
 *
 * In the peer model, routers (P nodes) and cross-connects (T nodes) share one OSPF area, so a
 * shortest path could lead users' data over an IPCC. The paper's section 4.1 prevents that with up
 * to three FIBs: the P-FIB over packet links, the T-FIB over IPCCs, and the G-FIB over both. A
 * packet's type, and whether it is bound for a P or a T node, make its traffic class. The class and
 * the node's position then select a FIB, or make the packet illegal (classify.c).
 *
 * policy.c turns that table into rules of the kernel's policy routing. An illegal packet, or one
 * with no route, is sent to a discard route, where the node counts it. The `explain` command reads
 * the same table, to say what would become of a packet.
 *
 * A second engine makes a call between two P nodes of the domain into a packet link, a forwarding
 * adjacency (RFC 4206). Unlike in that RFC, OSPF runs over it.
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
