/* One raw or UDP socket for each protocol, shared by all interfaces. */
#include "nodes/host/host.h"

#include "lib/tuning.h"
#include "lib/wire/ip.h"
#include "lib/wire/ospf/ospf.h"

#include <errno.h>
#include <netinet/ip.h>
#include <stdalign.h>
#include <utlist.h>

enum {
    RECEIVE_BUFFER_BYTES = 4 << 20, /* a limit, not an allocation */
    READS_PER_TURN = 64,
};

struct datagram_socket {
    struct host *host;
    const struct protocol *protocol;
    int fd;
    struct event *readable;
    struct datagram_socket *next;
};

struct ancillary {
    alignas(struct cmsghdr)
        uint8_t bytes[CMSG_SPACE(sizeof(struct in_pktinfo)) + CMSG_SPACE(sizeof(int))];
};

static void read_ancillary(const struct host *host, struct msghdr *message,
                           struct datagram *datagram)
{
    for (struct cmsghdr *item = CMSG_FIRSTHDR(message); item; item = CMSG_NXTHDR(message, item)) {
        if (item->cmsg_type == IP_PKTINFO) {
            struct in_pktinfo info;
            memcpy(&info, CMSG_DATA(item), sizeof info);
            datagram->interface = kernel_interface_at(host, (uint32_t)info.ipi_ifindex);
            datagram->destination = ntohl(info.ipi_addr.s_addr);
        } else if (item->cmsg_type == IP_TTL) {
            int ttl;
            memcpy(&ttl, CMSG_DATA(item), sizeof ttl);
            datagram->ttl = (uint8_t)ttl;
        }
    }
}

static bool receive_one(const struct datagram_socket *socket)
{
    static uint8_t bytes[IP_MAXPACKET]; /* only the pages that a packet reaches take memory */
    struct sockaddr_in from;
    struct ancillary ancillary;
    struct iovec vector = {bytes, sizeof bytes};
    struct msghdr message = {&from, sizeof from, &vector, 1, &ancillary, sizeof ancillary, 0};
    ssize_t size = recvmsg(socket->fd, &message, 0);
    if (size < 0)
        return false;

    struct datagram datagram = {
        .ip_protocol = socket->protocol->ip_protocol,
        .udp_port = socket->protocol->port,
        .source = ntohl(from.sin_addr.s_addr),
        .payload = cursor_over(bytes, (size_t)size),
    };
    read_ancillary(socket->host, &message, &datagram);
    if (datagram.ip_protocol != IPPROTO_UDP) {
        struct ip_packet packet;
        if (!ip_read(datagram.payload, &packet))
            return true;
        datagram.payload = packet.payload;
    }
    /* A call's frames belong to the client: what arrives on its interface is not for us. */
    if (datagram.interface)
        node_receive(socket->host->node, &datagram);
    return true;
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    const struct datagram_socket *socket = context;
    host_wake(socket->host);
    for (int i = 0; i < READS_PER_TURN && receive_one(socket); i++)
        continue;
}

static void put_ancillary(struct cmsghdr *item, int type, const void *data, size_t size)
{
    *item =
        (struct cmsghdr){.cmsg_len = CMSG_LEN(size), .cmsg_level = IPPROTO_IP, .cmsg_type = type};
    memcpy(CMSG_DATA(item), data, size);
}

static void send_on(const struct datagram_socket *socket, const struct datagram *datagram)
{
    struct sockaddr_in to = socket_address(datagram->destination, datagram->udp_port);
    const struct in_pktinfo info = {
        .ipi_ifindex = (int)kernel_index_of(socket->host, datagram->interface),
        .ipi_spec_dst = {htonl(datagram->source)},
    };
    const int ttl = datagram->ttl;
    if (datagram->interface && !info.ipi_ifindex)
        return;

    struct ancillary ancillary = {0};
    struct iovec vector = {(void *)datagram->payload.data, datagram->payload.left};
    struct msghdr message = {&to, sizeof to, &vector, 1, &ancillary, sizeof ancillary, 0};
    struct cmsghdr *first = (struct cmsghdr *)ancillary.bytes;
    put_ancillary(first, IP_PKTINFO, &info, sizeof info);
    put_ancillary(CMSG_NXTHDR(&message, first), IP_TTL, &ttl, sizeof ttl);
    if (sendmsg(socket->fd, &message, 0) < 0)
        journal_reject(socket->host->node, "host.unsent", datagram->source,
                       "cannot send %s to %s: %s", socket->protocol->name,
                       IPV4_TEXT(datagram->destination), strerror(errno));
}

