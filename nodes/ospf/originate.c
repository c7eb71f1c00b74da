/*
 * This router's own LSAs (section 12.4). Each origination builds all that it should have, floods
 * those that differ from the database's, and flushes the rest. So what an earlier process left
 * behind (section 13.4) needs no treatment of its own.
 */
#include "nodes/ospf/instance.h"
#include "nodes/te/ted.h"

enum {
    /* MinLSInterval grows from the first to the second while changes keep coming. */
    HOLD_MIN = MILLISECONDS(2),
    HOLD_MAX = MILLISECONDS(32),
    /*
     * In microseconds, for each LSA of the database. A flood keeps all of a large domain busy, so
     * the signalling that caused the change goes first, and its changes then travel together.
     */
    DELAY_PER_LSA = 60,
    DELAY_MAX = SECONDS(5), /* the RFC's MinLSInterval */

    DEBUT_DELAY = MILLISECONDS(100),
    DEBUT_SLACK_DIVISOR = 4,

    /* The Instance field of TE LSAs. A TE link's is its id. */
    INSTANCE_ROUTER_ADDRESS = 0,
    INSTANCE_ADJACENCY = 0x010000, /* plus its interface's id */
    INSTANCE_NODE_ATTRIBUTE = 0x020000,

    /* RFC 5786 allows one Node Attribute TLV. A second is started only if it cannot hold all. */
    NODE_ATTRIBUTE_SIZE_MAX = 60000,
};

void ospf_originate_soon(struct ospf *ospf)
{
    struct throttle *throttle = &ospf->origination;
    if (timer_running(&throttle->timer))
        return;
    usec_t quiet = node_now(ospf->node) - throttle->last_run;
    usec_t longest = HOLD_MAX + 4 * ospf_batch_interval(ospf);
    throttle->hold = quiet > 2 * throttle->hold ? HOLD_MIN : 2 * throttle->hold + HOLD_MIN;
    throttle->hold = MIN(throttle->hold, longest);
    usec_t least = MIN(DELAY_PER_LSA * (usec_t)ospf->lsdb.count, DELAY_MAX);
    timer_start(&throttle->timer, MAX(throttle->hold - quiet, least));
}

static void debut_due(void *engine)
{
    ospf_originate_soon(engine);
}

/* A restarted node has neighbours that are ready for it, and old LSAs to overtake. */
void ospf_originate_start(struct ospf *ospf)
{
    const struct node_config *config = &ospf->node->config;
    node_timer_init(ospf->node, &ospf->debut_timer, debut_due, ospf);
    if (!config->restarts)
        timer_start(&ospf->debut_timer, DEBUT_DELAY + config->slack / DEBUT_SLACK_DIVISOR);
    ospf_originate_soon(ospf);
}

bool ospf_needs_refresh(const struct ospf *ospf, const struct lsa *lsa)
{
    uint16_t age = ospf_aged_header(ospf, lsa).age;
    usec_t refresh = ospf->node->config.timers[TIMER_OSPF_REFRESH];
    return SECONDS(age) >= refresh || SECONDS(age) >= node_scaled(ospf->node, refresh);
}

static bool is_current(const struct ospf *ospf, const struct lsa *lsa, const struct buffer *body)
{
    return lsa->originated && !lsa_is_flushed(lsa) && !ospf_needs_refresh(ospf, lsa) &&
           lsa_body(lsa).left == body->size && memcmp(lsa->body, body->data, body->size) == 0;
}

/* Makes this the body of one of our LSAs, and empties the buffer. */
static void advertise(struct ospf *ospf, enum ospf_lsa_type type, uint32_t id, struct buffer *body)
{
    struct ospf_lsa_header header = {
        .key = {type, id, ospf->router},
        .length = OSPF_LSA_HEADER_SIZE + body->size,
        .options = OSPF_OPTION_E,
    };
    struct lsa *lsa = ospf_lsdb_find(&ospf->lsdb, &header.key, 0);
    if (lsa && is_current(ospf, lsa, body)) {
        lsa->wanted = true;
    } else if (!lsa || lsa->header.sequence != OSPF_MAX_SEQUENCE) {
        header.sequence = lsa ? lsa->header.sequence + 1 : OSPF_INITIAL_SEQUENCE;
        header.checksum = ospf_lsa_checksum(&header, buffer_cursor(body));
        lsa = ospf_lsdb_install(ospf, &header, buffer_cursor(body), 0);
        lsa->originated = lsa->wanted = true;
        ospf_flood(ospf, lsa, NULL);
        journal_count(ospf->node, "ospf.lsas_originated", 1);
    }
    buffer_free(body);
}

