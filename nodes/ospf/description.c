/* Sending Database Descriptions (section 10.8) and receiving them (section 10.6). */
#include "nodes/ospf/instance.h"

enum {
    HEADERS_MAX = (PACKET_BODY_MAX - OSPF_DESCRIPTION_SIZE) / OSPF_LSA_HEADER_SIZE,
    ALL_FLAGS = OSPF_DESCRIPTION_INIT | OSPF_DESCRIPTION_MORE | OSPF_DESCRIPTION_MASTER,
};

/*
 * Section 10.8 has the slave only answer. But one that followed a stray first packet, and whose
 * answer was lost, would wait for ever for a master that is Full. So it repeats itself in the end.
 */
static void transmit(struct ospf_neighbor *neighbor)
{
    struct exchange *exchange = &neighbor->exchange;
    ospf_send(neighbor->interface, &exchange->last_sent);
    if (exchange->master)
        timer_start(&exchange->retry.timer,
                    ospf_retry_interval(neighbor, exchange->retry.failures));
    else if (neighbor->state == NEIGHBOR_EXCHANGE)
        timer_start(&exchange->retry.timer, ospf_dead_interval(neighbor->interface));
}

static void retransmit(void *context)
{
    struct ospf_neighbor *neighbor = context;
    neighbor->exchange.retry.failures++;
    transmit(neighbor);
}

static void send_description(struct ospf_neighbor *neighbor, uint8_t flags, struct cursor headers)
{
    struct exchange *exchange = &neighbor->exchange;
    struct ospf_description description = {
        .mtu = INTERFACE_MTU,
        .options = OSPF_OPTION_E | OSPF_OPTION_O,
        .flags = flags | (exchange->master ? OSPF_DESCRIPTION_MASTER : 0),
        .sequence = exchange->sequence,
        .headers = headers,
    };
    buffer_free(&exchange->last_sent);
    ospf_packet_begin(&exchange->last_sent, OSPF_DESCRIPTION, neighbor->ospf->router);
    ospf_description_put(&exchange->last_sent, &description);
    exchange->retry.failures = 0;
    transmit(neighbor);
}

void ospf_exchange_start(struct ospf_neighbor *neighbor)
{
    struct exchange *exchange = &neighbor->exchange;
    node_timer_init(neighbor->ospf->node, &exchange->retry.timer, retransmit, neighbor);
    exchange->master = true;
    exchange->sent_all = false;
    exchange->sequence++;
    send_description(neighbor, ALL_FLAGS, cursor_over(NULL, 0));
}

void ospf_exchange_list_database(struct ospf_neighbor *neighbor)
{
    struct exchange *exchange = &neighbor->exchange;
    const struct lsdb *lsdb = &neighbor->ospf->lsdb;
    exchange->summary = xcalloc(lsdb->count + 1, sizeof *exchange->summary);
    struct lsdb_walk walk = {0};
    for (struct lsa *lsa; (lsa = ospf_lsdb_next(lsdb, &walk));) {
        if (!ospf_flood_reaches(neighbor, lsa))
            continue;
        if (lsa_is_flushed(lsa))
            ospf_flood_to(neighbor, lsa);
        else
            exchange->summary[exchange->summary_count++] = lsa->header.key;
    }
}

static void free_summary(struct exchange *exchange)
{
    free(exchange->summary);
    exchange->summary = NULL;
    exchange->summary_count = exchange->summary_sent = 0;
}

void ospf_exchange_clear(struct ospf_neighbor *neighbor)
{
    free_summary(&neighbor->exchange);
    buffer_free(&neighbor->exchange.last_sent);
    timer_stop(&neighbor->exchange.retry.timer);
}

static void describe_more(struct ospf_neighbor *neighbor)
{
    struct exchange *exchange = &neighbor->exchange;
    struct buffer headers = {0};
    for (size_t i = 0; i < HEADERS_MAX && exchange->summary_sent < exchange->summary_count; i++) {
        const struct ospf_lsa_key *key = &exchange->summary[exchange->summary_sent++];
        const struct lsa *lsa =
            ospf_lsdb_find(&neighbor->ospf->lsdb, key, neighbor->interface->link->id);
        struct ospf_lsa_header header = ospf_aged_header(neighbor->ospf, lsa);
        ospf_lsa_header_put(&headers, &header);
    }
    exchange->sent_all = exchange->summary_sent == exchange->summary_count;
    send_description(neighbor, exchange->sent_all ? 0 : OSPF_DESCRIPTION_MORE,
                     buffer_cursor(&headers));
    buffer_free(&headers);
}

