/*
 * A frame meets three tables in the plant. The first finds its direction, and puts the direction's
 * tag in the metadata. The second copies it to the mirror. The third carries, delays or drops it.
 * An inspected direction's frames go from the second to the supervisor, which does the rest.
 */
#include "emu/real/plant.h"
#include "lib/wire/fibre.h"
#include "lib/wire/lmp/lmp.h"
#include "lib/wire/ospf/ospf.h"
#include "ovs-glue/cross_connect.h"

#include <netinet/in.h>

enum {
    TABLE_FIND,
    TABLE_TAP,
    TABLE_CARRY,
    TABLE_MIRROR_DATA, /* reached from GROUP_MIRROR_DATA alone */
    TABLE_TO_LINE,     /* reached from TABLE_CARRY */
};

enum {
    PRIORITY_OTHERWISE = 1,
    PRIORITY_CHOSEN = 10,
    PRIORITY_LIGHT = 20,
    PRIORITY_INSPECTED = 30,
    GROUP_REPARSE = 1,
    GROUP_MIRROR_DATA = 2,
    MIRRORED_SIZE_MAX = 1600, /* only the segments of offloaded TCP are longer */
};

/* What nodes send each other on a fibre: in band, or through a forwarding adjacency. */
static const struct openflow_match control_traffic[] = {
    {.ether_type = ETHERTYPE_IP, .ip_protocol = IPPROTO_UDP, .udp_port = LMP_PORT},
    {.ether_type = ETHERTYPE_IP, .ip_protocol = OSPF_IP_PROTOCOL},
    {.ether_type = ETHERTYPE_IP, .ip_protocol = IPPROTO_RSVP},
};

/* Frees `actions`. */
static void add(struct buffer *out, struct openflow_flow flow, struct buffer *actions)
{
    flow.actions = buffer_cursor(actions);
    openflow_put_flow_add(out, &flow);
    buffer_free(actions);
}

/*
 * Open vSwitch tracks two tags on a frame, and pushing a third loses the innermost. A select
 * group makes it parse the frame afresh, after which it knows of the outermost alone.
 */
static void put_reparse(struct buffer *actions)
{
    openflow_put_group(actions, GROUP_REPARSE);
}

static void put_direction_tag(struct buffer *actions)
{
    openflow_put_push_vlan(actions);
    openflow_put_set_vlan_from_metadata(actions);
}

static void put_mirror(struct buffer *actions, const struct switch_instance *instance)
{
    if (instance->wiring->lab->tap == LAB_TAP_NONE)
        return;
    size_t copy = openflow_begin_copy(actions);
    put_direction_tag(actions);
    if (instance->medium == MEDIUM_FIBRE)
        openflow_put_short_output(actions, PORT_MIRROR, MIRRORED_SIZE_MAX);
    else
        openflow_put_output(actions, PORT_MIRROR);
    openflow_end_copy(actions, copy);
}

static void put_light_note(struct buffer *actions)
{
    size_t copy = openflow_begin_copy(actions);
    put_direction_tag(actions);
    openflow_put_set_vlan_priority(actions, NOTE_PRIORITY);
    openflow_put_output(actions, PORT_LINE);
    openflow_end_copy(actions, copy);
}

/* A reparse ends the pipeline that asked for it, unless that happens inside a group's bucket. */
static void put_groups(struct buffer *out, const struct switch_instance *instance)
{
    struct buffer actions = {0};
    openflow_put_group_add(out, GROUP_REPARSE, OPENFLOW_GROUP_SELECT, buffer_cursor(&actions));
    openflow_put_resubmit(&actions, TABLE_MIRROR_DATA);
    openflow_put_group_add(out, GROUP_MIRROR_DATA, OPENFLOW_GROUP_ALL, buffer_cursor(&actions));
    buffer_free(&actions);

    put_reparse(&actions);
    put_mirror(&actions, instance);
    add(out, (struct openflow_flow){.table = TABLE_MIRROR_DATA}, &actions);
}

static void put_tap_table(struct buffer *out, const struct switch_instance *instance)
{
    bool fibre = instance->medium == MEDIUM_FIBRE;
    struct buffer actions = {0};
    struct openflow_flow flow = {
        .table = TABLE_TAP, .priority = PRIORITY_OTHERWISE, .next_table = TABLE_CARRY};
    if (!fibre)
        put_mirror(&actions, instance);
    else if (instance->wiring->lab->tap == LAB_TAP_ALL)
        openflow_put_group(&actions, GROUP_MIRROR_DATA);
    add(out, flow, &actions);
    if (!fibre)
        return;

    flow.priority = PRIORITY_CHOSEN;
    for (size_t i = 0; i < ARRAY_SIZE(control_traffic); i++) {
        flow.match = control_traffic[i];
        put_mirror(&actions, instance);
        add(out, flow, &actions);
    }
    flow.priority = PRIORITY_LIGHT;
    flow.match =
        (struct openflow_match){.vlan = OPENFLOW_ANY_VLAN, .vlan_priority = LIGHT_PRIORITY};
    put_mirror(&actions, instance);
    put_light_note(&actions);
    add(out, flow, &actions);
}

static void put_way_to_line(struct buffer *out, struct openflow_flow flow, bool reparse)
{
    struct buffer actions = {0};
    if (reparse)
        put_reparse(&actions);
    put_direction_tag(&actions);
    openflow_put_output(&actions, PORT_LINE);
    flow.table = TABLE_TO_LINE;
    add(out, flow, &actions);
}

