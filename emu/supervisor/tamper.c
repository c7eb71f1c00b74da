#include "emu/supervisor/tamper.h"

#include "emu/supervisor/frames.h"
#include "emu/supervisor/holding.h"
#include "emu/supervisor/pattern.h"
#include "emu/supervisor/timeline.h"
#include "lib/json.h"

#include <stdlib.h>
#include <utlist.h>

enum {
    RULES_MAX = 1000,
    IDLE_RULES_NAMED = 4,
};

/* The links from one node to another that a command means. */
struct way {
    const struct lab_node *from, *to;
    uint32_t number; /* among parallel links, from 1; or 0 for all */
};

struct rule {
    struct rule *prev, *next;
    struct way way;
    struct pattern pattern;
    enum fate fate;
    uint32_t skip;  /* so many more are let by first */
    uint32_t count; /* after so many it ends; 0 for never */
    uint32_t taken;
};

/* One direction of one plane of a link, once a rule has named it. It stays inspected. */
struct checkpoint {
    struct checkpoint *next;
    struct supervisor *supervisor;
    const struct lab_end *from;
    enum lab_plane plane;
    struct frame_watch watch;
    struct frame_reader reader;
    struct holding holding;
    uint32_t held_count; /* of messages that rules chose */

    const struct lab_frame *frame; /* being inspected */
    enum fate fate;
};

struct tampering {
    struct rule *rules; /* the oldest first */
    size_t rule_count;
    struct checkpoint *checkpoints;
    usec_t last_signalling; /* when a rule last took a message that may have been a call's */
};

static bool way_has(const struct way *way, const struct lab_end *from)
{
    if (from->node != way->from || from->far->node != way->to)
        return false;
    uint32_t number = 1;
    for (struct lab_end *const *end = from->node->ends; *end != from; end++)
        number += (*end)->far->node == way->to;
    return !way->number || way->number == number;
}

static void remove_rule(struct tampering *tampering, struct rule *rule)
{
    DL_DELETE(tampering->rules, rule);
    tampering->rule_count--;
    pattern_free(&rule->pattern);
    free(rule);
}

/* Inspection */

static void record_fate(const struct checkpoint *checkpoint, const struct trace_message *message)
{
    const struct lab_end *from = checkpoint->from;
    timeline_add(checkpoint->supervisor->timeline,
                 checkpoint->fate == FATE_HELD ? "message-held" : "message-dropped",
                 json_pack("{s:s, s:s, s:s, s:s, s:s, s:o}", "link", from->link->name, "from",
                           from->node->name, "to", from->far->node->name, "protocol",
                           message->dissection.protocol, "message", message->dissection.message,
                           "summary", dissect_text(buffer_cursor(message->dissection.summary))));
}

/* Each rule counts for itself what it skips. Of those that would take a message, the oldest does.
 */
static bool apply_rules(void *context, const struct trace_message *message)
{
    struct checkpoint *checkpoint = context;
    struct tampering *tampering = checkpoint->supervisor->tampering;
    struct rule *rule, *taker = NULL;
    DL_FOREACH(tampering->rules, rule) {
        if (!way_has(&rule->way, checkpoint->from) || !pattern_matches(&rule->pattern, message))
            continue;
        if (rule->skip)
            rule->skip--;
        else if (!taker)
            taker = rule;
    }
    if (!taker)
        return true;
    checkpoint->fate = taker->fate;
    if (taker->fate == FATE_HELD) {
        checkpoint->held_count++;
        holding_stop_stream(&checkpoint->holding, checkpoint->frame->bytes, message->offset);
    }
    if (strcmp(taker->pattern.protocol, "rsvp") == 0 || strstr(taker->pattern.protocol, "bgp"))
        tampering->last_signalling = supervisor_now(checkpoint->supervisor);
    record_fate(checkpoint, message);
    if (++taker->taken == taker->count)
        remove_rule(tampering, taker);
    return true;
}

/* What a cut loses anyway uses up no rule. */
static struct frame_fate inspect(void *context, const struct lab_frame *frame)
{
    struct checkpoint *checkpoint = context;
    struct supervisor *supervisor = checkpoint->supervisor;
    if (supervisor_is_cut(supervisor, frame->from->link, frame->plane))
        return (struct frame_fate){.fate = FATE_PASSED};
    checkpoint->frame = frame;
    checkpoint->fate = FATE_PASSED;
    frame_reader_feed(&checkpoint->reader, frame);
    if (checkpoint->fate == FATE_DROPPED)
        return (struct frame_fate){.fate = FATE_DROPPED};
    return holding_take(&checkpoint->holding, supervisor->network, frame,
                        checkpoint->fate == FATE_HELD);
}

