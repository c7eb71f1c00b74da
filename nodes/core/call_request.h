/* What the launcher's `call.add` asks of a P node. */
#ifndef NODES_CORE_CALL_REQUEST_H
#define NODES_CORE_CALL_REQUEST_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

struct request;

struct call_request {
    const char *name;
    uint32_t destination;
    uint32_t channel, egress_channel, phases; /* 0 for any */
    bool protect, restore;
    /* Objects with an "address" and an "as". If `is_exact`, the call may pass no other node. */
    const json_t *hops;
    bool is_exact;
};

/* Returns why no protocol could ask for that call, or NULL. It borrows from `request`. */
const char *call_request_read(const struct request *request, struct call_request *asked);
/* Only the channel and the hops, which are all that `call.reroute` and `call.remind` have. */
const char *call_request_read_course(const struct node *node, const json_t *arguments,
                                     struct call_request *asked);

#endif
