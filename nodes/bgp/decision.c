/* Route selection (RFC 4271, section 9.1.2): each step keeps the routes that rank lowest. */
#include "lib/wire/bgp/as_path.h"
#include "nodes/bgp/speaker.h"

#include <utlist.h>

/* Section 9.1.2.1, for calls: a route that promises a fibre is resolvable while there is one. */
bool bgp_route_feasible(const struct bgp_route *route)
{
    return !route->peer || route->peer->has_fibre ||
           !(route->path->attributes.present & BGP_HAS_TE);
}

enum decision_step {
    BY_PREFERENCE,    /* section 9.1.2 */
    BY_PATH_LENGTH,   /* section 9.1.2.2, a */
    BY_ORIGIN,        /* b */
    BY_MED,           /* c, only among the routes from one AS */
    BY_PEER_KIND,     /* d */
    BY_INTERIOR_COST, /* e */
    BY_IDENTIFIER,    /* f */
    BY_PEER_ADDRESS,  /* g */
    DECISION_STEPS,
};

/* The route is a peer's: one of our own wins without a comparison. */
static uint32_t rank_of(const struct bgp_route *route, enum decision_step step)
{
    const struct bgp_attributes *attributes = &route->path->attributes;
    const uint32_t ranks[DECISION_STEPS] = {
        [BY_PREFERENCE] = UINT32_MAX - attributes->local_pref,
        [BY_PATH_LENGTH] = as_path_length(attributes->as_path),
        [BY_ORIGIN] = attributes->origin,
        [BY_MED] = attributes->med,
        [BY_PEER_KIND] = route->peer->kind != BGP_EXTERNAL,
        [BY_INTERIOR_COST] = route->peer->interior_cost,
        [BY_IDENTIFIER] = route->peer->identifier,
        [BY_PEER_ADDRESS] = route->peer->address,
    };
    return ranks[step];
}

static uint32_t neighbor_as(const struct bgp_route *route)
{
    return as_path_first(route->path->attributes.as_path);
}

static bool is_beaten(const struct bgp_route *routes, const struct bgp_route *route,
                      enum decision_step step)
{
    uint32_t rank = rank_of(route, step);
    for (const struct bgp_route *other = routes; other; other = other->next)
        if (other->candidate && rank_of(other, step) < rank &&
            (step != BY_MED || neighbor_as(other) == neighbor_as(route)))
            return true;
    return false;
}

static const struct bgp_route *best_candidate(struct bgp_destination *destination)
{
    struct bgp_route *route;
    size_t left = 0;
    LL_FOREACH(destination->routes, route)
        left += route->candidate;
    for (enum decision_step step = 0; step < DECISION_STEPS && left > 1; step++)
        LL_FOREACH(destination->routes, route)
            if (route->candidate && is_beaten(destination->routes, route, step)) {
                route->candidate = false;
                left--;
            }
    LL_SEARCH_SCALAR(destination->routes, route, candidate, true);
    return route;
}

/* The domain's own end point is never sought elsewhere. */
const struct bgp_route *bgp_decide(struct bgp_destination *destination)
{
    struct bgp_route *route = bgp_rib_route(destination, NULL);
    if (route)
        return route;
    LL_FOREACH(destination->routes, route)
        route->candidate = bgp_route_feasible(route);
    return best_candidate(destination);
}

/* Section 9.2 keeps internal routes from internal peers, and a loop is of no use to anyone. */
static bool may_learn(const struct bgp_peer *peer, const struct bgp_route *route)
{
    if (!route->peer)
        return true;
    if (peer->kind == BGP_INTERNAL)
        return route->peer->kind != BGP_INTERNAL;
    return route->peer != peer && !as_path_contains(route->path->attributes.as_path, peer->as);
}

/* A peer that names no family has that of RFC 4271 (RFC 4760, section 8). */
static bool takes_routes(const struct bgp_peer *peer)
{
    uint32_t offered = peer->session->open.capabilities;
    return peer->kind != BGP_ACCESS &&
           (offered & BGP_CAN_IPV4_UNICAST || !(offered & BGP_CAN_OTHER_FAMILY));
}

/*
 * Section 9.1.3 gives a peer the best route or nothing. But signalling may send a call out of any
 * exit, so a peer that cannot have the best is offered the next that can carry a call. That is
 * how it knows of a way round before its own is full. OBGP finds such ways itself.
 */
const struct bgp_route *bgp_decide_for(struct bgp_destination *destination,
                                       const struct bgp_peer *peer)
{
    if (!destination->best || !takes_routes(peer))
        return NULL;
    if (may_learn(peer, destination->best))
        return destination->best;
    if (peer->bgp->extension)
        return NULL;
    struct bgp_route *route;
    LL_FOREACH(destination->routes, route)
        route->candidate = route->path->attributes.present & BGP_HAS_TE &&
                           bgp_route_feasible(route) && may_learn(peer, route);
    return best_candidate(destination);
}
