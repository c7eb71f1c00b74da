#include "nodes/core/node.h"

#include <stdarg.h>
#include <utlist.h>

json_t *json_node(uint32_t address)
{
    return address ? json_sprintf("@%s", IPV4_TEXT(address)) : json_null();
}

static void request_free(struct request *request)
{
    json_decref(request->arguments);
    free(request);
}

static void answer(struct request *request, const char *key, json_t *value)
{
    struct node *node = request->node;
    node->platform->report(
        node->platform,
        json_pack("{s:O?, s:o?}", "id", json_object_get(request->arguments, "id"), key, value));
    DL_DELETE(node->requests, request);
    request_free(request);
}

void request_reply(struct request *request, json_t *result)
{
    answer(request, "result", result);
}

void request_refuse(struct request *request, uint32_t refuser, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_t *reason = json_vsprintf(format, arguments);
    va_end(arguments);
    answer(request, "error",
           json_pack("{s:o, s:o}", "node", json_node(refuser), "reason",
                     reason ? reason : json_string("the reason is not readable text")));
}

static void inject_failures(struct node *node, struct request *request)
{
    fabric_inject_failures(node, json_get_u32(request->arguments, "count"));
    request_reply(request, NULL);
}

static const struct {
    const char *name;
    void (*handle)(struct node *node, struct request *request);
} core_commands[] = {
    {"status", status_answer},
    {"show", views_show},
    {"call.attach", call_attach},
    {"fabric.fail", inject_failures},
};

static void handle(struct node *node, struct request *request, const char *name)
{
    for (size_t i = 0; i < ARRAY_SIZE(core_commands); i++) {
        if (strcmp(core_commands[i].name, name) == 0) {
            core_commands[i].handle(node, request);
            return;
        }
    }
    for (size_t i = 0; i < node->engine_count; i++) {
        const struct engine *engine = &node->engines[i];
        for (const struct command *row = engine->protocol->commands; row && row->name; row++) {
            if (strcmp(row->name, name) == 0) {
                row->handle(engine->state, request);
                return;
            }
        }
    }
    request_refuse(request, node->config.address, "it runs no protocol that knows \"%s\"", name);
}

static const char *command_of(const json_t *message)
{
    const char *name = json_get_string(message, "command");
    return name ? name : "";
}

void request_dispatch(struct node *node, json_t *message)
{
    struct request *request = xcalloc(1, sizeof *request);
    request->node = node;
    request->arguments = json_incref(message);
    request->deferred = !node->started && strcmp(command_of(message), "status") != 0;
    DL_APPEND(node->requests, request);
    if (!request->deferred)
        handle(node, request, command_of(message));
}

void requests_resume(struct node *node)
{
    for (struct request *request = node->requests; request;) {
        if (!request->deferred) {
            request = request->next;
            continue;
        }
        request->deferred = false;
        handle(node, request, command_of(request->arguments));
        request = node->requests;
    }
}

void requests_free(struct node *node)
{
    struct request *request, *next;
    DL_FOREACH_SAFE(node->requests, request, next)
        request_free(request);
}
