/* This node's own POTSEs. Each time, all are drafted, and the database is brought into line. */
#include "nodes/ponni/engine.h"

static void issue(struct ponni *ponni, struct potse potse)
{
    potse.sequence++;
    potse.lifetime = REFRESHES_PER_POTSE_LIFETIME * ponni_refresh_interval(ponni->node);
    potse.checksum = potse_checksum(&potse);
    struct element *element = ponni_database_install(ponni, &potse, NULL);
    element->originated = element->wanted = true;
}

/* One whose sequence numbers have run out is left to be purged, and starts again afterwards. */
static void publish(const struct ponni_draft *draft, uint16_t type, uint32_t id, struct cursor body)
{
    struct potse potse = {.key = {draft->ponni->subnetworks[draft->rank].own, type, id},
                          .body = body};
    const struct ponni_origin *origin = ponni_database_origin(draft->ponni, &potse.key.origin);
    struct element *held = origin ? table_find(&origin->elements, type, id) : NULL;
    if (held && held->originated && held->size == body.left &&
        memcmp(held->body, body.data, body.left) == 0) {
        held->wanted = true;
        return;
    }
    potse.sequence = held ? held->sequence : 0;
    if (potse.sequence < UINT32_MAX)
        issue(draft->ponni, potse);
}

static void publish_in_pages(const struct ponni_draft *draft, uint16_t type, struct buffer *groups)
{
    struct cursor rest = buffer_cursor(groups);
    for (uint32_t id = 1, count; rest.left; id++)
        publish(draft, type, id, ponni_exchange_take_page(&rest, &count));
    buffer_free(groups);
}

void ponni_draft_nodal(struct ponni_draft *draft, bool converts, const char *name)
{
    const struct node_config *config = &draft->ponni->node->config;
    struct ponni_nodal nodal = {
        .address = config->address,
        .priority = config->options.leader_priority,
        .converts = converts,
        .speaks_poar = draft->ponni->node->config.options.poar,
        .name = cursor_over(name, strlen(name)),
    };
    struct buffer body = {0};
    ponni_nodal_write(&body, &nodal);
    publish(draft, POTSE_NODAL, 1, buffer_cursor(&body));
    buffer_free(&body);
}

void ponni_draft_link(struct ponni_draft *draft, uint16_t type, uint32_t port,
                      const struct ponni_link *link)
{
    struct buffer body = {0};
    ponni_link_write(&body, link);
    publish(draft, type, port, buffer_cursor(&body));
    buffer_free(&body);
}

static void draft_fibre(struct ponni_draft *draft, uint16_t type, const struct ted_link *fibre,
                        struct ponni_node_id peer)
{
    struct ponni_link link = {
        .peer = peer,
        .remote_address = fibre->neighbor,
        .remote_port = fibre->remote_id,
        .fibres = 1,
        .free = fibre->free,
        .channel_bandwidth = draft->ponni->node->config.layer->channel_bandwidth,
        .bidirectional = true,
        .metric = fibre->metric,
        .switching = fibre->switching,
        .encoding = fibre->encoding,
        .protection = fibre->protection,
    };
    for (; link.srlg_count < fibre->srlg_count && link.srlg_count < SRLGS_MAX; link.srlg_count++)
        link.srlgs[link.srlg_count] = fibre->srlgs[link.srlg_count];
    ponni_draft_link(draft, type, fibre->local_id, &link);
}

/*
 * A link whose far subnetwork has no leader yet is advertised only to hold back the election in
 * the subnetwork above both. That at the top has no logical node to hold back.
 */
static void draft_fibres(struct ponni_draft *draft)
{
    const struct ponni *ponni = draft->ponni;
    const struct node *node = ponni->node;
    for (size_t i = 0; i < node->links.te_link_count; i++) {
        const struct te_link *te_link = &node->links.te_links[i];
        const struct ponni_port *port = ponni_port_to(ponni, te_link->neighbor);
        if (!te_link->up)
            continue;
        struct ted_link fibre = ted_describe_link(node, te_link);
        if (te_link->side == SIDE_EXTERNAL)
            draft_fibre(draft, POTSE_INTER_DOMAIN_LINK, &fibre,
                        ponni_node_id_make((struct ponni_subnetwork_id){0}, fibre.neighbor));
        else if (port && (ponni_node_is_known(&port->upnode) ||
                          port->common_rank + 1 < ponni->subnetwork_count))
            draft_fibre(draft, POTSE_LINK, &fibre, port->upnode);
    }
}

static void draft_physical_node(struct ponni_draft *draft)
{
    const struct node *node = draft->ponni->node;
    ponni_draft_nodal(draft, node->config.converts, "");
    draft_fibres(draft);
    for (const struct ted_endpoint *end = NULL; (end = ted_next_endpoint(node->ted, 0, end));)
        if (end->router == node->config.address)
            ponni_client_write(&draft->reachability, end);
    ponni_server_own_services(draft->ponni, &draft->services);
}

void ponni_originate_node(struct ponni *ponni, size_t rank)
{
    struct ponni_draft draft = {.ponni = ponni, .rank = rank};
    if (rank == 0)
        draft_physical_node(&draft);
    else if (ponni->subnetworks[rank - 1].leading)
        ponni_aggregate(&draft);
    publish_in_pages(&draft, POTSE_REACHABILITY, &draft.reachability);
    publish_in_pages(&draft, POTSE_POAR, &draft.services);

    const struct ponni_origin *origin = ponni_database_origin(ponni, &ponni->subnetworks[rank].own);
    if (!origin)
        return;
    ELEMENT_FOREACH(element, origin, 0) {
        if (!element->wanted)
            ponni_database_purge(ponni, origin, element);
        element->wanted = false;
    }
}

void ponni_originate_refresh(void *engine)
{
    struct ponni *ponni = engine;
    ORIGIN_FOREACH(origin, ponni) {
        ELEMENT_FOREACH(element, origin, 0) {
            if (!element->originated || element->sequence == UINT32_MAX)
                continue;
            issue(ponni, ponni_element_potse(ponni, origin, element));
            element->wanted = false;
        }
    }
    timer_start(
        &ponni->refresh,
        node_jittered(ponni->node, ponni_seconds(ponni, ponni_refresh_interval(ponni->node))));
}
