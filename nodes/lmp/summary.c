/* Link property correlation, and recovery after a restart: RFC 4204, sections 4 and 8. */
#include "nodes/lmp/engine.h"

enum {
    PROMPT_RETESTS_MAX = 4
};

static bool same_far_end(const struct lmp_port *a, const struct lmp_port *b)
{
    return a->data_link->neighbor == b->data_link->neighbor && a->remote_link == b->remote_link;
}

/* A port whose far TE link is that of the majority, if there is one (Boyer and Moore's vote). */
static const struct lmp_port *typical_port(const struct lmp_te_link *fibre)
{
    const struct lmp_port *typical = NULL;
    size_t lead = 0;
    LMP_FOREACH_PORT(port, fibre) {
        if (!port->remote_link)
            continue;
        if (lead == 0)
            typical = port;
        lead = same_far_end(port, typical) ? lead + 1 : lead - 1;
    }
    return typical;
}

/* A disagreement that tests do not settle is left to the retry timer, or it would fill the IPCC. */
static void forget(struct lmp_port *port)
{
    journal_count(port->fibre->lmp->node, "lmp.mismatches", 1);
    lmp_port_event(port, EV_SUMMARY_FAIL);
    if (port->prompt_retests < PROMPT_RETESTS_MAX) {
        port->prompt_retests++;
        lmp_doubt(port);
    }
}

static void agree(struct lmp_port *port)
{
    port->agreed = true;
    port->prompt_retests = 0;
}

static void set_far_end(struct lmp_te_link *fibre, struct lmp_neighbor *neighbor,
                        uint32_t remote_id)
{
    if (fibre->neighbor == neighbor && fibre->remote_id == remote_id)
        return;
    lmp_cancel(fibre->neighbor, &fibre->summary_id);
    lmp_cancel(fibre->neighbor, &fibre->status.message_id);
    fibre->neighbor = neighbor;
    fibre->remote_id = remote_id;
    fibre->remote_summary_id = 0;
    lmp_channel_status_resynchronise(fibre);
    lmp_fault_announce(fibre);
}

/* A fibre has one far end, so a port that seems to lead elsewhere has seen stray light. */
static void forget_strays(struct lmp_te_link *fibre)
{
    LMP_FOREACH_PORT(port, fibre)
        if (port->data_link->neighbor && !lmp_port_allocated(port) &&
            (port->data_link->neighbor != fibre->neighbor->address ||
             (port->remote_link && port->remote_link != fibre->remote_id)))
            forget(port);
}

static void settle_far_end(struct lmp_te_link *fibre)
{
    const struct lmp_port *typical = typical_port(fibre);
    if (typical && !lmp_te_link_correlated(fibre))
        set_far_end(fibre, lmp_neighbor_get(fibre->lmp, typical->data_link->neighbor),
                    typical->remote_link);
    if (fibre->remote_id)
        forget_strays(fibre);
    LMP_FOREACH_PORT(port, fibre)
        if (port->data_link->neighbor)
            return;
    lmp_te_link_refresh(fibre);
    set_far_end(fibre, NULL, 0);
    fibre->changed = false;
}

static void describe(struct lmp_port *port, struct lmp_entry *entry)
{
    const struct gmpls_layer *layer = port->fibre->lmp->node->config.layer;
    const struct data_link *data_link = port->data_link;
    port->told_allocated = lmp_port_allocated(port);
    *entry = (struct lmp_entry){
        .local_id = data_link->port,
        .remote_id = data_link->remote_port,
        .flags = LMP_DATA_LINK_PORT | (port->told_allocated ? LMP_DATA_LINK_ALLOCATED : 0) |
                 (data_link->state == DATA_LINK_DOWN ? LMP_DATA_LINK_FAILED : 0),
        .switching = layer->switching,
        .encoding = layer->encoding,
        .minimum_bandwidth = layer->channel_bandwidth,
        .maximum_bandwidth = layer->channel_bandwidth,
        .wavelength = data_link->channel,
    };
}

static void send_summary(struct lmp_te_link *fibre)
{
    struct lmp_message summary = {
        .type = LMP_LINK_SUMMARY,
        .te_link_flags = LMP_TE_LINK_FAULT_MANAGEMENT | LMP_TE_LINK_VERIFICATION,
        .local_link = fibre->te_link->id,
        .remote_link = fibre->remote_id,
    };
    LMP_FOREACH_PORT(port, fibre)
        if (port->data_link->neighbor)
            describe(port, lmp_add_entry(&summary));
    lmp_cancel(fibre->neighbor, &fibre->summary_id);
    fibre->summary_id = lmp_deliver(fibre->neighbor, &summary);
    fibre->changed = false;
    lmp_message_free(&summary);
}

