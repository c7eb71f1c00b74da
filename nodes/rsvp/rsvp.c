#include "nodes/rsvp/rsvp.h"

#include "nodes/rsvp/engine.h"

#include <stdlib.h>

enum {
    EPOCH_MAX = 0xffffff,
    TUNNEL_IDS_PER_RESTART = 4099, /* so that a restarted node does not repeat recent ones */
    HANDLES_PER_RESTART = 1 << 24,
};

static const struct {
    void (*receive)(struct neighbor *neighbor, const struct rsvp_message *message);
    const char *counter;
} receivers[] = {
    [RSVP_PATH] = {rsvp_path_receive, "rsvp.path_received"},
    [RSVP_RESV] = {rsvp_resv_receive, "rsvp.resv_received"},
    [RSVP_PATH_ERR] = {rsvp_error_receive, "rsvp.path_err_received"},
    [RSVP_RESV_ERR] = {rsvp_resv_receive_error, "rsvp.resv_err_received"},
    [RSVP_PATH_TEAR] = {rsvp_path_receive_tear, "rsvp.path_tear_received"},
    [RSVP_RESV_TEAR] = {rsvp_resv_receive_tear, "rsvp.resv_tear_received"},
    [RSVP_ACK] = {NULL, "rsvp.ack_received"},
    [RSVP_HELLO] = {rsvp_hello_receive, "rsvp.hello_received"},
    [RSVP_NOTIFY] = {rsvp_notify_receive, "rsvp.notify_received"},
    [RSVP_RECOVERY_PATH] = {rsvp_path_receive_recovery, "rsvp.recovery_path_received"},
};

void rsvp_reject(const struct neighbor *neighbor, const struct rsvp_message *message,
                 const char *reason)
{
    journal_reject(neighbor->rsvp->node, "rsvp.rejected", neighbor->address, "RSVP %s: %s",
                   rsvp_type_name(message->type), reason);
}

/* A neighbour speaks over its IPCC or, while that is down, from its own address by any route. */
static struct neighbor *sender_of(struct rsvp *rsvp, const struct datagram *datagram)
{
    const struct interface *interface = interface_find(rsvp->node, datagram->interface);
    if (interface && interface->kind == INTERFACE_IPCC && interface->neighbor &&
        interface->neighbor_address == datagram->source)
        return rsvp_neighbor_get(rsvp, interface->neighbor);
    return rsvp_neighbor_find(rsvp, datagram->source);
}

/* RFC 2205, section 3.10. Only Path and Resv have an error message to answer with. */
static void refuse_unknown_object(struct neighbor *neighbor, const struct rsvp_message *message)
{
    struct problem problem =
        rsvp_problem_here(neighbor->rsvp, NULL, message->unknown_code, message->unknown_value,
                          "%s: class %u, C-Type %u", rsvp_error_name(message->unknown_code, 0),
                          message->unknown_value >> 8, message->unknown_value & 0xffU);
    journal_count(neighbor->rsvp->node, "rsvp.unknown_objects", 1);
    rsvp_reject(neighbor, message, problem.text);
    if (message->type == RSVP_PATH && rsvp_has(message, RSVP_SESSION))
        rsvp_error_refuse(neighbor, message, &problem, 0);
    else if (message->type == RSVP_RESV && rsvp_has(message, RSVP_SESSION))
        rsvp_resv_refuse(neighbor, message, &problem);
}

static void dispatch(struct neighbor *neighbor, const struct rsvp_message *message)
{
    const char *missing = rsvp_missing_object(message);
    if (message->type >= ARRAY_SIZE(receivers) || !receivers[message->type].counter) {
        rsvp_reject(neighbor, message, "this type of message is not supported");
    } else if (message->unknown_code) {
        rsvp_delivery_acknowledge(neighbor, message);
        refuse_unknown_object(neighbor, message);
    } else if (missing) {
        journal_reject(neighbor->rsvp->node, "rsvp.malformed", neighbor->address,
                       "RSVP %s: it has no %s", rsvp_type_name(message->type), missing);
    } else {
        journal_count(neighbor->rsvp->node, receivers[message->type].counter, 1);
        rsvp_delivery_take_acks(neighbor, message);
        rsvp_neighbor_heard(neighbor);
        if (!neighbor->first_epoch)
            neighbor->first_epoch = message->message_id.epoch;
        if (rsvp_path_is_premature(neighbor, message))
            return;
        rsvp_delivery_acknowledge(neighbor, message);
        if (receivers[message->type].receive)
            receivers[message->type].receive(neighbor, message);
    }
}

