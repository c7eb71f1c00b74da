/* The peer model's packet types and traffic classes (the paper's section 4.1). */
#include "lib/wire/bgp/bgp.h"
#include "lib/wire/ip.h"
#include "lib/wire/lmp/lmp.h"
#include "lib/wire/ospf/ospf.h"
#include "nodes/forwarding/plane.h"

#include <netinet/in.h>

enum position {
    POSITION_INTERIOR_P,
    POSITION_BORDER_P,
    POSITION_T,
    POSITION_COUNT,
};

/* The first row that matches counts, and whatever matches none is data. */
const struct signature fib_signatures[] = {
    {PACKET_ROUTING, OSPF_IP_PROTOCOL, {0, 0}},
    {PACKET_ROUTING, IPPROTO_TCP, {BGP_PORT, BGP_PORT}},
    {PACKET_ROUTING, IPPROTO_UDP, {LMP_PORT, LMP_PORT}},
    {PACKET_SIGNALLING, IPPROTO_RSVP, {0, 0}},
    {PACKET_MANAGEMENT, IPPROTO_TCP, {20, 23}},     /* ftp, ssh and telnet */
    {PACKET_MANAGEMENT, IPPROTO_TCP, {3082, 3083}}, /* TL1 */
    {PACKET_MANAGEMENT, IPPROTO_UDP, {161, 162}},   /* SNMP */
    {PACKET_PING, IPPROTO_ICMP, {0, 0}},
    {0},
};

#define G FIB_GLOBAL
#define P FIB_PACKET
#define T FIB_TDM
#define X CHOICE_ILLEGAL

/* Figures 4 and 5: at an interior P node, a border P node and a T node. */
static const struct class_row classes[PACKET_TYPE_COUNT][POSITION_COUNT] = {
    [PACKET_DATA] = {{P, X}, {P, X}, {X, X}},
    [PACKET_ROUTING] = {{G, G}, {G, G}, {G, G}},
    [PACKET_SIGNALLING] = {{P, X}, {P, T}, {T, T}},
    [PACKET_FA_SIGNALLING] = {{P, X}, {T, T}, {T, T}},
    [PACKET_MANAGEMENT] = {{P, G}, {P, G}, {G, G}},
    [PACKET_PING] = {{G, G}, {G, G}, {G, G}},
};

static bool covers(struct port_range range, uint16_t port)
{
    return port >= range.first && port <= range.last;
}

enum packet_type fib_classify_packet(const struct ip_packet *packet)
{
    for (const struct signature *row = fib_signatures; row->ip_protocol; row++)
        if (row->ip_protocol == packet->protocol &&
            (!row->ports.first || covers(row->ports, packet->destination_port) ||
             covers(row->ports, packet->source_port)))
            return row->type;
    return PACKET_DATA;
}

static enum position position_of(const struct fib *fib)
{
    if (!fib->node->config.can->switches_packets)
        return POSITION_T;
    return fib->border ? POSITION_BORDER_P : POSITION_INTERIOR_P;
}

struct class_row fib_classify_type(const struct fib *fib, enum packet_type type)
{
    return fib->node->config.can->peer_routing ? classes[type][position_of(fib)]
                                               : (struct class_row){G, G};
}

const char *fib_position_name(const struct fib *fib)
{
    if (fib->node->config.can->switches_packets)
        return fib->border ? "border P" : "interior P";
    return fib->border ? "border T" : "interior T";
}
