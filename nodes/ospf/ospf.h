/*
 * OSPF version 2 with traffic engineering (RFC 2328, 5250, 3630, 4203 and 5786) gives each node of
 * a domain its IP routes and its TE database. Section numbers in this folder are RFC 2328's.
 *
 * There is one area, and every link is point-to-point, so an interface has one neighbour and there
 * is no Designated Router. Hellos find the neighbour, Database Descriptions and Requests bring the
 * two databases into step, and the adjacency is then Full (section 10). A newer LSA in an Update is
 * installed, acknowledged, and flooded to the other neighbours (section 13). If it describes the IP
 * topology, spf.c computes the FIBs again (section 16). If it is a TE LSA, import.c copies it into
 * the TE database, provided that its router is reachable.
 *
 * In the other direction, originate.c builds all of this router's LSAs from its interfaces and its
 * own entries in the TE database, and floods those that have changed.
 *
 * A channel that a call takes must be known at once. So MinLSArrival is 0, MinLSInterval starts at
 * milliseconds and grows with the load, and RxmtInterval follows the round trip. Free channels and
 * end points travel in sub-TLVs of our own (docs/reference/routing.md). In the peer model, flags in
 * the router-LSA mark IPCCs and T nodes, and the calculation runs once for each FIB.
 */
#ifndef NODES_OSPF_OSPF_H
#define NODES_OSPF_OSPF_H

#include "nodes/core/protocol.h"

extern const struct protocol ospf_protocol;

#endif
