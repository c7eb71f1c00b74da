/* Reads every message about an LSP but the Path. */
#include "nodes/rsvp/state/private.h"

#include <stdlib.h>

struct lsp_state *rsvp_lsp_find(const struct rsvp_neighbor *neighbor, enum direction direction,
                                const struct rsvp_message *message)
{
    const struct gmpls_layer *layer = neighbor->node->config.layer;
    uint32_t channel =
        layer->channel(rsvp_has(message, RSVP_LABEL) ? message->label : message->upstream_label);
    for (struct lsp_state *lsp = neighbor->lsps; lsp; lsp = lsp->next) {
        struct lsp_name name;
        /* A handle tells one attempt from the next, so with it a wrong label is just that. */
        bool same_attempt = rsvp_has(message, RSVP_HOP)
                                ? message->hop.handle == lsp->handle
                                : !channel || channel == lsp->data_link->channel;
        if (lsp->direction == direction && same_attempt &&
            enni_read_name(message, lsp->name.kind, &name) && enni_same_name(&name, &lsp->name))
            return lsp;
    }
    return NULL;
}

struct te_link *rsvp_read_link(const struct rsvp_neighbor *neighbor,
                               const struct rsvp_message *message)
{
    const struct node *node = neighbor->node;
    struct rsvp_if_id link;
    rsvp_if_id_read(message->hop.tlvs, &link);
    struct te_link *te_link = link.router == node->config.address
                                  ? te_link_find(node, link.interface)
                                  : te_link_find_remote(node, link.router, link.interface);
    return te_link && te_link->neighbor == neighbor->address ? te_link : NULL;
}

/* An LSP has one sender, so the two styles that name it mean the same. `lsp` may be NULL. */
static struct error_spec check_resv(const struct node *node, const struct lsp_state *lsp,
                                    const struct rsvp_message *resv)
{
    const struct gmpls_layer *layer = node->config.layer;
    if (resv->style != RSVP_FIXED_FILTER && resv->style != RSVP_SHARED_EXPLICIT)
        return rsvp_error_here(node, NULL, RSVP_UNKNOWN_STYLE, 0,
                               "the style is neither fixed-filter nor shared-explicit");
    if (!lsp)
        return NO_ERROR;
    if (!rsvp_has(resv, RSVP_LABEL) || layer->channel(resv->label) != lsp->data_link->channel)
        return routing_problem(node, lsp->data_link->te_link, RSVP_UNACCEPTABLE_LABEL,
                               "the label is not that of the upstream label");
    uint16_t value = rsvp_traffic_check(resv, layer);
    if (value)
        return rsvp_error_here(node, NULL, RSVP_TRAFFIC_CONTROL_ERROR, value,
                               "the traffic parameters are not those of one channel");
    return NO_ERROR;
}

/* That of a label on the link that the message names; or NULL. */
static struct port_state *port_of(const struct rsvp_input *in, uint32_t label)
{
    const struct te_link *te_link = rsvp_read_link(in->neighbor, in->message);
    const struct data_link *data_link =
        te_link ? te_link_channel(te_link, in->neighbor->node->config.layer->channel(label)) : NULL;
    return data_link ? rsvp_port(in->table, data_link) : NULL;
}

/* Whether it was sent again before our acknowledgement, and our PathTear, got there. */
static bool is_late_copy(const struct rsvp_input *in)
{
    struct port_state *port = port_of(in, in->message->label);
    return port && rsvp_delivery_age(&port->reserved, in->message) != MESSAGE_NEW &&
           in->message->message_id.flags & RSVP_ACK_DESIRED;
}

