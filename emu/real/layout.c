/*
 * An ovs-vswitchd polls every port and bridge for each batch of frames, so it slows as it grows.
 * Cross-connects are therefore split over instances, neighbours together. IPCCs and packet links
 * cost no port each, and have instances of their own, where no cross-connect or call slows them.
 */
#include "emu/real/plant.h"
#include "ovs-glue/openflow.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    /* A frame crosses two patch ports per hop, and Open vSwitch follows it through 64 at most. */
    INSTANCE_CROSS_CONNECTS_MAX = 28,
    INSTANCE_POLLED_MAX = 64, /* bridges and terminals */
    INSTANCE_DIRECTIONS_MAX = 2048,
};

static const char *const instance_names[] = {
    [MEDIUM_IPCC] = "ipcc",
    [MEDIUM_PACKET] = "packet",
    [MEDIUM_FIBRE] = "optical",
};

struct load {
    size_t cross_connects, polled, directions;
};

static size_t end_number(const struct lab_end *end)
{
    return (size_t)(end - end->link->ends);
}

struct link_direction *layout_direction(const struct wiring *wiring, const struct lab_end *end,
                                        bool fibre)
{
    return &wiring
                ->directions[end->link->index * DIRECTIONS_PER_LINK + 2 * fibre + end_number(end)];
}

struct short_name layout_bridge(const struct lab_node *node)
{
    struct short_name name;
    snprintf(name.text, sizeof name.text, "node%zu", node->index);
    return name;
}

static struct switch_instance *add_instance(struct wiring *wiring, enum medium medium)
{
    size_t number = 1;
    for (size_t i = 0; i < wiring->instance_count; i++)
        number += wiring->instances[i]->medium == medium;
    struct switch_instance *instance = xcalloc(1, sizeof *instance);
    *instance = (struct switch_instance){.wiring = wiring, .medium = medium, .namespace = -1};
    snprintf(instance->name, sizeof instance->name, "%s%zu", instance_names[medium], number);
    wiring->instances = xgrow(wiring->instances, wiring->instance_count, &wiring->instance_capacity,
                              sizeof *wiring->instances);
    wiring->instances[wiring->instance_count++] = instance;
    return instance;
}

static void add_direction(struct switch_instance *instance, const struct lab_end *end)
{
    const struct wiring *wiring = instance->wiring;
    bool fibre = instance->medium == MEDIUM_FIBRE;
    struct link_direction *direction = layout_direction(wiring, end, fibre);
    instance->directions = xgrow(instance->directions, instance->direction_count,
                                 &instance->direction_capacity, sizeof *instance->directions);
    instance->directions[instance->direction_count++] = direction;
    *direction = (struct link_direction){
        .from = end,
        .back = layout_direction(wiring, end->far, fibre),
        .instance = instance,
        .tag = (uint16_t)instance->direction_count,
        .line = impaired_line_of(wiring->lab, end, fibre ? LAB_PLANE_DATA : LAB_PLANE_CONTROL),
    };
}

static void place_links(struct wiring *wiring, enum medium medium)
{
    struct switch_instance *instance = NULL;
    for (size_t i = 0; i < wiring->lab->link_count; i++) {
        const struct lab_link *link = &wiring->lab->links[i];
        if (link->is_packet != (medium == MEDIUM_PACKET))
            continue;
        if (!instance || instance->direction_count >= INSTANCE_DIRECTIONS_MAX)
            instance = add_instance(wiring, medium);
        add_direction(instance, &link->ends[0]);
        add_direction(instance, &link->ends[1]);
    }
}

static size_t count_fibres(const struct lab_node *node)
{
    size_t count = 0;
    for (size_t i = 0; i < node->end_count; i++)
        count += !node->ends[i]->link->is_packet;
    return count;
}

static bool needs_instance(const struct wiring *wiring, const struct lab_node *node)
{
    return !wiring->node_instances[node->index] && count_fibres(node);
}

/* Returns false if the instance has no room for the node. An empty one has room for any. */
static bool place_node(struct switch_instance *instance, struct load *load,
                       const struct lab_node *node)
{
    struct load after = {
        .cross_connects = load->cross_connects + (node->role != ROLE_P),
        .polled = load->polled + 1 + node->terminal_count,
        .directions = load->directions + count_fibres(node),
    };
    if (load->polled &&
        (after.cross_connects > INSTANCE_CROSS_CONNECTS_MAX || after.polled > INSTANCE_POLLED_MAX ||
         after.directions > INSTANCE_DIRECTIONS_MAX))
        return false;
    *load = after;
    instance->wiring->node_instances[node->index] = instance;
    for (size_t i = 0; i < node->end_count; i++)
        if (!node->ends[i]->link->is_packet)
            add_direction(instance, node->ends[i]);
    return true;
}

/* Places `seed` and then its surroundings, breadth first. False if even the seed does not fit. */
static bool grow(struct switch_instance *instance, struct load *load, const struct lab_node *seed)
{
    const struct lab_node *queue[INSTANCE_POLLED_MAX] = {seed};
    size_t count = 1;
    if (!place_node(instance, load, seed))
        return false;
    for (size_t next = 0; next < count; next++) {
        for (size_t i = 0; i < queue[next]->end_count; i++) {
            const struct lab_end *far = queue[next]->ends[i]->far;
            if (far->fibre && needs_instance(instance->wiring, far->node) &&
                place_node(instance, load, far->node))
                queue[count++] = far->node;
        }
    }
    return true;
}

static void place_nodes(struct wiring *wiring)
{
    struct switch_instance *instance = NULL;
    struct load load = {0};
    for (size_t i = 0; i < wiring->lab->node_count; i++) {
        const struct lab_node *node = &wiring->lab->nodes[i];
        if (!needs_instance(wiring, node) || (instance && grow(instance, &load, node)))
            continue;
        instance = add_instance(wiring, MEDIUM_FIBRE);
        load = (struct load){0};
        grow(instance, &load, node);
    }
}

static bool check_tags(const struct wiring *wiring, struct failure *failure)
{
    for (size_t i = 0; i < wiring->instance_count; i++) {
        const struct switch_instance *instance = wiring->instances[i];
        if (instance->direction_count > OPENFLOW_VLAN_MAX)
            return fail(failure, EXIT_USAGE, "%s has %zu fibres, and a node can have %d",
                        instance->directions[0]->from->node->name, instance->direction_count,
                        OPENFLOW_VLAN_MAX);
    }
    return true;
}

bool layout_plan(struct wiring *wiring, struct failure *failure)
{
    wiring->directions =
        xcalloc(wiring->lab->link_count * DIRECTIONS_PER_LINK, sizeof *wiring->directions);
    wiring->node_instances = xcalloc(wiring->lab->node_count, sizeof *wiring->node_instances);
    place_links(wiring, MEDIUM_IPCC);
    place_links(wiring, MEDIUM_PACKET);
    place_nodes(wiring);
    return check_tags(wiring, failure);
}

void layout_free(struct wiring *wiring)
{
    for (size_t i = 0; i < wiring->instance_count; i++) {
        struct switch_instance *instance = wiring->instances[i];
        if (instance->namespace >= 0)
            close(instance->namespace);
        free(instance->directions);
        free(instance);
    }
    free(wiring->instances);
    free(wiring->node_instances);
    free(wiring->directions);
}
