/*
 * Decides when ports are tested: when a neighbour appears, on `discover`, periodically, and ever
 * less often while a port is dark. The lab's mechanism decides how.
 */
#include "nodes/lmp/engine.h"

#define RETRY_INTERVAL MILLISECONDS(500)
#define RETRY_INTERVAL_MAX SECONDS(8)
/* Not 0, so that light from another switch is waited for too. */
#define ANOTHER_SWITCH ((usec_t)1)

#define BY_LIGHT                                                                                   \
    .both_ends_test = true, .misses_to_fail = 3, .advance = lmp_sweep_advance,                     \
    .answered = lmp_sweep_answered, .result = lmp_light_result, .lost = lmp_sweep_lost

static const struct lmp_mechanism mechanisms[] = {
    [DISCOVERY_IN_BAND] = {.transports = LMP_TRANSPORT_PAYLOAD,
                           .misses_to_fail = 1,
                           .advance = lmp_in_band_advance,
                           .answered = lmp_in_band_answered,
                           .result = lmp_in_band_result,
                           .lost = lmp_in_band_lost},
    [DISCOVERY_PARALLEL] = {.transports = LMP_TRANSPORT_LIGHT, .one_at_a_time = true, BY_LIGHT},
    [DISCOVERY_CONCURRENT] = {.transports = LMP_TRANSPORT_LIGHT, BY_LIGHT},
    [DISCOVERY_CODED] = {.transports = LMP_TRANSPORT_CODED | LMP_TRANSPORT_LIGHT, BY_LIGHT},
};

void lmp_review_soon(struct lmp *lmp)
{
    timer_start_within(&lmp->verifier.review, 0);
}

void lmp_doubt(struct lmp_port *port)
{
    struct lmp_te_link *fibre = port->fibre;
    if (!lmp_port_testable(port))
        return;
    port->trial.due = true;
    LMP_FOREACH_NEIGHBOR(neighbor, fibre->lmp)
        neighbor->outgoing.wanted |= !fibre->neighbor || fibre->neighbor == neighbor;
    lmp_review_soon(fibre->lmp);
}

static void doubt_dark_ports(struct lmp_te_link *fibre)
{
    fibre->scouting = false;
    LMP_FOREACH_PORT(port, fibre) {
        if (port->data_link->state != DATA_LINK_UP && !port->trial.testing) {
            port->trial.misses = 0;
            lmp_doubt(port);
        }
    }
}

void lmp_verify_again(struct lmp_te_link *fibre)
{
    fibre->lmp->verifier.retries = 0;
    timer_stop(&fibre->lmp->verifier.retry);
    doubt_dark_ports(fibre);
}

void lmp_trial_begin(struct lmp_port *port)
{
    port->trial.due = false;
    port->trial.testing = true;
    port->trial.tries = 0;
}

void lmp_trial_passed(struct lmp_port *port)
{
    if (port->fibre->scouting)
        doubt_dark_ports(port->fibre);
    port->trial.testing = false;
    port->trial.misses = 0;
    port->trial.passed_at = node_now(port->fibre->lmp->node);
    lmp_review_soon(port->fibre->lmp);
}

void lmp_trial_missed(struct lmp_port *port)
{
    struct lmp *lmp = port->fibre->lmp;
    struct lmp_trial *trial = &port->trial;
    trial->testing = false;
    lmp_review_soon(lmp);
    if (!lmp_port_testable(port))
        return;
    if (++trial->misses < lmp->verifier.mechanism->misses_to_fail)
        trial->due = true;
    else
        lmp_port_event(port, port->agreed ? EV_TEST_FAIL : EV_SUMMARY_FAIL);
}

uint32_t lmp_due_count(const struct lmp *lmp)
{
    uint32_t count = 0;
    LMP_FOREACH_PORT(port, lmp)
        count += port->trial.due;
    return count;
}

bool lmp_te_link_under_test(const struct lmp_te_link *fibre)
{
    LMP_FOREACH_PORT(port, fibre)
        if (port->trial.due || port->trial.testing)
            return true;
    return false;
}

void lmp_verify_neighbor_up(struct lmp_neighbor *neighbor)
{
    struct lmp *lmp = neighbor->lmp;
    lmp->verifier.retries = 0;
    timer_stop(&lmp->verifier.retry);
    neighbor->outgoing.lacks_coded = false;
    if (!lmp->verifier.mechanism->both_ends_test && lmp->node->config.address < neighbor->address)
        return;
    neighbor->outgoing.wanted = true;
    LMP_FOREACH_PORT(port, lmp) {
        if (!port->fibre->neighbor || port->fibre->neighbor == neighbor) {
            port->trial.due = true;
            port->trial.misses = 0;
        }
    }
}

/* Whether nothing but the retry timer would finish the work on this port. */
static bool unsettled(const struct lmp_port *port)
{
    if (lmp_port_testable(port))
        return port->data_link->state != DATA_LINK_UP || !port->agreed;
    /* No notice tells when such a cross-connect goes. */
    return !port->data_link->call && lmp_port_allocated(port);
}

static void schedule_retry(struct lmp *lmp)
{
    struct lmp_verifier *verifier = &lmp->verifier;
    bool needed = false;
    LMP_FOREACH_PORT(port, lmp)
        needed = needed || unsettled(port) || port->fibre->state == TE_LINK_INIT;
    if (!needed) {
        verifier->retries = 0;
        timer_stop(&verifier->retry);
    } else if (!timer_running(&verifier->retry)) {
        usec_t interval = retransmit_pause(RETRY_INTERVAL, verifier->retries, RETRY_INTERVAL_MAX);
        timer_start(&verifier->retry, node_jittered(lmp->node, interval));
    }
}

