/* The BGP engine: its peers, and how it meets the rest of the node. */
#include "nodes/bgp/speaker.h"

#include <netinet/in.h>

/* RFC 4271, section 4.2 */
#define HOLD_TIME_LEAST SECONDS(3)
#define HOLD_TIME_MOST SECONDS(UINT16_MAX)

struct bgp_peer *bgp_next_peer(const struct bgp *bgp, const struct bgp_peer *previous)
{
    size_t index = previous ? previous->index + 1 : 0;
    return index < bgp->peer_count ? &bgp->peers[index] : NULL;
}

void bgp_extend(struct bgp *bgp, const struct bgp_extension *extension, void *context)
{
    bgp->extension = extension;
    bgp->extension_context = context;
    bgp->open.capabilities |= BGP_CAN_OBGP;
}

static bool bgp_wanted(const struct node_config *config)
{
    return config->can->bgp;
}

static const struct interface *interface_with(const struct links *links, uint32_t address)
{
    for (size_t i = 0; i < links->interface_count; i++)
        if (links->interfaces[i]->address == address)
            return links->interfaces[i];
    return NULL;
}

static void add_peer(struct bgp *bgp, enum bgp_peer_kind kind, const struct bgp_peer_config *config)
{
    struct bgp_peer *peer = &bgp->peers[bgp->peer_count];
    *peer = (struct bgp_peer){
        .bgp = bgp,
        .index = bgp->peer_count++,
        .kind = kind,
        .as = config->as,
        .address = config->address,
        .local_address = config->local_address,
        .interface = interface_with(&bgp->node->links, config->local_address),
    };
    bgp_connection_init(&peer->outgoing, peer);
    bgp_connection_init(&peer->incoming, peer);
}

static void add_peers(struct bgp *bgp)
{
    const struct node_config *config = &bgp->node->config;
    const struct links *links = &bgp->node->links;
    bgp->peers = xcalloc(config->bgp_peer_count + links->interface_count, sizeof *bgp->peers);
    for (size_t i = 0; i < config->bgp_peer_count; i++)
        add_peer(bgp, config->bgp_peers[i].as == config->as ? BGP_INTERNAL : BGP_EXTERNAL,
                 &config->bgp_peers[i]);
    for (size_t i = 0; config->can->obgp && i < links->interface_count; i++)
        if (links->interfaces[i]->side == SIDE_ACCESS)
            add_peer(bgp, BGP_ACCESS,
                     &(struct bgp_peer_config){.local_address = links->interfaces[i]->address,
                                               .as = config->as});
}

static uint16_t hold_seconds(const struct node *node)
{
    usec_t time = node_scaled(node, node->config.timers[TIMER_BGP_HOLD]);
    return (uint16_t)(MIN(MAX(time, HOLD_TIME_LEAST), HOLD_TIME_MOST) / SECONDS(1));
}

static void review_peers(void *engine)
{
    for (struct bgp_peer *peer = NULL; (peer = bgp_next_peer(engine, peer));)
        bgp_peer_review(peer);
}

static void *bgp_create(struct node *node)
{
    struct bgp *bgp = xcalloc(1, sizeof *bgp);
    bgp->node = node;
    bgp->open = (struct bgp_open){
        .as = node->config.as,
        .hold_time = hold_seconds(node),
        .identifier = node->config.address,
        .capabilities = BGP_CAN_IPV4_UNICAST | BGP_CAN_ROUTE_REFRESH | BGP_CAN_FOUR_OCTET_AS,
    };
    node_timer_init(node, &bgp->review, review_peers, bgp);
    node_timer_init(node, &bgp->originate, bgp_originate, bgp);
    node_timer_init(node, &bgp->advertise, bgp_advertise, bgp);
    add_peers(bgp);
    return bgp;
}

static void bgp_start(void *engine)
{
    struct bgp *bgp = engine;
    timer_start(&bgp->review, 0);
    timer_start(&bgp->originate, 0);
}

static void bgp_destroy(void *engine)
{
    struct bgp *bgp = engine;
    for (struct bgp_peer *peer = NULL; (peer = bgp_next_peer(bgp, peer));) {
        bgp_connection_clear(&peer->outgoing);
        bgp_connection_clear(&peer->incoming);
    }
    while (bgp->destinations)
        bgp_rib_remove(bgp, bgp->destinations);
    free(bgp->peers);
    free(bgp);
}

static bool bgp_accept(void *engine, struct stream *stream)
{
    struct bgp *bgp = engine;
    for (struct bgp_peer *peer = NULL; (peer = bgp_next_peer(bgp, peer));)
        if (peer->local_address == stream->local_address &&
            (!peer->address || peer->address == stream->remote_address))
            return bgp_peer_accept(peer, stream);
    journal_reject(bgp->node, "bgp.rejected", stream->remote_address,
                   "a BGP connection: it is not a peer");
    return false;
}

static void bgp_notice(void *engine, const struct notice *notice)
{
    struct bgp *bgp = engine;
    if (notice->kind == NOTICE_ENDPOINTS)
        timer_start_within(&bgp->originate, 0);
    else if (notice->kind == NOTICE_INTERFACE || notice->kind == NOTICE_ROUTES ||
             notice->kind == NOTICE_TE_LINK)
        timer_start_within(&bgp->review, 0);
}

static void digest_updates(struct status *status, uint64_t count, uint32_t from, uint32_t to)
{
    status_digest(status, count, "the BGP UPDATEs from %s to %s", IPV4_TEXT(from), IPV4_TEXT(to));
}

/* With no route to an internal peer, either the IGP is still waiting or the domain is split. */
static void peer_status(const struct bgp_peer *peer, struct status *status)
{
    if (peer->session) {
        digest_updates(status, peer->updates_sent, peer->local_address, peer->address);
        digest_updates(status, peer->updates_received, peer->address, peer->local_address);
    } else if (peer->interface || peer->reachable) {
        struct awaited awaited = {.interface = peer->interface ? peer->interface->id : 0,
                                  .peer = peer->address};
        status_wait(status, awaited, "its BGP session with %s%s (%s%s%s)", peer->address ? "@" : "",
                    peer->address ? IPV4_TEXT(peer->address) : "its access neighbour",
                    bgp_state_names[bgp_peer_state(peer)], peer->last_error[0] ? ", after: " : "",
                    peer->last_error);
    }
}

static void bgp_status(void *engine, struct status *status)
{
    const struct bgp *bgp = engine;
    if (timer_running(&bgp->review) || timer_running(&bgp->originate) ||
        timer_running(&bgp->advertise))
        status_wait(status, (struct awaited){0}, "its BGP decision process");
    for (const struct bgp_peer *peer = NULL; (peer = bgp_next_peer(bgp, peer));)
        peer_status(peer, status);
}

const struct protocol bgp_protocol = {
    .name = "bgp",
    .wanted = bgp_wanted,
    .create = bgp_create,
    .start = bgp_start,
    .destroy = bgp_destroy,
    .ip_protocol = IPPROTO_TCP,
    .port = BGP_PORT,
    .accept = bgp_accept,
    .notice = bgp_notice,
    .status = bgp_status,
    .views = bgp_views,
};
