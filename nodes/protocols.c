/* The engines that a node can run. */
#include "nodes/bgp/bgp.h"
#include "nodes/core/protocol.h"
#include "nodes/te/ted.h"

const struct protocol *const node_protocols[] = {
    &ted_protocol,
    &bgp_protocol,
    NULL,
};
