#include "emu/real/probes.h"

#include "emu/real/processes.h"
#include "emu/supervisor/probe.h"
#include "lib/tuning.h"
#include "lib/wire/ip.h"

#include <errno.h>
#include <event2/event.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <netinet/in.h>
#include <netpacket/packet.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/random.h>
#include <unistd.h>

struct probe_socket {
    int fd;
    struct event *readable;
};

struct real_probe {
    struct probe probe;
    const struct real_node *from, *to;
    uint64_t mark;
    struct probe_socket near, far;
    struct sockaddr_in target; /* for packets */
    int *terminals;            /* for frames: the indexes of the interfaces to send on */
    size_t terminal_count;
};

static void on_arrival(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    const struct real_probe *real = context;
    const struct probe_plan *plan = &real->probe.plan;
    uint8_t bytes[ETH_DATA_LEN];
    ssize_t length = recv(fd, bytes, sizeof bytes, 0);
    struct ip_packet packet = {.payload = cursor_over(bytes, length > 0 ? (size_t)length : 0)};
    if (plan->kind == PROBE_PING && !ip_read(packet.payload, &packet))
        return;
    size_t size = probe_check_payload(packet.payload, plan->kind, real->mark);
    if (size)
        plan->arrived(plan->context, size);
}

static void send_back(evutil_socket_t fd, short what, void *context)
{
    (void)what, (void)context;
    uint8_t bytes[ETH_DATA_LEN];
    struct sockaddr_in sender;
    ssize_t size = recvfrom(fd, bytes, sizeof bytes, 0, (struct sockaddr *)&sender,
                            &(socklen_t){sizeof sender});
    if (size > 0)
        sendto(fd, bytes, (size_t)size, 0, (struct sockaddr *)&sender, sizeof sender);
}

static bool watch(struct real_probe *real, struct probe_socket *socket, event_callback_fn handle)
{
    socket->readable = event_new(real->from->real->network.options.base, socket->fd,
                                 EV_READ | EV_PERSIST, handle, real);
    return event_add(socket->readable, NULL) == 0;
}

static bool bind_to(int fd, uint32_t address, uint16_t port)
{
    const struct sockaddr_in local = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(address)}};
    return bind(fd, (const struct sockaddr *)&local, sizeof local) == 0;
}

static bool open_udp(struct real_probe *real)
{
    const struct probe_plan *plan = &real->probe.plan;
    int near = real->near.fd = processes_socket(real->from, AF_INET, SOCK_DGRAM, 0);
    int far = real->far.fd = processes_socket(real->to, AF_INET, SOCK_DGRAM, 0);
    if (near < 0 || far < 0 || !bind_to(near, plan->source, 0) ||
        !bind_to(far, plan->destination, plan->port) ||
        getsockname(far, (struct sockaddr *)&real->target, &(socklen_t){sizeof real->target}) != 0)
        return false;
    if (plan->kind == PROBE_UDP_ECHO)
        return watch(real, &real->near, on_arrival) && watch(real, &real->far, send_back);
    TUNE_SOCKET(near, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DO);
    return setsockopt(far, SOL_SOCKET, SO_BINDTODEVICE, plan->interface,
                      (socklen_t)strlen(plan->interface) + 1) == 0 &&
           watch(real, &real->far, on_arrival);
}

static bool open_ping(struct real_probe *real)
{
    const struct probe_plan *plan = &real->probe.plan;
    real->target =
        (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = {htonl(plan->destination)}};
    real->near.fd = processes_socket(real->from, AF_INET, SOCK_RAW, IPPROTO_ICMP);
    return real->near.fd >= 0 && bind_to(real->near.fd, plan->source, 0) &&
           watch(real, &real->near, on_arrival);
}

static bool open_frames(struct real_probe *real)
{
    const struct probe_plan *plan = &real->probe.plan;
    const struct lab_node *node = plan->from;
    real->near.fd = processes_socket(real->from, AF_PACKET, SOCK_DGRAM, 0);
    real->far.fd = processes_socket(real->to, AF_PACKET, SOCK_DGRAM, htons(PROBE_ETHER_TYPE));
    if (real->near.fd < 0 || real->far.fd < 0)
        return false;
    real->terminals = xcalloc(node->terminal_count + 1, sizeof *real->terminals);
    for (size_t i = 0; i < node->terminal_count; i++) {
        struct ifreq device = {0};
        memcpy(device.ifr_name, node->terminals[i].interface, sizeof device.ifr_name);
        if (ioctl(real->near.fd, SIOCGIFINDEX, &device) != 0)
            return false;
        if (plan->uses(plan->context, &node->terminals[i]))
            real->terminals[real->terminal_count++] = device.ifr_ifindex;
    }
    return watch(real, &real->far, on_arrival);
}

struct probe *real_probe_open(struct lab_network *network, const struct probe_plan *plan)
{
    static bool (*const openers[])(struct real_probe *) = {
        [PROBE_UDP] = open_udp,
        [PROBE_FRAMES] = open_frames,
        [PROBE_UDP_ECHO] = open_udp,
        [PROBE_PING] = open_ping,
    };
    struct real_probe *real = xcalloc(1, sizeof *real);
    *real = (struct real_probe){.probe = {*plan},
                                .from = real_node_of(network, plan->from),
                                .to = real_node_of(network, plan->to),
                                .near.fd = -1,
                                .far.fd = -1};
    if (getrandom(&real->mark, sizeof real->mark, 0) >= 0 && openers[plan->kind](real))
        return &real->probe;
    int cause = errno;
    real_probe_close(&real->probe);
    errno = cause;
    return NULL;
}

static void send_frames(const struct real_probe *real, const struct buffer *payload)
{
    struct sockaddr_ll target = {
        .sll_family = AF_PACKET,
        .sll_protocol = htons(PROBE_ETHER_TYPE),
        .sll_halen = ETH_ALEN,
    };
    memset(target.sll_addr, UINT8_MAX, ETH_ALEN);
    for (size_t i = 0; i < real->terminal_count; i++) {
        target.sll_ifindex = real->terminals[i];
        sendto(real->near.fd, payload->data, payload->size, 0, (struct sockaddr *)&target,
               sizeof target);
    }
}

int real_probe_send(struct probe *probe, size_t size)
{
    const struct real_probe *real = CONTAINER_OF(probe, struct real_probe, probe);
    struct buffer payload = {0};
    int error = 0;
    probe_put_payload(&payload, probe->plan.kind, real->mark, size);
    if (probe->plan.kind == PROBE_FRAMES)
        send_frames(real, &payload);
    else if (sendto(real->near.fd, payload.data, payload.size, 0,
                    (const struct sockaddr *)&real->target, sizeof real->target) < 0)
        error = errno;
    buffer_free(&payload);
    return error;
}

static void close_socket(const struct probe_socket *socket)
{
    if (socket->readable)
        event_free(socket->readable);
    if (socket->fd >= 0)
        close(socket->fd);
}

void real_probe_close(struct probe *probe)
{
    struct real_probe *real = CONTAINER_OF(probe, struct real_probe, probe);
    close_socket(&real->near);
    close_socket(&real->far);
    free(real->terminals);
    free(real);
}
