/* The peer model's address-to-domain map, which follows from the G-FIB, and its kernel tables. */
#include "nodes/forwarding/plane.h"

static bool is_on_an_ipcc(const struct links *links, uint32_t address)
{
    for (size_t i = 0; i < links->interface_count; i++)
        if (links->interfaces[i]->kind == INTERFACE_IPCC &&
            interface_reaches(links->interfaces[i], address))
            return true;
    return false;
}

/* What lies beyond a P node's IPCC is a T node, even before OSPF says so. */
bool fib_is_in_t_domain(const struct fib *fib, uint32_t address)
{
    const struct fib_route *route = fib_lookup(fib, FIB_GLOBAL, address);
    bool on_an_ipcc = is_on_an_ipcc(&fib->node->links, address);
    if (on_an_ipcc && fib->node->config.can->switches_packets)
        return true;
    return route ? route->in_t_domain : on_an_ipcc;
}

/* A route, or else a discard, for each T-domain prefix that the main table must not route. */
static struct fib_table route_t_domain(const struct fib *fib, int choice)
{
    const struct links *links = &fib->node->links;
    const struct fib_table *global = &fib->tables[FIB_GLOBAL];
    struct fib_route *routes = xcalloc(global->count + links->interface_count + 1, sizeof *routes);
    size_t count = 0;
    for (size_t i = 0; i < global->count; i++) {
        const struct fib_route *known = &global->routes[i];
        if (!known->in_t_domain || is_on_an_ipcc(links, known->prefix))
            continue;
        const struct fib_route *way =
            choice == CHOICE_ILLEGAL ? NULL : fib_lookup(fib, choice, known->prefix);
        routes[count++] = (struct fib_route){
            .prefix = known->prefix,
            .length = known->length,
            .interface = way ? way->interface : ROUTE_DISCARD,
            .next_hop = way ? way->next_hop : 0,
        };
    }
    for (size_t i = 0; choice == CHOICE_ILLEGAL && i < links->interface_count; i++) {
        const struct interface *link = links->interfaces[i];
        if (link->kind == INTERFACE_IPCC)
            routes[count++] = (struct fib_route){link->address & ipv4_mask(link->prefix_length),
                                                 link->prefix_length, .interface = ROUTE_DISCARD};
    }
    return (struct fib_table){routes, count};
}

void fib_install_classifier(struct fib *fib)
{
    if (!fib->node->config.can->peer_routing)
        return;
    for (int choice = 0; choice < CHOICE_COUNT; choice++)
        fib_replace_table(fib, &fib->t_domain[choice], TABLE_T_DOMAIN + choice,
                          fib_uses_t_domain(fib, choice) ? route_t_domain(fib, choice)
                                                         : (struct fib_table){0});
    fib_install_rules(fib);
}
