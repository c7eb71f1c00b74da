#include "nodes/core/node.h"

#define NO_SUCH_CHANNEL "no link has a channel with so high a number"

/* Else the addresses of a domain's inner nodes would have to leave it, in the route. */
static bool returns_to_a_domain(const struct node *node, const json_t *hops)
{
    uint32_t last = node->config.as;
    for (size_t i = 0; i < json_array_size(hops); i++) {
        uint32_t as = json_get_u32(json_array_get(hops, i), "as");
        bool was_there = as == node->config.as;
        for (size_t k = 0; as != last && k < i; k++)
            was_there |= json_get_u32(json_array_get(hops, k), "as") == as;
        if (as != last && was_there)
            return true;
        last = as;
    }
    return false;
}

const char *call_request_read_course(const struct node *node, const json_t *arguments,
                                     struct call_request *asked)
{
    const json_t *route = json_object_get(arguments, "route");
    asked->channel = json_get_u32(arguments, "channel");
    asked->is_exact = json_array_size(route) > 0;
    asked->hops = asked->is_exact ? route : json_object_get(arguments, "via");
    /* A first hop in another domain is refused for the link that it lacks. */
    if (json_get_u32(json_array_get(route, 0), "as") == node->config.as &&
        returns_to_a_domain(node, route))
        return "the route leaves a domain and comes back, and a call enters each domain once";
    return asked->channel > CHANNEL_MAX ? NO_SUCH_CHANNEL : NULL;
}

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
    };
    if (!request->node->config.can->ends_calls)
        return "only a P node can start a call";
    if (!asked->name || !*asked->name || !asked->destination ||
        asked->destination == request->node->config.address)
        return "a call needs a name, and another node as its destination";
    if (call_find_from(request->node, asked->name, request->node->config.address))
        return "it holds a call of that name already";
    return asked->egress_channel > CHANNEL_MAX
               ? NO_SUCH_CHANNEL
               : call_request_read_course(request->node, arguments, asked);
}