void datagrams_send(struct platform *platform, const struct datagram *datagram)
{
    struct host *host = host_of(platform);
    if (datagram->port) {
        bridge_send_in_band(host, datagram);
        return;
    }
    if (!datagram->interface)
        kernel_flush(host);
    const struct datagram_socket *socket;
    LL_FOREACH(host->sockets, socket)
        if (socket->protocol->ip_protocol == datagram->ip_protocol &&
            socket->protocol->port == datagram->udp_port)
            send_on(socket, datagram);
}

static bool is_in_group_by(int fd, const struct ip_mreqn *membership)
{
    return setsockopt(fd, IPPROTO_IP, IP_ADD_MEMBERSHIP, membership, sizeof *membership) == 0 ||
           errno == EADDRINUSE;
}

/*
 * Every interface is in the all-systems group already, which is all that LMP needs. The kernel
 * limits the memberships of one socket, but each socket hears the groups that others have joined.
 * So sockets that are never read hold them, and another is opened when those are full.
 */
void datagrams_join_groups(struct host *host, uint32_t kernel_index)
{
    const struct ip_mreqn membership = {.imr_multiaddr = {htonl(OSPF_ALL_SPF_ROUTERS)},
                                        .imr_ifindex = (int)kernel_index};
    if (!node_listener(host->node, OSPF_IP_PROTOCOL, 0) || !kernel_index)
        return;
    for (size_t i = 0; i < host->member_count; i++)
        if (is_in_group_by(host->members[i], &membership))
            return;
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || !is_in_group_by(fd, &membership)) {
        struct failure failure;
        fail_errno(&failure, EXIT_MACHINE, "cannot join AllSPFRouters by IP_ADD_MEMBERSHIP");
        host_fail(&failure);
    }
    host->members = xreallocarray(host->members, host->member_count + 1, sizeof *host->members);
    host->members[host->member_count++] = fd;
}

static bool set_options(const struct host *host, const struct protocol *protocol, int fd,
                        struct failure *failure)
{
    TUNE_SOCKET(fd, IPPROTO_IP, IP_TOS, IPTOS_PREC_INTERNETCONTROL);
    TUNE_SOCKET(fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
    tune_receive_buffer(fd, RECEIVE_BUFFER_BYTES);
    /* Only the peer model's classifier looks at the mark. */
    bool is_marked = protocol->ip_protocol == IPPROTO_RSVP && host->node->config.can->peer_routing;
    return REQUIRE_OF_SOCKET(fd, IPPROTO_IP, IP_PKTINFO, 1, failure) &&
           REQUIRE_OF_SOCKET(fd, IPPROTO_IP, IP_RECVTTL, 1, failure) &&
           REQUIRE_OF_SOCKET(fd, IPPROTO_IP, IP_MULTICAST_LOOP, 0, failure) &&
           (!is_marked ||
            REQUIRE_OF_SOCKET(fd, SOL_SOCKET, SO_MARK, MARK_CIRCUIT_SIGNALLING, failure));
}

bool datagrams_listen(struct host *host, const struct protocol *protocol, struct failure *failure)
{
    bool udp = protocol->ip_protocol == IPPROTO_UDP;
    int fd = socket(AF_INET, (udp ? SOCK_DGRAM : SOCK_RAW) | SOCK_NONBLOCK | SOCK_CLOEXEC,
                    protocol->ip_protocol);
    const struct sockaddr_in any = socket_address(INADDR_ANY, protocol->port);
    if (fd < 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot open a socket for %s", protocol->name);
    if (!set_options(host, protocol, fd, failure))
        return false;
    if (udp && bind(fd, (const struct sockaddr *)&any, sizeof any) < 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot listen for %s", protocol->name);

    struct datagram_socket *socket = xcalloc(1, sizeof *socket);
    *socket = (struct datagram_socket){.host = host, .protocol = protocol, .fd = fd};
    socket->readable = event_new(host->base, fd, EV_READ | EV_PERSIST, on_readable, socket);
    LL_PREPEND(host->sockets, socket);
    for (size_t id = 1; protocol->ip_protocol == OSPF_IP_PROTOCOL && id < host->interface_limit;
         id++)
        datagrams_join_groups(host, host->kernel_indexes[id]);
    return true;
}

void datagrams_start(struct host *host)
{
    const struct datagram_socket *socket;
    LL_FOREACH(host->sockets, socket)
        event_add(socket->readable, NULL);
}
