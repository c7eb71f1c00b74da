/*
 * As much of TCP as a session between two machines needs: the handshake, acknowledgments,
 * timestamps, retransmission with back-off, and closing. The window is fixed, and there is no
 * congestion control. It only notes what has happened; streams.c tells the node.
 */
#ifndef NODES_VIRTUAL_TCP_H
#define NODES_VIRTUAL_TCP_H

#include "nodes/virtual/machine.h"

enum tcp_phase {
    TCP_PHASE_SYN_SENT,
    TCP_PHASE_SYN_RECEIVED,
    TCP_PHASE_OPEN, /* until both ends have closed */
    TCP_PHASE_OVER,
};

struct tcp_connection {
    struct stream stream; /* has the two addresses */
    struct machine *machine;
    uint16_t local_port, remote_port;
    enum tcp_phase phase;
    bool is_passive;
    bool is_announced; /* the node has been told that it is open */
    bool is_ended;     /* the node has been told that the peer is gone */
    bool is_closed;    /* by the node, which holds it no more */
    bool fin_received, fin_acknowledged;
    struct buffer unread;

    /* Private to tcp.c. */
    uint32_t unacknowledged, sent, highest, expected; /* sequence numbers */
    struct buffer unsent;                             /* from `unacknowledged` on */
    struct early_segment *early;
    struct timer retransmission, acknowledgment;
    unsigned retries; /* since the last progress; each doubles the time-out */
    usec_t round_trip;
    uint32_t to_echo, last_acknowledged; /* TS.Recent and Last.ACK.sent of RFC 7323 */
    struct tcp_connection *prev, *next;
};

struct stream *tcp_connect(struct platform *platform, uint32_t local, uint32_t remote,
                           uint16_t port);
void tcp_send(struct platform *platform, struct stream *stream, struct cursor bytes);
/* It is freed later, when it has sent the rest or has given up. */
void tcp_close(struct tcp_connection *connection);

void tcp_receive(struct machine *machine, const struct ip_packet *packet);

void tcp_free_all(struct machine *machine);

#endif
