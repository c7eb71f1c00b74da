/*
 * The Link Management Protocol (RFC 4204) finds out who is at the far end of each IPCC and each
 * port. It records that in nodes/core/links.h, where the other engines read it.
 *
 * Each IPCC has a control channel, which Config brings up and Hello keeps alive (section 3). The
 * control channels to one node make a neighbour, to which messages are repeated until they are
 * acknowledged (section 10). Each fibre is a TE link, and each of its channels a data link, or
 * port. With a new neighbour, BeginVerify opens a session in which ports are tested (section 5).
 * LinkSummary then compares what the two ends have found (section 4). Once they agree, the TE link
 * is up, and routing and signalling may use it.
 *
 * The RFC's Test message travels inside the data link (in_band.c), which a transparent switch
 * cannot read. So there are three more mechanisms, in which the tester lights lasers and its
 * neighbours report what they see: Parallel and Concurrent Discovery (light.c), and coded discovery
 * (coded.c).
 *
 * Unlike in the RFC, no TE link is configured with its neighbour, and a data link stays in service
 * while it is tested again. ChannelStatus is exchanged as in section 6, but it is the loss of a
 * fibre's supervisory channel that locates a cut (fault.c).
 *
 * A fibre that the user has configured by hand takes no part in any of this (manual.c).
 */
#ifndef NODES_LMP_LMP_H
#define NODES_LMP_LMP_H

#include "nodes/core/protocol.h"

extern const struct protocol lmp_protocol;

#endif
