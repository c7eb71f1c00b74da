/*
 * A commit is its flow changes, a barrier, and then a flush of the datapath's cache: the barrier
 * alone says only that the flow table has changed, and frames obey the cache. No time limit is set
 * on the switch's answers, so a switch that is stopped holds up the commit until it goes on.
 */
#include "ovs-glue/switch.h"

#include "lib/json.h"
#include "lib/log.h"
#include "lib/wire/fibre.h"
#include "ovs-glue/controller.h"
#include "ovs-glue/cross_connect.h"
#include "ovs-glue/instance.h"
#include "ovs-glue/jsonrpc.h"

#include <stdlib.h>

struct optical_switch {
    const struct switch_handler *handler;
    void *context;
    struct port_map ports;
    struct controller *controller;
    struct event_base *base;
    char *unixctl_path;
    struct jsonrpc *unixctl; /* NULL until the first commit */
    /* As the node starts: the ports that have light, and the fibres that are cut. Then NULL. */
    json_t *lit, *cut;
    bool refused; /* some part of the commit under way */
    bool lost;
    struct switch_flow *held; /* the answer to a read-back, so far */
    size_t held_count, held_capacity;
};

static void on_lost(void *context, const char *why)
{
    struct optical_switch *optical = context;
    if (optical->lost)
        return;
    optical->lost = true;
    optical->handler->lost(optical->context, why);
}

static void report_each(struct optical_switch *optical, json_t **ports, enum light light)
{
    for (size_t i = 0; i < json_array_size(*ports); i++)
        optical->handler->light(optical->context,
                                (uint32_t)json_integer_value(json_array_get(*ports, i)), light);
    json_decref(*ports);
    *ports = NULL;
}

static void finish_opening(struct optical_switch *optical)
{
    report_each(optical, &optical->lit, LIGHT_ON);
    report_each(optical, &optical->cut, LIGHT_OFF);
}

static void on_flushed(void *context, json_t *result, const json_t *error)
{
    (void)result;
    struct optical_switch *optical = context;
    if (error)
        log_line("Open vSwitch refused to flush its cache");
    bool ok = !optical->refused && !error;
    optical->refused = false;
    optical->handler->committed(optical->context, ok);
}

/* The switch polls every connection on every turn, and most nodes of a large lab never commit. */
static void flush_cache(struct optical_switch *optical)
{
    static const struct jsonrpc_handler handler = {on_flushed, on_lost};
    struct failure failure;
    if (!optical->unixctl)
        optical->unixctl =
            jsonrpc_open(optical->base, optical->unixctl_path, &handler, optical, &failure);
    if (optical->unixctl)
        jsonrpc_request(optical->unixctl, OVS_FLUSH_COMMAND, json_array());
    else
        on_lost(optical, failure.text);
}

static void on_barrier(void *context)
{
    struct optical_switch *optical = context;
    if (optical->lit)
        finish_opening(optical);
    else
        flush_cache(optical);
}

/*
 * A refused flow change fails its commit. A refused packet-out is only a lost frame. Any other
 * refusal is fatal: answers are matched to requests by their order, and one would now be missing.
 */
static void on_refused(void *context, const struct openflow_error *error)
{
    struct optical_switch *optical = context;
    log_line("Open vSwitch refused an OpenFlow message of type %u, with error %u.%u",
             error->request_type, error->type, error->code);
    if (optical->lit)
        on_lost(optical, "Open vSwitch refused to set up the bridge");
    else if (error->request_type == OPENFLOW_FLOW_MOD)
        optical->refused = true;
    else if (error->request_type != OPENFLOW_PACKET_OUT)
        on_lost(optical, "Open vSwitch refused a request whose answer is awaited");
}

/* What was so at the start is older news than this. */
static void report_light(struct optical_switch *optical, json_t *at_start, uint32_t port,
                         enum light light)
{
    for (size_t i = json_array_size(at_start); i--;)
        if (json_integer_value(json_array_get(at_start, i)) == port)
            json_array_remove(at_start, i);
    optical->handler->light(optical->context, port, light);
}

static void on_packet(void *context, uint32_t in_port, struct cursor frame)
{
    struct optical_switch *optical = context;
    struct vlan_tag tag;
    struct buffer untagged = {0};
    const struct switch_port *port = NULL;
    if (vlan_untag(frame, &tag, &untagged))
        port = port_map_find_at(&optical->ports, in_port, tag.id);

    uint16_t channel;
    enum light light;
    bool is_light = light_parse_frame(frame, &channel, &light);
    if (is_light && channel == SUPERVISORY_CHANNEL)
        report_light(optical, optical->cut, in_port, light);
    else if (port && port->fibre && is_light)
        report_light(optical, optical->lit, port->port, light);
    else if (port && port->fibre)
        optical->handler->frame(optical->context, port->port, buffer_cursor(&untagged));
    buffer_free(&untagged);
}

