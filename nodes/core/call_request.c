#include "nodes/core/node.h"

const char *call_request_read(const struct request *request, struct call_request *asked)
{
    const json_t *arguments = request->arguments;
    *asked = (struct call_request){
        .name = json_get_string(arguments, "name"),
        .destination = json_get_ipv4(arguments, "destination"),
        .egress_channel = json_get_u32(arguments, "egress_channel"),
        .phases = json_get_u32(arguments, "phases"),
        .protect = json_get_bool(arguments, "protect"),
        .restore = json_get_bool(arguments, "restore"),
        .via = json_object_get(arguments, "via"),
    };
    if (!request->node->config.can->ends_calls)
        return "only a P node can start a call";
    if (!asked->name || !*asked->name || !asked->destination ||
        asked->destination == request->node->config.address)
        return "a call needs a name, and another node as its destination";
    if (call_find_from(request->node, asked->name, request->node->config.address))
        return "it holds a call of that name already";
    return asked->egress_channel > CHANNEL_MAX ? "no link has a channel with so high a number"
                                               : NULL;
}
