/* One LSP on one data link: its booking, and its soft state (RFC 2205, section 3.7). */
#include "nodes/rsvp/engine.h"

#include <assert.h>
#include <stdlib.h>
#include <sys/param.h>
#include <utlist.h>

#define REFRESH_PERIOD SECONDS(30)
#define REFRESH_PERIOD_MIN SECONDS(1)
/* An unanswered Path is sent anew this often, to find out soon if the neighbour has died since. */
#define SETUP_REFRESH_PERIOD SECONDS(1)

static usec_t refresh_period(const struct node *node)
{
    return MAX(node_scaled(node, REFRESH_PERIOD), REFRESH_PERIOD_MIN);
}

void rsvp_draft_free(struct draft *draft)
{
    enni_bodies_free(&draft->bodies);
    buffer_free(&draft->hop);
    buffer_free(&draft->traffic);
    buffer_free(&draft->labels);
    buffer_free(&draft->error);
}

/* RFC 3473, section 8.1: both directions name the TE link as its upstream end does. */
static void write_hop(struct draft *draft, const struct leg *leg)
{
    const struct te_link *te_link = leg->data_link->te_link;
    uint32_t self = rsvp_self(leg->connection->rsvp);
    struct rsvp_if_id link = {.router = self, .interface = te_link->id};
    if (leg->direction == UPSTREAM)
        link =
            (struct rsvp_if_id){.router = leg->neighbor->address, .interface = te_link->remote_id};
    rsvp_if_id_put(&draft->hop, &link);
    draft->message.c_type[RSVP_HOP] = RSVP_C_IF_ID;
    draft->message.hop.address = self;
    draft->message.hop.handle = leg->handle;
    draft->message.hop.tlvs = buffer_cursor(&draft->hop);
}

void rsvp_draft_begin(struct draft *draft, const struct leg *leg, enum rsvp_type type)
{
    const struct node *node = leg->connection->rsvp->node;
    struct rsvp_message *message = &draft->message;
    bool of_flow = type == RSVP_RESV || (type == RSVP_NOTIFY && leg->direction == DOWNSTREAM);
    *draft = (struct draft){.message.type = type};
    enni_write_name(message, &leg->name, &leg->connection->terms,
                    of_flow ? RSVP_FILTER_SPEC : RSVP_SENDER_TEMPLATE);
    rsvp_traffic_put(message, of_flow ? RSVP_FLOWSPEC : RSVP_SENDER_TSPEC, node->config.layer,
                     &draft->traffic);
    message->c_type[of_flow ? RSVP_LABEL : RSVP_UPSTREAM_LABEL] = RSVP_C_GENERALIZED_LABEL;
    message->label = message->upstream_label = node->config.layer->label(leg->data_link->channel);
    if (type == RSVP_PATH_ERR || type == RSVP_NOTIFY)
        return;
    write_hop(draft, leg);
    if (type == RSVP_PATH_TEAR)
        return;
    message->c_type[RSVP_TIME_VALUES] = RSVP_C_BASIC;
    message->refresh_ms = (uint32_t)(refresh_period(node) / MILLISECONDS(1));
    /* Nodes in different domains have no route to each other, so each passes a Notify on. */
    message->c_type[RSVP_NOTIFY_REQUEST] = RSVP_C_BASIC;
    message->notify_address = node->config.address;
}

void rsvp_draft_answer(struct draft *draft, const struct neighbor *neighbor,
                       const struct rsvp_message *message, enum rsvp_type type,
                       const enum rsvp_object *kept, size_t count)
{
    *draft = (struct draft){.message = *message};
    memset(draft->message.c_type, 0, sizeof draft->message.c_type);
    for (size_t i = 0; i < count; i++)
        draft->message.c_type[kept[i]] = message->c_type[kept[i]];
    draft->message.type = type;
    draft->message.hop.address = rsvp_self(neighbor->rsvp);
}

bool rsvp_leg_port_is_free(const struct rsvp *rsvp, const struct data_link *data_link)
{
    return data_link->te_link->up && data_link->state == DATA_LINK_UP && !data_link->call &&
           !rsvp_port(rsvp, data_link)->remnant && !rsvp_port(rsvp, data_link)->yielded;
}

