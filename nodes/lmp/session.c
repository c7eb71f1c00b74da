/*
 * Verification sessions, from both sides: RFC 4204, sections 5 and 12.5.
 *
 * A session may be a reservation, which must not outlive its holder. So the tester repeats its
 * BeginVerify as long as it needs the session, and the watcher ends one that is not renewed.
 */
#include "nodes/lmp/engine.h"

#define RENEW_INTERVAL SECONDS(1)
#define LEASE SECONDS(6)

/* How the watching side of each transport behaves, the best first. */
static const struct watcher {
    enum lmp_transport transport;
    bool exclusive; /* no other light may arrive during the session */
    void (*begin)(struct lmp_neighbor *neighbor, const struct lmp_message *begin);
    void (*test)(struct lmp_neighbor *neighbor, const struct lmp_message *test);
    void (*read)(struct lmp_neighbor *neighbor); /* the detectors, when they have settled */
} watchers[] = {
    {LMP_TRANSPORT_PAYLOAD, false, lmp_in_band_watch, NULL, NULL},
    {LMP_TRANSPORT_CODED, false, lmp_coded_watch, lmp_coded_receive_test, lmp_coded_read},
    {LMP_TRANSPORT_LIGHT, true, NULL, lmp_light_receive_test, lmp_light_read},
};

static const struct watcher *watcher_for(uint32_t transports)
{
    for (size_t i = 0; i < ARRAY_SIZE(watchers); i++)
        if (transports & watchers[i].transport)
            return &watchers[i];
    return NULL;
}

static void close_incoming(void *context)
{
    struct lmp_neighbor *neighbor = context;
    struct lmp_incoming *incoming = &neighbor->incoming;
    incoming->transport = 0;
    /* Section 12.5.6. */
    lmp_cancel_all(neighbor, LMP_TEST_STATUS_SUCCESS);
    lmp_cancel_all(neighbor, LMP_TEST_STATUS_FAILURE);
    timer_stop(&incoming->lease);
    timer_stop(&incoming->silence);
    optics_cancel(&incoming->reading);
    free(incoming->words);
    incoming->words = NULL;
}

static void close_outgoing(struct lmp_neighbor *neighbor)
{
    struct lmp_outgoing *outgoing = &neighbor->outgoing;
    outgoing->state = SESSION_CLOSED;
    timer_stop(&outgoing->renew);
    timer_stop(&outgoing->repeat);
}

static void lose_outgoing(struct lmp_neighbor *neighbor)
{
    if (neighbor->outgoing.state == SESSION_CLOSED)
        return;
    close_outgoing(neighbor);
    neighbor->lmp->verifier.mechanism->lost(neighbor);
}

static void renew(void *context)
{
    struct lmp_neighbor *neighbor = context;
    lmp_send(neighbor, &neighbor->outgoing.begin);
    timer_start(&neighbor->outgoing.renew, RENEW_INTERVAL);
}

static void detectors_settled(void *context)
{
    struct lmp_neighbor *neighbor = context;
    watcher_for(neighbor->incoming.transport)->read(neighbor);
}

void lmp_sessions_init(struct lmp_neighbor *neighbor)
{
    struct node *node = neighbor->lmp->node;
    node_timer_init(node, &neighbor->outgoing.renew, renew, neighbor);
    node_timer_init(node, &neighbor->outgoing.repeat, lmp_in_band_repeat, neighbor);
    node_timer_init(node, &neighbor->incoming.lease, close_incoming, neighbor);
    node_timer_init(node, &neighbor->incoming.silence, lmp_in_band_silence, neighbor);
    optics_wait_init(&neighbor->incoming.reading, node, detectors_settled, neighbor);
}

void lmp_sessions_stop(struct lmp_neighbor *neighbor)
{
    close_incoming(neighbor);
    close_outgoing(neighbor);
}

void lmp_sessions_lost(struct lmp_neighbor *neighbor)
{
    close_incoming(neighbor);
    neighbor->incoming.begin_id = 0;
    lose_outgoing(neighbor);
}

