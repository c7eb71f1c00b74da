/*
 * POAR's description of a non-optical service. Its JSON form is an entry of a lab file's
 * `services`, so one table drives validation, the wire, `show services` and `trace`.
 */
#ifndef LIB_WIRE_PONNI_SERVICE_H
#define LIB_WIRE_PONNI_SERVICE_H

#include "lib/failure.h"
#include "lib/wire/ponni/packet.h"

#include <jansson.h>

enum {
    POAR_SERVICES_MAX = 1000, /* of one client */
    POAR_SERVICE_SIZE_MAX = 256,
    POAR_SCOPE_DOMAIN = 255,
};

/* What a server reads of a service. The definition of its kind stays unread. */
struct poar_service {
    uint32_t client;
    uint32_t address;
    uint8_t prefix_length;
    uint8_t scope; /* how many levels above its server's subnetwork it is known */
    struct cursor definition;
};

/* Appends a Service group. On failure the text gives the cause and the cure, but not the place. */
bool poar_service_write(struct buffer *out, const json_t *entry, uint32_t client,
                        struct failure *failure);

bool poar_service_read(struct cursor value, struct poar_service *service);

/* As in a lab file. A kind that we do not know has the type "unknown". */
json_t *poar_service_json(const struct poar_service *service);

#endif
