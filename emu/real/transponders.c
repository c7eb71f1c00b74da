#include "emu/real/transponders.h"

#include "emu/lab/equipment.h"
#include "emu/real/plant.h"
#include "lib/wire/fibre.h"
#include "ovs-glue/openflow.h"

/* Table 0 sends there what no flow of the program's own has taken. */
enum {
    TABLE_TRANSPONDERS = 200,
    PRIORITY_WIRE = 1,
    PRIORITY_LIGHT = 2,
};

typedef void flow_writer(struct buffer *out, const struct openflow_flow *flow);

/* Frees `actions`. */
static void put_wire(struct buffer *out, flow_writer *put, struct openflow_match match,
                     struct buffer *actions)
{
    put(out, &(struct openflow_flow){.table = TABLE_TRANSPONDERS,
                                     .priority = PRIORITY_WIRE,
                                     .match = match,
                                     .actions = buffer_cursor(actions)});
    buffer_free(actions);
}

static void put_channel(struct buffer *out, flow_writer *put, const struct lab_end *end,
                        uint16_t channel)
{
    uint32_t terminal = equipment_terminal(end, channel)->port;
    struct buffer actions = {0};
    openflow_put_push_vlan(&actions);
    openflow_put_set_vlan(&actions, channel);
    openflow_put_output(&actions, end->fibre);
    put_wire(out, put, (struct openflow_match){.in_port = terminal}, &actions);
    openflow_put_pop_vlan(&actions);
    openflow_put_output(&actions, terminal);
    put_wire(out, put, (struct openflow_match){.in_port = end->fibre, .vlan = channel}, &actions);
}

static void put_laser(struct buffer *out, const struct lab_end *end, uint16_t channel, bool on)
{
    struct buffer frame = {0};
    light_put_frame(&frame, channel, on ? LIGHT_ON : LIGHT_OFF);
    openflow_put_packet_out(out, end->fibre, buffer_cursor(&frame));
    buffer_free(&frame);
}

/* Under LMP the lasers are the program's, which may need them to verify its links. */
static void put_fibre(struct buffer *out, const struct lab_end *end, bool present)
{
    flow_writer *put = present ? openflow_put_flow_add : openflow_put_flow_delete;
    put(out, &(struct openflow_flow){.table = TABLE_TRANSPONDERS,
                                     .priority = PRIORITY_LIGHT,
                                     .match = {.in_port = end->fibre,
                                               .vlan = OPENFLOW_ANY_VLAN,
                                               .vlan_priority = LIGHT_PRIORITY}});
    for (size_t i = 0; i < end->link->channel_count; i++) {
        put_channel(out, put, end, (uint16_t)end->link->channels[i]);
        if (end->link->is_manual)
            put_laser(out, end, (uint16_t)end->link->channels[i], present);
    }
}

bool transponders_install(const struct wiring *wiring, const struct lab_node *node, bool present,
                          struct failure *failure)
{
    const struct switch_instance *instance = wiring->node_instances[node->index];
    if (!instance || !node->terminal_count)
        return true;
    struct buffer messages = {0};
    (present ? openflow_put_flow_add : openflow_put_flow_delete)(
        &messages, &(struct openflow_flow){.next_table = TABLE_TRANSPONDERS});
    for (size_t i = 0; i < node->end_count; i++)
        if (node->ends[i]->fibre)
            put_fibre(&messages, node->ends[i], present);
    return ovs_instance_send(instance->ovs, layout_bridge(node).text, &messages, failure) &&
           ovs_instance_flush(instance->ovs, failure);
}