void lmp_summary_review(struct lmp_te_link *fibre)
{
    LMP_FOREACH_PORT(port, fibre) {
        if (port->told_allocated && !lmp_port_allocated(port)) {
            port->told_allocated = false;
            lmp_te_link_changed(fibre);
        }
    }
    if (!fibre->changed)
        return;
    lmp_te_link_refresh(fibre);
    if (!fibre->resynchronise && lmp_te_link_under_test(fibre))
        return;
    settle_far_end(fibre);
    if (fibre->remote_id && lmp_reachable(fibre->neighbor) &&
        (fibre->resynchronise || !lmp_te_link_under_test(fibre)))
        send_summary(fibre);
}

static struct lmp_te_link *fibre_named(struct lmp *lmp, uint32_t id)
{
    const struct te_link *te_link = te_link_find(lmp->node, id);
    return te_link ? lmp_te_link_of(lmp, te_link) : NULL;
}

static bool matches(const struct lmp_port *port, const struct lmp_te_link *fibre,
                    const struct lmp_neighbor *neighbor, const struct lmp_entry *entry)
{
    return port && port->fibre == fibre &&
           (!entry->wavelength || entry->wavelength == port->data_link->channel) &&
           (!port->data_link->neighbor || lmp_port_leads_to(port, neighbor, entry->local_id));
}

/* Section 4: free data links on which the ends disagree are verified again. */
static void dispute(struct lmp_port *port)
{
    if (!port || lmp_port_allocated(port))
        return;
    if (port->agreed && port->data_link->state == DATA_LINK_UP)
        lmp_doubt(port);
    else
        forget(port);
}

/* Section 13.12. */
static bool names_every_port(const struct lmp_message *summary)
{
    for (size_t i = 0; i < summary->entry_count; i++)
        if (!summary->entries[i].local_id || !summary->entries[i].remote_id)
            return false;
    return true;
}

static uint32_t check_objects(const struct lmp_te_link *fibre, const struct lmp_message *summary)
{
    uint32_t error = 0;
    if (summary->foreign & LMP_WITH(LMP_TE_LINK))
        error |= LMP_SUMMARY_UNKNOWN_TE_LINK;
    else if (!fibre || !summary->local_link || summary->numbered & LMP_WITH(LMP_TE_LINK))
        error |= LMP_SUMMARY_BAD_TE_LINK;
    if (summary->foreign & LMP_WITH(LMP_DATA_LINKS))
        error |= LMP_SUMMARY_UNKNOWN_DATA_LINK;
    else if (summary->numbered & LMP_WITH(LMP_DATA_LINKS) || !names_every_port(summary))
        error |= LMP_SUMMARY_BAD_DATA_LINK;
    return error;
}

/*
 * Tests pass through the cross-connects of a dead node. If the nodes on its two sides have
 * restarted too, nothing shows that it is there, and they take each other for the ends of one
 * fibre. The mistake shows when that node is back, and lists as allocated a data link that seems to
 * lead elsewhere. A call that was placed over the false link meanwhile keeps it until it is
 * deleted.
 */
static void yield_to_node_between(struct lmp_te_link *fibre, const struct lmp_neighbor *neighbor,
                                  const struct lmp_message *summary)
{
    if (!fibre->neighbor || fibre->neighbor == neighbor)
        return;
    for (size_t i = 0; i < summary->entry_count; i++) {
        struct lmp_port *port = lmp_port_find(fibre->lmp, summary->entries[i].remote_id);
        if (summary->entries[i].flags & LMP_DATA_LINK_ALLOCATED && port && port->fibre == fibre &&
            !lmp_port_allocated(port))
            lmp_port_event(port, EV_SUMMARY_FAIL);
    }
    lmp_te_link_refresh(fibre);
}

static void check_data_links(struct lmp_te_link *fibre, struct lmp_neighbor *neighbor,
                             const struct lmp_message *summary, struct lmp_message *nack)
{
    bool taken = lmp_te_link_correlated(fibre) &&
                 (fibre->neighbor != neighbor || fibre->remote_id != summary->local_link);
    for (size_t i = 0; i < summary->entry_count; i++) {
        const struct lmp_entry *entry = &summary->entries[i];
        struct lmp_port *port = lmp_port_find(fibre->lmp, entry->remote_id);
        if (!taken && matches(port, fibre, neighbor, entry))
            continue;
        *lmp_add_entry(nack) = *entry;
        nack->objects = LMP_WITH(LMP_DATA_LINKS);
        nack->error = LMP_SUMMARY_UNACCEPTABLE;
        dispute(port);
    }
}

