#include "nodes/lmp/lmp.h"

#include "nodes/lmp/engine.h"

#include <netinet/in.h>

/* Each control process starts this far on, so that its message IDs follow its predecessor's. */
enum {
    IDS_PER_PROCESS = 1 << 24
};

/* The messages that belong to an adjacency rather than to one of its control channels. */
static const struct {
    void (*receive)(struct lmp_neighbor *neighbor, const struct lmp_message *message);
    bool answers_foreign; /* it has a way to refuse an unknown C-Type, or a numbered link */
} handlers[LMP_TYPE_END] = {
    [LMP_BEGIN_VERIFY] = {lmp_receive_begin, true},
    [LMP_BEGIN_VERIFY_ACK] = {lmp_receive_begin_answer, false},
    [LMP_BEGIN_VERIFY_NACK] = {lmp_receive_begin_answer, false},
    [LMP_END_VERIFY] = {lmp_receive_end, false},
    [LMP_TEST] = {lmp_receive_test, false},
    [LMP_TEST_STATUS_SUCCESS] = {lmp_receive_result, false},
    [LMP_TEST_STATUS_FAILURE] = {lmp_receive_result, false},
    [LMP_TEST_STATUS_ACK] = {lmp_coded_receive_ack, false},
    [LMP_LINK_SUMMARY] = {lmp_summary_receive, true},
    [LMP_LINK_SUMMARY_ACK] = {lmp_summary_receive_answer, false},
    [LMP_LINK_SUMMARY_NACK] = {lmp_summary_receive_answer, false},
    [LMP_CHANNEL_STATUS] = {lmp_channel_status_receive, false},
    [LMP_CHANNEL_STATUS_ACK] = {lmp_channel_status_receive_ack, false},
    [LMP_CHANNEL_STATUS_REQUEST] = {lmp_channel_status_receive_request, false},
};

uint32_t lmp_new_id(struct lmp *lmp)
{
    if (++lmp->last_message_id == 0)
        lmp->last_message_id = 1;
    return lmp->last_message_id;
}

void lmp_transmit(struct lmp *lmp, struct datagram route, const struct buffer *bytes)
{
    route.ip_protocol = IPPROTO_UDP;
    route.udp_port = LMP_PORT;
    route.payload = buffer_cursor(bytes);
    node_send(lmp->node, &route);
}

void lmp_send_by(struct lmp *lmp, struct datagram route, const struct lmp_message *message)
{
    struct buffer bytes = {0};
    lmp_encode(message, &bytes);
    lmp_transmit(lmp, route, &bytes);
    buffer_free(&bytes);
}

static const char *check_c_types(const struct lmp_message *message)
{
    if (handlers[message->type].answers_foreign)
        return NULL;
    if (message->numbered)
        return "it names a link by an address, and all links are unnumbered";
    return message->foreign ? "an object has an unknown C-Type" : NULL;
}

static const char *receive_on_port(struct lmp *lmp, uint32_t number,
                                   const struct lmp_message *message)
{
    struct lmp_port *port = lmp_port_find(lmp, number);
    if (!port || message->type != LMP_TEST)
        return "only Test may cross a data link";
    const char *problem = check_c_types(message);
    if (!problem)
        lmp_in_band_receive(port, message);
    return problem;
}

static const char *receive_on_channel(struct lmp_control_channel *channel, uint32_t source,
                                      const struct lmp_message *message)
{
    if (message->type <= LMP_HELLO || message->flags & LMP_FLAG_CONTROL_CHANNEL_DOWN) {
        lmp_control_channel_receive(channel, source, message);
        return NULL;
    }
    /* The neighbour's end may be up a moment sooner; it will send again. */
    if (channel->state != CHANNEL_UP)
        return NULL;
    struct lmp_neighbor *neighbor = channel->neighbor;
    if (source != channel->remote_address && source != neighbor->address)
        return "its sender is not the neighbour on that IPCC";
    const char *problem = check_c_types(message);
    if (problem)
        return problem;

    neighbor->channel = channel;
    lmp_take_acknowledgement(neighbor, message);
    if (handlers[message->type].receive)
        handlers[message->type].receive(neighbor, message);
    return NULL;
}

static const char *dispatch(struct lmp *lmp, const struct datagram *datagram,
                            const struct lmp_message *message)
{
    if (message->type < LMP_CONFIG || message->type >= LMP_TYPE_END)
        return "its type is unknown";
    if (datagram->port)
        return receive_on_port(lmp, datagram->port, message);
    LMP_FOREACH_CONTROL_CHANNEL(channel, lmp)
        if (channel->interface->id == datagram->interface)
            return receive_on_channel(channel, datagram->source, message);
    return "it did not come by an IPCC on which LMP is spoken";
}

