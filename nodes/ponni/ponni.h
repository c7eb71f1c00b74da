/*
 * PONNI, which routes an ASON domain in place of OSPF, with POAR and Proxy POAR.
 *
 *   ponni.c      the engine and its update     hello.c     a port's Hello state machine
 *   exchange.c   packets sent one at a time    peer.c      database synchronisation
 *   database.c   POTSEs, and their ageing      flood.c     reliable flooding
 *   survey.c     who is reachable, who leads   originate.c this node's own POTSEs
 *   aggregate.c  those of a logical node       feed.c      fills the TE database
 *   routes.c     IP routes over the IPCCs      show.c      the views
 *   server.c     Proxy POAR on a cross-connect client.c    Proxy POAR on a P node
 *
 * engine.h is what these share. nodes/te/hierarchy.c routes calls over what feed.c leaves.
 */
#ifndef NODES_PONNI_PONNI_H
#define NODES_PONNI_PONNI_H

#include "nodes/core/protocol.h"

extern const struct protocol ponni_protocol;

#endif
