/*
 * A node's hold on its own bridge: cross-connects, in-band messages and light, over OpenFlow.
 *
 * The two ways into this folder:
 *   switch.h         that, for a node          instance.h  the daemons, for the supervisor
 * Beneath them:
 *   cross_connect.h  ports and their flows
 *   controller.h     an OpenFlow connection    openflow.h  its messages
 *   jsonrpc.h        OVSDB's and unixctl's     ovsdb.h     the transaction that makes the bridges
 *   stream.h         the socket under both     daemon.h    one process of Open vSwitch
 * openflow.c writes the messages and openflow_parse.c reads them, with openflow_codes.h.
 */
#ifndef OVS_GLUE_SWITCH_H
#define OVS_GLUE_SWITCH_H

#include "lib/cursor.h"
#include "lib/failure.h"
#include "lib/light.h"

#include <event2/event.h>
#include <jansson.h>

struct optical_switch;

/* A fibre's id is its OpenFlow port, and the channel is the outer VLAN tag. */
struct switch_port {
    uint32_t port;
    uint32_t fibre, channel; /* both 0 for a terminal, whose port is its OpenFlow port */
};

struct switch_flow {
    uint32_t in_port;
    uint32_t out_ports[4]; /* 0 where unused; with none, the flow is removed */
    uint64_t cookie;       /* never 0, which marks the flows that belong to no call */
    uint64_t notes[4];     /* kept with each output, and read back; 0 is none */
};

struct switch_handler {
    /* The very next frame will obey the commit; or, if not `ok`, the switch refused it. */
    void (*committed)(void *context, bool ok);
    void (*read_back)(void *context, const struct switch_flow *flows, size_t count);
    /* An Ethernet frame for UDP port 701 entered a port that is not cross-connected. */
    void (*frame)(void *context, uint32_t port, struct cursor frame);
    /*
     * Light started or stopped entering a port, whether or not that is cross-connected. A fibre's
     * id in place of a port stands for its supervisory channel.
     */
    void (*light)(void *context, uint32_t port, enum light light);
    /* Open vSwitch is gone for good. */
    void (*lost)(void *context, const char *why);
    /* Once for each switch_flush_light(). */
    void (*light_flushed)(void *context);
};

/* `config` is the "switch" of the node's configuration. The flows of calls are left as found. */
struct optical_switch *switch_open(struct event_base *base, const json_t *config,
                                   const struct switch_port *ports, size_t port_count,
                                   const struct switch_handler *handler, void *context,
                                   struct failure *failure);
void switch_close(struct optical_switch *optical);

/* Replaces the flow of each input. One commit is under way at a time. */
void switch_commit(struct optical_switch *optical, const struct switch_flow *flows, size_t count);
void switch_read_back(struct optical_switch *optical);
void switch_send_frame(struct optical_switch *optical, uint32_t port, struct cursor frame);

/* Light follows cross-connects as any frame does, but never reaches a terminal's interface. */
void switch_emit_light(struct optical_switch *optical, uint32_t port, enum light light);

/* Finds out when the light emitted so far has left, and that which has entered is reported. */
void switch_flush_light(struct optical_switch *optical);

#endif
