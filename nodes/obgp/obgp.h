/*
 * Optical BGP: lightpaths across autonomous systems, signalled on the BGP speaker's sessions.
 *
 * On a gateway (gateway.h):
 *   gateway.c        the engine                      lightpath.c    a lightpath's state machine
 *   setup.c          Discovery to Confirmation       teardown.c     Teardown and Error
 *   wavelengths.c    the wavelength table            switch_control.c  the switch control server
 *   access.c         a call's end, toward its P node source.c       what the source decides
 *   plan.c           which AS path it tries next     paths.c        searches in the map of ASes
 *   upkeep.c         repairs to a call that was up   recovery.c     lost sessions and restarts
 *   light.c          loss of light                   show.c         what it tells of its lightpaths
 *   abandon.c        a deletion across a cut
 * On a P node (client.h):
 *   client.c         the engine and its commands     client_call.c  a call's end
 * On both:
 *   common.c         sessions, messages and errors   restart.c      what the switch still holds
 */
#ifndef NODES_OBGP_OBGP_H
#define NODES_OBGP_OBGP_H

#include "nodes/core/protocol.h"

/* Both need bgp_protocol to have been created. */
extern const struct protocol obgp_gateway_protocol, obgp_client_protocol;

#endif