/* Link_Id 0 with "verify all links": the tester does not know which ports lead there. */
void lmp_session_open(struct lmp_neighbor *neighbor, enum lmp_transport transport)
{
    const struct gmpls_layer *layer = neighbor->lmp->node->config.layer;
    struct lmp_outgoing *outgoing = &neighbor->outgoing;
    outgoing->begin = (struct lmp_message){
        .type = LMP_BEGIN_VERIFY,
        .verify_flags = LMP_VERIFY_ALL_LINKS | LMP_VERIFY_PORTS,
        .verify_interval = lmp_milliseconds(LMP_VERIFY_INTERVAL),
        .data_link_count = lmp_due_count(neighbor->lmp),
        .encoding = layer->encoding,
        .transport = transport,
        .transmission_rate = layer->channel_bandwidth,
    };
    if (transport == LMP_TRANSPORT_CODED)
        lmp_coded_offer(neighbor->lmp, &outgoing->begin);
    outgoing->state = SESSION_OPENING;
    outgoing->last_status_id = 0;
    lmp_deliver(neighbor, &outgoing->begin);
}

void lmp_session_close(struct lmp_neighbor *neighbor, struct lmp_message *end)
{
    struct lmp_message plain = {0};
    end = end ? end : &plain;
    end->type = LMP_END_VERIFY;
    end->verify_id = neighbor->outgoing.verify_id;
    lmp_deliver(neighbor, end);
    close_outgoing(neighbor);
}

bool lmp_session_uses(const struct lmp_neighbor *neighbor, enum lmp_transport transport)
{
    return neighbor->outgoing.state == SESSION_OPEN &&
           neighbor->outgoing.begin.transport == transport;
}

void lmp_receive_begin_answer(struct lmp_neighbor *neighbor, const struct lmp_message *message)
{
    struct lmp_outgoing *outgoing = &neighbor->outgoing;
    bool accepted = message->type == LMP_BEGIN_VERIFY_ACK;
    if (outgoing->state == SESSION_CLOSED || message->acknowledged_id != outgoing->begin.id)
        return;
    if (outgoing->state == SESSION_OPEN) {
        if (!accepted || message->verify_id != outgoing->verify_id)
            lose_outgoing(neighbor);
        return;
    }
    outgoing->state = accepted ? SESSION_OPEN : SESSION_CLOSED;
    outgoing->verify_id = message->verify_id;
    if (accepted)
        timer_start(&outgoing->renew, RENEW_INTERVAL);
    uint32_t error = message->error ? message->error : LMP_VERIFY_UNSUPPORTED;
    neighbor->lmp->verifier.mechanism->answered(neighbor, accepted ? 0 : error);
}

void lmp_receive_result(struct lmp_neighbor *neighbor, const struct lmp_message *message)
{
    lmp_acknowledge(neighbor, message, LMP_TEST_STATUS_ACK);
    if (neighbor->outgoing.state == SESSION_OPEN &&
        message->verify_id == neighbor->outgoing.verify_id)
        neighbor->lmp->verifier.mechanism->result(neighbor, message);
}

bool lmp_reserved(const struct lmp *lmp)
{
    LMP_FOREACH_NEIGHBOR(neighbor, lmp)
        if (neighbor->incoming.transport && watcher_for(neighbor->incoming.transport)->exclusive)
            return true;
    return false;
}

static bool verifying(const struct lmp *lmp)
{
    LMP_FOREACH_NEIGHBOR(neighbor, lmp)
        if (neighbor->incoming.transport)
            return true;
    return lmp->sweep.phase >= SWEEP_RESERVING;
}

/* Section 12.5.3. Returns the error code, or 0. */
static uint32_t objection(const struct lmp *lmp, const struct lmp_message *begin)
{
    uint32_t transports = lmp->verifier.mechanism->transports;
    bool coded = lmp_has(begin, LMP_CODED_OFFER);
    if (begin->foreign || (coded && !(transports & LMP_TRANSPORT_CODED)))
        return LMP_VERIFY_UNKNOWN_C_TYPE;
    const struct watcher *watcher = watcher_for(transports & begin->transport);
    if (!watcher || (watcher->transport == LMP_TRANSPORT_CODED && !lmp_coded_offer_valid(begin)))
        return LMP_VERIFY_BAD_TRANSPORT;
    if (begin->numbered ||
        (lmp_has(begin, LMP_REMOTE_LINK_ID) && !te_link_find(lmp->node, begin->remote_link)))
        return LMP_VERIFY_BAD_LINK_ID;
    return (watcher->exclusive ? verifying(lmp) : lmp_reserved(lmp)) ? LMP_VERIFY_UNWILLING : 0;
}

