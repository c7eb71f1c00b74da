/*
 * Parallel and Concurrent Discovery (Perelló et al., section 4). The tester lights one port, waits
 * for the far detector, and sends Test over the control channel: to one neighbour in PD, and to
 * all in CD. Each says which of its ports is lit, if any.
 *
 * A Test has no message ID. So a session tests ports by rising number, which tells a late copy
 * of a Test from a new one. Light that comes later than its Test is missed, or is taken for the
 * next port's. A missed port is tested again with a longer wait, and LinkSummary finds a mapping
 * that is wrong. A wrong mapping can also come from a neighbour that could not be reserved, or that
 * restarted and forgot its reservation.
 *
 * A busy Open vSwitch can be slower than the IPCC, which a real fibre is not. So a node lets its
 * own switch catch up before it sends Test, and before it reads its detectors. A loaded machine
 * then makes discovery slower, but not wrong.
 */
#include "nodes/lmp/engine.h"

/*
 * What is added to the detector's time, by the number of tests in a row that have missed. It starts
 * over, so that a mended fibre is soon found.
 */
static const usec_t margins[] = {0, MILLISECONDS(8), MILLISECONDS(64), MILLISECONDS(512)};

/* A neighbour that has restarted has forgotten its reservation, and may be watching for another. */
static bool faces_lost_session(const struct lmp_port *port)
{
    const struct lmp_neighbor *neighbor = port->fibre->neighbor;
    return neighbor && neighbor->outgoing.asked && neighbor->outgoing.state != SESSION_OPEN;
}

/* As in the paper, PD shows every port to each neighbour in turn, even one already found. */
static bool to_light(const struct lmp_sweep *sweep, const struct lmp_port *port)
{
    return port->trial.in_pass && lmp_port_testable(port) && !faces_lost_session(port) &&
           (port->trial.testing || sweep->target);
}

/* Lights the next port of the pass, from that place among the node's data links. */
void lmp_light_from(struct lmp *lmp, size_t index)
{
    struct lmp_sweep *sweep = &lmp->sweep;
    const struct links *links = &lmp->node->links;
    for (; index < links->data_link_count; index++) {
        struct lmp_port *port = lmp_port_find(lmp, links->data_links[index].port);
        if (!port || !to_light(sweep, port))
            continue;
        usec_t margin = margins[port->trial.misses % ARRAY_SIZE(margins)];
        sweep->port = port;
        lmp_sweep_set_laser(port, true);
        optics_await_lasers(&sweep->settle, optics_settling_time(lmp->node) + margin);
        return;
    }
    lmp_sweep_phase_done(lmp);
}

void lmp_light_next(struct lmp *lmp)
{
    struct lmp_port *port = lmp->sweep.port;
    lmp_sweep_set_laser(port, false);
    lmp_light_from(lmp, (size_t)(port->data_link - lmp->node->links.data_links) + 1);
}

void lmp_light_send_tests(struct lmp *lmp)
{
    const struct lmp_sweep *sweep = &lmp->sweep;
    LMP_FOREACH_NEIGHBOR(neighbor, lmp) {
        if (!lmp_session_uses(neighbor, LMP_TRANSPORT_LIGHT) ||
            (sweep->target && sweep->target != neighbor))
            continue;
        neighbor->outgoing.test_id = lmp_deliver(
            neighbor, &(struct lmp_message){.type = LMP_TEST,
                                            .local_interface = sweep->port->data_link->port,
                                            .verify_id = neighbor->outgoing.verify_id});
    }
}

/* TestStatusFailure names no port, so only its message ID tells it from a repeat of the last. */
void lmp_light_result(struct lmp_neighbor *neighbor, const struct lmp_message *message)
{
    struct lmp_outgoing *outgoing = &neighbor->outgoing;
    struct lmp_port *port = neighbor->lmp->sweep.port;
    if (outgoing->last_status_id && !lmp_precedes(outgoing->last_status_id, message->id))
        return;
    outgoing->last_status_id = message->id;
    if (!outgoing->test_id || !lmp_session_uses(neighbor, LMP_TRANSPORT_LIGHT))
        return;
    if (message->type == LMP_TEST_STATUS_SUCCESS) {
        if (message->remote_interface != port->data_link->port)
            return;
        if (lmp_port_map(port, neighbor, message->local_interface, message->local_link))
            lmp_trial_passed(port);
    }
    lmp_sweep_test_answered(neighbor);
}

/* The free port that was lit last in this session, unless it has just answered for another. */
static struct lmp_port *lit_port(const struct lmp_neighbor *neighbor)
{
    const struct lmp_incoming *incoming = &neighbor->incoming;
    struct lmp_port *latest = NULL;
    LMP_FOREACH_PORT(port, neighbor->lmp) {
        if (!port->data_link->lit || port->lit_at < incoming->opened_at ||
            lmp_port_allocated(port) || port->data_link->port == incoming->lit_port)
            continue;
        if (!latest || port->lit_at > latest->lit_at)
            latest = port;
    }
    return latest;
}

void lmp_light_receive_test(struct lmp_neighbor *neighbor, const struct lmp_message *test)
{
    struct lmp_incoming *incoming = &neighbor->incoming;
    if (test->local_interface <= incoming->tested_port)
        return;
    incoming->tested_port = test->local_interface;
    optics_await_detectors(&incoming->reading, 0);
}

void lmp_light_read(struct lmp_neighbor *neighbor)
{
    struct lmp_incoming *incoming = &neighbor->incoming;
    struct lmp_port *port = lit_port(neighbor);
    if (port && !lmp_port_map(port, neighbor, incoming->tested_port, 0))
        port = NULL;
    incoming->lit_port = port ? port->data_link->port : 0;
    lmp_cancel(neighbor, &incoming->status_id);
    incoming->status_id = lmp_session_report(neighbor, port);
}