/* False if an LSA is of an unknown type. */
static bool request_what_is_newer(struct ospf_neighbor *neighbor, struct cursor headers)
{
    while (headers.left) {
        struct ospf_lsa_header theirs = ospf_lsa_header_read(&headers);
        if (!ospf_lsa_type_is_known(theirs.key.type))
            return false;
        const struct lsa *lsa =
            ospf_lsdb_find(&neighbor->ospf->lsdb, &theirs.key, neighbor->interface->link->id);
        struct ospf_lsa_header ours = lsa ? ospf_aged_header(neighbor->ospf, lsa) : theirs;
        if (!lsa || ospf_lsa_compare(&theirs, &ours) > 0)
            ospf_requests_add(neighbor, &theirs);
    }
    return true;
}

static void accept_next(struct ospf_neighbor *neighbor, const struct ospf_description *description)
{
    struct exchange *exchange = &neighbor->exchange;
    exchange->last_flags = description->flags;
    exchange->last_sequence = description->sequence;
    timer_stop(&exchange->retry.timer);
    if (!request_what_is_newer(neighbor, description->headers)) {
        ospf_neighbor_event(neighbor, EVENT_SEQ_NUMBER_MISMATCH);
        return;
    }

    bool received_all = !(description->flags & OSPF_DESCRIPTION_MORE);
    bool done = received_all && exchange->sent_all;
    exchange->sequence = description->sequence + exchange->master;
    if (!exchange->master || !done)
        describe_more(neighbor);
    if (exchange->master ? done : received_all && exchange->sent_all) {
        free_summary(exchange);
        timer_stop(&exchange->retry.timer);
        ospf_neighbor_event(neighbor, EVENT_EXCHANGE_DONE);
    } else {
        ospf_requests_continue(neighbor);
    }
}

/* The router with the higher ID is master. */
static void negotiate(struct ospf_neighbor *neighbor, const struct ospf_description *description)
{
    struct exchange *exchange = &neighbor->exchange;
    bool leads = description->flags == ALL_FLAGS && !description->headers.left;
    bool follows = !(description->flags & (OSPF_DESCRIPTION_INIT | OSPF_DESCRIPTION_MASTER)) &&
                   description->sequence == exchange->sequence;
    bool master = neighbor->ospf->router > neighbor->router;
    if (master ? !follows : !leads)
        return;
    exchange->master = master;
    exchange->options = description->options;
    ospf_neighbor_event(neighbor, EVENT_NEGOTIATION_DONE);
    accept_next(neighbor, description);
}

static bool is_duplicate(const struct exchange *exchange,
                         const struct ospf_description *description)
{
    return description->flags == exchange->last_flags &&
           description->options == exchange->options &&
           description->sequence == exchange->last_sequence;
}

static bool is_next(const struct exchange *exchange, const struct ospf_description *description)
{
    bool from_master = description->flags & OSPF_DESCRIPTION_MASTER;
    return from_master != exchange->master && !(description->flags & OSPF_DESCRIPTION_INIT) &&
           description->options == exchange->options &&
           description->sequence == exchange->sequence + !exchange->master;
}

const char *ospf_description_receive(struct ospf_neighbor *neighbor, struct cursor body)
{
    struct ospf_description description;
    const char *problem = ospf_description_read(body, &description);
    if (problem)
        return problem;
    if (description.mtu > INTERFACE_MTU)
        return "its sender's MTU is above 1500";
    description.flags &= ALL_FLAGS;

    struct exchange *exchange = &neighbor->exchange;
    if (neighbor->state == NEIGHBOR_INIT)
        ospf_neighbor_event(neighbor, EVENT_2_WAY_RECEIVED);
    if (neighbor->state == NEIGHBOR_EXSTART) {
        negotiate(neighbor, &description);
    } else if (is_duplicate(exchange, &description)) {
        if (!exchange->master)
            transmit(neighbor);
    } else if (neighbor->state == NEIGHBOR_EXCHANGE && is_next(exchange, &description)) {
        accept_next(neighbor, &description);
    } else {
        ospf_neighbor_event(neighbor, EVENT_SEQ_NUMBER_MISMATCH);
    }
    return NULL;
}
