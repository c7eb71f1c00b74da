/*
 * A probe sends a small and a full-sized packet each way, and watches for them at the far end.
 *
 * To show that a call carries, they are UDP, routed as a user's would be. To show that it does not,
 * UDP would prove nothing: a call that is over has no addresses, and the kernel would refuse to
 * send. So the probe puts frames straight onto every terminal that no other call is using.
 */
#include "emu/expect/traffic.h"

#include "emu/calls/calls.h"
#include "emu/supervisor/faults.h"
#include "emu/supervisor/timeline.h"
#include "lib/clock.h"
#include "lib/json.h"
#include "lib/tuning.h"
#include "lib/wire/ip.h"

#include <arpa/inet.h>
#include <errno.h>
#include <net/ethernet.h>
#include <netinet/in.h>
#include <netpacket/packet.h>
#include <sys/ioctl.h>
#include <sys/random.h>
#include <unistd.h>

#define RESEND_INTERVAL MILLISECONDS(20)

enum {
    SIZE_COUNT = 2,
    /* IEEE 802's second for local experiments. Light has the first. */
    ETHERTYPE_EXPERIMENTAL = 0x88b6,
    UDP_OVERHEAD = IP_HEADER_SIZE + UDP_HEADER_SIZE,
};

static const size_t packet_sizes[SIZE_COUNT] = {64, ETH_DATA_LEN};

/* One direction of the call. */
struct way {
    struct probe *probe;
    struct call_end from, to;
    uint64_t mark; /* its packets begin with this */
    int sender, receiver;
    struct event *readable;
    struct sockaddr_in target; /* for UDP */
    int *terminals;            /* for frames: the indexes of the interfaces to send on */
    size_t terminal_count;
    bool arrived[SIZE_COUNT];
    int send_error;
};

struct probe {
    struct lab_request *request;
    char call[NAME_LENGTH_MAX + 1];
    bool wants_traffic;
    bool resends;
    unsigned attempts;
    usec_t began, deadline;
    struct way ways[2];
    struct event *timer;
};

static void free_probe(struct probe *probe)
{
    for (struct way *way = probe->ways; way < probe->ways + 2; way++) {
        if (way->readable)
            event_free(way->readable);
        if (way->sender >= 0)
            close(way->sender);
        if (way->receiver >= 0)
            close(way->receiver);
        free(way->terminals);
    }
    event_free(probe->timer);
    free(probe);
}

/* The first way with a packet that has, or has not, arrived. */
static const struct way *find_packet(const struct probe *probe, bool arrived, size_t *size)
{
    for (size_t i = 0; i < SIZE_COUNT; i++)
        for (const struct way *way = probe->ways; way < probe->ways + 2; way++)
            if (way->arrived[i] == arrived) {
                *size = packet_sizes[i];
                return way;
            }
    return NULL;
}

static void conclude(struct probe *probe)
{
    size_t size;
    const struct way *wrong = find_packet(probe, !probe->wants_traffic, &size);
    bool passes = wrong ? !probe->wants_traffic : probe->wants_traffic;
    json_t *result = json_pack("{s:s, s:b, s:i, s:o}", "call", probe->call, "traffic", passes,
                               "attempts", probe->attempts, "elapsed_ms",
                               timeline_milliseconds(clock_monotonic() - probe->began));
    if (!wrong)
        lab_request_reply(probe->request, result);
    else
        lab_request_fail(probe->request, result, EXIT_REFUSED,
                         "call %s %s: a %zu-byte packet from %s %s %s%s%s", probe->call,
                         passes ? "carries traffic" : "carries no traffic", size,
                         wrong->from.process->node->name, passes ? "reached" : "did not reach",
                         wrong->to.process->node->name, wrong->send_error ? ": " : "",
                         wrong->send_error ? strerror(wrong->send_error) : "");
    free_probe(probe);
}

static size_t payload_size(const struct probe *probe, size_t index)
{
    return packet_sizes[index] - (probe->wants_traffic ? UDP_OVERHEAD : 0);
}

