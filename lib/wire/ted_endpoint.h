/* An end point, as the TE database holds it and as OSPF-TE and PONNI carry it. */
#ifndef LIB_WIRE_TED_ENDPOINT_H
#define LIB_WIRE_TED_ENDPOINT_H

#include <stdbool.h>
#include <stdint.h>

/* An address that a call can be sent to, and a router of this domain that leads to it. */
struct ted_endpoint {
    uint32_t address, router; /* the database's key */
    uint32_t interface_id;    /* of its access link, or 0 */
    uint32_t metric;          /* only under PONNI: that of its access link, or 0 if that is 1 */
    uint8_t switching, encoding;
    bool is_gateway;  /* not a call's end: a gateway, announced so that `--via` can steer to it */
    bool external;    /* it lies in another domain, and `router` is a gateway */
    uint32_t as;      /* if external: the AS that it lies in */
    uint32_t as_hops; /* if external: the length of the AS path */
};

#endif
