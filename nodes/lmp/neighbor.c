/* LMP adjacencies, and reliable delivery across them: RFC 4204, sections 7 and 10. */
#include "nodes/lmp/engine.h"

#define PATIENCE_MIN MILLISECONDS(40)
#define PAUSE_MAX MILLISECONDS(500)

enum {
    ROUND_TRIP_DECAY = 2, /* a shorter sample moves the estimate by this fraction of the gap */
    PENDING_MAX = 1024,
};

/* A message that has not been acknowledged. */
struct lmp_pending {
    struct lmp_neighbor *neighbor;
    uint32_t id;
    uint8_t type;
    struct buffer bytes;
    usec_t sent_at;
    struct retransmit retransmit;
    struct lmp_pending *prev, *next;
};

struct lmp_neighbor *lmp_neighbor_get(struct lmp *lmp, uint32_t address)
{
    struct lmp_neighbor *neighbor;
    LL_SEARCH_SCALAR(lmp->neighbors, neighbor, address, address);
    if (neighbor)
        return neighbor;
    neighbor = xcalloc(1, sizeof *neighbor);
    neighbor->lmp = lmp;
    neighbor->address = address;
    lmp_sessions_init(neighbor);
    LL_APPEND(lmp->neighbors, neighbor);
    return neighbor;
}

static void drop(struct lmp_neighbor *neighbor, struct lmp_pending *pending)
{
    DL_DELETE(neighbor->pending, pending);
    retransmit_stop(&pending->retransmit);
    buffer_free(&pending->bytes);
    free(pending);
}

void lmp_neighbor_free(struct lmp_neighbor *neighbor)
{
    while (neighbor->pending)
        drop(neighbor, neighbor->pending);
    lmp_sessions_stop(neighbor);
    LL_DELETE(neighbor->lmp->neighbors, neighbor);
    free(neighbor);
}

static bool is_referred_to(const struct lmp_neighbor *neighbor)
{
    const struct lmp *lmp = neighbor->lmp;
    LMP_FOREACH_CONTROL_CHANNEL(channel, lmp)
        if (channel->neighbor == neighbor)
            return true;
    LMP_FOREACH_PORT(port, lmp)
        if (port->fibre->neighbor == neighbor || port->trial.seen.neighbor == neighbor ||
            port->trial.heard.neighbor == neighbor)
            return true;
    return lmp->sweep.target == neighbor;
}

/* Any Config may bring a new Node_Id, so those that an IPCC no longer leads to must go. */
void lmp_neighbors_prune(struct lmp *lmp)
{
    struct lmp_neighbor *neighbor, *next;
    LL_FOREACH_SAFE(lmp->neighbors, neighbor, next)
        if (!is_referred_to(neighbor))
            lmp_neighbor_free(neighbor);
}

/* The next of the neighbour's channels that is up, which may be `after` itself; or NULL. */
static struct lmp_control_channel *next_channel(struct lmp_control_channel *after)
{
    struct lmp *lmp = after->lmp;
    size_t start = (size_t)(after - lmp->channels);
    for (size_t i = 1; i <= lmp->channel_count; i++) {
        struct lmp_control_channel *channel = &lmp->channels[(start + i) % lmp->channel_count];
        if (channel->neighbor == after->neighbor && channel->state == CHANNEL_UP)
            return channel;
    }
    return NULL;
}

void lmp_neighbor_channel_up(struct lmp_control_channel *channel)
{
    struct lmp_neighbor *neighbor = channel->neighbor;
    bool first = !neighbor->channel;
    neighbor->channel = channel;
    lmp_review_soon(neighbor->lmp);
    if (!first && !channel->remote_restarted)
        return;
    lmp_ports_recall(neighbor);
    LMP_FOREACH_TE_LINK(fibre, neighbor->lmp)
        if (fibre->neighbor == neighbor)
            lmp_te_link_neighbor_up(fibre);
    lmp_verify_neighbor_up(neighbor);
}

void lmp_neighbor_channel_down(struct lmp_control_channel *channel)
{
    struct lmp_neighbor *neighbor = channel->neighbor;
    neighbor->channel = next_channel(channel);
    lmp_review_soon(neighbor->lmp);
    if (neighbor->channel)
        return;
    while (neighbor->pending)
        drop(neighbor, neighbor->pending);
    LMP_FOREACH_TE_LINK(fibre, neighbor->lmp)
        if (fibre->neighbor == neighbor)
            lmp_te_link_neighbor_down(fibre);
    lmp_sessions_lost(neighbor);
}

usec_t lmp_patience(const struct lmp_neighbor *neighbor)
{
    return PATIENCE_MIN + (neighbor ? 2 * neighbor->round_trip : 0);
}

static struct datagram route_by(const struct lmp_control_channel *channel)
{
    return (struct datagram){.interface = channel->interface->id,
                             .destination = channel->remote_address};
}

