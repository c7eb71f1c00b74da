#include "emu/calls/table.h"

#include "lib/json.h"
#include "lib/suggest.h"

struct calls *calls_create(struct supervisor *supervisor)
{
    struct calls *calls = xcalloc(1, sizeof *calls);
    calls->supervisor = supervisor;
    calls->holders = json_object();
    calls->last_serial = CALLS_MAX - 1;
    return calls;
}

struct lab_call *calls_find(const struct calls *calls, const char *name)
{
    struct lab_call *call = NULL;
    if (name)
        HASH_FIND_STR(calls->by_name, name, call);
    return call;
}

struct lab_call *calls_find_requested(struct lab_request *request)
{
    const char *name = json_get_string(request->arguments, "name");
    struct lab_call *call = calls_find(request->supervisor->calls, name);
    if (call)
        return call;
    struct suggestion suggestion = {.typed = name ? name : ""};
    for (call = calls_first(request->supervisor->calls); call; call = call->hh.next)
        if (call->phase != CALL_DELETED)
            suggestion_offer(&suggestion, call->name);
    struct buffer hint = {0};
    for (size_t i = 0; i < request->supervisor->lab->node_count && !hint.size; i++)
        node_process_put_rejection(&request->supervisor->processes[i], 0, &hint);
    lab_request_fail(request, NULL, EXIT_USAGE, "there is no call named '%s'%s%s", suggestion.typed,
                     suggestion_text(&suggestion), buffer_text(&hint));
    buffer_free(&hint);
    return NULL;
}

struct lab_call *calls_find_by_key(const struct calls *calls, json_int_t key)
{
    struct lab_call *call;
    HASH_FIND(key_hh, calls->by_key, &key, sizeof key, call);
    return call;
}

void call_set_key(struct lab_call *call, json_int_t key)
{
    call->key = key;
    call->has_key = true;
    HASH_ADD(key_hh, call->calls->by_key, key, sizeof key, call);
}

void call_drop_key(struct lab_call *call)
{
    if (call->has_key)
        HASH_DELETE(key_hh, call->calls->by_key, call);
    call->has_key = false;
}

struct lab_call *calls_first(const struct calls *calls)
{
    return calls->by_name;
}

json_t *call_request_json(const struct lab_call *call, const char *command)
{
    return json_pack("{s:s, s:s, s:o, s:o*}", "command", command, "name", call->session_name,
                     "source", ipv4_json(call->ends[0].process->node->address), "key",
                     call->has_key ? json_integer(call->key) : NULL);
}

json_t *calls_holders(const struct calls *calls, const char *name)
{
    return json_object_get(calls->holders, name);
}
