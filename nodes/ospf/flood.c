/* Passing LSAs on (section 13.3), and sending them again until acknowledged (section 13.6). */
#include "nodes/ospf/instance.h"

#include <stdlib.h>

enum {
    /* LSAs that may await acknowledgment: a burst must fit the neighbour's socket. */
    WINDOW = 160,
    /* More unsent LSAs than this fill several packets, and need not wait for company. */
    BATCH_FULL = 48,
    BATCH_INTERVAL_MIN = 500,    /* microseconds */
    BATCH_INTERVAL_PER_LSA = 15, /* of the database: a large domain has many routers talking */
    BATCH_INTERVAL_MAX = MILLISECONDS(100),
    ROUND_TRIP_WEIGHT = 32,
};

struct flooded_lsa {
    struct lsa *lsa;
    usec_t sent;
    bool repeated;
    UT_hash_handle hh;
};

static struct flooded_lsa *find_in(struct flooded_lsa *list, const struct lsa *lsa)
{
    struct flooded_lsa *entry;
    HASH_FIND_PTR(list, &lsa, entry);
    return entry;
}

static bool remove_from(struct flooded_lsa **list, const struct lsa *lsa)
{
    struct flooded_lsa *entry = find_in(*list, lsa);
    if (!entry)
        return false;
    HASH_DEL(*list, entry);
    free(entry);
    return true;
}

static void free_list(struct flooded_lsa **list)
{
    struct flooded_lsa *entry = *list;
    HASH_CLEAR(hh, *list);
    while (entry) {
        struct flooded_lsa *next = entry->hh.next;
        free(entry);
        entry = next;
    }
}

usec_t ospf_batch_interval(const struct ospf *ospf)
{
    usec_t interval = BATCH_INTERVAL_MIN + BATCH_INTERVAL_PER_LSA * (usec_t)ospf->lsdb.count;
    return interval < BATCH_INTERVAL_MAX ? interval : BATCH_INTERVAL_MAX;
}

/* The first batch after a quiet spell goes at once. */
void ospf_send_soon(struct ospf *ospf)
{
    if (timer_running(&ospf->send_timer))
        return;
    usec_t wait = ospf->last_sent + ospf_batch_interval(ospf) - node_now(ospf->node);
    timer_start(&ospf->send_timer, wait > 0 ? wait : 0);
}

/* RFC 5250, section 3.1. */
bool ospf_flood_reaches(const struct neighbor *neighbor, const struct lsa *lsa)
{
    if (lsa->scope && lsa->scope != neighbor->interface->link->id)
        return false;
    return !ospf_lsa_is_opaque(lsa->header.key.type) || neighbor->exchange.options & OSPF_OPTION_O;
}

void ospf_flood_to(struct neighbor *neighbor, struct lsa *lsa)
{
    struct flooded_lsa *entry = xcalloc(1, sizeof *entry);
    entry->lsa = lsa;
    HASH_ADD_PTR(neighbor->flooding.unsent, lsa, entry);
    if (HASH_COUNT(neighbor->flooding.unsent) == BATCH_FULL)
        timer_start(&neighbor->ospf->send_timer, 0);
    ospf_send_soon(neighbor->ospf);
}

/* Step 1b. Returns whether the neighbour has described this instance, or a later one. */
static bool settles_request(struct neighbor *neighbor, const struct lsa *lsa)
{
    const struct ospf_lsa_header *theirs = ospf_requests_find(neighbor, &lsa->header.key);
    if (!theirs)
        return false;
    struct ospf_lsa_header ours = lsa_header(neighbor->ospf, lsa);
    int order = ospf_lsa_compare(&ours, theirs);
    if (order >= 0)
        ospf_requests_remove(neighbor, &ours.key);
    return order <= 0;
}

void ospf_flood(struct ospf *ospf, struct lsa *lsa, const struct neighbor *from)
{
    INTERFACE_FOREACH(interface, ospf) {
        struct neighbor *neighbor = &interface->neighbor;
        if (neighbor->state >= NEIGHBOR_EXCHANGE && ospf_flood_reaches(neighbor, lsa) &&
            !settles_request(neighbor, lsa) && neighbor != from)
            ospf_flood_to(neighbor, lsa);
    }
}

bool ospf_flood_cancel(struct neighbor *neighbor, const struct lsa *lsa)
{
    struct flooding *flooding = &neighbor->flooding;
    if (flooding->unsent)
        ospf_send_soon(neighbor->ospf);
    return remove_from(&flooding->unsent, lsa) || remove_from(&flooding->unacknowledged, lsa);
}

