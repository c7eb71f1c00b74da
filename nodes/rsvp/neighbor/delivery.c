/* Reliable delivery: RFC 2961, sections 4 and 6. */
#include "lib/retransmit.h"
#include "nodes/forwarding/fib.h"
#include "nodes/rsvp/neighbor/private.h"

#include <stdlib.h>
#include <utlist.h>

/* An acknowledgement waits this long for a message to ride on: often the Resv. */
#define ACK_DELAY MILLISECONDS(10)
#define PATIENCE_MIN MILLISECONDS(50)
#define ROUND_TRIP_MAX SECONDS(3)

enum {
    BACK_OFF_MAX = 4,
    UNANSWERED_MAX = 14,      /* about 2.5 s. Then the neighbour is silent, before Hello says so */
    TRANSMISSIONS_MAX = 1000, /* more than fit into a restart time */
    ACK_BYTES_MAX = 480,
    BACKLOG_BASE = 256,
    BACKLOG_PER_DATA_LINK = 4,
};

struct delivery {
    struct rsvp_neighbor *neighbor;
    uint32_t id;
    struct buffer bytes;
    struct delivery **owner;
    bool owed;
    usec_t begun_at, patience;
    struct retransmit retransmit;
    struct delivery *prev, *next;
};

/* `state`, unless NULL, goes into the timeline. */
void rsvp_neighbor_report(struct rsvp_neighbor *neighbor, enum neighbor_news news,
                          const char *state)
{
    if (state)
        journal_event(
            neighbor->node, "rsvp-neighbor",
            json_pack("{s:o, s:s}", "neighbor", json_node(neighbor->address), "state", state));
    neighbor->own->all->listener(neighbor->own->all->context, neighbor, news);
}

/* RFC 3473, section 9.3: established calls are kept for the neighbour's Restart Time. */
void rsvp_neighbor_lose(struct rsvp_neighbor *neighbor)
{
    neighbor->silent = true;
    rsvp_neighbor_report(neighbor, NEIGHBOR_SILENT, "silent");
    timer_start(&neighbor->own->watch, neighbor->own->restart_time);
    timer_start(&neighbor->own->hello, 0);
}

/* While its IPCC is down, a neighbour in the same domain may still be reached over others. */
static void transmit(struct rsvp_neighbor *neighbor, const struct buffer *bytes)
{
    struct node *node = neighbor->node;
    const struct interface *interface = interface_to(node, neighbor->address);
    struct datagram datagram = {
        .ip_protocol = RSVP_IP_PROTOCOL,
        .interface = interface ? interface->id : 0,
        .destination = interface ? interface->neighbor_address : neighbor->address,
        .payload = buffer_cursor(bytes),
    };
    enum fib_kind fib = fib_keeps(node->fib, FIB_TDM) ? FIB_TDM : FIB_GLOBAL;
    if (interface || fib_lookup(node->fib, fib, neighbor->address))
        node_send(node, &datagram);
}

static void encode(struct rsvp_neighbor *neighbor, struct rsvp_message *message,
                   struct buffer *bytes)
{
    /* A Hello has no place for acknowledgements. */
    bool carries = message->type != RSVP_HELLO;
    if (carries)
        message->leading = buffer_cursor(&neighbor->own->acks);
    rsvp_encode(message, bytes);
    if (carries) {
        neighbor->own->acks.size = 0;
        timer_stop(&neighbor->own->ack_timer);
    }
}

void rsvp_delivery_send_once(struct rsvp_neighbor *neighbor, struct rsvp_message *message)
{
    struct buffer bytes = {0};
    encode(neighbor, message, &bytes);
    transmit(neighbor, &bytes);
    buffer_free(&bytes);
}

void rsvp_delivery_send_acks(void *context)
{
    rsvp_delivery_send_once(context, &(struct rsvp_message){.type = RSVP_ACK});
}

void rsvp_delivery_refresh(struct rsvp_neighbor *neighbor, struct rsvp_message *message,
                           uint32_t id)
{
    message->c_type[RSVP_MESSAGE_ID] = RSVP_C_BASIC;
    message->message_id = (struct rsvp_message_id){0, neighbor->own->all->epoch, id};
    rsvp_delivery_send_once(neighbor, message);
}

void rsvp_delivery_acknowledge(struct rsvp_neighbor *neighbor, const struct rsvp_message *message)
{
    if (!(message->message_id.flags & RSVP_ACK_DESIRED))
        return;
    const struct rsvp_message ack = {
        .c_type = {[RSVP_MESSAGE_ID_ACK] = RSVP_C_BASIC},
        .ack = {0, message->message_id.epoch, message->message_id.id},
    };
    rsvp_encode_object(&ack, RSVP_MESSAGE_ID_ACK, &neighbor->own->acks);
    if (neighbor->own->acks.size >= ACK_BYTES_MAX)
        rsvp_delivery_send_acks(neighbor);
    else
        timer_start_within(&neighbor->own->ack_timer, ACK_DELAY);
}

static void finish(struct delivery *delivery)
{
    struct rsvp_neighbor *neighbor = delivery->neighbor;
    if (delivery->owner)
        *delivery->owner = NULL;
    if (delivery->owed && --neighbor->own->owed == 0)
        timer_start(&neighbor->own->hello, 0);
    retransmit_stop(&delivery->retransmit);
    DL_DELETE(neighbor->own->deliveries, delivery);
    buffer_free(&delivery->bytes);
    free(delivery);
}

