/*
 * `expect reach` and `expect no-reach`: a round trip between two nodes' own addresses. Data is UDP
 * to any port, and management is UDP to SNMP's; the far end sends either one back.
 */
#include "emu/expect/expect.h"

#include "emu/expect/waiting.h"
#include "lib/json.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define RESEND_INTERVAL MILLISECONDS(50)

enum {
    SNMP_TRAP_PORT = 162,
    PACKET_SIZE = 44,
};

struct trip {
    struct lab_request *request;
    struct probe *probe;
    enum packet_type type;
    bool expected;
    usec_t deadline;
    struct timer timer;
};

static void conclude(struct trip *trip, bool reached)
{
    const char *from = trip->probe->plan.from->name, *to = trip->probe->plan.to->name;
    const char *type = packet_type_names[trip->type];
    json_t *result = json_pack("{s:b}", "reached", reached);
    trip->request->supervisor->backend->close_probe(trip->probe);
    if (reached == trip->expected)
        lab_request_reply(trip->request, result);
    else
        lab_request_fail(
            trip->request, result, EXIT_REFUSED,
            "a %s packet from %s %s %s and come back; `explain %s %s %s` shows its way", type, from,
            reached ? "did reach" : "did not reach", to, from, type, to);
    timer_stop(&trip->timer);
    free(trip);
}

static void on_arrived(void *trip, size_t size)
{
    (void)size;
    conclude(trip, true);
}

static void on_timer(void *context)
{
    struct trip *trip = context;
    const struct supervisor *supervisor = trip->request->supervisor;
    if (supervisor_now(supervisor) >= trip->deadline) {
        conclude(trip, false);
        return;
    }
    supervisor->backend->send_probe(trip->probe, PACKET_SIZE);
    supervisor_timer_start(&trip->timer, expect_resend_interval(supervisor, RESEND_INTERVAL));
}

static bool open_probe(struct trip *trip, const struct lab_node *from, const struct lab_node *to)
{
    const struct supervisor *supervisor = trip->request->supervisor;
    const struct probe_plan plan = {
        .kind = trip->type == PACKET_PING ? PROBE_PING : PROBE_UDP_ECHO,
        .from = from,
        .to = to,
        .source = from->address,
        .destination = to->address,
        .port = trip->type == PACKET_MANAGEMENT ? SNMP_TRAP_PORT : 0,
        .arrived = on_arrived,
        .context = trip,
    };
    trip->probe = supervisor->backend->open_probe(supervisor->network, &plan);
    return trip->probe != NULL;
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
    usec_t delay = expect_longest_delay(supervisor, LAB_PLANE_CONTROL, NULL) +
                   expect_longest_delay(supervisor, LAB_PLANE_DATA, NULL);
    struct trip *trip = xcalloc(1, sizeof *trip);
    *trip = (struct trip){
        .request = request,
        .type = type,
        .expected = expected,
        .deadline = supervisor_now(supervisor) + (expected ? ARRIVAL_TIMEOUT : SILENCE) + 2 * delay,
    };
    if (open_probe(trip, from->node, to->node)) {
        supervisor_timer_init(supervisor, &trip->timer, on_timer, trip);
        supervisor_timer_start(&trip->timer, 0);
        return;
    }
    lab_request_fail(request, NULL, EXIT_MACHINE, "cannot send from %s to %s: %s", from->node->name,
                     to->node->name, strerror(errno));
    free(trip);
}

void expect_reach(struct lab_request *request)
{
    start_trip(request, true);
}

void expect_no_reach(struct lab_request *request)
{
    start_trip(request, false);
}
