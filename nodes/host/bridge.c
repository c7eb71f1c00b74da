/* Joins the node's fabric and optics to its Open vSwitch bridge. */
#include "nodes/host/host.h"

#include "nodes/core/in_band.h"
#include "ovs-glue/switch.h"

#include <stdlib.h>

_Static_assert(sizeof(struct switch_flow) == sizeof(struct cross_connect), "their fan-outs differ");

static void commit(struct platform *platform, const struct cross_connect *changes, size_t count)
{
    struct switch_flow *flows = xcalloc(count, sizeof *flows);
    for (size_t i = 0; i < count; i++) {
        flows[i] = (struct switch_flow){.in_port = changes[i].in_port, .cookie = changes[i].cookie};
        memcpy(flows[i].out_ports, changes[i].out_ports, sizeof flows[i].out_ports);
        memcpy(flows[i].notes, changes[i].notes, sizeof flows[i].notes);
    }
    switch_commit(host_of(platform)->bridge, flows, count);
    free(flows);
}

static void on_committed(void *context, bool ok)
{
    struct host *host = context;
    host_wake(host);
    fabric_committed(host->node, ok);
}

static void on_read_back(void *context, const struct switch_flow *flows, size_t count)
{
    struct host *host = context;
    struct cross_connect *held = xcalloc(count, sizeof *held);
    for (size_t i = 0; i < count; i++) {
        held[i] = (struct cross_connect){.in_port = flows[i].in_port, .cookie = flows[i].cookie};
        memcpy(held[i].out_ports, flows[i].out_ports, sizeof held[i].out_ports);
        memcpy(held[i].notes, flows[i].notes, sizeof held[i].notes);
    }
    host_wake(host);
    if (!host->node->started)
        datagrams_start(host);
    fabric_read_back(host->node, held, count);
    free(held);
}

static void read_back_nothing(void *context)
{
    struct host *host = context;
    for (; host->reads_owed; host->reads_owed--)
        on_read_back(host, NULL, 0);
}

static void read_back(struct platform *platform)
{
    struct host *host = host_of(platform);
    if (host->bridge) {
        switch_read_back(host->bridge);
        return;
    }
    host->reads_owed++;
    timer_start(&host->no_bridge, 0);
}

static void emit_light(struct platform *platform, uint32_t port, enum light light)
{
    switch_emit_light(host_of(platform)->bridge, port, light);
}

static void flush_light(struct platform *platform)
{
    switch_flush_light(host_of(platform)->bridge);
}

static void on_light_flushed(void *context)
{
    struct host *host = context;
    host_wake(host);
    optics_flushed(host->node);
}

static void on_light(void *context, uint32_t port, enum light light)
{
    struct host *host = context;
    host_wake(host);
    optics_light_arrived(host->node, port, light);
}

void bridge_send_in_band(struct host *host, const struct datagram *datagram)
{
    struct buffer frame = {0};
    in_band_write(&frame, datagram);
    switch_send_frame(host->bridge, datagram->port, buffer_cursor(&frame));
    buffer_free(&frame);
}

static void on_frame(void *context, uint32_t port, struct cursor frame)
{
    struct host *host = context;
    struct datagram datagram;
    if (!in_band_read(frame, port, &datagram))
        return;
    host_wake(host);
    node_receive(host->node, &datagram);
}

static void on_lost(void *context, const char *why)
{
    (void)context;
    host_die(why);
}

static struct switch_port *list_ports(const struct links *links, size_t *count)
{
    struct switch_port *ports =
        xcalloc(links->data_link_count + links->terminal_count, sizeof *ports);
    *count = 0;
    for (size_t i = 0; i < links->data_link_count; i++) {
        const struct data_link *data_link = &links->data_links[i];
        ports[(*count)++] =
            (struct switch_port){data_link->port, data_link->te_link->id, data_link->channel};
    }
    for (size_t i = 0; i < links->terminal_count; i++)
        ports[(*count)++] = (struct switch_port){.port = links->terminals[i].port};
    return ports;
}

bool bridge_open(struct host *host, const json_t *config, struct failure *failure)
{
    static const struct switch_handler handler = {on_committed, on_read_back, on_frame,
                                                  on_light,     on_lost,      on_light_flushed};
    host->platform.commit = commit;
    host->platform.read_back = read_back;
    host->platform.emit_light = emit_light;
    host->platform.flush_light = flush_light;
    timer_init(&host->no_bridge, &host->timers, read_back_nothing, host);

    struct links links = {0};
    bool ok = links_read(&links, config, failure);
    if (ok && links.data_link_count) {
        size_t count;
        struct switch_port *ports = list_ports(&links, &count);
        host->bridge = switch_open(host->base, json_object_get(config, "switch"), ports, count,
                                   &handler, host, failure);
        ok = host->bridge != NULL;
        free(ports);
    }
    links_free(&links);
    return ok;
}