static void advertise_te(struct ospf *ospf, uint32_t instance, struct buffer *body)
{
    advertise(ospf, OSPF_LSA_OPAQUE_AREA, ospf_te_lsa_id(instance), body);
}

/* The peer model's flags for a link of this node. With no link, those for its own address. */
static uint8_t link_flags(const struct ospf *ospf, const struct interface *link)
{
    if (!ospf->node->config.can->peer_routing)
        return 0;
    bool is_ipcc =
        link && link->kind == INTERFACE_IPCC && ospf->node->config.options.break_rule != 2;
    return (is_ipcc ? OSPF_LINK_FLAG_IPCC : 0) |
           (ospf->node->config.can->switches_packets ? 0 : OSPF_LINK_FLAG_T_NODE);
}

static void add_stub(struct buffer *body, uint32_t address, unsigned length, uint8_t flags,
                     uint16_t metric)
{
    uint32_t mask = ipv4_mask(length);
    ospf_router_lsa_add(
        body, &(struct ospf_router_link){address & mask, mask, OSPF_LINK_STUB, flags, metric});
}

/*
 * Section 12.4.1.1. An IPCC's addresses are of use only to its two ends, and routes to them would
 * treble every table. The peer model advertises them, each by the node in whose domain it lies.
 */
static void add_interface(struct buffer *body, const struct ospf_interface *interface)
{
    const struct interface *link = interface->link;
    uint8_t flags = link_flags(interface->ospf, link);
    uint16_t cost = ospf_interface_cost(interface);
    if (interface->neighbor.state == NEIGHBOR_FULL)
        ospf_router_lsa_add(body,
                            &(struct ospf_router_link){interface->neighbor.router, link->address,
                                                       OSPF_LINK_POINT_TO_POINT, flags, cost});
    if (link->kind == INTERFACE_PACKET)
        add_stub(body, link->address, link->prefix_length, flags, cost);
    else if (interface->ospf->node->config.can->peer_routing)
        add_stub(body, link->address, 32, flags, 0);
}

static bool uses_external_lsas(const struct ospf *ospf)
{
    const struct node_config *config = &ospf->node->config;
    return config->can->joins_domains && config->reachability == REACHABILITY_AS_EXTERNAL;
}

/* The first router-LSA waits for all adjacencies, so that it is not flooded once for each. */
static bool holds_router_lsa(struct ospf *ospf)
{
    INTERFACE_FOREACH(interface, ospf)
        if (interface->neighbor.state != NEIGHBOR_FULL)
            return timer_running(&ospf->debut_timer);
    timer_stop(&ospf->debut_timer);
    return false;
}

static void advertise_router(struct ospf *ospf)
{
    struct buffer body = {0};
    ospf_router_lsa_begin(&body, uses_external_lsas(ospf) ? OSPF_ROUTER_AS_BOUNDARY : 0);
    add_stub(&body, ospf->router, 32, link_flags(ospf, NULL), 0);
    INTERFACE_FOREACH(interface, ospf)
        if (interface->up)
            add_interface(&body, interface);
    advertise(ospf, OSPF_LSA_ROUTER, ospf->router, &body);
}

static void advertise_router_address(struct ospf *ospf)
{
    struct buffer body = {0};
    size_t start = tlv_begin(&body, OSPF_TE_ROUTER_ADDRESS);
    buffer_put_u32(&body, ospf->router);
    ospf_tlv_finish(&body, start);
    advertise_te(ospf, INSTANCE_ROUTER_ADDRESS, &body);
}

/* RFC 4206, section 3.1. No LSP is nested in it, so all its bandwidth stays unreserved. */
static void advertise_adjacency(struct ospf *ospf, const struct interface *link)
{
    float bandwidth = ospf->node->config.layer->channel_bandwidth;
    struct ospf_te_link tlv = {
        .type = OSPF_TE_POINT_TO_POINT,
        .neighbor = link->neighbor,
        .local_address = link->address,
        .remote_address = link->neighbor_address,
        .metric = link->metric,
        .bandwidth = bandwidth,
        .reservable_bandwidth = bandwidth,
        .unreserved_bandwidth = bandwidth,
        .switching = GMPLS_SWITCHING_PSC_1,
        .encoding = GMPLS_ENCODING_PACKET,
        .max_lsp_bandwidth = bandwidth,
        .min_lsp_bandwidth = bandwidth,
        .mtu = INTERFACE_MTU,
    };
    struct buffer body = {0};
    ospf_te_link_put(&body, &tlv);
    advertise_te(ospf, INSTANCE_ADJACENCY + link->id, &body);
}