static void resend(void *context)
{
    struct delivery *delivery = context;
    struct rsvp_neighbor *neighbor = delivery->neighbor;
    struct node *node = neighbor->node;
    if (delivery->retransmit.count > TRANSMISSIONS_MAX) {
        finish(delivery);
    } else if (neighbor->silent) {
        return;
    } else if (delivery->retransmit.count > UNANSWERED_MAX &&
               neighbor->heard_at <= delivery->begun_at &&
               node_now(node) > delivery->begun_at + node->config.slack) {
        rsvp_neighbor_lose(neighbor);
    } else {
        journal_count(node, "rsvp.retransmissions", 1);
        transmit(neighbor, &delivery->bytes);
    }
}

usec_t rsvp_delivery_patience(const struct rsvp_neighbor *neighbor)
{
    return PATIENCE_MIN + 3 * neighbor->own->round_trip / 2;
}

static void begin(struct delivery *delivery)
{
    usec_t patience = delivery->patience = rsvp_delivery_patience(delivery->neighbor);
    delivery->begun_at = node_now(delivery->neighbor->node);
    transmit(delivery->neighbor, &delivery->bytes);
    retransmit_start(&delivery->retransmit, patience, BACK_OFF_MAX * patience);
}

/* Each faulty message earns an answer, so a neighbour that acknowledges none could pile them up. */
static bool is_swamped(const struct rsvp_neighbor *neighbor)
{
    size_t count;
    const struct delivery *delivery;
    DL_COUNT(neighbor->own->deliveries, delivery, count);
    return count >= BACKLOG_BASE + BACKLOG_PER_DATA_LINK * neighbor->node->links.data_link_count;
}

uint32_t rsvp_delivery_start(struct rsvp_neighbor *neighbor, struct rsvp_message *message,
                             struct delivery **owner)
{
    struct rsvp_neighbors *all = neighbor->own->all;
    uint32_t id = ++all->last_message_id;
    message->c_type[RSVP_MESSAGE_ID] = RSVP_C_BASIC;
    message->message_id = (struct rsvp_message_id){RSVP_ACK_DESIRED, all->epoch, id};
    if (!owner && is_swamped(neighbor)) {
        journal_count(all->node, "rsvp.unrepeated", 1);
        rsvp_delivery_send_once(neighbor, message);
        return id;
    }
    struct delivery *delivery = xcalloc(1, sizeof *delivery);
    if (owner) {
        /* A restarted neighbour acknowledges a plain Path only once nothing is owed to it. */
        if (*owner && (*owner)->owed && rsvp_has(message, RSVP_RECOVERY_LABEL))
            neighbor->own->owed += delivery->owed = true;
        rsvp_delivery_cancel(owner);
        *owner = delivery;
    }
    delivery->neighbor = neighbor;
    delivery->owner = owner;
    delivery->id = id;
    encode(neighbor, message, &delivery->bytes);
    retransmit_init(&delivery->retransmit, all->node->platform->timers, resend, delivery);
    DL_APPEND(neighbor->own->deliveries, delivery);
    begin(delivery);
    return id;
}

void rsvp_delivery_cancel(struct delivery **owner)
{
    if (*owner)
        finish(*owner);
}

void rsvp_delivery_owe(struct delivery *delivery)
{
    delivery->neighbor->own->owed += !delivery->owed;
    delivery->owed = true;
}

/*
 * Which copy of a repeated message was answered is unknown, so half the time since the first
 * counts. That time may have been an outage, so it raises the estimate by only one step.
 */
static void measure(const struct delivery *delivery)
{
    struct rsvp_neighbor *neighbor = delivery->neighbor;
    usec_t taken = node_now(neighbor->node) - delivery->begun_at;
    if (delivery->retransmit.count > 1)
        taken = MIN(taken / 2, 2 * delivery->patience);
    neighbor->own->round_trip = MIN(taken, ROUND_TRIP_MAX);
}

void rsvp_delivery_take_acks(struct rsvp_neighbor *neighbor, const struct rsvp_message *message)
{
    struct rsvp_message one;
    for (struct cursor objects = message->objects;
         neighbor->own->deliveries && rsvp_next_of(&objects, RSVP_MESSAGE_ID_ACK, &one);) {
        struct delivery *delivery;
        DL_SEARCH_SCALAR(neighbor->own->deliveries, delivery, id, one.ack.id);
        if (delivery && one.ack.epoch == neighbor->own->all->epoch &&
            one.c_type[RSVP_MESSAGE_ID_ACK] != RSVP_C_NACK) {
            measure(delivery);
            finish(delivery);
        }
    }
}

void rsvp_delivery_resume(struct rsvp_neighbor *neighbor)
{
    for (struct delivery *delivery = neighbor->own->deliveries; delivery; delivery = delivery->next)
        begin(delivery);
}

void rsvp_delivery_drop_all(struct rsvp_neighbor *neighbor)
{
    struct delivery *delivery, *next;
    DL_FOREACH_SAFE(neighbor->own->deliveries, delivery, next)
        finish(delivery);
}

enum message_age rsvp_delivery_age(struct message_mark *mark, const struct rsvp_message *message)
{
    const struct rsvp_message_id *id = &message->message_id;
    if (!rsvp_has(message, RSVP_MESSAGE_ID))
        return MESSAGE_NEW;
    if (id->epoch == mark->epoch && (int32_t)(id->id - mark->id) <= 0)
        return id->id == mark->id ? MESSAGE_REPEATED : MESSAGE_STALE;
    *mark = (struct message_mark){id->epoch, id->id};
    return MESSAGE_NEW;
}