static void receive(void *engine, const struct datagram *datagram)
{
    struct rsvp *rsvp = engine;
    struct rsvp_message message;
    const char *malformed = rsvp_decode(datagram->payload, &message);
    if (!malformed && message.bad_checksum)
        malformed = "the checksum is wrong";
    if (malformed) {
        journal_reject(rsvp->node, "rsvp.malformed", datagram->source, "RSVP: %s", malformed);
        return;
    }
    struct neighbor *neighbor = sender_of(rsvp, datagram);
    if (neighbor)
        dispatch(neighbor, &message);
    else
        journal_reject(rsvp->node, "rsvp.strangers", datagram->source,
                       "RSVP %s: the sender is no known neighbour", rsvp_type_name(message.type));
}

static void note_light(const struct rsvp *rsvp, const struct data_link *data_link)
{
    struct leg *leg = rsvp_port(rsvp, data_link)->leg;
    if (!leg)
        return;
    rsvp_switching_note_light(leg);
    rsvp_connection_review_soon(leg->connection);
}

static void note_fibre(const struct rsvp *rsvp, const struct te_link *te_link)
{
    for (size_t i = 0; i < te_link->data_link_count; i++) {
        const struct leg *leg = rsvp_port(rsvp, te_link->data_links[i])->leg;
        if (leg)
            rsvp_connection_review_soon(leg->connection);
    }
}

static void notice(void *engine, const struct notice *notice)
{
    struct rsvp *rsvp = engine;
    if (notice->kind == NOTICE_INTERFACE) {
        timer_start_within(&rsvp->interfaces_changed, 0);
    } else if (notice->kind == NOTICE_TOPOLOGY) {
        rsvp_outage_review(rsvp);
    } else if (notice->kind == NOTICE_TE_LINK) {
        rsvp_restart_review_soon(rsvp);
    } else if (notice->kind == NOTICE_LIGHT) {
        note_light(rsvp, notice->data_link);
    } else if (notice->kind == NOTICE_FIBRE) {
        note_fibre(rsvp, notice->te_link);
    }
}

static void report_status(void *engine, struct status *status)
{
    const struct rsvp *rsvp = engine;
    for (const struct neighbor *neighbor = rsvp->neighbors; neighbor; neighbor = neighbor->next) {
        const struct interface *interface =
            neighbor->deliveries ? interface_to(rsvp->node, neighbor->address) : NULL;
        if (interface)
            status_wait(status, (struct awaited){interface->id, 0, neighbor->address},
                        "an RSVP acknowledgement from @%s", IPV4_TEXT(neighbor->address));
    }
    for (const struct connection *at = rsvp->connections; at; at = at->next) {
        if (at->origination && !at->origination->adding && !at->confirmed &&
            at->sides[DOWNSTREAM].count)
            status_wait(status, (struct awaited){0}, "the restoration of call %s", at->terms.name);
        if (rsvp_switching_is_undecided(at))
            status_wait(status, (struct awaited){0}, "the selector of call %s", at->terms.name);
    }
    rsvp_restart_status(rsvp, status);
}

static bool wanted(const struct node_config *config)
{
    return config->model != MODEL_OBGP;
}

static void *create(struct node *node)
{
    struct rsvp *rsvp = xcalloc(1, sizeof *rsvp);
    uint32_t restarts = node->config.restarts;
    rsvp->node = node;
    rsvp->ports = xcalloc(node->links.data_link_count, sizeof *rsvp->ports);
    rsvp->epoch = (uint32_t)((hash_mix(node->config.seed) % EPOCH_MAX + restarts) % EPOCH_MAX) + 1;
    rsvp->last_tunnel_id = (uint16_t)(restarts * TUNNEL_IDS_PER_RESTART);
    rsvp->last_handle = restarts * HANDLES_PER_RESTART;
    node_timer_init(node, &rsvp->interfaces_changed, rsvp_neighbors_review, rsvp);
    return rsvp;
}

static void start(void *engine)
{
    rsvp_restart_begin(engine);
}

static void destroy(void *engine)
{
    struct rsvp *rsvp = engine;
    while (rsvp->connections)
        rsvp_connection_free(rsvp->connections);
    while (rsvp->remnants)
        rsvp_restart_forget(rsvp, rsvp->remnants);
    rsvp_neighbors_free(rsvp);
    timer_stop(&rsvp->interfaces_changed);
    timer_stop(&rsvp->recovery);
    for (size_t i = 0; i < rsvp->node->links.data_link_count; i++)
        free(rsvp->ports[i].former);
    free(rsvp->ports);
    free(rsvp);
}

const struct protocol rsvp_protocol = {
    .name = "rsvp",
    .wanted = wanted,
    .create = create,
    .start = start,
    .destroy = destroy,
    .ip_protocol = RSVP_IP_PROTOCOL,
    .receive = receive,
    .notice = notice,
    .status = report_status,
    .views = (const struct view[]){{"sessions", rsvp_show_sessions}, {0}},
    .commands =
        (const struct command[]){
            {"call.add", rsvp_source_add},
            {"call.describe", rsvp_describe_call},
            {"call.del", rsvp_source_delete},
            {"call.abandon", rsvp_connection_abandon},
            {0},
        },
};
