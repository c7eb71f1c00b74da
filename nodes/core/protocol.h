/* How a protocol engine plugs into a node. nodes/protocols.c lists the engines. */
#ifndef NODES_CORE_PROTOCOL_H
#define NODES_CORE_PROTOCOL_H

#include "nodes/core/config.h"
#include "nodes/core/platform.h"

struct node;
struct request;
struct status;

enum notice_kind {
    NOTICE_INTERFACE,     /* its control channel went up or down, or it came or went */
    NOTICE_IPCC_HEARD,    /* it was in doubt, and is no longer */
    NOTICE_TE_LINK,       /* it went up or down */
    NOTICE_METRIC,        /* the user has changed that of an interface, or of a TE link */
    NOTICE_FREE_CHANNELS, /* te_link_free_channels() may have changed */
    NOTICE_LIGHT,         /* a data link's photodetector changed its reading */
    NOTICE_FIBRE,         /* a TE link's supervisory channel went out, or came back */
    NOTICE_CALL_ATTACHED, /* a call that ends here got its addresses, or is losing them */
    NOTICE_TOPOLOGY,      /* a router or a link changed in the TE database */
    NOTICE_ENDPOINTS,     /* an end point changed in the TE database */
    NOTICE_ADVERTISED,    /* one of this node's own entries in the TE database changed */
    NOTICE_ROUTES,        /* a FIB changed */
    NOTICE_STALE,         /* a stale cross-connect has lost a port, or the last of them has gone */
};

/* How one engine tells the others. Only the members that the kind speaks of are set. */
struct notice {
    enum notice_kind kind;
    struct interface *interface;
    struct te_link *te_link;
    struct data_link *data_link;
    struct call *call;
};

/* `show NODE VIEW`. Where several engines give one view, their arrays are joined. */
struct view {
    const char *name;
    json_t *(*show)(void *engine);
};

/* A request from the launcher. The handler answers it exactly once, at once or later. */
struct command {
    const char *name;
    void (*handle)(void *engine, struct request *request);
};

/* Only the name, create() and destroy() are required. */
struct protocol {
    const char *name;
    bool (*wanted)(const struct node_config *config); /* NULL: every node runs it */

    /* Sends nothing. start() follows when every engine exists and the fabric is read back. */
    void *(*create)(struct node *node);
    void (*start)(void *engine);
    /*
     * Frees the engine as a dying process would: it sends nothing and tells no one. All the
     * node's timers and optics_waits have been stopped by then.
     */
    void (*destroy)(void *engine);

    /* What the platform listens for: an IP protocol, with a port if that is UDP or TCP. */
    uint8_t ip_protocol;
    uint16_t port;
    void (*receive)(void *engine, const struct datagram *datagram);
    /* Sets the stream's handler and owner, or returns false to have it closed. */
    bool (*accept)(void *engine, struct stream *stream);

    /*
     * Runs inside the change that it reports, so it only takes note: real work belongs in a
     * timer with no delay. The engine that made the change is told too.
     */
    void (*notice)(void *engine, const struct notice *notice);

    /* Says what stands between this engine and convergence. It is called often: keep it cheap. */
    void (*status)(void *engine, struct status *status);

    /* This node's part in the call (call_part.h), or NULL if the engine does not hold it whole. */
    json_t *(*describe_call)(void *engine, const struct call *call);

    /* Each list ends with a zeroed entry. */
    const struct view *views;
    const struct command *commands;
};

/* In the order in which they start, and ended by NULL. */
extern const struct protocol *const node_protocols[];

#endif
