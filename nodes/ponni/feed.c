/* Turns the POTSEs of reachable nodes into entries of the TE database. */
#include "nodes/ponni/engine.h"

void ponni_origin_members(const struct ponni_origin *origin, struct table *addresses)
{
    if (ponni_node_is_physical(&origin->id)) {
        table_put(addresses, origin->address, 0);
        return;
    }
    ELEMENT_FOREACH(element, origin, POTSE_REACHABILITY) {
        struct cursor groups = element_body(element);
        for (struct tlv group; ponni_group_next(&groups, &group);) {
            struct ponni_members run;
            if (group.type == PONNI_GROUP_MEMBERS && ponni_members_read(group.value, &run))
                for (uint32_t i = 0; i < run.count; i++)
                    table_put(addresses, run.first + i, 0);
        }
    }
}

/* A fibre keeps its real far end, so that a call can be signalled over it. */
void ponni_feed_link(struct ted *ted, const struct ponni_origin *origin,
                     const struct element *element)
{
    struct ponni_link link;
    if (!ponni_element_link(element, &link) || !ponni_node_is_known(&link.peer) || !element->id)
        return;
    struct ted_link entry = {
        .router = ponni_node_handle(&origin->id),
        .local_id = element->id,
        .neighbor = link.remote_address ? link.remote_address : ponni_node_handle(&link.peer),
        .remote_id = link.remote_port,
        .metric = link.metric,
        .switching = link.switching,
        .encoding = link.encoding,
        .protection = link.protection,
        .srlg_count = link.srlg_count,
        .srlgs = link.srlgs,
        .free = link.bidirectional ? link.free : (struct channel_set){{0}},
    };
    ted_set_link(ted, &entry);
}

static void feed_clients(struct ted *ted, struct cursor groups)
{
    for (struct tlv group; ponni_group_next(&groups, &group);) {
        struct ted_endpoint endpoint;
        if (group.type == PONNI_GROUP_CLIENT && ponni_client_read(group.value, &endpoint))
            ted_set_endpoint(ted, &endpoint);
    }
}

static void feed_origin(const struct ponni *ponni, struct ted *ted,
                        const struct ponni_origin *origin)
{
    struct ponni_nodal nodal;
    struct ted_router router = {
        .address = ponni_node_handle(&origin->id),
        .converts = ponni_origin_nodal(origin, &nodal) && nodal.converts,
        .rank = origin->rank,
        .is_logical = !ponni_node_is_physical(&origin->id),
        .is_ancestor = !ponni_origin_is_informative(ponni, origin),
    };
    ted_set_router(ted, &router);
    if (router.is_ancestor)
        return;

    ELEMENT_FOREACH(element, origin, POTSE_LINK)
        ponni_feed_link(ted, origin, element);
    ELEMENT_FOREACH(element, origin, POTSE_REACHABILITY)
        feed_clients(ted, element_body(element));
    struct table members = TABLE_OF(uint32_t, false);
    if (router.is_logical)
        ponni_origin_members(origin, &members);
    for (const uint32_t *address = NULL; (address = table_next(&members, 0, address));)
        ted_set_member(ted, &(struct ted_member){*address, router.address});
    table_free(&members);
}

void ponni_feed_ted(struct ponni *ponni)
{
    struct ted *model = ted_create(NULL, NULL);
    ORIGIN_FOREACH(origin, ponni)
        if (origin->reachable)
            feed_origin(ponni, model, origin);
    ted_adopt(ponni->node->ted, model, ponni->node->config.address);
    ted_destroy(model);
}
