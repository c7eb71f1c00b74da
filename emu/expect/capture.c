/*
 * The supervisor's part in `expect message`. The command reads the capture itself, since a long
 * search must not hold up the lab. Here it learns where to begin, and how far the file is whole.
 */
#include "emu/calls/table.h"
#include "emu/expect/expect.h"
#include "emu/supervisor/frames.h"
#include "emu/supervisor/pattern.h"
#include "lib/json.h"

#include <stdlib.h>
#include <sys/param.h>
#include <utlist.h>

/* Only a virtual lab tells of its frames, so a real one is looked at this often. */
#define LOOK_EVERY MILLISECONDS(10)

struct look {
    struct lab_request *request;
    struct pattern pattern;
    struct frame_listener listener;
    struct frame_reader reader;
    struct timer end;
};

/* Only a peer's call carries a control protocol: OSPF, over the forwarding adjacency. */
static json_t *call_ends(const struct supervisor *supervisor)
{
    json_t *ends = json_object();
    for (const struct lab_call *call = calls_first(supervisor->calls); call; call = call->hh.next)
        for (size_t i = 0; i < 2; i++)
            if (call->ends[i].process->node->domain->model == MODEL_GMPLS_PEER)
                json_object_set_new(ends, IPV4_TEXT(call->ends[i].address),
                                    json_pack("[s, s]", call->ends[i].process->node->name,
                                              call->ends[!i].process->node->name));
    return ends;
}

static void answer(struct lab_request *request)
{
    struct supervisor *supervisor = request->supervisor;
    struct failure failure;
    if (!supervisor->backend->catch_up(supervisor->network, &failure)) {
        lab_request_fail(request, NULL, failure.status, "%s", failure.text);
        return;
    }
    struct capture_totals totals = supervisor->backend->flush_capture(supervisor->network);
    if (totals.error) {
        lab_request_fail(request, NULL, EXIT_MACHINE,
                         "messages are read from capture.pcapng, which cannot be written: %s",
                         strerror(totals.error));
        return;
    }
    const struct capture_totals mark = json_get_bool(request->arguments, "since_start")
                                           ? (struct capture_totals){0}
                                           : supervisor->mark;
    const struct lab_call *call =
        calls_find(supervisor->calls, json_get_string(request->arguments, "call"));
    lab_request_reply(request,
                      json_pack("{s:I, s:I, s:I, s:I, s:b, s:o}", "frames",
                                (json_int_t)totals.packets, "mark", (json_int_t)mark.packets,
                                "lost", (json_int_t)(totals.dropped - mark.dropped), "patience_us",
                                (json_int_t)supervisor->patience, "has_call", call != NULL,
                                "call_ends", call_ends(supervisor)));
}

static void on_look_due(void *context)
{
    struct look *look = context;
    DL_DELETE(look->request->supervisor->network->listeners, &look->listener);
    frame_reader_free(&look->reader);
    pattern_free(&look->pattern);
    answer(look->request);
    free(look);
}

static bool note_message(void *context, const struct trace_message *message)
{
    struct look *look = context;
    if (pattern_matches(&look->pattern, message))
        supervisor_timer_start(&look->end, 0);
    return true;
}

static void on_frame(struct frame_listener *listener, const struct lab_frame *frame)
{
    frame_reader_feed(&CONTAINER_OF(listener, struct look, listener)->reader, frame);
}

void expect_look_at_capture(struct lab_request *request)
{
    struct supervisor *supervisor = request->supervisor;
    usec_t wait = lab_request_timeout(request);
    if (!wait) {
        answer(request);
        return;
    }
    struct look *look = xcalloc(1, sizeof *look);
    struct failure failure;
    if (!pattern_read(&look->pattern, json_object_get(request->arguments, "until"), supervisor->lab,
                      &failure)) {
        pattern_free(&look->pattern);
        free(look);
        lab_request_fail(request, NULL, failure.status, "%s", failure.text);
        return;
    }
    look->request = request;
    pattern_set_call_ends(&look->pattern, call_ends(supervisor));
    look->listener.sent = on_frame;
    frame_reader_init(&look->reader, supervisor, note_message, look);
    DL_APPEND(supervisor->network->listeners, &look->listener);
    supervisor_timer_init(supervisor, &look->end, on_look_due, look);
    supervisor_timer_start(&look->end,
                           supervisor->backend->is_virtual ? wait : MIN(wait, LOOK_EVERY));
}

void expect_mark_capture(struct lab_request *request)
{
    struct supervisor *supervisor = request->supervisor;
    struct failure failure;
    if (!supervisor->backend->catch_up(supervisor->network, &failure)) {
        lab_request_fail(request, NULL, failure.status, "%s", failure.text);
        return;
    }
    supervisor->mark = supervisor->backend->flush_capture(supervisor->network);
    lab_request_reply(request, json_pack("{s:I}", "frame", (json_int_t)supervisor->mark.packets));
}
