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
    uint32_t egress_channel, phases; /* 0 for any */
    bool protect, restore;
    const json_t *via; /* objects with an "address" and an "as" */
};

/* Returns why no protocol could ask for that call, or NULL. It borrows from `request`. */
const char *call_request_read(const struct request *request, struct call_request *asked);

#endif
