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
    for (struct rsvp_subobject hop; rsvp_route_next(&subobjects, &hop);) {
        bool strict = hop.type == RSVP_SUB_UNNUMBERED && !hop.loose;
        if (hop.type == RSVP_SUB_AS)
            as = hop.value;
        else if (rsvp_subobject_is_node(&hop))
            lsp_route_add(route, (struct route_hop){hop.address, strict ? hop.value : 0, as});
    }
}

void lsp_route_put(struct buffer *subobjects, const struct lsp_route *route, uint32_t as)
{
    for (size_t i = 0; i < route->count; i++) {
        const struct route_hop *hop = &route->hops[i];
        if (hop->as != as && !hop->interface) {
            as = hop->as;
            rsvp_route_put(subobjects, (struct rsvp_subobject){
                                           .type = RSVP_SUB_AS, .loose = true, .value = as});
        }
        rsvp_route_put(subobjects, (struct rsvp_subobject){
                                       .type = hop->interface ? RSVP_SUB_UNNUMBERED : RSVP_SUB_IPV4,
                                       .loose = !hop->interface,
                                       .address = hop->address,
                                       .value = hop->interface,
                                   });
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
    rsvp_route_put(subobjects,
                   (struct rsvp_subobject){.type = interface ? RSVP_SUB_UNNUMBERED : RSVP_SUB_IPV4,
                                           .address = address,
                                           .value = interface});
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
