#include "emu/supervisor/step.h"

#include "emu/supervisor/frames.h"
#include "lib/json.h"
#include "lib/wire/ip.h"

#include <net/ethernet.h>
#include <stdlib.h>
#include <sys/param.h>
#include <utlist.h>

/*
 * The clock stops only between instants, and several messages may arrive in one. Those that a step
 * had no room for are the next step's, unless something else has moved the clock by then.
 */
struct stepping {
    struct supervisor *supervisor;
    struct frame_listener listener;
    bool is_listening;
    struct frame_reader reader;
    json_t *arrivals; /* lines of `trace --json` that no step has given yet */
    usec_t instant;   /* at which the last step ended */

    struct lab_request *request; /* NULL between steps */
    json_t *found;
    struct timer deadline;
};

static size_t count_wanted(const struct lab_request *request)
{
    return MIN(MAX(json_get_u32(request->arguments, "count"), 1), STEP_COUNT_MAX);
}

static usec_t timeout_of(const struct lab_request *request)
{
    usec_t timeout = lab_request_timeout(request);
    return timeout ? timeout : request->supervisor->patience;
}

/* The capture */

/* The capture's line is the better one: it has the call, and the time of sending. */
static bool take_captured_line(void *context, const struct trace_message *message)
{
    json_t *waiting = context;
    char frame[24];
    snprintf(frame, sizeof frame, "%llu", (unsigned long long)message->frame);
    json_t *lines = json_object_get(waiting, frame), *line;
    size_t i;
    json_array_foreach(lines, i, line) {
        if (strcmp(json_get_string(line, "message"), message->dissection.message) != 0)
            continue;
        json_object_update_new(line, trace_json(message));
        json_array_remove(lines, i);
        break;
    }
    if (lines && !json_array_size(lines))
        json_object_del(waiting, frame);
    return json_object_size(waiting) > 0;
}

static void consult_capture(struct supervisor *supervisor, json_t *found)
{
    if (!supervisor->out || supervisor->lab->tap == LAB_TAP_NONE || !json_array_size(found))
        return;
    json_t *waiting = json_object(), *line;
    size_t i;
    json_array_foreach(found, i, line) {
        char frame[24];
        snprintf(frame, sizeof frame, "%.0f", json_get_number(line, "frame"));
        json_append_to(waiting, frame, json_incref(line));
    }
    const struct trace_options options = {
        .calls = true, .visit = take_captured_line, .context = waiting};
    supervisor->backend->flush_capture(supervisor->network);
    trace_read(supervisor->out, &options, &(struct failure){0});
    json_decref(waiting);
}

/* A step */

static void finish(struct stepping *stepping)
{
    struct lab_request *request = stepping->request;
    json_t *found = stepping->found;
    stepping->request = NULL;
    stepping->found = NULL;
    stepping->instant = supervisor_now(stepping->supervisor);
    timer_stop(&stepping->deadline);
    consult_capture(stepping->supervisor, found);
    if (json_array_size(found) == count_wanted(request))
        lab_request_reply(request, found);
    else
        lab_request_fail(
            request, found, EXIT_REFUSED, "no %smessage arrived in %s",
            json_array_size(found) ? "further " : "",
            supervisor_describe_duration(stepping->supervisor, timeout_of(request)).text);
}

static void on_deadline(void *context)
{
    finish(context);
}

static bool is_wanted(const struct lab_request *request, const json_t *line)
{
    const json_t *protocols = json_object_get(request->arguments, "protocols");
    for (size_t i = 0; i < json_array_size(protocols); i++)
        if (json_equal(json_array_get(protocols, i), json_object_get(line, "protocol")))
            return true;
    return !protocols;
}

static void give_out_arrivals(struct stepping *stepping)
{
    while (stepping->request && json_array_size(stepping->arrivals)) {
        json_t *line = json_array_get(stepping->arrivals, 0);
        if (is_wanted(stepping->request, line)) {
            json_array_append(stepping->found, line);
            supervisor_timer_start(&stepping->deadline, timeout_of(stepping->request));
        }
        json_array_remove(stepping->arrivals, 0);
        if (json_array_size(stepping->found) == count_wanted(stepping->request))
            finish(stepping);
    }
}

static bool note_arrival(void *context, const struct trace_message *message)
{
    struct stepping *stepping = context;
    if (trace_is_routine(message))
        return true;
    json_t *line = trace_json(message);
    json_object_set(line, "arrived", json_object_get(line, "epoch"));
    json_array_append_new(stepping->arrivals, line);
    return true;
}

static bool is_only_passing(const struct lab *lab, const struct lab_frame *frame)
{
    struct cursor bytes = frame->bytes;
    struct ip_packet packet;
    if (ethernet_read(&bytes) != ETHERTYPE_IP || !ip_read(bytes, &packet))
        return false;
    const struct lab_node *addressee = lab_find_address(lab, packet.destination);
    return addressee && addressee != frame->from->far->node;
}

static void stop_listening(struct stepping *stepping)
{
    if (stepping->is_listening)
        DL_DELETE(stepping->supervisor->network->listeners, &stepping->listener);
    stepping->is_listening = false;
    json_array_clear(stepping->arrivals);
}

static void on_frame(struct frame_listener *listener, const struct lab_frame *frame)
{
    struct stepping *stepping = CONTAINER_OF(listener, struct stepping, listener);
    if (!stepping->request && supervisor_now(stepping->supervisor) != stepping->instant) {
        stop_listening(stepping);
    } else if (!is_only_passing(stepping->supervisor->lab, frame)) {
        frame_reader_feed(&stepping->reader, frame);
        give_out_arrivals(stepping);
    }
}

static struct stepping *stepping_of(struct supervisor *supervisor)
{
    if (!supervisor->stepping) {
        struct stepping *stepping = supervisor->stepping = xcalloc(1, sizeof *stepping);
        stepping->supervisor = supervisor;
        stepping->listener.arrived = on_frame;
        stepping->arrivals = json_array();
        frame_reader_init(&stepping->reader, supervisor, note_arrival, stepping);
        supervisor_timer_init(supervisor, &stepping->deadline, on_deadline, stepping);
    }
    return supervisor->stepping;
}

void step_run(struct lab_request *request)
{
    struct supervisor *supervisor = request->supervisor;
    if (!supervisor->backend->is_virtual) {
        lab_request_fail(request, NULL, EXIT_USAGE, STEP_NEEDS_VIRTUAL_LAB);
        return;
    }
    struct stepping *stepping = stepping_of(supervisor);
    if (stepping->request && !lab_request_is_abandoned(stepping->request)) {
        lab_request_fail(request, NULL, EXIT_REFUSED, "another step is under way");
        return;
    }
    if (stepping->request)
        finish(stepping);
    if (supervisor_now(supervisor) != stepping->instant)
        stop_listening(stepping);
    if (!stepping->is_listening)
        DL_APPEND(supervisor->network->listeners, &stepping->listener);
    stepping->is_listening = true;
    stepping->request = request;
    stepping->found = json_array();
    supervisor_timer_start(&stepping->deadline, timeout_of(request));
    give_out_arrivals(stepping);
}

void step_free(struct supervisor *supervisor)
{
    struct stepping *stepping = supervisor->stepping;
    if (!stepping)
        return;
    stop_listening(stepping);
    frame_reader_free(&stepping->reader);
    json_decref(stepping->arrivals);
    free(stepping);
}