static bool add_checkpoint(struct supervisor *supervisor, const struct lab_end *from,
                           enum lab_plane plane, struct failure *failure)
{
    struct checkpoint *checkpoint;
    LL_FOREACH(supervisor->tampering->checkpoints, checkpoint)
        if (checkpoint->from == from && checkpoint->plane == plane)
            return true;
    checkpoint = xcalloc(1, sizeof *checkpoint);
    *checkpoint = (struct checkpoint){
        .supervisor = supervisor, .from = from, .plane = plane, .watch = {inspect, checkpoint}};
    frame_reader_init(&checkpoint->reader, supervisor, apply_rules, checkpoint);
    LL_APPEND(supervisor->tampering->checkpoints, checkpoint);
    return supervisor->backend->inspect_link(supervisor->network, from, plane, &checkpoint->watch,
                                             failure);
}

/* Of all messages, only LMP's Test may be sent into the fibre itself. */
static bool add_checkpoints(struct supervisor *supervisor, const struct rule *rule,
                            struct failure *failure)
{
    bool may_be_in_band = strcmp(rule->pattern.protocol, "lmp") == 0;
    for (size_t i = 0; i < rule->way.from->end_count; i++) {
        const struct lab_end *from = rule->way.from->ends[i];
        if (!way_has(&rule->way, from))
            continue;
        if (!add_checkpoint(supervisor, from, LAB_PLANE_CONTROL, failure) ||
            (may_be_in_band && from->fibre &&
             !add_checkpoint(supervisor, from, LAB_PLANE_DATA, failure)))
            return false;
    }
    return true;
}

/* Reading a request */

static const struct lab_node *read_node(const json_t *values, const char *key,
                                        const struct lab *lab, struct failure *failure)
{
    const char *name = json_get_string(values, key);
    return lab_require_node(lab, name ? name : "", failure);
}

static bool read_way(const json_t *values, const struct lab *lab, struct way *way,
                     struct failure *failure)
{
    way->number = json_get_u32(values, "number");
    if (!(way->from = read_node(values, "a", lab, failure)) ||
        !(way->to = read_node(values, "b", lab, failure)))
        return false;
    uint32_t parallel = lab_require_links(way->from, way->to->name, failure);
    if (!parallel)
        return false;
    return way->number <= parallel ||
           fail(failure, EXIT_USAGE, "%s and %s have no link number %u: their last is %u",
                way->from->name, way->to->name, way->number, parallel);
}

/* The rule's pattern needs freeing even if this fails. */
static bool read_rule(const json_t *values, const struct lab *lab, enum fate fate,
                      struct rule *rule, struct failure *failure)
{
    *rule = (struct rule){
        .fate = fate, .skip = json_get_u32(values, "skip"), .count = json_get_u32(values, "count")};
    if (fate == FATE_DROPPED && !rule->count)
        rule->count = 1;
    if (!read_way(values, lab, &rule->way, failure) ||
        !pattern_read(&rule->pattern, values, lab, failure))
        return false;
    const char *protocol = rule->pattern.protocol;
    if (!protocol)
        return fail(failure, EXIT_USAGE,
                    "name one protocol. To lose all of them, use `link cut %s %s --plane control`",
                    rule->way.from->name, rule->way.to->name);
    if (fate == FATE_DROPPED && strstr(protocol, "bgp"))
        return fail(failure, EXIT_USAGE,
                    "%s rides TCP, which would only send the message again. Keep it back with "
                    "`link hold`, and let it go with `link release`",
                    protocol);
    return true;
}

static bool check_rule(const json_t *values, const struct lab *lab, enum fate fate,
                       struct failure *failure)
{
    struct rule rule;
    bool ok = read_rule(values, lab, fate, &rule, failure);
    pattern_free(&rule.pattern);
    return ok;
}

bool tamper_check_drop(const json_t *values, const struct lab *lab, struct failure *failure)
{
    return check_rule(values, lab, FATE_DROPPED, failure);
}

bool tamper_check_hold(const json_t *values, const struct lab *lab, struct failure *failure)
{
    return check_rule(values, lab, FATE_HELD, failure);
}

bool tamper_check_link(const json_t *values, const struct lab *lab, struct failure *failure)
{
    return read_way(values, lab, &(struct way){0}, failure);
}

/* Requests */

static json_t *rule_json(const struct rule *rule)
{
    struct buffer text = {0};
    pattern_describe(&rule->pattern, &text);
    json_t *row = json_pack("{s:s, s:s, s:s, s:o, s:I, s:o*}", "action",
                            rule->fate == FATE_HELD ? "hold" : "drop", "from", rule->way.from->name,
                            "to", rule->way.to->name, "messages",
                            dissect_text(buffer_cursor(&text)), "skip", (json_int_t)rule->skip,
                            "count", rule->count ? json_integer(rule->count - rule->taken) : NULL);
    buffer_free(&text);
    return row;
}

