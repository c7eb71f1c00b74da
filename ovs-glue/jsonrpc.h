/* JSON-RPC 1.0, as both OVSDB (RFC 7047, section 4) and a daemon's unixctl socket speak it. */
#ifndef OVS_GLUE_JSONRPC_H
#define OVS_GLUE_JSONRPC_H

#include "lib/cursor.h"
#include "lib/failure.h"

#include <event2/event.h>
#include <jansson.h>

struct jsonrpc;

/* Neither handler may close the connection. */
struct jsonrpc_handler {
    /* One of `result` and `error` is NULL, and the other is borrowed. */
    void (*reply)(void *context, json_t *result, const json_t *error);
    void (*lost)(void *context, const char *why);
};

struct jsonrpc *jsonrpc_open(struct event_base *base, const char *path,
                             const struct jsonrpc_handler *handler, void *context,
                             struct failure *failure);
void jsonrpc_close(struct jsonrpc *rpc);

/* Takes the reference to `parameters`, an array. */
void jsonrpc_request(struct jsonrpc *rpc, const char *method, json_t *parameters);

/* Connects, makes one request and waits. Returns the result, or NULL. */
json_t *jsonrpc_call(const char *path, const char *method, json_t *parameters,
                     struct failure *failure);

/* Nothing separates messages: the size of the first JSON object, or 0 while it is incomplete. */
size_t jsonrpc_measure(struct cursor bytes);

#endif
