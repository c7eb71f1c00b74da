/* One IPCC, as PONNI or Proxy POAR uses it. */
#ifndef NODES_PONNI_PORT_H
#define NODES_PONNI_PORT_H

#include "lib/retransmit.h"
#include "lib/wire/ponni/packet.h"
#include "nodes/core/node.h"

/* These are in protocol seconds, which time_scale shortens. */
enum {
    INACTIVITY_FACTOR = 5,
    REGISTRATION_LIFETIME = 300,
};

#define RETRANSMIT_FIRST MILLISECONDS(250)
#define RETRANSMIT_CEILING SECONDS(2)
#define TIME_OUT_LEAST SECONDS(3) /* whatever the time_scale: a busy machine is not a dead node */

enum port_state {
    PORT_DOWN,
    PORT_ATTEMPT,
    PORT_ONE_WAY,
    PORT_TWO_WAY,
};
extern const char *const ponni_port_state_names[];

struct ponni_port;

/* What runs above the Hellos. A role's `state` lasts while the port is two-way. */
struct port_role {
    const char *name;
    uint16_t hello_sent, hello_heard;
    bool neighbor_optional; /* convergence does not wait for one */
    void (*open)(struct ponni_port *port);
    void (*close)(struct ponni_port *port); /* frees the state, and tells no one */
    void (*revised)(
        struct ponni_port *port); /* the neighbour's Hello says something new; optional */
    void (*receive)(struct ponni_port *port, const struct ponni_packet *packet);
    void (*status)(const struct ponni_port *port, struct status *status); /* optional */
};
extern const struct port_role ponni_peer_role, ponni_server_role, ponni_client_role;

struct ponni_port {
    struct ponni *ponni;
    struct node *node;
    const struct interface *interface;
    const struct port_role *role;
    void *role_state;

    enum port_state state;
    uint32_t instance;           /* rises whenever we forget the neighbour */
    uint32_t revision;           /* rises whenever our Hello has news */
    uint32_t confirmed_revision; /* the latest that the neighbour has heard */
    struct ponni_hello heard;    /* its latest Hello */
    struct timer hello_timer, inactivity;
    struct retransmit urgent_hello;

    /* Between peers: the lowest subnetwork that holds both, and its node that holds the peer. */
    size_t common_rank;
    struct ponni_node_id upnode;

    struct buffer unanswered;
    uint32_t sequence;
    struct retransmit repeat;
};

static inline bool port_is_peering(const struct ponni_port *port)
{
    return port->role == &ponni_peer_role && port->state == PORT_TWO_WAY;
}

/* hello.c */
void ponni_port_init(struct ponni_port *port, struct ponni *ponni,
                     const struct interface *interface, const struct port_role *role);
void ponni_port_close_role(struct ponni_port *port);
void ponni_port_follow_interface(struct ponni_port *port);
void ponni_port_receive_hello(struct ponni_port *port, const struct ponni_packet *packet);
/* Sends Hellos until the neighbour confirms that it has heard the news. */
void ponni_port_revise(struct ponni_port *port);
void ponni_port_status(const struct ponni_port *port, struct status *status);

/* exchange.c */
void ponni_port_send(const struct ponni_port *port, const struct ponni_packet *packet);
void ponni_port_reject(const struct ponni_port *port, const char *reason);
void ponni_port_wait(const struct ponni_port *port, struct status *status, const char *what);
usec_t ponni_port_time_out(const struct ponni_port *port, uint32_t seconds);

void ponni_exchange_stop(struct ponni_port *port);
/* Sends `question`, with its instances and sequence filled in, until it is answered. */
void ponni_exchange_ask(struct ponni_port *port, struct ponni_packet question);
void ponni_exchange_reply(const struct ponni_port *port, const struct ponni_packet *question,
                          struct ponni_packet answer);
/* Whether this answers the open question, which is then closed. */
bool ponni_exchange_is_answered_by(struct ponni_port *port, const struct ponni_packet *answer);

static inline bool exchange_is_open(const struct ponni_port *port)
{
    return retransmit_running(&port->repeat);
}

/* Splits off as many whole groups as fill a page, and at least one. */
struct cursor ponni_exchange_take_page(struct cursor *groups, uint32_t *count);

#endif