static void receive(void *engine, const struct datagram *datagram)
{
    struct lmp *lmp = engine;
    struct lmp_message message;
    const char *problem = lmp_decode(datagram->payload, &message);
    const char *counter = problem ? "lmp.malformed" : "lmp.rejected";
    if (!problem)
        problem = dispatch(lmp, datagram, &message);
    if (problem)
        journal_reject(lmp->node, counter, datagram->source, "LMP message of type %u: %s",
                       message.type, problem);
    lmp_message_free(&message);
}

static void note_light(struct lmp_port *port)
{
    if (port->data_link->lit)
        port->lit_at = node_now(port->fibre->lmp->node);
    lmp_channel_status_note_light(port);
}

static void note_booking(struct lmp_port *port)
{
    lmp_channel_status_note_booking(port);
    if (port->told_allocated || port->trial.due || port->trial.testing ||
        port->data_link->state != DATA_LINK_UP)
        lmp_review_soon(port->fibre->lmp);
}

static void notice(void *engine, const struct notice *notice)
{
    struct lmp *lmp = engine;
    LMP_FOREACH_MANUAL_LINK(link, lmp) {
        if (link->te_link != notice->te_link)
            continue;
        if (notice->kind == NOTICE_FIBRE)
            lmp_manual_note_fibre(link);
        return;
    }
    if (notice->kind == NOTICE_FIBRE)
        lmp_fault_note_fibre(lmp_te_link_of(lmp, notice->te_link));
    else if (notice->kind == NOTICE_LIGHT)
        note_light(lmp_port_find(lmp, notice->data_link->port));
    else if (notice->kind == NOTICE_FREE_CHANNELS && notice->data_link)
        note_booking(lmp_port_find(lmp, notice->data_link->port));
}

static bool wanted(const struct node_config *config)
{
    return json_array_size(json_object_get(config->json, "fibres")) > 0;
}

static void create_fibres(struct lmp *lmp, struct links *links)
{
    lmp->fibres = xcalloc(links->te_link_count, sizeof *lmp->fibres);
    lmp->ports = xcalloc(links->data_link_count, sizeof *lmp->ports);
    lmp->manual_links = xcalloc(links->te_link_count, sizeof *lmp->manual_links);
    for (size_t i = 0; i < links->te_link_count; i++) {
        struct te_link *te_link = &links->te_links[i];
        if (te_link->stated.ipcc) {
            lmp_manual_init(&lmp->manual_links[lmp->manual_link_count++], lmp, te_link);
            continue;
        }
        struct lmp_te_link *fibre = &lmp->fibres[lmp->fibre_count++];
        *fibre = (struct lmp_te_link){.lmp = lmp,
                                      .te_link = te_link,
                                      .ports = lmp->ports + lmp->port_count,
                                      .port_count = te_link->data_link_count};
        for (size_t j = 0; j < te_link->data_link_count; j++)
            lmp->ports[lmp->port_count++] =
                (struct lmp_port){.data_link = te_link->data_links[j], .fibre = fibre};
        lmp_channel_status_init(fibre);
    }
}

static void *create(struct node *node)
{
    struct lmp *lmp = xcalloc(1, sizeof *lmp);
    lmp->node = node;
    lmp->last_message_id = node->config.restarts * IDS_PER_PROCESS;
    lmp->channels = xcalloc(node->links.interface_count, sizeof *lmp->channels);
    for (size_t i = 0; i < node->links.interface_count; i++)
        if (node->links.interfaces[i]->kind == INTERFACE_IPCC &&
            !node->links.interfaces[i]->is_manual)
            lmp_control_channel_init(&lmp->channels[lmp->channel_count++], lmp,
                                     node->links.interfaces[i]);
    create_fibres(lmp, &node->links);
    lmp_verify_init(lmp);
    return lmp;
}

static void start(void *engine)
{
    struct lmp *lmp = engine;
    lmp_verify_schedule(lmp);
    LMP_FOREACH_CONTROL_CHANNEL(channel, lmp)
        lmp_control_channel_start(channel);
    LMP_FOREACH_MANUAL_LINK(link, lmp)
        lmp_manual_start(link);
}

static void destroy(void *engine)
{
    struct lmp *lmp = engine;
    while (lmp->neighbors)
        lmp_neighbor_free(lmp->neighbors);
    free(lmp->channels);
    free(lmp->fibres);
    free(lmp->ports);
    free(lmp->manual_links);
    free(lmp);
}

const struct protocol lmp_protocol = {
    .name = "lmp",
    .wanted = wanted,
    .create = create,
    .start = start,
    .destroy = destroy,
    .ip_protocol = IPPROTO_UDP,
    .port = LMP_PORT,
    .receive = receive,
    .notice = notice,
    .status = lmp_status,
    .views = (const struct view[]){{"neighbors", lmp_show_neighbors}, {0}},
    .commands = (const struct command[]){{"discover", lmp_verify_discover}, {0}},
};
