/* What becomes of one packet: the `explain` command, and the count of those that are dropped. */
#include "lib/wire/ip.h"
#include "nodes/forwarding/plane.h"

static const struct {
    const char *illegal, *no_route;
} drop_counters[PACKET_TYPE_COUNT] = {
    [PACKET_DATA] = {"forwarding.illegal.data", "forwarding.no_route.data"},
    [PACKET_ROUTING] = {NULL, "forwarding.no_route.routing"},
    [PACKET_SIGNALLING] = {"forwarding.illegal.signalling", "forwarding.no_route.signalling"},
    [PACKET_MANAGEMENT] = {NULL, "forwarding.no_route.management"},
    [PACKET_PING] = {NULL, "forwarding.no_route.ping"},
};

static bool is_own_address(const struct node *node, uint32_t address)
{
    for (size_t i = 0; i < node->links.interface_count; i++)
        if (!node->links.interfaces[i]->terminal && node->links.interfaces[i]->address == address)
            return true;
    for (size_t i = 0; i < node->links.terminal_count; i++)
        if (node->links.terminals[i].call && node->links.terminals[i].call->address == address)
            return true;
    return address == node->config.address;
}

static int choose(const struct fib *fib, enum packet_type type, uint32_t destination)
{
    struct class_row row = fib_classify_type(fib, type);
    return fib_is_in_t_domain(fib, destination) ? row.to_t : row.to_p;
}

enum discard fib_note_discard(struct fib *fib, struct cursor bytes)
{
    struct ip_packet packet;
    if (!ip_read(bytes, &packet))
        return DISCARD_SILENTLY;
    if (!packet.fragment_offset)
        ip_read_ports(&packet);
    enum packet_type type = fib_classify_packet(&packet);
    bool illegal = choose(fib, type, packet.destination) == CHOICE_ILLEGAL;
    journal_reject(fib->node, illegal ? drop_counters[type].illegal : drop_counters[type].no_route,
                   packet.source, "dropped a packet to %s", IPV4_TEXT(packet.destination));
    if (packet.fragment_offset || !is_own_address(fib->node, packet.source))
        return DISCARD_SILENTLY;
    return illegal ? DISCARD_ILLEGAL : DISCARD_NO_ROUTE;
}

static json_t *describe_hop(uint32_t prefix, unsigned length, uint32_t neighbor, uint32_t next_hop,
                            const char *interface, enum interface_kind kind)
{
    return json_pack("{s:s, s:o, s:o, s:o, s:s, s:s}", "action", "forward", "prefix",
                     ipv4_prefix_json(prefix & ipv4_mask(length), length), "via",
                     json_node(neighbor), "next_hop", ipv4_json(next_hop), "interface", interface,
                     "link", interface_kind_names[kind]);
}

/* The far end of one of the node's own calls or links needs no FIB. NULL for any other address. */
static json_t *describe_direct_hop(const struct fib *fib, uint32_t destination)
{
    const struct links *links = &fib->node->links;
    for (size_t i = 0; i < links->terminal_count; i++) {
        const struct call *call = links->terminals[i].call;
        if (call && call->address && call->peer_address == destination)
            return describe_hop(destination, CALL_PREFIX_LENGTH, call->peer, destination,
                                links->terminals[i].name, INTERFACE_PACKET);
    }
    for (size_t i = 0; i < links->interface_count; i++) {
        const struct interface *link = links->interfaces[i];
        if (!link->terminal && interface_reaches(link, destination))
            return describe_hop(destination, link->prefix_length, destination, destination,
                                link->name, link->kind);
    }
    return NULL;
}

static json_t *describe_fate(const struct fib *fib, int choice, uint32_t destination)
{
    if (choice == CHOICE_ILLEGAL)
        return json_pack("{s:s, s:s}", "action", "drop", "reason", "illegal");
    json_t *direct = describe_direct_hop(fib, destination);
    if (direct)
        return direct;
    const struct fib_route *route = fib_lookup(fib, choice, destination);
    if (!route)
        return json_pack("{s:s, s:s}", "action", "drop", "reason", "no route");
    const struct interface *link = interface_find(fib->node, route->interface);
    return describe_hop(route->prefix, route->length, route->neighbor, route->next_hop, link->name,
                        link->kind);
}

/* Of the paper's eight traffic classes, data and routing take no account of the destination. */
static json_t *name_class(enum packet_type type, const char *domain)
{
    if (type == PACKET_DATA || type == PACKET_ROUTING)
        return json_string(packet_type_names[type]);
    return json_sprintf("%s-domain %s", domain,
                        packet_type_names[type == PACKET_FA_SIGNALLING ? PACKET_SIGNALLING : type]);
}

void fib_explain(void *engine, struct request *request)
{
    const struct fib *fib = engine;
    const struct node *node = fib->node;
    int type = vocabulary_find(packet_type_names, json_get_string(request->arguments, "type"));
    uint32_t destination = json_get_ipv4(request->arguments, "destination");
    if (type < 0 || !destination) {
        request_refuse(request, node->config.address, "it needs a packet type and a destination");
        return;
    }
    bool is_own = is_own_address(node, destination);
    int choice = choose(fib, type, destination);
    json_t *result = json_pack("{s:o, s:s, s:o}", "node", json_node(node->config.address), "type",
                               packet_type_names[type], "destination", ipv4_json(destination));
    if (fib->node->config.can->peer_routing) {
        bool in_t_domain =
            is_own ? !node->config.can->switches_packets : fib_is_in_t_domain(fib, destination);
        const char *domain = in_t_domain ? "T" : "P";
        json_object_update_new(result,
                               json_pack("{s:s, s:s, s:o}", "place", fib_position_name(fib),
                                         "domain", domain, "class", name_class(type, domain)));
    }
    json_object_set_new(result, "fib",
                        is_own || choice == CHOICE_ILLEGAL ? json_null()
                                                           : json_string(fib_keys[choice]));
    json_object_update_new(result, is_own ? json_pack("{s:s}", "action", "deliver")
                                          : describe_fate(fib, choice, destination));
    request_reply(request, result);
}
