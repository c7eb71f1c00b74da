/* Explicit and recorded routes as lists, and what of them may leave a domain (RFC 5151). */
#include "nodes/enni/enni.h"
#include "nodes/te/ted.h"

#include <stdlib.h>

void lsp_route_add(struct lsp_route *route, struct route_hop hop)
{
    route->hops = xgrow(route->hops, route->count, &route->capacity, sizeof hop);
    route->hops[route->count++] = hop;
}

void lsp_route_extend(struct lsp_route *route, const struct lsp_route *other, size_t first)
{
    for (size_t i = first; i < other->count; i++)
        lsp_route_add(route, other->hops[i]);
}

bool lsp_route_has(const struct lsp_route *route, uint32_t address)
{
    for (size_t i = 0; i < route->count; i++)
        if (route->hops[i].address == address)
            return true;
    return false;
}

void lsp_route_free(struct lsp_route *route)
{
    free(route->hops);
    *route = (struct lsp_route){0};
}

void lsp_route_read(struct lsp_route *route, struct cursor subobjects, uint32_t as)
{
    uint32_t unnamed = as ? HOP_ANY_LINK : 0;
    for (struct rsvp_subobject hop; rsvp_route_next(&subobjects, &hop);) {
        uint32_t link = hop.type == RSVP_SUB_UNNUMBERED && hop.value ? hop.value : unnamed;
        if (hop.type == RSVP_SUB_AS)
            as = hop.value;
        else if (rsvp_subobject_is_node(&hop))
            lsp_route_add(route, (struct route_hop){.address = hop.address,
                                                    .interface = hop.loose ? 0 : link,
                                                    .as = as});
        else if (hop.type == RSVP_SUB_LABEL && as && route->count)
            route->hops[route->count - 1].label = hop.value;
    }
}

static void remove_hop(struct lsp_route *route, struct route_hop *hop)
{
    memmove(hop, hop + 1, (size_t)(route->hops + --route->count - hop) * sizeof *hop);
}

static bool names_link(const struct route_hop *hop)
{
    return hop->interface && hop->interface != HOP_ANY_LINK;
}

/*
 * The label follows the link. That is named by the last core node's interface ID, or by that node
 * and the destination as the next strict hop, or else by the TNA.
 */
bool lsp_route_take_egress(struct lsp_route *route, struct cursor subobjects, struct rsvp_uni *uni)
{
    size_t passed = 0, labelled = 0;
    for (struct rsvp_subobject hop; rsvp_route_next(&subobjects, &hop);) {
        passed += rsvp_subobject_is_node(&hop);
        if (hop.type == RSVP_SUB_LABEL) {
            labelled = passed;
            uni->egress_label = hop.value;
        }
    }
    for (size_t i = labelled; i < route->count; i++)
        if (route->hops[i].address != uni->destination_tna)
            return false;
    if (!labelled)
        return false;
    struct route_hop *link = &route->hops[labelled - 1];
    struct route_hop *node = labelled > 1 && link[-1].address == link->address ? link - 1 : NULL;
    bool is_named = names_link(link);
    if (link->address == uni->destination_tna) {
        link->label = 0;
        if (node || !is_named)
            remove_hop(route, link);
        if (node && !node->interface)
            remove_hop(route, node);
        return true;
    }
    if (!is_named && !(link->interface && labelled < route->count && link[1].interface))
        return false;
    link->label = 0;
    if (!is_named)
        return true;
    uni->egress_port = (node ? node : link)->exit = link->interface;
    if (node)
        remove_hop(route, link);
    else
        link->interface = HOP_ANY_LINK;
    return true;
}

/* RFC 3473, section 5.1.1: the interface before a label is an output link. */
void lsp_route_join_labels(struct lsp_route *route)
{
    for (size_t i = route->count; i-- > 0;) {
        struct route_hop *hop = &route->hops[i];
        if (!hop->label)
            continue;
        uint32_t way_out = names_link(hop) ? hop->interface : 0;
        if (i > 0 && hop[-1].address == hop->address && hop[-1].interface && !hop[-1].label) {
            hop[-1].label = hop->label;
            hop[-1].way_out = way_out;
            remove_hop(route, hop);
            i--;
        } else if (way_out) {
            hop->way_out = way_out;
            hop->interface = HOP_ANY_LINK;
        }
    }
}

