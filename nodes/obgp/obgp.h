/*
 * Optical BGP sets up lightpaths across autonomous systems, with messages on the BGP speaker's
 * sessions. Each AS has one cross-connect, its gateway. Section numbers are those of the paper that
 * docs/reference/obgp.md names.
 *
 * A lightpath is one gateway's state for one connection along an AS path (lightpath.c). The source
 * takes that path from BGP and sends Discovery down it, which gathers the wavelengths that are
 * free. The destination chooses one. In four-phase mode, Reservation books it on the way back,
 * Setup makes the cross-connects on the way out, and Confirmation returns. In two-phase mode, one
 * Setup on the way back does all three (setup.c). An Error travels to the source, which tears the
 * lightpath down and tries again, on the same AS path or another (source.c and plan.c).
 *
 * The paper has no clients. Here a P node runs the second engine (client.c), which asks its gateway
 * for a call and connects its transponder when told to. The gateway's side of that is an access:
 * one end of a call, where up to two lightpaths meet, to protect or to restore it.
 *
 * Also ours are the repair of a call that has been up (upkeep.c), and its survival of a lost
 * session or a restart (recovery.c).
 */
#ifndef NODES_OBGP_OBGP_H
#define NODES_OBGP_OBGP_H

#include "nodes/core/protocol.h"

/* Both need bgp_protocol to have been created. */
extern const struct protocol obgp_gateway_protocol, obgp_client_protocol;

#endif