static void on_flow(void *context, const struct openflow_flow *held)
{
    struct optical_switch *optical = context;
    if (!held) {
        optical->handler->read_back(optical->context, optical->held, optical->held_count);
        optical->held_count = 0;
        return;
    }
    optical->held =
        xgrow(optical->held, optical->held_count, &optical->held_capacity, sizeof *optical->held);
    if (cross_connect_read(&optical->ports, held, &optical->held[optical->held_count]))
        optical->held_count++;
}

static void on_echo(void *context)
{
    struct optical_switch *optical = context;
    optical->handler->light_flushed(optical->context);
}

static bool connect_to_bridge(struct optical_switch *optical, struct event_base *base,
                              const json_t *config, struct failure *failure)
{
    static const struct controller_handler controller_handler = {on_barrier, on_refused, on_packet,
                                                                 on_flow,    on_lost,    on_echo};
    const char *openflow = json_get_string(config, "openflow");
    const char *unixctl = json_get_string(config, "unixctl");
    if (!openflow || !unixctl)
        return fail(failure, EXIT_USAGE, "\"switch\" does not say where the bridge is");
    optical->base = base;
    optical->unixctl_path = xstrdup(unixctl);
    optical->controller = controller_open(base, openflow, &controller_handler, optical, failure);
    return optical->controller != NULL;
}

struct optical_switch *switch_open(struct event_base *base, const json_t *config,
                                   const struct switch_port *ports, size_t port_count,
                                   const struct switch_handler *handler, void *context,
                                   struct failure *failure)
{
    struct optical_switch *optical = xcalloc(1, sizeof *optical);
    *optical = (struct optical_switch){
        .handler = handler, .context = context, .lit = json_array(), .cut = json_array()};
    json_array_extend(optical->cut, json_object_get(config, "cut"));
    json_array_extend(optical->lit, json_object_get(config, "lit"));
    port_map_init(&optical->ports, ports, port_count);
    if (!connect_to_bridge(optical, base, config, failure)) {
        switch_close(optical);
        return NULL;
    }
    struct buffer messages = {0};
    openflow_put_want_packets(&messages);
    cross_connect_put_pipeline(&messages, &optical->ports);
    controller_send(optical->controller, &messages);
    controller_send_barrier(optical->controller);
    return optical;
}

void switch_close(struct optical_switch *optical)
{
    if (!optical)
        return;
    controller_close(optical->controller);
    jsonrpc_close(optical->unixctl);
    free(optical->unixctl_path);
    port_map_free(&optical->ports);
    json_decref(optical->lit);
    json_decref(optical->cut);
    free(optical->held);
    free(optical);
}

void switch_commit(struct optical_switch *optical, const struct switch_flow *flows, size_t count)
{
    struct buffer messages = {0};
    for (size_t i = 0; i < count; i++)
        if (!cross_connect_put(&messages, &optical->ports, &flows[i]))
            optical->refused = true;
    controller_send(optical->controller, &messages);
    controller_send_barrier(optical->controller);
}

void switch_read_back(struct optical_switch *optical)
{
    struct buffer query = {0};
    openflow_put_flow_query(&query, CROSS_CONNECT_TABLE);
    controller_send(optical->controller, &query);
}

/* Frees `frame`. */
static void send_on_fibre(struct optical_switch *optical, uint32_t fibre, struct buffer *frame)
{
    struct buffer message = {0};
    openflow_put_packet_out(&message, fibre, buffer_cursor(frame));
    controller_send(optical->controller, &message);
    buffer_free(frame);
}

void switch_send_frame(struct optical_switch *optical, uint32_t port, struct cursor frame)
{
    const struct switch_port *out = port_map_find(&optical->ports, port);
    if (!out || !out->fibre)
        return;
    struct buffer tagged = {0};
    vlan_put_tagged(&tagged, frame,
                    (struct vlan_tag){.id = (uint16_t)out->channel, .priority = IN_BAND_PRIORITY});
    send_on_fibre(optical, out->fibre, &tagged);
}

void switch_emit_light(struct optical_switch *optical, uint32_t port, enum light light)
{
    const struct switch_port *out = port_map_find(&optical->ports, port);
    if (!out || !out->fibre)
        return;
    struct buffer frame = {0};
    light_put_frame(&frame, (uint16_t)out->channel, light);
    send_on_fibre(optical, out->fibre, &frame);
}

/* Each turn of ovs-vswitchd reads its ports, sends their packet-ins, and then answers in order. */
void switch_flush_light(struct optical_switch *optical)
{
    controller_send_echo(optical->controller);
}
