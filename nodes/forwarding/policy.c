/*
 * The classifier, as the kernel's policy routing. A first run of rules tells the packet's type and
 * jumps to that type's block. A block tries, in turn: the T domain's addresses, if they are treated
 * apart; the main table, which has the node's own links and calls; the FIB; and the discard route.
 * Which addresses are the T domain's follows from the G-FIB.
 */
#include "nodes/forwarding/plane.h"

#include <netinet/in.h>

enum {
    PRIORITY_SIGNATURES = 100,
    PRIORITY_BLOCK_SIZE = 1000,
    PRIORITY_DATA = PRIORITY_BLOCK_SIZE * PACKET_TYPE_COUNT,
};

enum block_step {
    STEP_T_DOMAIN,
    STEP_MAIN,
    STEP_FIB,
    STEP_DISCARD,
};

static void add(struct rule_list *list, struct routing_rule rule)
{
    list->rules = xgrow(list->rules, list->count, &list->capacity, sizeof rule);
    list->rules[list->count++] = rule;
}

/* Returns the priority of the block's first rule. */
static uint32_t add_block(struct rule_list *list, enum packet_type type, struct class_row row)
{
    uint32_t base = type == PACKET_DATA ? PRIORITY_DATA : PRIORITY_BLOCK_SIZE * type;
    size_t first = list->count;
    if (row.to_t != row.to_p)
        add(list, (struct routing_rule){base + STEP_T_DOMAIN, .table = TABLE_T_DOMAIN + row.to_t});
    if (row.to_p != CHOICE_ILLEGAL) {
        add(list, (struct routing_rule){base + STEP_MAIN, .table = 0});
        add(list, (struct routing_rule){base + STEP_FIB, .table = TABLE_FIB + row.to_p});
    }
    add(list, (struct routing_rule){base + STEP_DISCARD, .table = TABLE_DISCARD});
    return list->rules[first].priority;
}

static struct rule_list list_rules(const struct fib *fib)
{
    struct rule_list list = {0};
    uint32_t blocks[PACKET_TYPE_COUNT], priority = PRIORITY_SIGNATURES;
    for (enum packet_type type = 0; type < PACKET_TYPE_COUNT; type++)
        blocks[type] = add_block(&list, type, fib_classify_type(fib, type));

    add(&list,
        (struct routing_rule){priority++, .mark = MARK_CIRCUIT_SIGNALLING,
                              .ip_protocol = IPPROTO_RSVP, .jump = blocks[PACKET_FA_SIGNALLING]});
    for (const struct signature *row = fib_signatures; row->ip_protocol; row++) {
        add(&list, (struct routing_rule){priority++, .ip_protocol = row->ip_protocol,
                                         .destination = row->ports, .jump = blocks[row->type]});
        if (row->ports.first)
            add(&list, (struct routing_rule){priority++, .ip_protocol = row->ip_protocol,
                                             .source = row->ports, .jump = blocks[row->type]});
    }
    add(&list, (struct routing_rule){priority, .jump = blocks[PACKET_DATA]});
    return list;
}

/* A priority always has the same conditions, so only what the rule does can differ. */
static bool lists(const struct rule_list *list, const struct routing_rule *rule)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->rules[i].priority == rule->priority && list->rules[i].table == rule->table &&
            list->rules[i].jump == rule->jump)
            return true;
    return false;
}

/* New rules go in before old ones go out, so that no packet meets a gap. */
static void install_rules(struct fib *fib)
{
    struct platform *platform = fib->node->platform;
    if (!fib->installed.rules)
        platform->set_route(
            platform, &(struct route){.table = TABLE_DISCARD, .interface = ROUTE_DISCARD}, true);
    struct rule_list new = list_rules(fib);
    for (size_t i = 0; i < new.count; i++)
        if (!lists(&fib->installed, &new.rules[i]))
            platform->set_rule(platform, &new.rules[i], true);
    for (size_t i = 0; i < fib->installed.count; i++)
        if (!lists(&new, &fib->installed.rules[i]))
            platform->set_rule(platform, &fib->installed.rules[i], false);
    free(fib->installed.rules);
    fib->installed = new;
}

/* Whether some packet type needs the T-domain table of that choice. */
static bool uses_t_domain(const struct fib *fib, int choice)
{
    for (enum packet_type type = 0; type < PACKET_TYPE_COUNT; type++) {
        struct class_row row = fib_classify_type(fib, type);
        if (row.to_t != row.to_p && row.to_t == choice)
            return true;
    }
    return false;
}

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

void fib_install_classifier(void *engine)
{
    struct fib *fib = engine;
    if (!fib->node->config.can->peer_routing)
        return;
    for (int choice = 0; choice < CHOICE_COUNT; choice++)
        fib_replace_table(fib, &fib->t_domain[choice], TABLE_T_DOMAIN + choice,
                          uses_t_domain(fib, choice) ? route_t_domain(fib, choice)
                                                     : (struct fib_table){0});
    install_rules(fib);
}
