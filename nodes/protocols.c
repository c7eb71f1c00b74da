/* The engines that a node can run. */
#include "nodes/core/protocol.h"

const struct protocol *const node_protocols[] = {
    NULL,
};