/* A frame that came by packet-out does not survive a reparse, and has only one tag anyway. */
static void put_line_table(struct buffer *out, const struct switch_instance *instance)
{
    static const uint8_t from_nodes[] = {IN_BAND_PRIORITY, LIGHT_PRIORITY};
    bool fibre = instance->medium == MEDIUM_FIBRE;
    put_way_to_line(out, (struct openflow_flow){.priority = PRIORITY_OTHERWISE}, fibre);
    for (size_t i = 0; fibre && i < ARRAY_SIZE(from_nodes); i++) {
        struct openflow_match match = {.vlan = OPENFLOW_ANY_VLAN, .vlan_priority = from_nodes[i]};
        put_way_to_line(out, (struct openflow_flow){.priority = PRIORITY_CHOSEN, .match = match},
                        false);
    }
}

/* A macvlan takes only what is addressed to it, so even a multicast is addressed to the far end. */
static void put_exit(struct buffer *actions, const struct link_direction *direction, bool from_line)
{
    if (direction->instance->medium != MEDIUM_FIBRE) {
        openflow_put_set_destination_mac(actions, mac_of(direction->from->far->address).bytes);
        if (direction_leaves_external_node(direction->back))
            openflow_put_output(actions, direction_veth_port(direction->back));
        else if (from_line || direction_leaves_external_node(direction))
            openflow_put_output(actions, PORT_BUS);
        else
            openflow_put_output(actions, OPENFLOW_IN_PORT);
    } else if (direction_changes_instance(direction)) {
        openflow_put_output(actions, direction_veth_port(direction));
    } else {
        openflow_put_output(actions, direction_patch_port(direction->back));
    }
}

static void put_carry(struct buffer *out, const struct link_direction *direction)
{
    struct buffer actions = {0};
    if (!direction->cut && direction_is_impaired(direction)) {
        openflow_put_resubmit(&actions, TABLE_TO_LINE);
    } else if (!direction->cut) {
        put_exit(&actions, direction, false);
    }
    struct openflow_flow flow = {
        .table = TABLE_CARRY, .priority = PRIORITY_CHOSEN, .match = {.metadata = direction->tag}};
    add(out, flow, &actions);
}

static void put_return_from_line(struct buffer *out, const struct link_direction *direction)
{
    struct buffer actions = {0};
    if (!direction->cut) {
        openflow_put_pop_vlan(&actions);
        if (direction->instance->medium == MEDIUM_FIBRE)
            put_reparse(&actions);
        put_exit(&actions, direction, true);
    }
    struct openflow_flow flow = {.priority = PRIORITY_CHOSEN,
                                 .match = {.in_port = PORT_RETURN, .vlan = direction->tag}};
    add(out, flow, &actions);
}

void flows_put_direction(struct buffer *out, const struct link_direction *direction)
{
    put_return_from_line(out, direction);
    put_carry(out, direction);
}

/* One flow does it all, so that no frame is captured twice, or not at all, as it takes effect. */
void flows_put_inspection(struct buffer *out, const struct link_direction *direction)
{
    struct openflow_flow flow = {
        .table = TABLE_TAP, .priority = PRIORITY_INSPECTED, .match = {.metadata = direction->tag}};
    if (direction->instance->medium == MEDIUM_FIBRE) {
        flow.match.vlan = OPENFLOW_ANY_VLAN;
        flow.match.vlan_priority = IN_BAND_PRIORITY;
    }
    struct buffer actions = {0};
    put_direction_tag(&actions);
    openflow_put_set_vlan_priority(&actions, INSPECT_PRIORITY);
    openflow_put_output(&actions, PORT_LINE);
    put_return_from_line(out, direction);
    add(out, flow, &actions);
}

static void put_entry(struct buffer *out, const struct link_direction *direction)
{
    struct mac source = mac_of(direction->from->address);
    struct openflow_flow flow = {
        .priority = PRIORITY_CHOSEN, .metadata = direction->tag, .next_table = TABLE_TAP};
    if (direction->instance->medium == MEDIUM_FIBRE)
        flow.match = (struct openflow_match){.in_port = direction_patch_port(direction)};
    else if (direction_leaves_external_node(direction))
        flow.match = (struct openflow_match){.in_port = direction_veth_port(direction)};
    else
        flow.match = (struct openflow_match){.in_port = PORT_BUS, .source_mac = source.bytes};
    openflow_put_flow_add(out, &flow);
}

/* The direction that runs the other way has been through its own instance's plant already. */
static void put_arrival(struct buffer *out, const struct link_direction *direction)
{
    struct buffer actions = {0};
    openflow_put_output(&actions, direction_patch_port(direction));
    struct openflow_flow flow = {.priority = PRIORITY_CHOSEN,
                                 .match = {.in_port = direction_veth_port(direction)}};
    add(out, flow, &actions);
}

void flows_put_instance(struct buffer *out, const struct switch_instance *instance)
{
    put_groups(out, instance);
    put_tap_table(out, instance);
    put_line_table(out, instance);
    for (size_t i = 0; i < instance->direction_count; i++) {
        const struct link_direction *direction = instance->directions[i];
        put_entry(out, direction);
        put_carry(out, direction);
        if (direction_is_impaired(direction))
            put_return_from_line(out, direction);
        if (direction_changes_instance(direction))
            put_arrival(out, direction);
    }
}
