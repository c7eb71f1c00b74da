#include "emu/calls/foreign.h"

#include "emu/calls/attach.h"
#include "emu/calls/follow.h"
#include "emu/calls/gather.h"
#include "emu/calls/life.h"
#include "emu/calls/view.h"
#include "lib/json.h"

#include <stdlib.h>

static bool is_word(const json_t *object, const char *key, const char *word)
{
    const char *text = json_get_string(object, key);
    return text && strcmp(text, word) == 0;
}

/* The end */

static void on_unheld(void *context)
{
    struct lab_call *call = context;
    if (call->phase > CALL_ESTABLISHED || calls_holders(call->calls, call->name))
        return;
    if (call->phase == CALL_SETTING_UP && call->refusal)
        call->error = call_error_reveal(call, call->refusal);
    else if (call->phase == CALL_SETTING_UP)
        call->error = json_pack("{s:s, s:s}", "node", call->ends[0].process->node->name, "reason",
                                "its program has given the call up");
    call->phase = CALL_RELEASING;
    call_conclude_if_released(call);
}

/* What the nodes further on have said before that may not have been read yet. */
void foreign_note_released(struct lab_call *call)
{
    supervisor_timer_start(&call->unheld, 0);
}

/* The beginning */

/* One that `call add` has asked of the program, which need not use the name. */
static struct lab_call *find_asked(const struct calls *calls, const char *name,
                                   struct node_process *ends[2])
{
    struct lab_call *found = NULL;
    for (struct lab_call *call = calls_first(calls); call; call = call->hh.next)
        if (call->phase == CALL_SETTING_UP && !call->has_key && call->ends[0].process == ends[0] &&
            call->ends[1].process == ends[1] && (!found || strcmp(call->name, name) == 0))
            found = call;
    return found;
}

static bool is_taken(const struct calls *calls, const char *name)
{
    const struct lab_call *call = calls_find(calls, name);
    return (call && !call_is_over(call)) || !lab_name_is_valid(name);
}

/* The session's name; or if a call has that, the name with the source and the tunnel ID. */
static void choose_name(char name[NAME_LENGTH_MAX + 1], const struct calls *calls,
                        const json_t *event, const struct lab_node *source)
{
    const char *wanted = json_get_string(event, "call");
    uint32_t tunnel_id = json_get_u32(json_object_get(event, "origin"), "tunnel_id");
    snprintf(name, NAME_LENGTH_MAX + 1, "%s", wanted);
    for (unsigned attempt = 1; is_taken(calls, name); attempt++) {
        char *ending = attempt == 1 ? xasprintf(".%s-%u", IPV4_TEXT(source->address), tunnel_id)
                                    : xasprintf(".%u", attempt);
        snprintf(name, NAME_LENGTH_MAX + 1, "%.*s%s", (int)(NAME_LENGTH_MAX - strlen(ending)),
                 lab_name_is_valid(wanted) ? wanted : "call", ending);
        free(ending);
    }
}

static struct lab_call *adopt(struct calls *calls, const json_t *event)
{
    struct supervisor *supervisor = calls->supervisor;
    struct node_process *ends[2] = {
        node_process_named(supervisor, json_get_string(event, "source")),
        node_process_named(supervisor,
                           json_get_string(json_object_get(event, "origin"), "destination"))};
    if (!ends[0] || !node_process_is_foreign_client(ends[0]) || !ends[1] || ends[0] == ends[1])
        return NULL;
    struct lab_call *call = find_asked(calls, json_get_string(event, "call"), ends);
    bool is_asked = call != NULL;
    if (is_asked) {
        supervisor_timer_start(&call->deadline, supervisor->patience);
    } else if (calls->live_count < CALLS_MAX) {
        char name[NAME_LENGTH_MAX + 1];
        choose_name(name, calls, event, ends[0]->node);
        call = call_create(calls, name, ends);
    } else {
        return NULL;
    }
    snprintf(call->session_name, sizeof call->session_name, "%s", json_get_string(event, "call"));
    supervisor_timer_init(supervisor, &call->unheld, on_unheld, call);
    call_set_key(call, json_integer_value(json_object_get(event, "key")));
    if (!is_asked) {
        json_t *view = call_view(call);
        json_object_set(view, "unasked", json_true());
        call_record(call, "call-requested", view);
        json_decref(view);
    }
    return call;
}

struct lab_call *foreign_call_of(struct calls *calls, const json_t *event)
{
    const json_t *key = json_object_get(event, "key");
    struct lab_call *call = key ? calls_find_by_key(calls, json_integer_value(key)) : NULL;
    return call || !key || !is_word(event, "event", "call-held") ? call : adopt(calls, event);
}

/* Attaching the ends */

static void review(struct lab_call *call);

static void end_review(struct lab_call *call)
{
    call->under_review = false;
    if (call->review_due && call->phase != CALL_RELEASING)
        review(call);
    else
        call_conclude_if_released(call);
}

static void on_attached(void *context, const struct node_poll_outcome *outcome)
{
    struct lab_call *call = context;
    if (call->phase == CALL_ESTABLISHED)
        call_note_interfaces(call, outcome);
    else if (call->phase == CALL_SETTING_UP)
        call_establish_foreign(call, outcome);
    end_review(call);
}

static void on_gathered(void *context, json_t *view)
{
    struct lab_call *call = context;
    struct supervisor *supervisor = call->calls->supervisor;
    const json_t *at_source =
        json_object_get(call->descriptions, call->ends[0].process->node->name);
    json_decref(view);
    if (call->phase == CALL_RELEASING ||
        (call->phase == CALL_SETTING_UP && !is_word(at_source, "state", "up"))) {
        end_review(call);
        return;
    }
    struct node_poll *poll = node_poll_create(supervisor, supervisor->patience, on_attached, call);
    for (size_t end = 0; end < 2; end++)
        if (call->phase == CALL_SETTING_UP || call->ends[end].process->is_foreign)
            call_ask_to_attach(poll, call, end);
}

static void review(struct lab_call *call)
{
    call->review_due = call->under_review;
    if (call->under_review)
        return;
    call->under_review = true;
    call_view_gather(call->calls->supervisor, call->name, on_gathered, call);
}

/* A call that is restored or moved may come to a foreign end on another channel. */
void foreign_note_connection(struct lab_call *call, const json_t *event)
{
    bool is_awaited = call->is_foreign && call->phase == CALL_SETTING_UP;
    json_t *error = json_object_get(event, "error");
    if (is_awaited && error) {
        json_decref(call->refusal);
        call->refusal = json_incref(error);
    }
    if (call->phase == CALL_ESTABLISHED ? !call->is_foreign || !is_word(event, "state", "released")
                                        : is_awaited && is_word(event, "state", "up"))
        review(call);
}