static void put_hop(struct buffer *subobjects, uint32_t address, uint32_t interface)
{
    bool is_named = interface && interface != HOP_ANY_LINK;
    rsvp_route_put(subobjects,
                   (struct rsvp_subobject){.type = is_named ? RSVP_SUB_UNNUMBERED : RSVP_SUB_IPV4,
                                           .loose = !interface,
                                           .address = address,
                                           .value = interface});
}

/* RFC 3473, section 5.1.1: one for each direction. */
static void put_labels(struct buffer *subobjects, uint32_t label)
{
    rsvp_route_put(subobjects, (struct rsvp_subobject){.type = RSVP_SUB_LABEL, .value = label});
    rsvp_route_put(subobjects, (struct rsvp_subobject){.type = RSVP_SUB_LABEL,
                                                       .flags = RSVP_LABEL_UPSTREAM,
                                                       .value = label});
}

/* The node; and then its way out, or the node alone, unless that has just been written. */
static void put_labelled_hop(struct buffer *subobjects, const struct route_hop *hop,
                             uint32_t way_out, uint32_t label)
{
    put_hop(subobjects, hop->address, hop->interface);
    if (way_out || names_link(hop))
        put_hop(subobjects, hop->address, way_out ? way_out : HOP_ANY_LINK);
    put_labels(subobjects, label);
}

/* Whether the route goes from that hop straight to the destination, by any link. */
static bool is_last_of_exact(const struct lsp_route *route, size_t index, uint32_t destination)
{
    const struct route_hop *hop = &route->hops[index];
    return index + 2 == route->count && hop->interface && hop[1].address == destination &&
           hop[1].interface == HOP_ANY_LINK;
}

void lsp_route_put(struct buffer *subobjects, const struct lsp_route *route, uint32_t as,
                   uint32_t destination, const struct rsvp_uni *uni)
{
    for (size_t i = 0; i < route->count; i++) {
        const struct route_hop *hop = &route->hops[i];
        if (hop->as != as && !hop->interface) {
            as = hop->as;
            rsvp_route_put(subobjects, (struct rsvp_subobject){
                                           .type = RSVP_SUB_AS, .loose = true, .value = as});
        }
        if (uni && (hop->exit || is_last_of_exact(route, i, destination))) {
            put_labelled_hop(subobjects, hop, hop->exit, uni->egress_label);
            uni = NULL;
        } else if (hop->label) {
            put_labelled_hop(subobjects, hop, hop->way_out, hop->label);
        } else {
            put_hop(subobjects, hop->address, hop->interface);
        }
    }
    /* A label that ended the route would be taken for the egress label. */
    if (uni || (route->count && route->hops[route->count - 1].label))
        put_hop(subobjects, destination, 0);
    /* A client or another domain does not know the last core node. The TNA names its link. */
    if (uni) {
        put_hop(subobjects, destination, HOP_ANY_LINK);
        put_labels(subobjects, uni->egress_label);
    }
}

uint32_t enni_foreign_as(const struct node *node, uint32_t address)
{
    for (const struct ted_endpoint *end = NULL;
         address && (end = ted_next_endpoint(node->ted, address, end));)
        if (end->external && end->is_gateway)
            return end->as;
    return 0;
}

static void record(struct buffer *subobjects, uint32_t address, uint32_t interface)
{
    put_hop(subobjects, address, interface ? interface : HOP_ANY_LINK);
}

/* RFC 3477, section 5.1: an unnumbered link that the explicit route names is recorded as one. */
static bool follows_named_link(const struct rsvp_message *message)
{
    struct cursor route = message->explicit_route;
    struct rsvp_subobject next;
    return rsvp_route_next(&route, &next) && next.type == RSVP_SUB_UNNUMBERED;
}

/* The entry gateway of each domain is dropped with the rest of it, so each is named once. */
void enni_write_record(const struct node *node, struct rsvp_message *message,
                       const struct te_link *te_link, const struct lsp_route *recorded,
                       struct enni_bodies *bodies)
{
    bool inside = te_link_is_inside(node, te_link);
    /* RFC 3209, section 4.4.3 */
    if (recorded->count >= RSVP_RECORDED_MAX)
        return;
    record(&bodies->record_route, node->config.address,
           follows_named_link(message) ? te_link->id : 0);
    for (size_t i = 0; i < recorded->count; i++) {
        uint32_t address = recorded->hops[i].address;
        if (inside || (te_link->side == SIDE_EXTERNAL && enni_foreign_as(node, address)))
            record(&bodies->record_route, address, recorded->hops[i].interface);
    }
    message->c_type[RSVP_RECORD_ROUTE] = RSVP_C_BASIC;
    message->record_route = buffer_cursor(&bodies->record_route);
}
