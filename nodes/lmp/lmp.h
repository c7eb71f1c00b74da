/*
 * The Link Management Protocol (RFC 4204): who is at the far end of each IPCC and each port.
 * What it learns goes into nodes/core/links.h, so other engines need nothing from this folder.
 *
 *   lmp.c              the engine, and where each message goes     engine.h  what the files share
 *   control_channel.c  Config and Hello, section 3                 status.c  waits and views
 *   neighbor.c         adjacencies and retransmission, sections 7 and 10
 *   te_link.c          the TE link's state, section 11.2           summary.c LinkSummary, section 4
 *   data_link.c        what is believed about each port            fault.c   a cut fibre
 *   channel_status.c   the messages that trace a loss of light, section 6
 *   verify.c           when to verify, and by which mechanism      session.c BeginVerify, EndVerify
 *   in_band.c          Test messages inside the data link, section 5
 *   sweep.c            one turn at lighting ports, with the neighbours reserved
 *   light.c            Parallel and Concurrent Discovery           coded.c   coded discovery
 */
#ifndef NODES_LMP_LMP_H
#define NODES_LMP_LMP_H

#include "nodes/core/protocol.h"

extern const struct protocol lmp_protocol;

#endif