/* Unique in the node (section 5), and random, because a Test may reach some other node. */
static uint32_t new_verify_id(struct lmp *lmp)
{
    for (;;) {
        uint32_t id = 1 + (uint32_t)random_below(&lmp->node->random, UINT32_MAX);
        const struct lmp_neighbor *user;
        LL_SEARCH_SCALAR(lmp->neighbors, user, incoming.verify_id, id);
        if (!user)
            return id;
    }
}

static void open_incoming(struct lmp_neighbor *neighbor, const struct lmp_message *begin)
{
    struct lmp *lmp = neighbor->lmp;
    struct lmp_incoming *incoming = &neighbor->incoming;
    const struct watcher *watcher =
        watcher_for(lmp->verifier.mechanism->transports & begin->transport);
    incoming->transport = watcher->transport;
    incoming->verify_id = new_verify_id(lmp);
    incoming->opened_at = node_now(lmp->node);
    incoming->tested_port = incoming->lit_port = incoming->status_id = 0;
    if (watcher->begin)
        watcher->begin(neighbor, begin);
}

/* A repeated BeginVerify never opens a session: its sender may have had a refusal, and gone. */
void lmp_receive_begin(struct lmp_neighbor *neighbor, const struct lmp_message *message)
{
    struct lmp_incoming *incoming = &neighbor->incoming;
    if (!incoming->begin_id || lmp_precedes(incoming->begin_id, message->id)) {
        close_incoming(neighbor);
        incoming->begin_id = message->id;
        if (!objection(neighbor->lmp, message))
            open_incoming(neighbor, message);
    }
    struct lmp_message answer = {.acknowledged_id = message->id};
    if (incoming->transport && message->id == incoming->begin_id) {
        timer_start(&incoming->lease, LEASE);
        answer.type = LMP_BEGIN_VERIFY_ACK;
        answer.verify_id = incoming->verify_id;
        answer.transport = incoming->transport;
        answer.verify_dead_interval = lmp_milliseconds(LMP_VERIFY_DEAD_INTERVAL);
    } else {
        uint32_t error = objection(neighbor->lmp, message);
        answer.type = LMP_BEGIN_VERIFY_NACK;
        answer.error = error ? error : LMP_VERIFY_UNWILLING;
    }
    lmp_send(neighbor, &answer);
}

void lmp_receive_end(struct lmp_neighbor *neighbor, const struct lmp_message *message)
{
    lmp_acknowledge(neighbor, message, LMP_END_VERIFY_ACK);
    if (!neighbor->incoming.transport || message->verify_id != neighbor->incoming.verify_id)
        return;
    if (neighbor->incoming.transport == LMP_TRANSPORT_CODED)
        lmp_coded_receive_matches(neighbor, message);
    close_incoming(neighbor);
}

void lmp_receive_test(struct lmp_neighbor *neighbor, const struct lmp_message *message)
{
    const struct watcher *watcher = watcher_for(neighbor->incoming.transport);
    if (watcher && watcher->test && message->verify_id == neighbor->incoming.verify_id)
        watcher->test(neighbor, message);
}

uint32_t lmp_session_report(struct lmp_neighbor *neighbor, const struct lmp_port *port)
{
    struct lmp_message report = {.type = port ? LMP_TEST_STATUS_SUCCESS : LMP_TEST_STATUS_FAILURE,
                                 .verify_id = neighbor->incoming.verify_id};
    if (port) {
        report.local_link = port->fibre->te_link->id;
        report.local_interface = port->data_link->port;
        report.remote_interface = port->data_link->remote_port;
    }
    return lmp_deliver(neighbor, &report);
}
