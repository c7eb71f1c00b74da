/*
 * Which nodes of a subnetwork are reachable, and which of them leads. Nodes with the same
 * database choose the same leader, so the election needs no packet of its own. Each part of a
 * split subnetwork has a leader, and is a logical node by itself.
 */
#include "nodes/ponni/engine.h"

/* How long the best candidate waits for news of links that only one end has advertised. */
#define OVERRIDE_DELAY SECONDS(1)

static bool has_link_to(const struct ponni_origin *origin, const struct ponni_node_id *peer)
{
    ELEMENT_FOREACH(link, origin, POTSE_LINK)
        if (link->metric && ponni_node_equal(&link->peer, peer))
            return true;
    return false;
}

/* An uplink ends at its upnode, which routes.c needs a way to. Returns whether all are two-way. */
static bool offer_links(struct ponni *ponni, const struct ponni_origin *origin, uint32_t vertex)
{
    struct subnetwork *subnetwork = &ponni->subnetworks[origin->rank];
    struct shortest_way way = *shortest_way(&subnetwork->paths, vertex);
    bool complete = true;
    ELEMENT_FOREACH(link, origin, POTSE_LINK) {
        if (!link->metric || link->peer.level > origin->id.level)
            continue;
        const struct ponni_origin *peer = ponni_database_origin(ponni, &link->peer);
        struct ponni_nodal nodal;
        if (link->peer.level == origin->id.level &&
            !(ponni_origin_nodal(peer, &nodal) && has_link_to(peer, &origin->id))) {
            complete = false;
        } else if (peer) {
            uint32_t next = (uint32_t)table_index(&ponni->origins, peer);
            shortest_offer(&subnetwork->paths, next, way.cost + link->metric, vertex,
                           way.parent == SHORTEST_NONE ? next : way.tag);
        }
    }
    return complete;
}

/* Marks what is reachable, and names the leader. Returns whether no link lacks its other end. */
static bool explore(struct ponni *ponni, size_t rank)
{
    struct subnetwork *subnetwork = &ponni->subnetworks[rank];
    const struct ponni_origin *root = ponni_database_origin(ponni, &subnetwork->node);
    bool complete = true;
    uint64_t best = 0;
    if (root)
        shortest_offer(&subnetwork->paths, (uint32_t)table_index(&ponni->origins, root), 0,
                       SHORTEST_NONE, SHORTEST_NONE);
    for (uint32_t vertex; (vertex = shortest_next(&subnetwork->paths)) != SHORTEST_NONE;) {
        struct ponni_origin *origin = table_row(&ponni->origins, vertex);
        struct ponni_nodal nodal;
        if (origin->rank != rank || !ponni_origin_nodal(origin, &nodal))
            continue;
        origin->reachable = true;
        origin->cost = (uint32_t)shortest_way(&subnetwork->paths, vertex)->cost;
        complete &= offer_links(ponni, origin, vertex);

        uint64_t merit = (uint64_t)nodal.priority << 32 | origin->address;
        if (merit > best) {
            best = merit;
            subnetwork->leader = origin->id;
        }
    }
    return complete;
}

/* Waiting for the whole picture spares the levels above a logical node that would not last. */
static bool should_lead(struct ponni *ponni, struct subnetwork *subnetwork, bool complete)
{
    usec_t now = node_now(ponni->node), take_over = subnetwork->take_over;
    subnetwork->take_over = 0;
    if (!ponni_node_equal(&subnetwork->leader, &subnetwork->own))
        return false;
    if (subnetwork->leading || complete || (take_over && take_over <= now))
        return true;
    subnetwork->take_over = take_over ? take_over : now + OVERRIDE_DELAY;
    timer_start_within(&ponni->election, subnetwork->take_over - now);
    return false;
}

/* Another node is in office once its logical node has been heard of. */
static struct ponni_node_id logical_node_of(const struct ponni *ponni, size_t rank)
{
    const struct subnetwork *subnetwork = &ponni->subnetworks[rank], *parent = subnetwork + 1;
    if (subnetwork->leading)
        return parent->own;
    struct ponni_node_id id = subnetwork->leader;
    id.level = parent->id.level;
    id.child_level = subnetwork->id.level;
    struct ponni_nodal nodal;
    bool in_office = !ponni_node_equal(&id, &parent->own) &&
                     ponni_origin_nodal(ponni_database_origin(ponni, &id), &nodal);
    return in_office ? id : (struct ponni_node_id){0};
}

static void set_node(struct ponni *ponni, size_t rank, struct ponni_node_id id)
{
    if (ponni_node_equal(&ponni->subnetworks[rank].node, &id))
        return;
    ponni->subnetworks[rank].node = id;
    for (size_t i = 0; i < ponni->port_count; i++) {
        struct ponni_port *port = &ponni->ports[i];
        if (port->role == &ponni_peer_role &&
            (port->state < PORT_ONE_WAY || port->common_rank == rank))
            ponni_port_revise(port);
    }
}

void ponni_survey(struct ponni *ponni, size_t rank)
{
    struct subnetwork *subnetwork = &ponni->subnetworks[rank];
    ORIGIN_FOREACH(origin, ponni)
        if (origin->rank == rank)
            origin->reachable = false;
    shortest_free(&subnetwork->paths);
    subnetwork->leader = (struct ponni_node_id){0};
    bool complete = explore(ponni, rank);
    if (rank + 1 == ponni->subnetwork_count)
        return;

    bool leading = should_lead(ponni, subnetwork, complete);
    if (leading != subnetwork->leading)
        journal_event(ponni->node, "ponni-leader",
                      json_pack("{s:s, s:b}", "subnetwork", subnetwork->name, "leading", leading));
    subnetwork->leading = leading;
    set_node(ponni, rank + 1, logical_node_of(ponni, rank));
}