static void answer_waiters(struct lmp *lmp)
{
    if (optics_waiting(&lmp->verifier.detectors))
        return;
    LMP_FOREACH_CONTROL_CHANNEL(channel, lmp)
        if (channel->probing)
            return;
    LMP_FOREACH_MANUAL_LINK(link, lmp)
        if (timer_running(&link->reset))
            return;
    LMP_FOREACH_TE_LINK(fibre, lmp)
        if (lmp_te_link_under_test(fibre) || fibre->summary_id)
            return;
    struct request *request, *next;
    LL_FOREACH_SAFE2(lmp->verifier.waiters, request, next, next_waiting)
        request_reply(request, json_object());
    lmp->verifier.waiters = NULL;
}

static void review(void *context)
{
    struct lmp *lmp = context;
    LMP_FOREACH_PORT(port, lmp)
        if ((port->trial.due || port->trial.testing) && !lmp_port_testable(port))
            port->trial.due = port->trial.testing = false;
    lmp->verifier.mechanism->advance(lmp);
    bool testing = false;
    LMP_FOREACH_TE_LINK(fibre, lmp) {
        lmp_summary_review(fibre);
        testing |= lmp_te_link_under_test(fibre);
    }
    if (!testing)
        schedule_retry(lmp);
    if (lmp->verifier.waiters)
        answer_waiters(lmp);
}

/* While a whole fibre is dark, one of its ports at a time is tested for the others. */
static void retry_fibre(struct lmp_te_link *fibre)
{
    struct lmp_port *scout = NULL;
    size_t candidates = 0;
    bool all_dark = true;
    LMP_FOREACH_PORT(port, fibre) {
        if (port->data_link->state == DATA_LINK_UP)
            all_dark &= lmp_port_allocated(port) && !port->data_link->lit;
        else if (lmp_port_testable(port) &&
                 random_below(&fibre->lmp->node->random, ++candidates) == 0)
            scout = port;
        fibre->changed |= port->data_link->neighbor && !port->agreed;
    }
    fibre->changed |= fibre->state == TE_LINK_INIT;
    fibre->scouting = all_dark && scout;
    LMP_FOREACH_PORT(port, fibre)
        if (fibre->scouting ? port == scout
                            : port->data_link->state != DATA_LINK_UP || !port->remote_link)
            lmp_doubt(port);
}

/* A neighbour that is still testing may be about to settle what is in doubt. */
static void retry(void *context)
{
    struct lmp *lmp = context;
    lmp_review_soon(lmp);
    LMP_FOREACH_NEIGHBOR(neighbor, lmp)
        if (neighbor->incoming.transport)
            return;
    lmp->verifier.retries++;
    LMP_FOREACH_TE_LINK(fibre, lmp)
        if (!lmp_te_link_under_test(fibre))
            retry_fibre(fibre);
}

static usec_t period(const struct node *node)
{
    return node_scaled(node, node->config.settings.verify_interval);
}

void lmp_verify_schedule(struct lmp *lmp)
{
    if (lmp->node->config.settings.verify_interval)
        timer_start(&lmp->verifier.periodic, node_jittered(lmp->node, period(lmp->node)));
}

/* Section 5. A port that the far end has tested lately is passed over. */
static void verify_periodically(void *context)
{
    struct lmp *lmp = context;
    LMP_FOREACH_PORT(port, lmp)
        if (!port->trial.testing &&
            node_now(lmp->node) - port->trial.passed_at >= period(lmp->node) / 2)
            lmp_doubt(port);
    lmp_verify_schedule(lmp);
}

void lmp_verify_discover(void *engine, struct request *request)
{
    struct lmp *lmp = engine;
    uint32_t only = json_get_u32(request->arguments, "te_link");
    if (only && !te_link_find(lmp->node, only)) {
        request_refuse(request, lmp->node->config.address, "it has no TE link %u", only);
        return;
    }
    uint32_t interface = json_get_u32(request->arguments, "interface");
    bool all = !only && !interface;
    LMP_FOREACH_CONTROL_CHANNEL(channel, lmp) {
        lmp_control_channel_hurry(channel);
        if (all || channel->interface->id == interface)
            lmp_control_channel_probe(channel);
    }
    LMP_FOREACH_MANUAL_LINK(link, lmp)
        if (link->te_link->stated.ipcc->id == interface)
            lmp_manual_reset(link);
    LMP_FOREACH_PORT(port, lmp) {
        if (all || port->fibre->te_link->id == only) {
            port->fibre->scouting = false;
            port->trial.misses = 0;
            lmp_doubt(port);
        }
    }
    lmp->verifier.retries = 0;
    timer_stop(&lmp->verifier.retry);
    LL_PREPEND2(lmp->verifier.waiters, request, next_waiting);
    optics_await_detectors(&lmp->verifier.detectors, ANOTHER_SWITCH);
    lmp_review_soon(lmp);
}

void lmp_verify_init(struct lmp *lmp)
{
    struct node *node = lmp->node;
    enum discovery discovery = node->config.settings.discovery;
    if (discovery == DISCOVERY_CODED && !node->config.options.supports_coded)
        discovery = DISCOVERY_CONCURRENT;
    lmp->verifier.mechanism = &mechanisms[discovery];
    node_timer_init(node, &lmp->verifier.review, review, lmp);
    node_timer_init(node, &lmp->verifier.retry, retry, lmp);
    node_timer_init(node, &lmp->verifier.periodic, verify_periodically, lmp);
    optics_wait_init(&lmp->verifier.detectors, node, review, lmp);
    lmp_sweep_init(lmp);
}