static void fill(const struct way *way, uint8_t payload[ETH_DATA_LEN])
{
    for (size_t i = 0; i < ETH_DATA_LEN; i++)
        payload[i] = (uint8_t)i;
    memcpy(payload, &way->mark, sizeof way->mark);
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct way *way = context;
    struct probe *probe = way->probe;
    uint8_t expected[ETH_DATA_LEN], payload[ETH_DATA_LEN];
    fill(way, expected);
    for (ssize_t size; (size = recv(fd, payload, sizeof payload, 0)) >= 0;)
        for (size_t i = 0; i < SIZE_COUNT; i++)
            if ((size_t)size == payload_size(probe, i) && !memcmp(payload, expected, (size_t)size))
                way->arrived[i] = true;
    size_t size;
    bool all_came = !find_packet(probe, false, &size), any_came = find_packet(probe, true, &size);
    if (probe->wants_traffic ? all_came : any_came)
        conclude(probe);
}

static void send_frames(const struct way *way, const uint8_t *payload, size_t size)
{
    struct sockaddr_ll target = {
        .sll_family = AF_PACKET,
        .sll_protocol = htons(ETHERTYPE_EXPERIMENTAL),
        .sll_halen = ETH_ALEN,
    };
    memset(target.sll_addr, UINT8_MAX, ETH_ALEN);
    for (size_t i = 0; i < way->terminal_count; i++) {
        target.sll_ifindex = way->terminals[i];
        sendto(way->sender, payload, size, 0, (struct sockaddr *)&target, sizeof target);
    }
}

static void send_packets(struct way *way)
{
    uint8_t payload[ETH_DATA_LEN];
    fill(way, payload);
    for (size_t i = 0; i < SIZE_COUNT; i++) {
        size_t size = payload_size(way->probe, i);
        if (way->arrived[i])
            continue;
        if (!way->probe->wants_traffic)
            send_frames(way, payload, size);
        else if (sendto(way->sender, payload, size, 0, (struct sockaddr *)&way->target,
                        sizeof way->target) < 0)
            way->send_error = errno;
    }
}

static void on_timer(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct probe *probe = context;
    usec_t left = probe->deadline - clock_monotonic();
    if (probe->attempts && (left <= 0 || !probe->resends)) {
        conclude(probe);
        return;
    }
    probe->attempts++;
    send_packets(&probe->ways[0]);
    send_packets(&probe->ways[1]);
    supervisor_schedule(probe->timer, probe->resends || left < 0 ? RESEND_INTERVAL : left);
}

static bool bind_address(int fd, uint32_t address)
{
    struct sockaddr_in local = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(address)};
    return bind(fd, (struct sockaddr *)&local, sizeof local) == 0;
}

/* The receiver hears only the call's interface, so a packet that strays over the IPCCs is lost. */
static bool open_udp(struct way *way)
{
    way->sender = node_process_socket(way->from.process, AF_INET, SOCK_DGRAM, 0);
    way->receiver = node_process_socket(way->to.process, AF_INET, SOCK_DGRAM, 0);
    if (way->sender < 0 || way->receiver < 0)
        return false;
    TUNE_SOCKET(way->sender, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DO);
    return setsockopt(way->receiver, SOL_SOCKET, SO_BINDTODEVICE, way->to.interface,
                      sizeof way->to.interface) == 0 &&
           bind_address(way->sender, way->from.address) &&
           bind_address(way->receiver, way->to.address) &&
           getsockname(way->receiver, (struct sockaddr *)&way->target,
                       &(socklen_t){sizeof way->target}) == 0;
}

static bool is_anothers(const struct probe *probe, const struct node_process *process,
                        const char *interface)
{
    for (const struct lab_call *call = calls_first(process->supervisor->calls); call;
         call = call->hh.next)
        for (const struct call_end *end = call->ends; end < call->ends + 2; end++)
            if (end->process == process && end->attached && !call_is_over(call) &&
                strcmp(end->interface, interface) == 0 && strcmp(call->name, probe->call) != 0)
                return true;
    return false;
}

