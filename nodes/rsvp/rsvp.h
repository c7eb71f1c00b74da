/*
 * RSVP-TE for the ASON, GMPLS overlay and GMPLS peer models. docs/signalling.md and
 * docs/recovery.md tell the story, and state.h has the data.
 *
 *   rsvp.c        the engine, and where messages go   neighbor.c   neighbours and Hello
 *   delivery.c    message IDs and acknowledgement     leg.c        one hop: booking and refresh
 *   connection.c  a call's way through this node      switching.c  its cross-connects and selector
 *   path.c        Path and PathTear                   resv.c       Resv, ResvErr and ResvTear
 *   error.c       PathErr                             notify.c     faults and Notify
 *   route.c       the next link                       expand.c     routes across the domain
 *   protect.c     disjoint pairs                      crankback.c  trying another way
 *   source.c      call.add, call.del and restoration  restart.c    graceful restart
 *   admission.c   whether a new Path is taken         show.c       `show sessions`, call.describe
 *   service.c     whether a Path asks for a plain channel
 *   homing.c      pairs that begin at a multi-homed client
 *   outage.c      what routing has yet to tell of a fault
 *
 * What differs between the models is in nodes/enni/.
 */
#ifndef NODES_RSVP_RSVP_H
#define NODES_RSVP_RSVP_H

#include "nodes/core/protocol.h"

extern const struct protocol rsvp_protocol;

#endif
