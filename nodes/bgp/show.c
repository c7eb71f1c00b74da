/* `show bgp`, and BGP's rows of `show neighbors`. */
#include "lib/compare.h"
#include "lib/wire/bgp/as_path.h"
#include "nodes/bgp/speaker.h"

static const char *const kind_names[] = {"ebgp", "ibgp", "access"};

static json_t *peer_name(const struct bgp_peer *peer)
{
    return json_node(peer->kind == BGP_ACCESS ? peer->identifier : peer->address);
}

static json_t *show_neighbors(void *engine)
{
    json_t *rows = json_array();
    for (const struct bgp_peer *peer = NULL; (peer = bgp_next_peer(engine, peer));)
        json_array_append_new(
            rows,
            json_pack("{s:s, s:o, s:s, s:s?, s:o, s:I, s:s, s:I, s:b, s:s?}", "protocol", "bgp",
                      "neighbor", peer_name(peer), "state", bgp_state_names[bgp_peer_state(peer)],
                      "interface", peer->interface ? peer->interface->name : NULL, "address",
                      ipv4_json(peer->address), "as", (json_int_t)peer->as, "kind",
                      kind_names[peer->kind], "routes", (json_int_t)peer->route_count, "obgp",
                      bgp_peer_can(peer, BGP_CAN_OBGP), "last_error",
                      peer->last_error[0] ? peer->last_error : NULL));
    return rows;
}

static json_t *show_route(const struct bgp_destination *destination, const struct bgp_route *route)
{
    const struct bgp_attributes *attributes = &route->path->attributes;
    struct cursor descriptors = attributes->te;
    struct bgp_te te;
    bool has_te = bgp_te_decode(&descriptors, &te);
    return json_pack(
        "{s:o, s:b, s:b, s:o, s:s, s:o, s:o, s:s, s:I, s:s?, s:s?, s:o}", "prefix",
        ipv4_prefix_json(destination->prefix.address, destination->prefix.length), "best",
        route == destination->best, "feasible", bgp_route_feasible(route), "from",
        route->peer ? peer_name(route->peer) : json_null(), "kind",
        route->peer ? kind_names[route->peer->kind] : "local", "next_hop",
        ipv4_json(attributes->next_hop), "as_path", as_path_json(attributes->as_path, AS_SIZE),
        "origin", bgp_origin_names[attributes->origin], "local_pref",
        (json_int_t)attributes->local_pref, "switching",
        has_te ? gmpls_switching_name(te.switching) : NULL, "encoding",
        has_te ? gmpls_encoding_name(te.encoding) : NULL, "interface_id",
        attributes->present & BGP_HAS_END_POINT ? json_integer(attributes->interface_id)
                                                : json_null());
}

static int compare_destinations(const struct bgp_destination *a, const struct bgp_destination *b)
{
    if (a->prefix.address != b->prefix.address)
        return compare_numbers(a->prefix.address, b->prefix.address);
    return (int)a->prefix.length - (int)b->prefix.length;
}

static json_t *show_table(void *engine)
{
    struct bgp *bgp = engine;
    json_t *rows = json_array();
    HASH_SORT(bgp->destinations, compare_destinations);
    for (const struct bgp_destination *at = NULL; (at = bgp_next_destination(bgp, at));)
        for (const struct bgp_route *route = at->routes; route; route = route->next)
            json_array_append_new(rows, show_route(at, route));
    return rows;
}

const struct view bgp_views[] = {{"bgp", show_table}, {"neighbors", show_neighbors}, {0}};