struct channel_set rsvp_leg_free_channels(const struct rsvp *rsvp, const struct te_link *te_link)
{
    struct channel_set channels = {0};
    for (size_t i = 0; i < te_link->data_link_count; i++)
        if (rsvp_leg_port_is_free(rsvp, te_link->data_links[i]))
            channel_set_add(&channels, te_link->data_links[i]->channel);
    return channels;
}

bool rsvp_leg_link_is_contended(const struct rsvp *rsvp, const struct te_link *te_link,
                                const char *name)
{
    for (size_t i = 0; i < te_link->data_link_count; i++) {
        const struct leg *leg = rsvp_port(rsvp, te_link->data_links[i])->leg;
        if (leg && (!leg->reserved || leg->connection->deleting ||
                    strcmp(leg->connection->terms.name, name) == 0))
            return true;
    }
    return false;
}

static void draft_state(struct draft *draft, const struct leg *leg)
{
    if (leg->direction == DOWNSTREAM)
        rsvp_path_draft(draft, leg, RSVP_PATH);
    else
        rsvp_resv_draft(draft, leg);
}

void rsvp_leg_schedule_refresh(struct leg *leg)
{
    struct node *node = leg->connection->rsvp->node;
    usec_t period = leg->reserved ? refresh_period(node) : SETUP_REFRESH_PERIOD;
    timer_start(&leg->refresh, period / 2 + (usec_t)random_below(&node->random, (uint64_t)period));
}

/* RFC 2961, section 4.5: a refresh repeats the message ID of what it refreshes. */
static void refresh_due(void *context)
{
    struct leg *leg = context;
    rsvp_leg_schedule_refresh(leg);
    if (leg->delivery || leg->neighbor->silent || (leg->recovering && leg->direction == UPSTREAM))
        return;
    if (!leg->reserved) {
        if (leg->neighbor->heard_at + SETUP_REFRESH_PERIOD / 2 <
            node_now(leg->neighbor->rsvp->node))
            leg->sent_digest = 0;
        rsvp_leg_update(leg);
        return;
    }
    struct draft draft;
    draft_state(&draft, leg);
    draft.message.c_type[RSVP_MESSAGE_ID] = RSVP_C_BASIC;
    draft.message.message_id =
        (struct rsvp_message_id){0, leg->neighbor->rsvp->epoch, leg->sent_id};
    rsvp_delivery_send_once(leg->neighbor, &draft.message);
    rsvp_draft_free(&draft);
}

void rsvp_leg_update(struct leg *leg)
{
    struct draft draft;
    struct buffer bytes = {0};
    draft_state(&draft, leg);
    rsvp_encode_objects(&draft.message, &bytes);
    uint64_t digest = hash_bytes(bytes.data, bytes.size, 0) | 1;
    if (digest != leg->sent_digest) {
        leg->sent_digest = digest;
        leg->sent_id = rsvp_delivery_start(leg->neighbor, &draft.message, &leg->delivery);
        rsvp_leg_schedule_refresh(leg);
    }
    buffer_free(&bytes);
    rsvp_draft_free(&draft);
}

/* A neighbour that is silent may be restarting: Hello decides how long to wait for that. */
static void state_expired(void *context)
{
    struct leg *leg = context;
    struct rsvp *rsvp = leg->connection->rsvp;
    if (leg->neighbor->silent || leg->neighbor->recovering) {
        timer_start(&leg->expiry, leg->lifetime);
        return;
    }
    journal_count(rsvp->node, "rsvp.state_timeouts", 1);
    rsvp_leg_doom(leg, rsvp_problem_here(rsvp, leg->data_link->te_link, RSVP_NOTIFY_ERROR,
                                         RSVP_LSP_FAILURE, "@%s has stopped refreshing the call",
                                         IPV4_TEXT(leg->neighbor->address)));
}

