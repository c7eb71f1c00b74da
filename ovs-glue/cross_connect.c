#include "ovs-glue/cross_connect.h"

#include "lib/compare.h"
#include "lib/wire/fibre.h"
#include "lib/wire/lmp/lmp.h"

#include <net/ethernet.h>
#include <netinet/in.h>
#include <stdlib.h>

enum {
    PRIORITY_OTHERWISE = 1,
    PRIORITY_LIGHT = 10,
    PRIORITY_CALL = 100,
};

static uint32_t openflow_port_of(const struct switch_port *port)
{
    return port->fibre ? port->fibre : port->port;
}

static int compare_ports(const void *left, const void *right)
{
    const struct switch_port *a = left, *b = right;
    return compare_numbers(a->port, b->port);
}

static int compare_places(const void *left, const void *right)
{
    const struct switch_port *a = left, *b = right;
    int order = compare_numbers(openflow_port_of(a), openflow_port_of(b));
    return order ? order : compare_numbers(a->channel, b->channel);
}

void port_map_init(struct port_map *map, const struct switch_port *ports, size_t count)
{
    map->count = count;
    map->by_port = xmemdup(ports, count * sizeof *ports);
    map->by_place = xmemdup(ports, count * sizeof *ports);
    qsort(map->by_port, count, sizeof *ports, compare_ports);
    qsort(map->by_place, count, sizeof *ports, compare_places);
}

void port_map_free(struct port_map *map)
{
    free(map->by_port);
    free(map->by_place);
}

const struct switch_port *port_map_find(const struct port_map *map, uint32_t port)
{
    struct switch_port key = {.port = port};
    return bsearch(&key, map->by_port, map->count, sizeof key, compare_ports);
}

const struct switch_port *port_map_find_at(const struct port_map *map, uint32_t openflow_port,
                                           uint32_t channel)
{
    struct switch_port key = {.fibre = openflow_port, .channel = channel};
    return bsearch(&key, map->by_place, map->count, sizeof key, compare_places);
}

static bool has_terminals(const struct port_map *map)
{
    for (size_t i = 0; i < map->count; i++)
        if (!map->by_port[i].fibre)
            return true;
    return false;
}

/* Light ends in a node with terminals: its transponders turn it into frames. */
void cross_connect_put_pipeline(struct buffer *out, const struct port_map *map)
{
    struct buffer to_node = {0};
    openflow_put_output(&to_node, OPENFLOW_CONTROLLER);
    struct openflow_flow light = {
        .priority = PRIORITY_LIGHT,
        .match = {.vlan = OPENFLOW_ANY_VLAN, .vlan_priority = LIGHT_PRIORITY},
        .actions = buffer_cursor(&to_node),
        .next_table = has_terminals(map) ? 0 : CROSS_CONNECT_TABLE,
    };
    struct openflow_flow in_band = {
        .table = CROSS_CONNECT_TABLE,
        .priority = PRIORITY_OTHERWISE,
        .match = {.vlan = OPENFLOW_ANY_VLAN,
                  .ether_type = ETHERTYPE_IP,
                  .ip_protocol = IPPROTO_UDP,
                  .udp_port = LMP_PORT},
        .actions = buffer_cursor(&to_node),
    };
    /* Fibre by fibre, because a terminal's frames may have any tag of the client's own. */
    for (size_t i = 0; i < map->count; i++) {
        uint32_t fibre = map->by_place[i].fibre;
        if (!fibre || fibre == light.match.in_port)
            continue;
        light.match.in_port = fibre;
        openflow_put_flow_add(out, &light);
    }
    openflow_put_flow_add(out, &in_band);
    openflow_put_flow_add(out, &(struct openflow_flow){.priority = PRIORITY_OTHERWISE,
                                                       .next_table = CROSS_CONNECT_TABLE});
    buffer_free(&to_node);
}

static bool put_outputs(struct buffer *actions, const struct port_map *map,
                        const struct switch_port *in, const struct switch_flow *flow)
{
    bool tagged = in->fibre != 0;
    for (size_t i = 0; i < ARRAY_SIZE(flow->out_ports); i++) {
        if (!flow->out_ports[i])
            continue;
        const struct switch_port *out = port_map_find(map, flow->out_ports[i]);
        if (!out)
            return false;
        if (out->fibre && !tagged)
            openflow_put_push_vlan(actions);
        if (!out->fibre && tagged)
            openflow_put_pop_vlan(actions);
        tagged = out->fibre != 0;
        if (tagged)
            openflow_put_set_vlan(actions, (uint16_t)out->channel);
        if (flow->notes[i])
            openflow_put_note(actions, flow->notes[i]);
        bool turns_back = openflow_port_of(out) == openflow_port_of(in);
        openflow_put_output(actions, turns_back ? OPENFLOW_IN_PORT : openflow_port_of(out));
    }
    return true;
}

bool cross_connect_put(struct buffer *out, const struct port_map *map,
                       const struct switch_flow *flow)
{
    const struct switch_port *in = port_map_find(map, flow->in_port);
    struct buffer actions = {0};
    bool known = in && put_outputs(&actions, map, in, flow);
    if (known) {
        struct openflow_flow change = {
            .table = CROSS_CONNECT_TABLE,
            .priority = PRIORITY_CALL,
            .cookie = flow->cookie,
            .match = {.in_port = openflow_port_of(in), .vlan = (uint16_t)in->channel},
            .actions = buffer_cursor(&actions),
        };
        (actions.size ? openflow_put_flow_add : openflow_put_flow_delete)(out, &change);
    }
    buffer_free(&actions);
    return known;
}

bool cross_connect_read(const struct port_map *map, const struct openflow_flow *held,
                        struct switch_flow *flow)
{
    const struct switch_port *in = port_map_find_at(map, held->match.in_port, held->match.vlan);
    if (!in || !held->cookie)
        return false;
    *flow = (struct switch_flow){.in_port = in->port, .cookie = held->cookie};

    struct cursor actions = held->actions;
    struct openflow_action action;
    uint32_t channel = in->channel;
    size_t count = 0;
    while (count < ARRAY_SIZE(flow->out_ports) && openflow_take_action(&actions, &action)) {
        if (action.type == OPENFLOW_ACTION_SET_VLAN)
            channel = (uint32_t)action.value;
        if (action.type == OPENFLOW_ACTION_NOTE)
            flow->notes[count] = action.value;
        if (action.type != OPENFLOW_ACTION_OUTPUT)
            continue;
        uint32_t port =
            action.value == OPENFLOW_IN_PORT ? held->match.in_port : (uint32_t)action.value;
        const struct switch_port *terminal = port_map_find_at(map, port, 0);
        const struct switch_port *out = terminal ? terminal : port_map_find_at(map, port, channel);
        if (out)
            flow->out_ports[count++] = out->port;
    }
    return true;
}
