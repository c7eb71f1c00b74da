/*
 * Faults, and Notify (RFC 3473, section 4.3). Each node tells the legs on one side whether the
 * other side still leads anywhere. So news of a fault stops where a standby route covers it.
 */
#include "nodes/rsvp/engine.h"

#include <stdlib.h>

enum {
    NO_DIGEST = 2 /* that of a fault is odd, and that of none is 0 */
};

bool rsvp_fault_on_leg(const struct leg *leg, struct problem *fault)
{
    const struct rsvp *rsvp = leg->connection->rsvp;
    if (!rsvp_leg_has_fault(leg))
        return false;
    if (rsvp_leg_is_cut(leg))
        *fault = rsvp_problem_here(rsvp, leg->data_link->te_link, RSVP_NOTIFY_ERROR,
                                   RSVP_LSP_LOCALLY_FAILED, FIBRE_FAULT_TEXT("@%s", "@%s"),
                                   IPV4_TEXT(rsvp_self(rsvp)), IPV4_TEXT(leg->neighbor->address));
    else
        *fault = *leg->beyond;
    return true;
}

bool rsvp_fault_on_side(const struct connection *connection, enum direction side,
                        struct problem *fault)
{
    LEG_FOREACH(leg, connection, side)
        if (!rsvp_fault_on_leg(leg, fault))
            return false;
    return connection->sides[side].count > 0;
}

void rsvp_notify_update(struct leg *leg)
{
    const struct connection *connection = leg->connection;
    struct problem news;
    bool faulty = rsvp_fault_on_side(connection, !leg->direction, &news);
    uint64_t digest = faulty ? hash_bytes(news.text, strlen(news.text), news.node) | 1 : 0;
    if (digest == leg->notified_digest || !leg->reserved || leg->recovering || connection->deleting)
        return;
    leg->notified_digest = digest;
    if (!faulty)
        news = rsvp_problem_here(connection->rsvp, NULL, RSVP_NOTIFY_ERROR, RSVP_LSP_RECOVERED,
                                 "the light is back");
    struct draft draft;
    rsvp_draft_begin(&draft, leg, RSVP_NOTIFY);
    rsvp_problem_write(&draft, connection->rsvp, &news, 0);
    rsvp_delivery_start(leg->neighbor, &draft.message, &leg->notification);
    rsvp_draft_free(&draft);
}

void rsvp_notify_forget(struct leg *leg)
{
    free(leg->beyond);
    leg->beyond = NULL;
    /* A fault may have reached the new process, so whatever is true now is said again. */
    if (leg->notified_digest)
        leg->notified_digest = NO_DIGEST;
    rsvp_delivery_cancel(&leg->notification);
}

static void note_beyond(struct leg *leg, const struct problem *fault)
{
    struct leg *sibling = rsvp_leg_sibling(leg);
    const struct problem *other = sibling ? sibling->beyond : NULL;
    free(leg->beyond);
    leg->beyond = fault ? xmemdup(fault, sizeof *fault) : NULL;
    leg->shares_fault = fault && other && other->place.router == fault->place.router &&
                        other->place.local_id == fault->place.local_id;
    if (leg->shares_fault)
        sibling->shares_fault = true;
}

/* One that goes upstream has a sender descriptor, and one that goes downstream a flow's. */
void rsvp_notify_receive(struct neighbor *neighbor, const struct rsvp_message *notify)
{
    struct leg *leg = rsvp_leg_find(
        neighbor, rsvp_has(notify, RSVP_SENDER_TEMPLATE) ? DOWNSTREAM : UPSTREAM, notify);
    struct problem news = rsvp_problem_read(neighbor->rsvp, notify);
    bool faulty = news.value == RSVP_LSP_LOCALLY_FAILED || news.value == RSVP_LSP_FAILURE;
    if (!leg || news.code != RSVP_NOTIFY_ERROR || (!faulty && news.value != RSVP_LSP_RECOVERED) ||
        rsvp_delivery_age(&leg->notified, notify) != MESSAGE_NEW)
        return;
    note_beyond(leg, faulty ? &news : NULL);
    struct connection *connection = leg->connection;
    if (connection->call->terminal)
        rsvp_journal(connection, faulty ? "call-fault" : "call-recovered", faulty ? &news : NULL,
                     NULL);
    rsvp_connection_advance(connection);
}