static void advertise_link(struct ospf *ospf, const struct ted_link *link)
{
    const struct te_link *te_link = te_link_find(ospf->node, link->local_id);
    float channel = ospf->node->config.layer->channel_bandwidth;
    struct ospf_te_link tlv = {
        .type = OSPF_TE_POINT_TO_POINT,
        .neighbor = link->neighbor,
        .local_id = link->local_id,
        .remote_id = link->remote_id,
        .metric = link->metric,
        .bandwidth = channel * (float)te_link->data_link_count,
        .reservable_bandwidth = channel * (float)te_link->data_link_count,
        .unreserved_bandwidth = channel * (float)channel_set_count(&link->free),
        .protection = link->protection,
        .switching = link->switching,
        .encoding = link->encoding,
        .max_lsp_bandwidth = channel_set_is_empty(&link->free) ? 0 : channel,
        .min_lsp_bandwidth = channel,
        .srlg_count = link->srlg_count,
        .free = link->free,
    };
    for (size_t i = 0; i < link->srlg_count; i++)
        tlv.srlgs[i] = link->srlgs[i];
    struct buffer body = {0};
    ospf_te_link_put(&body, &tlv);
    advertise_te(ospf, link->local_id, &body);
}

static void advertise_attributes(struct ospf *ospf, uint32_t instance, struct buffer *attributes)
{
    struct buffer body = {0};
    size_t start = tlv_begin(&body, OSPF_TE_NODE_ATTRIBUTE);
    buffer_put(&body, attributes->data, attributes->size);
    ospf_tlv_finish(&body, start);
    advertise_te(ospf, instance, &body);
    buffer_free(attributes);
}

static void advertise_as_external(struct ospf *ospf, const struct ted_endpoint *endpoint)
{
    struct buffer body = {0};
    struct ospf_external_lsa lsa = ospf_endpoint_as_external(endpoint);
    ospf_external_lsa_put(&body, &lsa);
    advertise(ospf, OSPF_LSA_EXTERNAL, endpoint->address, &body);
}

/* A plain cross-connect has nothing to say here, and so costs its domain one LSA less. */
static void advertise_node(struct ospf *ospf)
{
    const struct ted *ted = ospf->node->ted;
    const struct ted_router *self = ted_find_router(ted, ospf->router);
    struct buffer attributes = {0};
    uint32_t instance = INSTANCE_NODE_ATTRIBUTE;
    if (self && (self->converts || self->is_p_node))
        ospf_node_properties_put(&attributes, (self->converts ? OSPF_NODE_CONVERTS : 0) |
                                                  (self->is_p_node ? OSPF_NODE_IS_P_NODE : 0));
    for (const struct ted_endpoint *end = NULL; (end = ted_next_endpoint(ted, 0, end));) {
        if (end->router != ospf->router)
            continue;
        if (end->external && uses_external_lsas(ospf))
            advertise_as_external(ospf, end);
        else
            ospf_endpoint_put(&attributes, end);
        if (attributes.size > NODE_ATTRIBUTE_SIZE_MAX)
            advertise_attributes(ospf, instance++, &attributes);
    }
    if (attributes.size)
        advertise_attributes(ospf, instance, &attributes);
}

static void flush_unwanted(struct ospf *ospf)
{
    const struct ospf_origin *origin = ospf_lsdb_find_origin(&ospf->lsdb, ospf->router);
    for (size_t i = 0; i < origin->lsas.count; i++) {
        struct lsa *lsa = ospf_origin_lsa(origin, i);
        if (!lsa->wanted && !lsa_is_flushed(lsa))
            ospf_lsdb_flush(ospf, lsa);
        lsa->wanted = false;
    }
}

void ospf_originate(void *engine)
{
    struct ospf *ospf = engine;
    const struct ted *ted = ospf->node->ted;
    ospf->origination.last_run = node_now(ospf->node);
    if (!holds_router_lsa(ospf))
        advertise_router(ospf);
    advertise_router_address(ospf);
    for (const struct ted_link *link = NULL; (link = ted_next_link(ted, ospf->router, link));)
        if (link->switching != GMPLS_SWITCHING_PSC_1)
            advertise_link(ospf, link);
    INTERFACE_FOREACH(interface, ospf)
        if (interface->up && interface->link->terminal)
            advertise_adjacency(ospf, interface->link);
    advertise_node(ospf);
    flush_unwanted(ospf);
}