static bool open_frames(struct way *way)
{
    const struct lab_node *node = way->from.process->node;
    way->sender = node_process_socket(way->from.process, AF_PACKET, SOCK_DGRAM, 0);
    way->receiver =
        node_process_socket(way->to.process, AF_PACKET, SOCK_DGRAM, htons(ETHERTYPE_EXPERIMENTAL));
    if (way->sender < 0 || way->receiver < 0)
        return false;
    way->terminals = xcalloc(node->terminal_count + 1, sizeof *way->terminals);
    for (size_t i = 0; i < node->terminal_count; i++) {
        struct ifreq device = {0};
        memcpy(device.ifr_name, node->terminals[i].interface, sizeof device.ifr_name);
        if (ioctl(way->sender, SIOCGIFINDEX, &device) != 0)
            return false;
        if (!is_anothers(way->probe, way->from.process, device.ifr_name))
            way->terminals[way->terminal_count++] = device.ifr_ifindex;
    }
    return true;
}

static bool open_way(struct way *way)
{
    if (getrandom(&way->mark, sizeof way->mark, 0) < 0 ||
        !(way->probe->wants_traffic ? open_udp(way) : open_frames(way)))
        return false;
    way->readable = event_new(way->probe->request->supervisor->base, way->receiver,
                              EV_READ | EV_PERSIST, on_readable, way);
    return event_add(way->readable, NULL) == 0;
}

usec_t traffic_longest_delay(const struct supervisor *supervisor, enum wiring_plane plane,
                             bool *lossy)
{
    double milliseconds = 0;
    for (size_t i = 0; i < supervisor->lab->link_count; i++) {
        struct lab_impairment impairment =
            wiring_impairment(supervisor->wiring, &supervisor->lab->links[i], plane);
        milliseconds += impairment.delay_ms + impairment.jitter_ms;
        if (impairment.rate_kbps > 0)
            milliseconds += SIZE_COUNT * ETH_FRAME_LEN * CHAR_BIT / impairment.rate_kbps;
        if (lossy && impairment.loss > 0)
            *lossy = true;
    }
    return MILLISECONDS(milliseconds);
}

static struct probe *create_probe(struct lab_request *request, const struct lab_call *call,
                                  bool wants_traffic)
{
    struct probe *probe = xcalloc(1, sizeof *probe);
    *probe = (struct probe){
        .request = request,
        .wants_traffic = wants_traffic,
        /* The first packet must pass, unless the call may be recovering from a fault. */
        .resends =
            !wants_traffic || request->supervisor->last_fault > call->requested + call->setup_time,
        .began = clock_monotonic(),
        .timer = evtimer_new(request->supervisor->base, on_timer, probe),
    };
    memcpy(probe->call, call->name, sizeof probe->call);
    probe->deadline = probe->began + (wants_traffic ? ARRIVAL_TIMEOUT : SILENCE) +
                      traffic_longest_delay(request->supervisor, WIRING_DATA, &probe->resends);
    for (size_t i = 0; i < 2; i++)
        probe->ways[i] = (struct way){.probe = probe,
                                      .from = call->ends[i],
                                      .to = call->ends[!i],
                                      .sender = -1,
                                      .receiver = -1};
    return probe;
}

static void start_probe(struct lab_request *request, const struct lab_call *call,
                        bool wants_traffic)
{
    struct probe *probe = create_probe(request, call, wants_traffic);
    if (open_way(&probe->ways[0]) && open_way(&probe->ways[1])) {
        supervisor_schedule(probe->timer, 0);
        return;
    }
    if (errno == EADDRNOTAVAIL)
        lab_request_fail(request, NULL, EXIT_REFUSED,
                         "call %s carries no traffic: one of its ends has let it go", call->name);
    else
        lab_request_fail(request, NULL, EXIT_MACHINE, "cannot send on call %s: %s", call->name,
                         strerror(errno));
    free_probe(probe);
}

void traffic_expect(struct lab_request *request)
{
    static const char *const why_not[] = {
        [CALL_SETTING_UP] = "is still being set up",
        [CALL_RELEASING] = "is being released",
        [CALL_FAILED] = "failed",
        [CALL_DELETED] = "has been deleted",
    };
    const struct lab_call *call = calls_find_requested(request);
    if (call && call->phase == CALL_ESTABLISHED)
        start_probe(request, call, true);
    else if (call)
        lab_request_fail(request, NULL, EXIT_REFUSED, "call %s carries no traffic: it %s",
                         call->name, why_not[call->phase]);
}

void traffic_expect_none(struct lab_request *request)
{
    const struct lab_call *call = calls_find_requested(request);
    if (call)
        start_probe(request, call, false);
}