/*
 * Bad news is believed at once, and good news is tested, so that summaries which cross cannot
 * leave a dark link up. Returns whether the neighbour has yet to hear something about the port.
 */
static bool reconcile(struct lmp_port *port, const struct lmp_entry *entry)
{
    bool failed = entry->flags & LMP_DATA_LINK_FAILED;
    bool up = port->data_link->state == DATA_LINK_UP;
    port->allocated_there = entry->flags & LMP_DATA_LINK_ALLOCATED;
    if (lmp_port_allocated(port)) {
        lmp_port_event(port, EV_TEST_OK);
        return failed && !port->allocated_there;
    }
    if (port->allocated_there || up != failed)
        return false;
    lmp_port_event(port, EV_TEST_FAIL);
    lmp_doubt(port);
    return !failed;
}

static void accept_summary(struct lmp_te_link *fibre, struct lmp_neighbor *neighbor,
                           const struct lmp_message *summary)
{
    set_far_end(fibre, neighbor, summary->local_link);
    fibre->remote_summary_id = summary->id;
    bool owed = fibre->resynchronise;
    /* Our summary waits for the tests, or the two ends would trade outdated ones for ever. */
    fibre->resynchronise = false;
    for (size_t i = 0; i < summary->entry_count; i++) {
        const struct lmp_entry *entry = &summary->entries[i];
        struct lmp_port *port = lmp_port_find(fibre->lmp, entry->remote_id);
        if (!port->data_link->neighbor || port->recalled)
            lmp_port_learn(port, entry->flags & LMP_DATA_LINK_FAILED, neighbor->address,
                           entry->local_id);
        agree(port);
        port->recalled = false;
        port->remote_link = summary->local_link;
        owed |= reconcile(port, entry);
    }
    size_t listed = 0;
    LMP_FOREACH_PORT(port, fibre) {
        listed += port->data_link->neighbor != 0;
        owed |= port->told_allocated != lmp_port_allocated(port) && fibre->changed;
    }
    lmp_te_link_refresh(fibre);
    lmp_te_link_event(fibre, EV_SUM_ACK);
    fibre->changed = owed || listed > summary->entry_count;
    forget_strays(fibre);
    lmp_review_soon(fibre->lmp);
}

void lmp_summary_receive(struct lmp_neighbor *neighbor, const struct lmp_message *message)
{
    struct lmp_te_link *fibre = fibre_named(neighbor->lmp, message->remote_link);
    struct lmp_message answer = {.type = LMP_LINK_SUMMARY_NACK,
                                 .acknowledged_id = message->id,
                                 .error = check_objects(fibre, message)};
    if (fibre && !answer.error) {
        if (fibre->neighbor == neighbor && fibre->remote_summary_id &&
            !lmp_precedes(fibre->remote_summary_id, message->id)) {
            if (message->id == fibre->remote_summary_id)
                lmp_acknowledge(neighbor, message, LMP_LINK_SUMMARY_ACK);
            return;
        }
        yield_to_node_between(fibre, neighbor, message);
        check_data_links(fibre, neighbor, message, &answer);
    }
    if (!fibre || answer.error) {
        journal_reject(neighbor->lmp->node, "lmp.summaries_refused", neighbor->address,
                       "LMP LinkSummary for TE link %u: error 0x%02x", message->remote_link,
                       answer.error);
        lmp_send(neighbor, &answer);
    } else {
        lmp_acknowledge(neighbor, message, LMP_LINK_SUMMARY_ACK);
        accept_summary(fibre, neighbor, message);
    }
    lmp_message_free(&answer);
}

/* After a refusal, the next summary follows a change or the retry timer. */
void lmp_summary_receive_answer(struct lmp_neighbor *neighbor, const struct lmp_message *message)
{
    LMP_FOREACH_TE_LINK(fibre, neighbor->lmp) {
        if (fibre->neighbor != neighbor || !fibre->summary_id ||
            fibre->summary_id != message->acknowledged_id)
            continue;
        fibre->summary_id = 0;
        fibre->resynchronise = false;
        lmp_review_soon(fibre->lmp);
        if (message->type == LMP_LINK_SUMMARY_NACK) {
            for (size_t i = 0; i < message->entry_count; i++)
                dispute(lmp_port_find(fibre->lmp, message->entries[i].local_id));
            return;
        }
        LMP_FOREACH_PORT(port, fibre)
            if (port->data_link->neighbor)
                agree(port);
        lmp_te_link_event(fibre, EV_RCV_ACK);
    }
}
