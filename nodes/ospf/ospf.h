/*
 * OSPF version 2 with traffic engineering (RFC 2328, 5250, 3630, 4203 and 5786): one area, on
 * point-to-point links. Section numbers in this folder are RFC 2328's.
 *
 *   ospf.c            the engine, and its status      interface.c  packets in and out
 *   neighbor.c        the neighbour state machine     hello.c      Hello
 *   description.c     Database Description            request.c    Link State Request
 *   update.c          Link State Update, received     flood.c      and sent, until acknowledged
 *   acknowledgment.c  Link State Acknowledgment       lsdb.c       the database, and its ageing
 *   originate.c       this router's own LSAs          import.c     others' LSAs, as TE entries
 *   spf.c             shortest paths, and the FIBs    show.c       the views
 *
 * instance.h and lsdb.h are what these files share.
 */
#ifndef NODES_OSPF_OSPF_H
#define NODES_OSPF_OSPF_H

#include "nodes/core/protocol.h"

extern const struct protocol ospf_protocol;

#endif
