/* Data is UDP to any port, and management is UDP to SNMP's; the far end sends either one back. */
#include "emu/expect/reach.h"

#include "emu/expect/traffic.h"
#include "lib/clock.h"
#include "lib/json.h"
#include "lib/wire/ip.h"

#include <errno.h>
#include <netinet/ip_icmp.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#define RESEND_INTERVAL MILLISECONDS(50)

enum {
    SNMP_TRAP_PORT = 162,
    REPLY_SIZE_MAX = 128,
};

struct trip {
    struct lab_request *request;
    const struct node_process *from, *to;
    enum packet_type type;
    bool expected;
    usec_t deadline;
    struct {
        struct icmphdr header; /* of use only in a ping */
        uint64_t mark;
    } packet;
    struct sockaddr_in target;
    int near, far;
    struct event *near_readable, *far_readable, *timer;
};

static void free_trip(struct trip *trip)
{
    struct event *events[] = {trip->near_readable, trip->far_readable, trip->timer};
    for (size_t i = 0; i < ARRAY_SIZE(events); i++)
        if (events[i])
            event_free(events[i]);
    if (trip->near >= 0)
        close(trip->near);
    if (trip->far >= 0)
        close(trip->far);
    free(trip);
}

static void conclude(struct trip *trip, bool reached)
{
    const char *from = trip->from->node->name, *to = trip->to->node->name;
    const char *type = packet_type_names[trip->type];
    json_t *result = json_pack("{s:b}", "reached", reached);
    if (reached == trip->expected)
        lab_request_reply(trip->request, result);
    else
        lab_request_fail(
            trip->request, result, EXIT_REFUSED,
            "a %s packet from %s %s %s and come back; `explain %s %s %s` shows its way", type, from,
            reached ? "did reach" : "did not reach", to, from, type, to);
    free_trip(trip);
}

static bool is_the_reply(const struct trip *trip, struct cursor bytes)
{
    struct ip_packet packet = {.payload = bytes};
    if (trip->type == PACKET_PING && (!ip_read(bytes, &packet) || !packet.payload.left ||
                                      *packet.payload.data != ICMP_ECHOREPLY))
        return false;
    cursor_skip(&packet.payload, sizeof trip->packet.header);
    return packet.payload.left == sizeof trip->packet.mark &&
           memcmp(packet.payload.data, &trip->packet.mark, sizeof trip->packet.mark) == 0;
}

static void on_near_readable(evutil_socket_t fd, short what, void *trip)
{
    (void)what;
    uint8_t bytes[REPLY_SIZE_MAX];
    ssize_t size = recv(fd, bytes, sizeof bytes, 0);
    if (size > 0 && is_the_reply(trip, cursor_over(bytes, (size_t)size)))
        conclude(trip, true);
}

static void on_far_readable(evutil_socket_t fd, short what, void *context)
{
    (void)what, (void)context;
    uint8_t bytes[REPLY_SIZE_MAX];
    struct sockaddr_in sender;
    ssize_t size = recvfrom(fd, bytes, sizeof bytes, 0, (struct sockaddr *)&sender,
                            &(socklen_t){sizeof sender});
    if (size > 0)
        sendto(fd, bytes, (size_t)size, 0, (struct sockaddr *)&sender, sizeof sender);
}

static void on_timer(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct trip *trip = context;
    if (clock_monotonic() >= trip->deadline) {
        conclude(trip, false);
        return;
    }
    sendto(trip->near, &trip->packet, sizeof trip->packet, 0, (struct sockaddr *)&trip->target,
           sizeof trip->target);
    supervisor_schedule(trip->timer, RESEND_INTERVAL);
}

static int open_at(const struct node_process *process, enum packet_type type, uint16_t port)
{
    const struct sockaddr_in local = {.sin_family = AF_INET,
                                      .sin_port = htons(port),
                                      .sin_addr = {htonl(process->node->address)}};
    int fd = type == PACKET_PING ? node_process_socket(process, AF_INET, SOCK_RAW, IPPROTO_ICMP)
                                 : node_process_socket(process, AF_INET, SOCK_DGRAM, 0);
    if (fd < 0 || bind(fd, (const struct sockaddr *)&local, sizeof local) == 0)
        return fd;
    close(fd);
    return -1;
}

static struct event *watch(struct trip *trip, int fd, event_callback_fn on_readable)
{
    struct event *event =
        event_new(trip->request->supervisor->base, fd, EV_READ | EV_PERSIST, on_readable, trip);
    event_add(event, NULL);
    return event;
}

static bool open_trip(struct trip *trip)
{
    trip->near = open_at(trip->from, trip->type, 0);
    if (trip->near < 0 || getrandom(&trip->packet.mark, sizeof trip->packet.mark, 0) < 0)
        return false;
    trip->near_readable = watch(trip, trip->near, on_near_readable);
    trip->target =
        (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = {htonl(trip->to->node->address)}};
    if (trip->type == PACKET_PING) {
        trip->packet.header.type = ICMP_ECHO;
        trip->packet.header.checksum = htons(internet_checksum(&trip->packet, sizeof trip->packet));
        return true;
    }
    trip->far = open_at(trip->to, trip->type, trip->type == PACKET_MANAGEMENT ? SNMP_TRAP_PORT : 0);
    if (trip->far < 0)
        return false;
    trip->far_readable = watch(trip, trip->far, on_far_readable);
    return getsockname(trip->far, (struct sockaddr *)&trip->target,
                       &(socklen_t){sizeof trip->target}) == 0;
}

static void start_trip(struct lab_request *request, bool expected)
{
    struct supervisor *supervisor = request->supervisor;
    int type = vocabulary_find(packet_type_names, json_get_string(request->arguments, "type"));
    if (type != PACKET_DATA && type != PACKET_MANAGEMENT && type != PACKET_PING) {
        lab_request_fail(request, NULL, EXIT_USAGE,
                         "the packet's type is data, management or ping");
        return;
    }
    const struct node_process *from = lab_request_node(request, "a");
    const struct node_process *to = from ? lab_request_node(request, "b") : NULL;
    if (!to)
        return;
    usec_t delay = traffic_longest_delay(supervisor, WIRING_CONTROL, NULL) +
                   traffic_longest_delay(supervisor, WIRING_DATA, NULL);
    struct trip *trip = xcalloc(1, sizeof *trip);
    *trip = (struct trip){
        .request = request,
        .from = from,
        .to = to,
        .type = type,
        .expected = expected,
        .deadline = clock_monotonic() + (expected ? ARRIVAL_TIMEOUT : SILENCE) + 2 * delay,
        .near = -1,
        .far = -1,
        .timer = evtimer_new(supervisor->base, on_timer, trip),
    };
    if (open_trip(trip)) {
        supervisor_schedule(trip->timer, 0);
        return;
    }
    lab_request_fail(request, NULL, EXIT_MACHINE, "cannot send from %s to %s: %s", from->node->name,
                     to->node->name, strerror(errno));
    free_trip(trip);
}

void reach_expect(struct lab_request *request)
{
    start_trip(request, true);
}

void reach_expect_none(struct lab_request *request)
{
    start_trip(request, false);
}
