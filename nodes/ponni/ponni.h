/*
 * PONNI routes an ASON domain in place of OSPF. It is a link-state protocol with a hierarchy, after
 * ATM's PNNI. Its paper gives no encodings, so those are ours (lib/wire/ponni/).
 *
 * Cross-connects are grouped into subnetworks, and these into larger ones. A node describes itself,
 * its links and its clients in POTSEs, the counterpart of LSAs, which are flooded within its
 * subnetwork. The leader of a subnetwork sums it up as one logical node of the level above
 * (aggregate.c). So a node knows its own subnetwork in detail, and the rest ever more coarsely.
 *
 * Each IPCC inside the domain is a port. Hellos make it two-way and find the lowest subnetwork that
 * holds both ends. The two exchange summaries of the POTSEs that they share (peer.c), and from then
 * on flood each newer one. A change schedules an update (ponni.c). Level by level, that originates
 * this node's POTSEs, and finds who is reachable and who leads. Then it fills the TE database and
 * the FIB. Unlike PNNI's, the election has no votes: equal databases name the same leader.
 *
 * POAR lets POTSEs carry the services of clients. A P node takes no part in routing. It registers
 * its services with its cross-connect, and asks for the others', by Proxy POAR, which follows RFC
 * 2843 (client.c and server.c).
 */
#ifndef NODES_PONNI_PONNI_H
#define NODES_PONNI_PONNI_H

#include "nodes/core/protocol.h"

extern const struct protocol ponni_protocol;

#endif
