/* The routing information bases (RFC 4271, section 3.2), kept together by destination. */
#include "nodes/bgp/speaker.h"

#include <utlist.h>

/* Copies what `bytes` points to, and makes it point to the copy. Returns the place after it. */
static uint8_t *keep(uint8_t *place, struct cursor *bytes)
{
    size_t size = bytes->left;
    cursor_copy(bytes, place, size);
    *bytes = cursor_over(place, size);
    return place + size;
}

static struct bgp_path *path_create(struct bgp *bgp, struct bgp_attributes from, struct cursor key)
{
    if (!(from.present & BGP_HAS_TE))
        from.te = BGP_NO_DATA;
    if (!(from.present & BGP_HAS_END_POINT)) {
        from.interface_id = 0;
        from.neighbors = BGP_NO_DATA;
    }
    from.as4_path = BGP_NO_DATA;
    struct cursor *parts[] = {&key, &from.as_path, &from.te, &from.neighbors, &from.unknown};
    size_t size = sizeof(struct bgp_path);
    for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
        size += parts[i]->left;

    struct bgp_path *path = xcalloc(1, size);
    uint8_t *place = path->storage;
    for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
        place = keep(place, parts[i]);
    path->attributes = from;
    path->serial = ++bgp->path_serial;
    HASH_ADD_KEYPTR(hh, bgp->paths, key.data, key.left, path);
    return path;
}

struct bgp_path *bgp_path_intern(struct bgp *bgp, const struct bgp_attributes *attributes)
{
    struct buffer key = {0};
    struct bgp_path *path;
    bgp_attributes_encode(&key, attributes, true);
    HASH_FIND(hh, bgp->paths, key.data, key.size, path);
    if (!path)
        path = path_create(bgp, *attributes, buffer_cursor(&key));
    buffer_free(&key);
    return bgp_path_hold(path);
}

struct bgp_path *bgp_path_hold(struct bgp_path *path)
{
    if (path)
        path->references++;
    return path;
}

void bgp_path_release(struct bgp *bgp, struct bgp_path *path)
{
    if (!path || --path->references)
        return;
    HASH_DEL(bgp->paths, path);
    free(path);
}

static struct bgp_destination *destination_find(const struct bgp *bgp, struct bgp_prefix prefix)
{
    struct bgp_destination *destination;
    HASH_FIND(hh, bgp->destinations, &prefix, sizeof prefix, destination);
    return destination;
}

static struct bgp_destination *destination_create(struct bgp *bgp, struct bgp_prefix prefix)
{
    struct bgp_destination *destination =
        xcalloc(1, sizeof *destination + bgp->peer_count * sizeof destination->advertised[0]);
    destination->prefix = prefix;
    HASH_ADD(hh, bgp->destinations, prefix, sizeof prefix, destination);
    return destination;
}

struct bgp_destination *bgp_find_host(const struct bgp *bgp, uint32_t address)
{
    return destination_find(bgp, (struct bgp_prefix){address, BGP_HOST_LENGTH});
}

struct bgp_destination *bgp_next_destination(const struct bgp *bgp,
                                             const struct bgp_destination *previous)
{
    return previous ? previous->hh.next : bgp->destinations;
}

struct bgp_route *bgp_rib_route(const struct bgp_destination *destination,
                                const struct bgp_peer *peer)
{
    struct bgp_route *route;
    LL_SEARCH_SCALAR(destination->routes, route, peer, peer);
    return route;
}

static void reconsider(struct bgp *bgp, struct bgp_destination *destination)
{
    destination->best = bgp_decide(destination);
    if (!destination->changed)
        LL_PREPEND2(bgp->changed, destination, next_changed);
    destination->changed = true;
    bgp_advertise_soon(bgp);
}

static struct bgp_route *route_create(struct bgp_destination *destination, struct bgp_peer *peer)
{
    struct bgp_route *route = xcalloc(1, sizeof *route);
    route->peer = peer;
    LL_APPEND(destination->routes, route);
    if (peer)
        peer->route_count++;
    return route;
}

static void route_destroy(struct bgp *bgp, struct bgp_destination *destination,
                          struct bgp_route *route)
{
    if (route->peer)
        route->peer->route_count--;
    LL_DELETE(destination->routes, route);
    bgp_path_release(bgp, route->path);
    free(route);
}

void bgp_rib_set(struct bgp *bgp, struct bgp_peer *peer, struct bgp_prefix prefix,
                 struct bgp_path *path)
{
    struct bgp_destination *destination = destination_find(bgp, prefix);
    struct bgp_route *route = destination ? bgp_rib_route(destination, peer) : NULL;
    if (path == (route ? route->path : NULL))
        return;
    if (!destination)
        destination = destination_create(bgp, prefix);
    if (route)
        route_destroy(bgp, destination, route);
    if (path)
        route_create(destination, peer)->path = bgp_path_hold(path);
    reconsider(bgp, destination);
}

void bgp_rib_forget_peer(struct bgp_peer *peer)
{
    struct bgp *bgp = peer->bgp;
    for (struct bgp_destination *at = NULL; (at = bgp_next_destination(bgp, at));) {
        bgp_path_release(bgp, at->advertised[peer->index]);
        at->advertised[peer->index] = NULL;
        bgp_rib_set(bgp, peer, at->prefix, NULL);
    }
}

void bgp_rib_reconsider_peer(struct bgp_peer *peer)
{
    struct bgp *bgp = peer->bgp;
    for (struct bgp_destination *at = NULL; (at = bgp_next_destination(bgp, at));)
        if (bgp_rib_route(at, peer))
            reconsider(bgp, at);
}

void bgp_rib_remove(struct bgp *bgp, struct bgp_destination *destination)
{
    while (destination->routes)
        route_destroy(bgp, destination, destination->routes);
    for (size_t i = 0; i < bgp->peer_count; i++)
        bgp_path_release(bgp, destination->advertised[i]);
    HASH_DEL(bgp->destinations, destination);
    free(destination);
}