struct lsp_state *rsvp_read_resv(const struct rsvp_input *in)
{
    struct lsp_state *lsp = rsvp_lsp_find(in->neighbor, DOWNSTREAM, in->message);
    struct error_spec error = check_resv(in->neighbor->node, lsp, in->message);
    bool is_copy = is_late_copy(in);
    /* RFC 3473, section 9.5.2: a restarted node may be about to recover the state. */
    if (error.code)
        rsvp_reject(in->neighbor, in->message, error.text);
    else if (!lsp && !in->neighbor->node->stale && !is_copy)
        error = rsvp_error_here(in->neighbor->node, NULL, RSVP_NO_PATH_INFORMATION, 0,
                                "it has no Path for this Resv");
    if (error.code)
        rsvp_refuse(in->neighbor, in->message, &error, 0);
    if (error.code || !lsp)
        return NULL;
    enum message_age age = rsvp_delivery_age(&lsp->soft->heard, in->message);
    if (age != MESSAGE_STALE)
        rsvp_lsp_keep_alive(lsp, in->message);
    if (age != MESSAGE_NEW)
        return NULL;
    bool first = !lsp->reserved;
    lsp->reserved = true;
    if (first)
        rsvp_lsp_schedule_refresh(lsp);
    lsp->recovering = false;
    lsp->deleting = in->message->admin.deleting;
    lsp->protected_beyond = in->message->protection.in_place;
    lsp->pair_digest = (uint16_t)in->message->association.id;
    lsp->recorded.count = lsp->soft->carried.size = 0;
    lsp_route_read(&lsp->recorded, in->message->record_route, 0);
    rsvp_copy_unknown(in->message, &lsp->soft->carried);
    return lsp;
}

struct lsp_state *rsvp_read_path_error(const struct rsvp_input *in)
{
    struct lsp_state *lsp = rsvp_lsp_find(in->neighbor, DOWNSTREAM, in->message);
    bool removed = in->message->error.flags & RSVP_PATH_STATE_REMOVED;
    if (!lsp)
        return NULL;
    struct port_state *port = rsvp_port(in->table, lsp->data_link);
    if (rsvp_delivery_age(removed ? &port->refused : &port->warned, in->message) != MESSAGE_NEW)
        return NULL;
    return !removed || rsvp_delivery_age(&lsp->soft->heard, in->message) == MESSAGE_NEW ? lsp
                                                                                        : NULL;
}

/* One that has overtaken its Path still moves the mark, so that the Path makes no state. */
struct lsp_state *rsvp_read_path_tear(const struct rsvp_input *in)
{
    struct lsp_state *lsp = rsvp_lsp_find(in->neighbor, UPSTREAM, in->message);
    struct port_state *port =
        lsp ? rsvp_port(in->table, lsp->data_link) : port_of(in, in->message->upstream_label);
    if (port)
        rsvp_delivery_age(&port->heard, in->message);
    return lsp;
}

/* One direction is of no use alone, so the whole LSP goes. */
void rsvp_read_resv_tear(const struct rsvp_input *in)
{
    struct lsp_state *lsp = rsvp_lsp_find(in->neighbor, DOWNSTREAM, in->message);
    if (lsp && rsvp_delivery_age(&lsp->soft->heard, in->message) == MESSAGE_NEW)
        rsvp_lsp_fail(lsp, notify_error(in->neighbor->node, lsp->data_link->te_link,
                                        RSVP_LSP_FAILURE, "@%s has withdrawn its reservation",
                                        IPV4_TEXT(in->neighbor->address)));
}

/* A fault that both LSPs of a pair tell of lies outside the pair. */
static void note_beyond(struct lsp_state *lsp, const struct error_spec *fault)
{
    struct lsp_state *sibling = rsvp_lsp_sibling(lsp);
    bool shared = fault && sibling && sibling->beyond &&
                  te_resource_equal(sibling->beyond->resource, fault->resource);
    free(lsp->beyond);
    lsp->beyond = fault ? xmemdup(fault, sizeof *fault) : NULL;
    lsp->input.has_fault = fault && !shared;
    if (shared)
        sibling->input.has_fault = false;
}

/* One that goes upstream has a sender descriptor, and one that goes downstream a flow's. */
struct lsp_state *rsvp_read_notify(const struct rsvp_input *in)
{
    struct lsp_state *lsp = rsvp_lsp_find(
        in->neighbor, rsvp_has(in->message, RSVP_SENDER_TEMPLATE) ? DOWNSTREAM : UPSTREAM,
        in->message);
    struct error_spec news = rsvp_error_read(in->neighbor->node, in->message);
    bool faulty = news.value == RSVP_LSP_LOCALLY_FAILED || news.value == RSVP_LSP_FAILURE;
    if (!lsp || news.code != RSVP_NOTIFY_ERROR || (!faulty && news.value != RSVP_LSP_RECOVERED) ||
        rsvp_delivery_age(&lsp->soft->notified, in->message) != MESSAGE_NEW)
        return NULL;
    note_beyond(lsp, faulty ? &news : NULL);
    return lsp;
}
