/*
 * The check sends a small and a full-sized packet each way, and watches for them at the far end.
 *
 * To show that a call carries, they are UDP, routed as a user's would be. To show that it does not,
 * UDP would prove nothing: a call that is over has no addresses, and the kernel would refuse to
 * send. So the check puts frames straight onto every terminal that no other call is using.
 */
#include "emu/expect/expect.h"

#include "emu/calls/table.h"
#include "emu/expect/waiting.h"
#include "emu/supervisor/timeline.h"
#include "lib/json.h"

#include <errno.h>
#include <net/ethernet.h>

#define RESEND_INTERVAL MILLISECONDS(20)

enum {
    SIZE_COUNT = 2
};

static const size_t packet_sizes[SIZE_COUNT] = {64, ETH_DATA_LEN};

/* One direction of the call. */
struct way {
    struct traffic_check *check;
    struct call_end from, to;
    struct probe *probe;
    bool arrived[SIZE_COUNT];
    int send_error;
};

struct traffic_check {
    struct lab_request *request;
    const struct lab_backend *backend;
    char call[NAME_LENGTH_MAX + 1];
    bool wants_traffic;
    bool resends;
    unsigned attempts;
    usec_t began, deadline;
    struct way ways[2];
    struct timer timer;
};

static void free_check(struct traffic_check *check)
{
    for (struct way *way = check->ways; way < check->ways + 2; way++)
        if (way->probe)
            check->backend->close_probe(way->probe);
    timer_stop(&check->timer);
    free(check);
}

/* The first way with a packet that has, or has not, arrived. */
static const struct way *find_packet(const struct traffic_check *check, bool arrived, size_t *size)
{
    for (size_t i = 0; i < SIZE_COUNT; i++)
        for (const struct way *way = check->ways; way < check->ways + 2; way++)
            if (way->arrived[i] == arrived) {
                *size = packet_sizes[i];
                return way;
            }
    return NULL;
}

static void conclude(struct traffic_check *check)
{
    size_t size;
    const struct way *wrong = find_packet(check, !check->wants_traffic, &size);
    bool passes = wrong ? !check->wants_traffic : check->wants_traffic;
    json_t *result =
        json_pack("{s:s, s:b, s:i, s:o}", "call", check->call, "traffic", passes, "attempts",
                  check->attempts, "elapsed_ms",
                  timeline_milliseconds(supervisor_now(check->request->supervisor) - check->began));
    if (!wrong)
        lab_request_reply(check->request, result);
    else
        lab_request_fail(check->request, result, EXIT_REFUSED,
                         "call %s %s: a %zu-byte packet from %s %s %s%s%s", check->call,
                         passes ? "carries traffic" : "carries no traffic", size,
                         wrong->from.process->node->name, passes ? "reached" : "did not reach",
                         wrong->to.process->node->name, wrong->send_error ? ": " : "",
                         wrong->send_error ? strerror(wrong->send_error) : "");
    free_check(check);
}

static void on_arrived(void *context, size_t size)
{
    struct way *way = context;
    for (size_t i = 0; i < SIZE_COUNT; i++)
        way->arrived[i] |= size == packet_sizes[i];
    if (!way->check->wants_traffic || !find_packet(way->check, false, &size))
        conclude(way->check);
}

static void send_packets(struct way *way)
{
    for (size_t i = 0; i < SIZE_COUNT; i++) {
        int error =
            way->arrived[i] ? 0 : way->check->backend->send_probe(way->probe, packet_sizes[i]);
        if (error)
            way->send_error = error;
    }
}

static void on_timer(void *context)
{
    struct traffic_check *check = context;
    usec_t left = check->deadline - supervisor_now(check->request->supervisor);
    if (check->attempts && (left <= 0 || !check->resends)) {
        conclude(check);
        return;
    }
    check->attempts++;
    send_packets(&check->ways[0]);
    send_packets(&check->ways[1]);
    usec_t interval = expect_resend_interval(check->request->supervisor, RESEND_INTERVAL);
    supervisor_timer_start(&check->timer, check->resends || left < 0 ? interval : left);
}

static bool is_no_other_calls(void *context, const struct lab_terminal *terminal)
{
    const struct way *way = context;
    const struct node_process *process = way->from.process;
    for (const struct lab_call *call = calls_first(process->supervisor->calls); call;
         call = call->hh.next)
        for (const struct call_end *end = call->ends; end < call->ends + 2; end++)
            if (end->process == process && end->attached && !call_is_over(call) &&
                strcmp(end->interface, terminal->interface) == 0 &&
                strcmp(call->name, way->check->call) != 0)
                return false;
    return true;
}

