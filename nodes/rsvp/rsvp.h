/*
 * RSVP-TE, for the ASON, GMPLS overlay and GMPLS peer models. docs/reference/signalling.md shows
 * the messages, and connection/fsm.c the states.
 *
 * A *call* joins two clients. It is carried by an *LSP*, which a Path message asks for hop by hop
 * and a Resv confirms on the way back (RFC 3209, 3473). The LSP belongs to a *session*. In GMPLS
 * one session runs from end to end. ASON has one for each UNI, domain and E-NNI (RFC 3474), and
 * nodes/enni/ maps one kind to another. At each node a *connection* joins the LSP that arrives to
 * the one that leaves, by a cross-connect in each direction.
 *
 * The engine has five layers, each in its folder. A layer calls only those below it, and reports
 * upward by a return value or a callback:
 *
 *   recovery/    the call's source, which retries and restores; graceful restart
 *   connection/  the state machine, admission, and the switch
 *   routing/     the next link and channel, and crankback
 *   state/       path and reservation state: reading, writing, refreshing and timing it out
 *   neighbor/    Hello, and delivery with acknowledgements
 *
 * receive.c takes a message up through them once. A new Path is acknowledged, read, and admitted
 * to a connection, which asks for a route and opens the next LSP. No handler sends the next Path or
 * Resv itself. rsvp_connection_reconcile() works out what the switch and the neighbours should have
 * been told, and tells them whatever differs. So a refresh, a repeat and a restart need no code of
 * their own there.
 *
 * A channel runs both ways, so the Upstream Label decides the label of both directions. The other
 * departures from the RFCs are in docs/reference/standards.md.
 */
#ifndef NODES_RSVP_RSVP_H
#define NODES_RSVP_RSVP_H

#include "nodes/core/protocol.h"

extern const struct protocol rsvp_protocol;

#endif
