/*
 * BGP4-TE: the domain's end points become routes, and other domains' routes become exits. A
 * gateway's own address is announced as fibre-switch capable, which no call's end is.
 */
#include "lib/wire/bgp/as_path.h"
#include "nodes/bgp/speaker.h"
#include "nodes/te/ted.h"

/* The ASes that a lightpath can reach from here in one hop. */
static void list_obgp_neighbors(struct buffer *out, const struct bgp *bgp)
{
    for (const struct bgp_peer *peer = NULL; (peer = bgp_next_peer(bgp, peer));)
        if (peer->kind == BGP_EXTERNAL && peer->has_fibre && bgp_peer_can(peer, BGP_CAN_OBGP))
            buffer_put_u32(out, peer->as);
}

static void originate(struct bgp *bgp, const struct ted_endpoint *endpoint)
{
    struct buffer te = {0}, neighbors = {0};
    bgp_te_encode(&te, &(struct bgp_te){
                           endpoint->is_gateway ? GMPLS_SWITCHING_FSC : endpoint->switching,
                           endpoint->encoding,
                           bgp->node->config.layer->channel_bandwidth,
                       });
    if (endpoint->address == bgp->open.identifier)
        list_obgp_neighbors(&neighbors, bgp);
    struct bgp_attributes attributes = {
        .present = BGP_HAS_MANDATORY | BGP_HAS_LOCAL_PREF | BGP_HAS_TE | BGP_HAS_END_POINT,
        .origin = BGP_ORIGIN_IGP,
        .next_hop = bgp->open.identifier,
        .local_pref = BGP_PREFERENCE_TE,
        .te = buffer_cursor(&te),
        .interface_id = endpoint->interface_id,
        .neighbors = buffer_cursor(&neighbors),
    };
    struct bgp_path *path = bgp_path_intern(bgp, &attributes);
    bgp_rib_set(bgp, NULL, (struct bgp_prefix){endpoint->address, BGP_HOST_LENGTH}, path);
    bgp_find_host(bgp, endpoint->address)->still_ours = true;
    bgp_path_release(bgp, path);
    buffer_free(&te);
    buffer_free(&neighbors);
}

void bgp_originate(void *speaker)
{
    struct bgp *bgp = speaker;
    if (!bgp->node->config.can->joins_domains)
        return;
    uint32_t last = 0;
    for (const struct ted_endpoint *end = NULL; (end = ted_next_endpoint(bgp->node->ted, 0, end));)
        if (!end->external && end->address != last) {
            originate(bgp, end);
            last = end->address;
        }
    for (struct bgp_destination *at = NULL; (at = bgp_next_destination(bgp, at));) {
        if (!at->still_ours)
            bgp_rib_set(bgp, NULL, at->prefix, NULL);
        at->still_ours = false;
    }
}

/* The length of the route's AS path if a call can follow it out of this gateway, else 0. */
static size_t exit_path(const struct bgp_route *route, uint32_t as_path[AS_PATH_MAX])
{
    const struct bgp_attributes *attributes = &route->path->attributes;
    if (!route->peer || route->peer->kind != BGP_EXTERNAL || !bgp_route_feasible(route) ||
        !(attributes->present & BGP_HAS_TE))
        return 0;
    return as_path_flatten(attributes->as_path, as_path, AS_PATH_MAX);
}

static uint8_t switching_of(const struct bgp_te *te)
{
    if (te->switching != GMPLS_SWITCHING_FSC)
        return te->switching;
    return te->encoding == GMPLS_ENCODING_SDH ? GMPLS_SWITCHING_TDM : GMPLS_SWITCHING_LSC;
}

/* Parallel sessions to one gateway give one exit. */
static void update_exit(struct ted *ted, const struct bgp_destination *destination,
                        uint32_t neighbor)
{
    uint32_t as_path[AS_PATH_MAX];
    for (const struct bgp_route *route = destination->routes; route; route = route->next) {
        size_t length = exit_path(route, as_path);
        if (!length || route->peer->identifier != neighbor)
            continue;
        struct cursor descriptors = route->path->attributes.te;
        struct bgp_te te;
        bgp_te_decode(&descriptors, &te);
        ted_set_exit(ted, &(struct ted_exit){
                              .address = destination->prefix.address,
                              .neighbor = neighbor,
                              .interface_id = route->path->attributes.interface_id,
                              .switching = switching_of(&te),
                              .encoding = te.encoding,
                              .is_gateway = te.switching == GMPLS_SWITCHING_FSC,
                              .as_path_length = (uint8_t)length,
                              .as_path = as_path,
                          });
        return;
    }
    ted_remove_exit(ted, destination->prefix.address, neighbor);
}

/* The first exit to the address through a neighbour above `after`, or 0. */
static uint32_t next_exit_neighbor(const struct ted *ted, uint32_t address, uint32_t after)
{
    for (const struct ted_exit *way_out = NULL; (way_out = ted_next_exit(ted, address, way_out));)
        if (way_out->neighbor > after)
            return way_out->neighbor;
    return 0;
}

void bgp_update_exits(struct bgp *bgp, const struct bgp_destination *destination)
{
    struct ted *ted = bgp->node->ted;
    uint32_t address = destination->prefix.address;
    if (destination->prefix.length != BGP_HOST_LENGTH || !address)
        return;
    for (uint32_t neighbor = 0; (neighbor = next_exit_neighbor(ted, address, neighbor));)
        update_exit(ted, destination, neighbor);
    for (const struct bgp_route *route = destination->routes; route; route = route->next)
        if (route->peer)
            update_exit(ted, destination, route->peer->identifier);
}
