/*
 * Verification by Test messages inside the data link: RFC 4204, section 5.
 *
 * A Test carries the Verify_Id of one neighbour, and at first nothing says which fibre leads to
 * whom. So each session probes one port of every unknown fibre, and tests the rest of a fibre
 * only once it is known to be its own. Sessions with all neighbours run side by side.
 */
#include "nodes/lmp/engine.h"

#include <netinet/in.h>

enum {
    WINDOW = 16,   /* ports under test in one session, so that no socket's queue overflows */
    TRIES_MIN = 6, /* Test messages that a port must have had before it can fail */
    SLOWDOWN_MAX = 4,
};

static void send_test(struct lmp_neighbor *neighbor, const struct lmp_port *port)
{
    uint32_t number = port->data_link->port;
    lmp_send_by(neighbor->lmp,
                (struct datagram){.port = number, .destination = INADDR_ALLHOSTS_GROUP},
                &(struct lmp_message){.type = LMP_TEST,
                                      .local_interface = number,
                                      .verify_id = neighbor->outgoing.verify_id});
}

/* The port that stands for a fibre whose far end is unknown, a different one each time; or NULL. */
static struct lmp_port *probe_port(const struct lmp_neighbor *neighbor, struct lmp_te_link *fibre)
{
    const struct lmp_outgoing *outgoing = &neighbor->outgoing;
    for (size_t i = 0; !fibre->neighbor && !outgoing->probed && i < fibre->port_count; i++) {
        struct lmp_port *port = &fibre->ports[(outgoing->probes + i) % fibre->port_count];
        if (port->trial.due && lmp_port_testable(port))
            return port;
    }
    return NULL;
}

static bool has_work(const struct lmp_neighbor *neighbor)
{
    LMP_FOREACH_TE_LINK(fibre, neighbor->lmp)
        if (fibre->neighbor == neighbor ? lmp_te_link_under_test(fibre)
                                        : probe_port(neighbor, fibre) != NULL)
            return true;
    return false;
}

static void fill_window(struct lmp_neighbor *neighbor)
{
    unsigned testing = 0;
    LMP_FOREACH_PORT(port, neighbor->lmp)
        testing += port->trial.testing && port->fibre->neighbor == neighbor;
    LMP_FOREACH_PORT(port, neighbor->lmp) {
        if (testing < WINDOW && port->trial.due && port->fibre->neighbor == neighbor) {
            testing += !port->trial.testing;
            lmp_trial_begin(port);
            send_test(neighbor, port);
        }
    }
}

/* A fibre may be slow, or the machine busy, so a node that keeps finding nothing waits longer. */
static usec_t verify_interval(const struct lmp_neighbor *neighbor)
{
    unsigned slowdown = neighbor->lmp->verifier.retries + neighbor->outgoing.probes / TRIES_MIN;
    return (LMP_VERIFY_INTERVAL << MIN(slowdown, SLOWDOWN_MAX)) + neighbor->round_trip;
}

void lmp_in_band_repeat(void *context)
{
    struct lmp_neighbor *neighbor = context;
    LMP_FOREACH_TE_LINK(fibre, neighbor->lmp) {
        const struct lmp_port *probe = probe_port(neighbor, fibre);
        if (probe)
            send_test(neighbor, probe);
        LMP_FOREACH_PORT(port, fibre) {
            if (fibre->neighbor == neighbor && port->trial.testing && lmp_port_testable(port)) {
                port->trial.tries = MIN(port->trial.tries + 1, TRIES_MIN);
                send_test(neighbor, port);
            }
        }
    }
    neighbor->outgoing.probes++;
    timer_start(&neighbor->outgoing.repeat, verify_interval(neighbor));
    lmp_review_soon(neighbor->lmp);
}

static void advance_session(struct lmp_neighbor *neighbor)
{
    struct lmp_outgoing *outgoing = &neighbor->outgoing;
    if (outgoing->wanted) {
        outgoing->wanted = outgoing->probed = false;
        outgoing->probes = 0;
        if (outgoing->state == SESSION_CLOSED && has_work(neighbor))
            lmp_session_open(neighbor, LMP_TRANSPORT_PAYLOAD);
    }
    if (outgoing->state != SESSION_OPEN)
        return;
    fill_window(neighbor);
    if (!has_work(neighbor))
        lmp_session_close(neighbor, NULL);
}

void lmp_in_band_advance(struct lmp *lmp)
{
    bool in_session = false;
    LMP_FOREACH_NEIGHBOR(neighbor, lmp) {
        if (lmp_reachable(neighbor))
            advance_session(neighbor);
        in_session |= neighbor->outgoing.state != SESSION_CLOSED;
    }
    /* What is left leads to no neighbour that answers. */
    LMP_FOREACH_PORT(port, lmp)
        if (!in_session)
            port->trial.due = port->trial.testing = false;
}

void lmp_in_band_answered(struct lmp_neighbor *neighbor, uint32_t error)
{
    if (!error)
        lmp_in_band_repeat(neighbor);
    lmp_review_soon(neighbor->lmp);
}

void lmp_in_band_lost(struct lmp_neighbor *neighbor)
{
    neighbor->outgoing.wanted = true;
    lmp_review_soon(neighbor->lmp);
}

static bool record(struct lmp_port *port, struct lmp_neighbor *neighbor, uint32_t remote_port,
                   uint32_t remote_link)
{
    if (!lmp_port_map(port, neighbor, remote_port, remote_link))
        return false;
    lmp_trial_passed(port);
    port->trial.due = false;
    return true;
}

/* TestStatusFailure names no port: it says that no Test at all has arrived for a while. */
void lmp_in_band_result(struct lmp_neighbor *neighbor, const struct lmp_message *message)
{
    if (message->type == LMP_TEST_STATUS_SUCCESS) {
        struct lmp_port *port = lmp_port_find(neighbor->lmp, message->remote_interface);
        if (port)
            record(port, neighbor, message->local_interface, message->local_link);
        return;
    }
    neighbor->outgoing.probed |= neighbor->outgoing.probes > TRIES_MIN;
    LMP_FOREACH_PORT(port, neighbor->lmp)
        if (port->fibre->neighbor == neighbor && port->trial.testing &&
            port->trial.tries >= TRIES_MIN)
            lmp_trial_missed(port);
    lmp_review_soon(neighbor->lmp);
}

void lmp_in_band_watch(struct lmp_neighbor *neighbor, const struct lmp_message *begin)
{
    (void)begin;
    timer_start(&neighbor->incoming.silence, LMP_VERIFY_DEAD_INTERVAL);
}

void lmp_in_band_silence(void *context)
{
    struct lmp_neighbor *neighbor = context;
    lmp_cancel(neighbor, &neighbor->incoming.status_id);
    neighbor->incoming.status_id = lmp_session_report(neighbor, NULL);
    timer_start(&neighbor->incoming.silence, LMP_VERIFY_DEAD_INTERVAL);
}

/* A Test with no session here is a probe that was meant for another neighbour. */
void lmp_in_band_receive(struct lmp_port *port, const struct lmp_message *test)
{
    LMP_FOREACH_NEIGHBOR(neighbor, port->fibre->lmp) {
        struct lmp_incoming *incoming = &neighbor->incoming;
        if (incoming->transport == LMP_TRANSPORT_PAYLOAD &&
            incoming->verify_id == test->verify_id &&
            record(port, neighbor, test->local_interface, 0)) {
            if (!lmp_awaits(neighbor, port->trial.report_id))
                port->trial.report_id = lmp_session_report(neighbor, port);
            timer_start(&incoming->silence, LMP_VERIFY_DEAD_INTERVAL);
        }
    }
}