/* L = (K + 0.5) x 1.5 x R. K is 5 and not 3, because a lab may lose a tenth of its packets. */
void rsvp_leg_keep_alive(struct leg *leg, const struct rsvp_message *message)
{
    leg->lifetime = MAX(MILLISECONDS(message->refresh_ms), REFRESH_PERIOD_MIN) * 33 / 4;
    timer_start(&leg->expiry, leg->lifetime);
}

void rsvp_leg_doom(struct leg *leg, struct problem problem)
{
    if (!leg->doom)
        leg->doom = xmemdup(&problem, sizeof problem);
    rsvp_connection_review_soon(leg->connection);
}

void rsvp_leg_doom_by_neighbor(struct leg *leg, const char *what)
{
    rsvp_leg_doom(leg, rsvp_problem_here(leg->neighbor->rsvp, leg->data_link->te_link,
                                         RSVP_NOTIFY_ERROR, RSVP_CONTROL_CHANNEL_DEGRADED, "@%s %s",
                                         IPV4_TEXT(leg->neighbor->address), what));
}

struct leg *rsvp_leg_open(struct connection *connection, enum direction direction,
                          struct data_link *data_link)
{
    struct rsvp *rsvp = connection->rsvp;
    struct side_legs *side = &connection->sides[direction];
    assert(side->count < LEGS_MAX && !data_link->call);
    struct leg *leg = xcalloc(1, sizeof *leg);
    leg->connection = connection;
    leg->neighbor = rsvp_neighbor_get(rsvp, data_link->te_link->neighbor);
    leg->data_link = data_link;
    leg->direction = direction;
    leg->opened_at = node_now(rsvp->node);
    leg->handle = ++rsvp->last_handle;
    node_timer_init(rsvp->node, &leg->refresh, refresh_due, leg);
    node_timer_init(rsvp->node, &leg->expiry, state_expired, leg);
    DL_APPEND(leg->neighbor->legs, leg);
    side->legs[side->count++] = leg;
    rsvp_port(rsvp, data_link)->leg = leg;
    data_link_book(rsvp->node, data_link, connection->call);
    return leg;
}

void rsvp_leg_free(struct leg *leg)
{
    struct side_legs *side = &leg->connection->sides[leg->direction];
    if (side->legs[0] == leg)
        side->legs[0] = side->legs[1];
    side->legs[1] = NULL;
    side->count--;
    if (side->selected == leg)
        side->selected = NULL;
    DL_DELETE(leg->neighbor->legs, leg);
    rsvp_delivery_cancel(&leg->delivery);
    rsvp_delivery_cancel(&leg->notification);
    timer_stop(&leg->refresh);
    timer_stop(&leg->expiry);
    itinerary_free(&leg->route);
    itinerary_free(&leg->recorded);
    buffer_free(&leg->carried);
    free(leg->beyond);
    free(leg->doom);
    free(leg);
}

/*
 * The port is free for the next call at once. Its disconnection is staged here, so the switch
 * hears of that no later than of the next call's connection.
 */
void rsvp_leg_close(struct leg *leg)
{
    struct connection *connection = leg->connection;
    struct data_link *data_link = leg->data_link;
    rsvp_port(connection->rsvp, data_link)->leg = NULL;
    rsvp_outage_note_route(leg);
    rsvp_leg_free(leg);
    rsvp_switching_update(connection);
    data_link_release(connection->rsvp->node, data_link);
}

struct leg *rsvp_leg_find(const struct neighbor *neighbor, enum direction direction,
                          const struct rsvp_message *message)
{
    const struct gmpls_layer *layer = neighbor->rsvp->node->config.layer;
    uint32_t channel =
        layer->channel(rsvp_has(message, RSVP_LABEL) ? message->label : message->upstream_label);
    for (struct leg *leg = neighbor->legs; leg; leg = leg->next) {
        struct lsp_name name;
        /* A handle tells one attempt from the next, so with it a wrong label is just that. */
        bool same_attempt = rsvp_has(message, RSVP_HOP)
                                ? message->hop.handle == leg->handle
                                : !channel || channel == leg->data_link->channel;
        if (leg->direction == direction && same_attempt &&
            enni_read_name(message, leg->name.kind, &name) && enni_same_name(&name, &leg->name))
            return leg;
    }
    return NULL;
}
