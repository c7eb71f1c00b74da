#include "emu/calls/attach.h"

#include "emu/calls/infer.h"
#include "lib/json.h"

#include <stdlib.h>

static json_t *steward_request(const struct call_end *end, const char *command)
{
    return json_pack("{s:s, s:i, s:o}", "command", command, "terminal",
                     (int)(end->terminal - end->process->node->terminals), "address",
                     ipv4_json(end->address));
}

static void detach(struct node_poll *poll, struct call_end *end)
{
    if (end->terminal)
        node_poll_ask_steward(poll, end->process, steward_request(end, "call.detach"));
    end->terminal = NULL;
}

void call_ask_to_attach(struct node_poll *poll, struct lab_call *call, size_t end)
{
    struct call_end *near = &call->ends[end];
    const struct lab_terminal *terminal = NULL;
    if (near->process->is_foreign && !(terminal = call_infer_terminal(call, end)))
        return;
    if (terminal != near->terminal)
        detach(poll, near);
    near->terminal = terminal;
    json_t *message =
        terminal ? steward_request(near, "call.attach") : call_request_json(call, "call.attach");
    json_object_set_new(message, "address", ipv4_json(near->address));
    json_object_set_new(message, "peer_address", ipv4_json(call->ends[!end].address));
    node_poll_ask_steward(poll, near->process, message);
}

void call_detach_foreign_ends(struct lab_call *call)
{
    struct supervisor *supervisor = call->calls->supervisor;
    for (struct call_end *end = call->ends; end < call->ends + 2; end++) {
        end->attached &= !end->terminal;
        if (end->terminal)
            detach(node_poll_create(supervisor, supervisor->patience, NULL, NULL), end);
    }
}

/* A call that comes back after a fault may get another terminal. */
void call_note_interfaces(struct lab_call *call, const struct node_poll_outcome *outcome)
{
    for (struct call_end *end = call->ends; end < call->ends + 2; end++) {
        const char *name = end->process->node->name;
        const char *interface =
            json_get_string(json_object_get(outcome->results, name), "interface");
        if (!interface)
            continue;
        snprintf(end->interface, sizeof end->interface, "%s", interface);
        end->attached = true;
    }
}

/* Nothing keeps the call from being freed meanwhile, so it is found again by its name. */
struct reattachment {
    struct calls *calls;
    char name[NAME_LENGTH_MAX + 1];
};

static void on_attached_again(void *context, const struct node_poll_outcome *outcome)
{
    struct reattachment *reattachment = context;
    struct lab_call *call = calls_find(reattachment->calls, reattachment->name);
    if (call && call->phase == CALL_ESTABLISHED)
        call_note_interfaces(call, outcome);
    free(reattachment);
}

void call_attach_again(struct lab_call *call, size_t end)
{
    struct supervisor *supervisor = call->calls->supervisor;
    struct reattachment *reattachment = xcalloc(1, sizeof *reattachment);
    reattachment->calls = call->calls;
    memcpy(reattachment->name, call->name, sizeof call->name);
    call_ask_to_attach(
        node_poll_create(supervisor, supervisor->patience, on_attached_again, reattachment), call,
        end);
}