void lmp_send(struct lmp_neighbor *neighbor, struct lmp_message *message)
{
    if (!neighbor->channel)
        return;
    message->flags = lmp_control_channel_flags(neighbor->channel);
    lmp_send_by(neighbor->lmp, route_by(neighbor->channel), message);
}

/* Repeats take the parallel control channels in turn, since one may have failed unnoticed. */
static void resend(void *context)
{
    struct lmp_pending *pending = context;
    struct lmp *lmp = pending->neighbor->lmp;
    struct lmp_control_channel *channel = pending->neighbor->channel;
    for (size_t i = (pending->retransmit.count - 1) % lmp->channel_count; i > 0; i--)
        channel = next_channel(channel);
    pending->sent_at = node_now(lmp->node);
    journal_count(lmp->node, "lmp.retransmissions", 1);
    lmp_transmit(lmp, route_by(channel), &pending->bytes);
}

uint32_t lmp_deliver_within(struct lmp_neighbor *neighbor, struct lmp_message *message,
                            usec_t patience)
{
    struct lmp *lmp = neighbor->lmp;
    if (!neighbor->channel)
        return 0;
    size_t count;
    struct lmp_pending *pending;
    DL_COUNT(neighbor->pending, pending, count);
    if (count >= PENDING_MAX)
        drop(neighbor, neighbor->pending);

    pending = xcalloc(1, sizeof *pending);
    pending->neighbor = neighbor;
    pending->id = message->id = lmp_new_id(lmp);
    pending->type = message->type;
    pending->sent_at = node_now(lmp->node);
    message->flags = lmp_control_channel_flags(neighbor->channel);
    lmp_encode(message, &pending->bytes);
    DL_APPEND(neighbor->pending, pending);
    retransmit_init(&pending->retransmit, lmp->node->platform->timers, resend, pending);
    retransmit_start(&pending->retransmit, patience, PAUSE_MAX);
    lmp_transmit(lmp, route_by(neighbor->channel), &pending->bytes);
    return pending->id;
}

uint32_t lmp_deliver(struct lmp_neighbor *neighbor, struct lmp_message *message)
{
    return lmp_deliver_within(neighbor, message, lmp_patience(neighbor));
}

static struct lmp_pending *find_pending(const struct lmp_neighbor *neighbor, uint32_t message_id)
{
    struct lmp_pending *pending;
    DL_SEARCH_SCALAR(neighbor->pending, pending, id, message_id);
    return pending;
}

bool lmp_awaits(const struct lmp_neighbor *neighbor, uint32_t id)
{
    return find_pending(neighbor, id) != NULL;
}

void lmp_cancel(struct lmp_neighbor *neighbor, uint32_t *id)
{
    struct lmp_pending *pending = neighbor ? find_pending(neighbor, *id) : NULL;
    if (pending)
        drop(neighbor, pending);
    *id = 0;
}

void lmp_cancel_all(struct lmp_neighbor *neighbor, enum lmp_type type)
{
    struct lmp_pending *pending, *next;
    DL_FOREACH_SAFE(neighbor->pending, pending, next)
        if (pending->type == type)
            drop(neighbor, pending);
}

/* Section 12. Whoever sent a message waits for its own kind of answer, so no other may end it. */
static bool answers(uint8_t answer, uint8_t type)
{
    switch (type) {
    case LMP_BEGIN_VERIFY:
        return answer == LMP_BEGIN_VERIFY_ACK || answer == LMP_BEGIN_VERIFY_NACK;
    case LMP_END_VERIFY:
        return answer == LMP_END_VERIFY_ACK;
    case LMP_LINK_SUMMARY:
        return answer == LMP_LINK_SUMMARY_ACK || answer == LMP_LINK_SUMMARY_NACK;
    case LMP_CHANNEL_STATUS:
        return answer == LMP_CHANNEL_STATUS_ACK;
    default:
        return answer == LMP_TEST_STATUS_ACK;
    }
}

/* Timed from the last repeat, a sample can only be too short, and the next one corrects that. */
static void measure(struct lmp_neighbor *neighbor, usec_t sample)
{
    usec_t decayed = neighbor->round_trip - (neighbor->round_trip - sample) / ROUND_TRIP_DECAY;
    neighbor->round_trip = MAX(sample, decayed);
}

void lmp_take_acknowledgement(struct lmp_neighbor *neighbor, const struct lmp_message *message)
{
    struct lmp_pending *pending = find_pending(neighbor, message->acknowledged_id);
    if (!pending || !answers(message->type, pending->type))
        return;
    /* The answer to a Test waits for the detectors. */
    if (pending->type != LMP_TEST)
        measure(neighbor, node_now(neighbor->lmp->node) - pending->sent_at);
    drop(neighbor, pending);
}

void lmp_acknowledge(struct lmp_neighbor *neighbor, const struct lmp_message *message,
                     enum lmp_type type)
{
    lmp_send(neighbor, &(struct lmp_message){.type = type,
                                             .acknowledged_id = message->id,
                                             .verify_id = message->verify_id});
}