void ospf_flood_acknowledged(struct neighbor *neighbor, const struct lsa *lsa)
{
    struct flooding *flooding = &neighbor->flooding;
    const struct flooded_lsa *entry = find_in(flooding->unacknowledged, lsa);
    if (entry && !entry->repeated) {
        usec_t sample = node_now(neighbor->ospf->node) - entry->sent;
        neighbor->round_trip += (sample - neighbor->round_trip) / ROUND_TRIP_WEIGHT;
    }
    if (ospf_flood_cancel(neighbor, lsa))
        flooding->retry.failures = 0;
}

bool ospf_flood_is_pending(const struct ospf *ospf, const struct lsa *lsa)
{
    INTERFACE_FOREACH(interface, ospf)
        if (find_in(interface->neighbor.flooding.unsent, lsa) ||
            find_in(interface->neighbor.flooding.unacknowledged, lsa))
            return true;
    return false;
}

/* When the oldest unacknowledged LSA, which there must be, is to go again. */
static usec_t retransmission_due(const struct neighbor *neighbor)
{
    const struct flooding *flooding = &neighbor->flooding;
    usec_t since = flooding->unacknowledged->sent;
    if (flooding->retry.failures && since < flooding->last_timeout)
        since = flooding->last_timeout;
    return since + ospf_retry_interval(neighbor, &flooding->retry);
}

static void schedule_retransmission(struct neighbor *neighbor)
{
    struct flooding *flooding = &neighbor->flooding;
    if (!flooding->unacknowledged) {
        timer_stop(&flooding->retry.timer);
        return;
    }
    usec_t wait = retransmission_due(neighbor) - node_now(neighbor->ospf->node);
    timer_start(&flooding->retry.timer, wait > 0 ? wait : 0);
}

/* Puts the first LSA of `list` into the update, and moves it to the end of the sent ones. */
static void send_first(struct neighbor *neighbor, struct flooded_lsa **list, struct update *update)
{
    struct flooded_lsa *entry = *list;
    HASH_DEL(*list, entry);
    entry->repeated = list == &neighbor->flooding.unacknowledged;
    entry->sent = node_now(neighbor->ospf->node);
    HASH_ADD_PTR(neighbor->flooding.unacknowledged, lsa, entry);
    ospf_update_add(update, entry->lsa);
}

/* One packet at a time, so that a neighbour that is only slow is not buried. */
static void retransmit(void *context)
{
    struct neighbor *neighbor = context;
    struct flooding *flooding = &neighbor->flooding;
    usec_t now = node_now(neighbor->ospf->node);
    if (flooding->unacknowledged && retransmission_due(neighbor) <= now) {
        usec_t overdue = now - ospf_retry_interval(neighbor, &(struct retry){0});
        struct update update = {.interface = neighbor->interface};
        while (flooding->unacknowledged->sent <= overdue &&
               ospf_update_has_room(&update, flooding->unacknowledged->lsa))
            send_first(neighbor, &flooding->unacknowledged, &update);
        journal_count(neighbor->ospf->node, "ospf.lsas_retransmitted", update.count);
        ospf_update_send(&update);
        flooding->last_timeout = now;
        /* A neighbour that a stray Hello has put back into Init is deaf until the next. */
        if (flooding->retry.failures++)
            ospf_hello_send(neighbor->interface);
    }
    schedule_retransmission(neighbor);
}

bool ospf_flood_window_is_full(const struct neighbor *neighbor)
{
    return HASH_COUNT(neighbor->flooding.unacknowledged) >= WINDOW;
}

void ospf_flood_continue(struct neighbor *neighbor)
{
    struct flooding *flooding = &neighbor->flooding;
    struct update update = {.interface = neighbor->interface};
    while (flooding->unsent && !ospf_flood_window_is_full(neighbor))
        send_first(neighbor, &flooding->unsent, &update);
    ospf_update_send(&update);
    schedule_retransmission(neighbor);
}

void ospf_send_batches(void *engine)
{
    struct ospf *ospf = engine;
    ospf->last_sent = node_now(ospf->node);
    INTERFACE_FOREACH(interface, ospf) {
        ospf_flood_continue(&interface->neighbor);
        ospf_acknowledgments_send(&interface->neighbor);
    }
}

void ospf_flood_init(struct neighbor *neighbor)
{
    node_timer_init(neighbor->ospf->node, &neighbor->flooding.retry.timer, retransmit, neighbor);
}

void ospf_flood_clear(struct neighbor *neighbor)
{
    free_list(&neighbor->flooding.unsent);
    free_list(&neighbor->flooding.unacknowledged);
    neighbor->flooding.retry.failures = 0;
    timer_stop(&neighbor->flooding.retry.timer);
}
