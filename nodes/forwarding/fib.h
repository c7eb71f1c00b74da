/*
 * The tables by which a node forwards IP packets. A routing protocol computes them, and they are
 * kept equal to the kernel's. Outside the peer model there is only the G-FIB, in the main table.
 *
 *   fib.c   the tables, and the `fib` view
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

/* The engine that keeps node->fib, on every node. */
extern const struct protocol forwarding_protocol;

/* Whether the peer model gives this node that FIB. Every node keeps the G-FIB. */
bool fib_keeps(const struct fib *fib, enum fib_kind kind);

/*
 * Makes these the FIB's routes, and takes over the array, which came from malloc(). They may be in
 * any order, and of several to one prefix the cheapest is kept. Only the differences go to the
 * kernel, and NOTICE_ROUTES follows if there were any.
 */
void fib_replace(struct fib *fib, enum fib_kind kind, struct fib_route *routes, size_t count);

/* The longest match, valid until the FIB next changes; or NULL. */
const struct fib_route *fib_lookup(const struct fib *fib, enum fib_kind kind, uint32_t address);

/* Peer model: whether a neighbour lies in the other domain, P or T. */
void fib_set_border(struct fib *fib, bool border);

#endif
