/*
 * IP routes over the IPCCs, to every cross-connect of the domain. All the nodes of a subnetwork
 * choose the same next subnetwork towards a destination, so packets do not loop.
 */
#include "nodes/forwarding/fib.h"
#include "nodes/ponni/engine.h"

/* The first hop at one level is the destination at the level below. */
static const struct ponni_origin *first_hop(const struct ponni *ponni,
                                            const struct ponni_origin *origin)
{
    uint32_t vertex = (uint32_t)table_index(&ponni->origins, origin);
    for (size_t rank = origin->rank + 1U; rank-- > 0;) {
        const struct shortest_way *way = shortest_way(&ponni->subnetworks[rank].paths, vertex);
        if (!way || way->tag == SHORTEST_NONE)
            return NULL;
        vertex = way->tag;
    }
    return table_row(&ponni->origins, vertex);
}

static const struct interface *interface_into(const struct ponni *ponni,
                                              const struct ponni_origin *hop)
{
    const struct interface *best = NULL;
    for (size_t i = 0; hop && i < ponni->port_count; i++) {
        const struct ponni_port *port = &ponni->ports[i];
        if (port_is_peering(port) && ponni_node_equal(&port->upnode, &hop->id) &&
            (!best || port->interface->metric < best->metric))
            best = port->interface;
    }
    return best;
}

void ponni_routes_update(struct ponni *ponni)
{
    struct fib_route *routes = NULL;
    size_t count = 0, capacity = 0;
    ORIGIN_FOREACH(origin, ponni) {
        if (!ponni_origin_is_informative(ponni, origin))
            continue;
        const struct interface *interface = interface_into(ponni, first_hop(ponni, origin));
        if (!interface)
            continue;
        struct table members = TABLE_OF(uint32_t, false);
        ponni_origin_members(origin, &members);
        for (const uint32_t *address = NULL; (address = table_next(&members, 0, address));) {
            if (*address == ponni->node->config.address)
                continue;
            routes = xgrow(routes, count, &capacity, sizeof *routes);
            routes[count++] = (struct fib_route){
                .prefix = *address,
                .length = 32,
                .interface = (uint16_t)interface->id,
                .next_hop = interface->neighbor_address,
                .neighbor = interface->neighbor,
                .cost = (uint64_t)origin->rank << 32 | origin->cost,
            };
        }
        table_free(&members);
    }
    fib_replace(ponni->node->fib,
                (struct fib_table[FIB_KIND_COUNT]){[FIB_GLOBAL] = {routes, count}});
}
