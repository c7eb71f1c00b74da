/*
 * A call that is restored comes back before routing has told of the fault, or of the channels that
 * the call has given up. It would be sent to the same cut (RFC 4920, section 6.3), or round links
 * that only seem full. So a node remembers both for its next route. It also counts the call's
 * failed attempts, which tell it when routing has caught up.
 */
#include "nodes/rsvp/engine.h"

#include <stdlib.h>

/* Routing says nothing if the fibre is mended at once. */
#define OUTAGE_MEMORY MILLISECONDS(250)

void rsvp_outage_note(struct rsvp *rsvp, const struct problem *problem)
{
    if (problem->code != RSVP_NOTIFY_ERROR || problem->value != RSVP_LSP_LOCALLY_FAILED ||
        !ted_find_link(rsvp->node->ted, problem->place.router, problem->place.local_id))
        return;
    struct outage *slot = rsvp->outages;
    for (struct outage *at = rsvp->outages; at < rsvp->outages + OUTAGES_MAX; at++) {
        if (at->place.router == problem->place.router &&
            at->place.local_id == problem->place.local_id) {
            slot = at;
            break;
        }
        if (at->until < slot->until)
            slot = at;
    }
    *slot = (struct outage){problem->place, node_now(rsvp->node) + OUTAGE_MEMORY};
}

void rsvp_outage_review(struct rsvp *rsvp)
{
    for (struct outage *at = rsvp->outages; at < rsvp->outages + OUTAGES_MAX; at++)
        if (at->until && !ted_find_link(rsvp->node->ted, at->place.router, at->place.local_id))
            *at = (struct outage){0};
}

const struct outage *rsvp_outage_next(const struct rsvp *rsvp, const struct outage *previous)
{
    for (const struct outage *at = previous ? previous + 1 : rsvp->outages;
         at < rsvp->outages + OUTAGES_MAX; at++)
        if (at->until > node_now(rsvp->node))
            return at;
    return NULL;
}

void rsvp_outage_note_route(const struct leg *leg)
{
    const struct connection *connection = leg->connection;
    if (!connection->terms.restore || connection->terms.protect || leg->direction != DOWNSTREAM ||
        !leg->reserved)
        return;
    const struct rsvp *rsvp = connection->rsvp;
    uint64_t cookie = call_cookie(connection->call);
    struct port *own = rsvp_port(rsvp, leg->data_link);
    for (struct port *port = rsvp->ports; port < rsvp->ports + rsvp->node->links.data_link_count;
         port++) {
        if (port == own || (port->former && port->former->cookie == cookie)) {
            free(port->former);
            port->former = NULL;
        }
    }
    size_t count = 0;
    const struct waypoint *hops = leg->route.points;
    while (count < leg->route.count && hops[count].interface)
        count++;
    /* Loose hops inside the domain stand for links that this node does not know. */
    if (connection->deleting ||
        (count < leg->route.count && hops[count].as == rsvp->node->config.as))
        return;
    own->former = xcalloc(1, sizeof *own->former + count * sizeof *own->former->links);
    own->former->cookie = cookie;
    own->former->link_count = count;
    for (size_t i = 0; i < count; i++)
        own->former->links[i] = (struct cspf_exclusion){hops[i].address, hops[i].interface};
}

const struct former_route *rsvp_outage_former_route(const struct connection *connection)
{
    const struct rsvp *rsvp = connection->rsvp;
    uint64_t cookie = call_cookie(connection->call);
    for (size_t i = 0; i < rsvp->node->links.data_link_count; i++)
        if (rsvp->ports[i].former && rsvp->ports[i].former->cookie == cookie)
            return rsvp->ports[i].former;
    return NULL;
}

static struct setback *setback_of(const struct connection *connection)
{
    return &connection->rsvp->setbacks[call_cookie(connection->call) % SETBACKS_MAX];
}

static bool follows(const struct connection *connection, const struct setback *setback)
{
    return setback->cookie == call_cookie(connection->call) &&
           connection->terms.reroutes - setback->reroutes <= 1;
}

void rsvp_outage_note_setback(const struct connection *connection)
{
    struct setback *setback = setback_of(connection);
    uint32_t reroutes = connection->terms.reroutes;
    if (!reroutes)
        return;
    /* One attempt may fail here more than once. */
    unsigned count =
        follows(connection, setback) ? setback->count + (reroutes != setback->reroutes) : 1;
    *setback = (struct setback){call_cookie(connection->call), reroutes, count};
}

/* After its second failure, the source pauses for about as long as an attempt takes. */
bool rsvp_outage_is_old(const struct connection *connection)
{
    const struct setback *setback = setback_of(connection);
    return follows(connection, setback) && setback->count >= 2;
}
