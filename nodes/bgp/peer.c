/*
 * A peer: whether it can be reached, when to connect to it, and which of two connections stays.
 * The end with the higher address connects at once and the other gives it a moment, so that
 * collisions are rare.
 */
#include "lib/retransmit.h"
#include "nodes/bgp/speaker.h"
#include "nodes/forwarding/fib.h"

#include <stdio.h>

#define BACKOFF_FIRST MILLISECONDS(50)
#define BACKOFF_FIRST_PASSIVE MILLISECONDS(500)
#define BACKOFF_MAX SECONDS(8)
#define STABLE_AFTER SECONDS(2) /* a session that ends sooner does not reset the back-off */

static bool connects_first(const struct bgp_peer *peer)
{
    return peer->local_address > peer->address;
}

static void reset_backoff(struct bgp_peer *peer)
{
    peer->backoff = connects_first(peer) ? BACKOFF_FIRST : BACKOFF_FIRST_PASSIVE;
}

usec_t bgp_peer_back_off(struct bgp_peer *peer)
{
    usec_t delay = node_jittered(peer->bgp->node, peer->backoff);
    peer->backoff = retransmit_pause(peer->backoff, 1, BACKOFF_MAX);
    return delay;
}

enum bgp_state bgp_peer_state(const struct bgp_peer *peer)
{
    return MAX(peer->outgoing.state, peer->incoming.state);
}

bool bgp_peer_can(const struct bgp_peer *peer, enum bgp_capability capability)
{
    return peer->session &&
           peer->session->open.capabilities & peer->bgp->open.capabilities & capability;
}

void bgp_peer_send(struct bgp_peer *peer, const struct buffer *messages)
{
    struct platform *platform = peer->bgp->node->platform;
    platform->stream_send(platform, peer->session->stream, buffer_cursor(messages));
}

/* An internal peer is as near as the IGP says (RFC 4271, section 9.1.2.2, e). */
static bool find_reachable(const struct bgp_peer *peer, uint32_t *cost)
{
    *cost = 0;
    if (peer->interface)
        return peer->interface->up && peer->address;
    const struct fib_route *route = fib_lookup(peer->bgp->node->fib, FIB_GLOBAL, peer->address);
    if (route)
        *cost = route->cost < UINT32_MAX ? (uint32_t)route->cost : UINT32_MAX;
    return route != NULL;
}

/* Only a peer on an IPCC is expected to have one. */
bool bgp_peer_has_fibre(const struct bgp_peer *peer)
{
    const struct links *links = &peer->bgp->node->links;
    if (!peer->interface || peer->interface->kind != INTERFACE_IPCC)
        return true;
    for (size_t i = 0; i < links->te_link_count; i++)
        if (links->te_links[i].up && links->te_links[i].neighbor == peer->interface->neighbor)
            return true;
    return false;
}

void bgp_peer_review(struct bgp_peer *peer)
{
    if (peer->kind == BGP_ACCESS && peer->interface->neighbor_address)
        peer->address = peer->interface->neighbor_address;
    uint32_t cost;
    bool reachable = find_reachable(peer, &cost), has_fibre = bgp_peer_has_fibre(peer);
    bool appeared = reachable && !peer->reachable;
    if (!reachable && peer->reachable) {
        bgp_connection_event(&peer->outgoing, BGP_AUTOMATIC_STOP);
        bgp_connection_event(&peer->incoming, BGP_AUTOMATIC_STOP);
    }
    peer->reachable = reachable;

    if (has_fibre != peer->has_fibre || cost != peer->interior_cost) {
        peer->has_fibre = has_fibre;
        peer->interior_cost = cost;
        bgp_rib_reconsider_peer(peer);
        timer_start_within(&peer->bgp->originate, 0);
    }
    if (appeared)
        reset_backoff(peer);
    if (reachable && bgp_peer_state(peer) == BGP_IDLE)
        bgp_connection_event(&peer->outgoing, appeared && connects_first(peer)
                                                  ? BGP_AUTOMATIC_START
                                                  : BGP_AUTOMATIC_START_PASSIVE);
}

/* An established session stays (RFC 4271, section 6.8). */
bool bgp_peer_accept(struct bgp_peer *peer, struct stream *stream)
{
    if (peer->session) {
        bgp_connection_turn_away(peer->session, stream);
        return false;
    }
    peer->address = stream->remote_address;
    if (peer->outgoing.state == BGP_ACTIVE)
        bgp_connection_event(&peer->outgoing, BGP_AUTOMATIC_STOP);
    bgp_connection_event(&peer->incoming, BGP_OPEN_COLLISION_DUMP);
    bgp_connection_event(&peer->incoming, BGP_AUTOMATIC_START_PASSIVE);
    bgp_connection_adopt(&peer->incoming, stream);
    bgp_connection_event(&peer->incoming, BGP_TCP_CONNECTED);
    return true;
}

static struct bgp_connection *rival_of(struct bgp_connection *connection)
{
    struct bgp_peer *peer = connection->peer;
    return connection == &peer->outgoing ? &peer->incoming : &peer->outgoing;
}

/* RFC 4271, section 6.8; between equal identifiers, RFC 6286, section 2.3. */
bool bgp_peer_resolve_collision(struct bgp_connection *connection)
{
    struct bgp_peer *peer = connection->peer;
    if (rival_of(connection)->state < BGP_OPEN_SENT)
        return true;
    const struct bgp_open *ours = &peer->bgp->open, *theirs = &connection->open;
    bool we_win = ours->identifier != theirs->identifier ? ours->identifier > theirs->identifier
                                                         : ours->as > theirs->as;
    struct bgp_connection *loser = we_win ? &peer->incoming : &peer->outgoing;
    bgp_connection_event(loser, BGP_OPEN_COLLISION_DUMP);
    return loser != connection;
}

static void announce(const struct bgp_peer *peer)
{
    journal_event(peer->bgp->node, "bgp-session",
                  json_pack("{s:o, s:I, s:s, s:s*}", "neighbor", json_node(peer->identifier), "as",
                            (json_int_t)peer->as, "state", peer->session ? "established" : "idle",
                            "reason", peer->session ? NULL : peer->last_error));
    status_note_change(peer->bgp->node);
    timer_start_within(&peer->bgp->originate, 0);
}

void bgp_peer_session_up(struct bgp_connection *connection)
{
    struct bgp_peer *peer = connection->peer;
    struct bgp *bgp = peer->bgp;
    bgp_connection_event(rival_of(connection), BGP_OPEN_COLLISION_DUMP);
    peer->session = connection;
    peer->identifier = connection->open.identifier;
    peer->established_at = node_now(bgp->node);
    peer->updates_sent = peer->updates_received = 0;
    peer->needs_table = true;
    peer->hung_up = false;
    announce(peer);
    bgp_advertise_soon(bgp);
    if (bgp_peer_can(peer, BGP_CAN_OBGP))
        bgp->extension->session_up(bgp->extension_context, peer);
}

void bgp_peer_session_down(struct bgp_peer *peer)
{
    struct bgp *bgp = peer->bgp;
    bool extended = bgp_peer_can(peer, BGP_CAN_OBGP);
    peer->session = NULL;
    if (node_now(bgp->node) - peer->established_at >= STABLE_AFTER)
        reset_backoff(peer);
    announce(peer);
    bgp_rib_forget_peer(peer);
    if (extended)
        bgp->extension->session_down(bgp->extension_context, peer);
}