/* UDP is heard only on the call's interface, so a packet that strays over the IPCCs is lost. */
static bool open_way(struct way *way)
{
    const struct probe_plan plan = {
        .kind = way->check->wants_traffic ? PROBE_UDP : PROBE_FRAMES,
        .from = way->from.process->node,
        .to = way->to.process->node,
        .source = way->from.address,
        .destination = way->to.address,
        .interface = way->to.interface,
        .uses = is_no_other_calls,
        .arrived = on_arrived,
        .context = way,
    };
    way->probe = way->check->backend->open_probe(way->from.process->supervisor->network, &plan);
    return way->probe != NULL;
}

/* Such a node does not say when its switch has done its part. */
static bool has_foreign_node(const struct lab_call *call)
{
    const char *node;
    json_t *description;
    json_object_foreach(call->descriptions, node, description)
        if (node_process_named(call->calls->supervisor, node)->is_foreign)
            return true;
    return false;
}

static struct traffic_check *create_check(struct lab_request *request, const struct lab_call *call,
                                          bool wants_traffic)
{
    struct supervisor *supervisor = request->supervisor;
    struct traffic_check *check = xcalloc(1, sizeof *check);
    *check = (struct traffic_check){
        .request = request,
        .backend = supervisor->backend,
        .wants_traffic = wants_traffic,
        /* The first packet must pass, unless the call may be recovering from a fault. */
        .resends = !wants_traffic || has_foreign_node(call) ||
                   supervisor->last_fault >= call->requested + call->setup_time,
        .began = supervisor_now(supervisor),
    };
    supervisor_timer_init(supervisor, &check->timer, on_timer, check);
    memcpy(check->call, call->name, sizeof check->call);
    check->deadline = check->began + (wants_traffic ? ARRIVAL_TIMEOUT : SILENCE) +
                      expect_longest_delay(supervisor, LAB_PLANE_DATA, &check->resends);
    for (size_t i = 0; i < 2; i++)
        check->ways[i] = (struct way){.check = check, .from = call->ends[i], .to = call->ends[!i]};
    return check;
}

static void start_check(struct lab_request *request, const struct lab_call *call,
                        bool wants_traffic)
{
    struct traffic_check *check = create_check(request, call, wants_traffic);
    if (open_way(&check->ways[0]) && open_way(&check->ways[1])) {
        supervisor_timer_start(&check->timer, 0);
        return;
    }
    if (errno == EADDRNOTAVAIL)
        lab_request_fail(request, NULL, EXIT_REFUSED,
                         "call %s carries no traffic: one of its ends has let it go", call->name);
    else
        lab_request_fail(request, NULL, EXIT_MACHINE, "cannot send on call %s: %s", call->name,
                         strerror(errno));
    free_check(check);
}

static const struct call_end *find_unaddressed_end(const struct lab_call *call)
{
    for (const struct call_end *end = call->ends; end < call->ends + 2; end++)
        if (call->phase == CALL_ESTABLISHED && end->process->is_foreign && !*end->interface)
            return end;
    return NULL;
}

void expect_traffic(struct lab_request *request)
{
    static const char *const why_not[] = {
        [CALL_SETTING_UP] = "is still being set up",
        [CALL_RELEASING] = "is being released",
        [CALL_FAILED] = "failed",
        [CALL_DELETED] = "has been deleted",
    };
    const struct lab_call *call = calls_find_requested(request);
    const struct call_end *blind = call ? find_unaddressed_end(call) : NULL;
    if (blind)
        lab_request_fail(request, NULL, EXIT_REFUSED,
                         "call %s cannot be checked: %s and its neighbour both run programs of "
                         "your own, so asonlab does not know the call's channel there, and has "
                         "given no terminal its address. Give their link one channel",
                         call->name, blind->process->node->name);
    else if (call && call->phase == CALL_ESTABLISHED)
        start_check(request, call, true);
    else if (call)
        lab_request_fail(request, NULL, EXIT_REFUSED, "call %s carries no traffic: it %s",
                         call->name, why_not[call->phase]);
}

void expect_no_traffic(struct lab_request *request)
{
    const struct lab_call *call = calls_find_requested(request);
    if (call)
        start_check(request, call, false);
}