static void add_rule(struct lab_request *request, enum fate fate, const char *event)
{
    struct supervisor *supervisor = request->supervisor;
    if (!supervisor->tampering)
        supervisor->tampering = xcalloc(1, sizeof *supervisor->tampering);
    struct tampering *tampering = supervisor->tampering;
    struct failure failure;
    struct rule rule;
    if (!read_rule(request->arguments, supervisor->lab, fate, &rule, &failure) ||
        (tampering->rule_count == RULES_MAX &&
         !fail(&failure, EXIT_USAGE,
               "a lab keeps at most %d drops and holds; end some with `link release`",
               RULES_MAX)) ||
        !add_checkpoints(supervisor, &rule, &failure)) {
        pattern_free(&rule.pattern);
        lab_request_fail(request, NULL, failure.status, "%s", failure.text);
        return;
    }
    struct rule *kept = xmemdup(&rule, sizeof rule);
    DL_APPEND(tampering->rules, kept);
    tampering->rule_count++;
    timeline_add(supervisor->timeline, event, rule_json(kept));
    lab_request_reply(request, rule_json(kept));
}

void tamper_drop(struct lab_request *request)
{
    add_rule(request, FATE_DROPPED, "link-drop");
}

void tamper_hold(struct lab_request *request)
{
    add_rule(request, FATE_HELD, "link-hold");
}

static bool way_covers(const struct way *way, const struct way *other)
{
    return way->from == other->from && way->to == other->to &&
           (!way->number || way->number == other->number);
}

void tamper_release(struct lab_request *request)
{
    struct supervisor *supervisor = request->supervisor;
    struct tampering *tampering = supervisor->tampering;
    struct failure failure;
    struct way way;
    if (!read_way(request->arguments, supervisor->lab, &way, &failure)) {
        lab_request_fail(request, NULL, failure.status, "%s", failure.text);
        return;
    }
    json_t *ended = json_array();
    struct rule *rule, *next;
    DL_FOREACH_SAFE(tampering ? tampering->rules : NULL, rule, next) {
        if (!way_covers(&way, &rule->way))
            continue;
        json_array_append_new(ended, rule_json(rule));
        remove_rule(tampering, rule);
    }
    json_int_t released = 0;
    struct checkpoint *checkpoint;
    LL_FOREACH(tampering ? tampering->checkpoints : NULL, checkpoint) {
        if (!way_has(&way, checkpoint->from))
            continue;
        released += checkpoint->held_count;
        checkpoint->held_count = 0;
        holding_release(&checkpoint->holding, supervisor->network);
    }
    json_t *result = json_pack("{s:s, s:s, s:I, s:o}", "from", way.from->name, "to", way.to->name,
                               "released", released, "ended", ended);
    timeline_add(supervisor->timeline, "link-release", json_incref(result));
    lab_request_reply(request, result);
}

bool tamper_has_delayed_signalling(const struct supervisor *supervisor, usec_t since)
{
    const struct tampering *tampering = supervisor->tampering;
    const struct checkpoint *checkpoint;
    LL_FOREACH(tampering ? tampering->checkpoints : NULL, checkpoint)
        if (checkpoint->holding.streams)
            return true;
    return tampering && tampering->last_signalling >= since;
}

json_t *tamper_rules_on(const struct supervisor *supervisor, const struct lab_link *link)
{
    json_t *rows = json_array();
    const struct rule *rule;
    DL_FOREACH(supervisor->tampering ? supervisor->tampering->rules : NULL, rule)
        if (way_has(&rule->way, &link->ends[0]) || way_has(&rule->way, &link->ends[1]))
            json_array_append_new(rows, rule_json(rule));
    return rows;
}

json_t *tamper_describe_idle(const struct supervisor *supervisor)
{
    struct buffer text = {0};
    size_t count = 0;
    const struct rule *rule;
    DL_FOREACH(supervisor->tampering ? supervisor->tampering->rules : NULL, rule) {
        if (rule->taken || ++count > IDLE_RULES_NAMED)
            continue;
        buffer_printf(&text, "%s`link %s %s %s` met no ", text.size ? "; " : "",
                      rule->fate == FATE_HELD ? "hold" : "drop", rule->way.from->name,
                      rule->way.to->name);
        pattern_describe(&rule->pattern, &text);
        buffer_printf(&text, " to act on");
    }
    if (count > IDLE_RULES_NAMED)
        buffer_printf(&text, "; nor did %zu more", count - IDLE_RULES_NAMED);
    json_t *sentence = count ? dissect_text(buffer_cursor(&text)) : NULL;
    buffer_free(&text);
    return sentence;
}

void tamper_free(struct supervisor *supervisor)
{
    struct tampering *tampering = supervisor->tampering;
    if (!tampering)
        return;
    while (tampering->rules)
        remove_rule(tampering, tampering->rules);
    struct checkpoint *checkpoint, *next;
    LL_FOREACH_SAFE(tampering->checkpoints, checkpoint, next) {
        holding_release(&checkpoint->holding, NULL);
        frame_reader_free(&checkpoint->reader);
        free(checkpoint);
    }
    free(tampering);
}
