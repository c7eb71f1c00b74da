/*
 * A node's end of an IPCC or packet link is a private macvlan on its instance's bus, a tap device
 * that Open vSwitch reads. Private macvlans hear each other only through the switch, which tells
 * them apart by source address. So a thousand links cost the switch one port, with a deep queue.
 */
#include "emu/real/plant.h"
#include "lib/clock.h"
#include "lib/ipv4.h"
#include "lib/netlink.h"
#include "lib/tuning.h"
#include "lib/wire/ospf/ospf.h"

#include <errno.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <netinet/in.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define CARRIER_POLL MILLISECONDS(10)
#define CARRIER_PATIENCE SECONDS(120)

enum {
    CLIENT_MTU = 1500,
    FIBRE_MTU = 1600,     /* room for the tags */
    QUEUE_FRAMES = 32767, /* the most that Linux 7.3 allows */
    LOOPBACK_INDEX = 1,
    /* Interfaces get known indices, clear of the devices that a new namespace may come with. */
    NODE_INDEX_BASE = 100,
    INSTANCE_INDEX_BASE = 1000000,
};

/* The groups of LMP and OSPF: all systems, AllSPFRouters and AllDRouters. */
static const uint32_t groups[] = {INADDR_ALLHOSTS_GROUP, OSPF_ALL_SPF_ROUTERS, IPV4(224, 0, 0, 6)};

static bool commit_and_close(struct netlink *netlink, struct failure *failure)
{
    bool ok = netlink_commit(netlink, failure);
    netlink_close(netlink);
    return ok;
}

/* A kind of port, and a number that is unique to it in the instance. */
static struct short_name port_name(char kind, size_t number)
{
    struct short_name name;
    snprintf(name.text, sizeof name.text, "%c%zu", kind, number);
    return name;
}

static struct short_name terminal_name(const struct lab_node *node, size_t terminal)
{
    struct short_name name;
    snprintf(name.text, sizeof name.text, "t%zu.%zu", node->index, terminal);
    return name;
}

static uint32_t interface_index(const struct lab_end *end)
{
    return NODE_INDEX_BASE + end->interface_id;
}

static uint32_t terminal_index(const struct lab_node *node, size_t terminal)
{
    return (uint32_t)(NODE_INDEX_BASE + node->end_count + 1 + terminal);
}

static void add_terminals(struct netlink *netlink, const struct switch_instance *instance,
                          const struct lab_node *node, int namespace, uint32_t *index)
{
    for (size_t i = 0; i < node->terminal_count; i++) {
        struct short_name name = terminal_name(node, i);
        netlink_add_veth(netlink,
                         (struct netlink_device[]){
                             {name.text, instance->namespace, (*index)++, NULL, CLIENT_MTU},
                             {node->terminals[i].interface, namespace, terminal_index(node, i),
                              NULL, CLIENT_MTU},
                         });
    }
}

/* The second end is raised by devices_raise_fibres(). */
static void add_fibre(struct netlink *netlink, const struct link_direction *direction,
                      uint32_t *index)
{
    struct short_name near = port_name('v', direction->tag),
                      far = port_name('v', direction->back->tag);
    netlink_add_veth(
        netlink, (struct netlink_device[]){
                     {near.text, direction->instance->namespace, *index, NULL, FIBRE_MTU},
                     {far.text, direction->back->instance->namespace, *index + 1, NULL, FIBRE_MTU},
                 });
    *index += 2;
}

static void add_external_ends(struct netlink *netlink, const struct wiring *wiring,
                              const struct lab_node *node, int namespace, uint32_t *index)
{
    for (size_t i = 0; i < node->end_count; i++) {
        const struct lab_end *end = node->ends[i];
        const struct link_direction *direction = layout_direction(wiring, end, false);
        struct short_name name = port_name('v', direction->tag);
        struct mac mac = mac_of(end->address);
        netlink_add_veth(
            netlink, (struct netlink_device[]){
                         {name.text, direction->instance->namespace, (*index)++, NULL, CLIENT_MTU},
                         {end->interface, namespace, interface_index(end), mac.bytes, CLIENT_MTU},
                     });
    }
}

bool devices_make_veths(const struct wiring *wiring, const int *namespaces, struct failure *failure)
{
    const struct lab *lab = wiring->lab;
    struct netlink *netlink = netlink_open(failure);
    if (!netlink)
        return false;
    uint32_t index = INSTANCE_INDEX_BASE;
    for (size_t i = 0; i < lab->node_count; i++)
        if (lab->nodes[i].role == ROLE_EXTERNAL)
            add_external_ends(netlink, wiring, &lab->nodes[i], namespaces[i], &index);
        else if (wiring->node_instances[i])
            add_terminals(netlink, wiring->node_instances[i], &lab->nodes[i], namespaces[i],
                          &index);
    for (size_t i = 0; i < lab->link_count; i++) {
        const struct link_direction *direction =
            layout_direction(wiring, &lab->links[i].ends[0], true);
        if (direction->instance && direction_changes_instance(direction))
            add_fibre(netlink, direction, &index);
    }
    return commit_and_close(netlink, failure);
}

static void plan_veth(const struct link_direction *direction, struct ovsdb_plan *plan)
{
    struct short_name veth = port_name('v', direction->tag);
    ovsdb_plan_port(
        plan, PLANT_BRIDGE,
        &(struct ovsdb_port){veth.text, OVSDB_DEVICE, .number = direction_veth_port(direction)});
}

/*
 * Whenever a flow changes, the switch looks for a port or a device with each bridge's name. Asked
 * by root for a device that is not there, a kernel with modules runs the host's modprobe, twice.
 * So each bridge has a port named after it: the plant its way back from the delay line, and a node
 * the plant's end of its first fibre, since a local port would be one more device to poll.
 */
static struct short_name name_in_plant(const struct link_direction *direction)
{
    const struct lab_node *node = direction->from->node;
    struct lab_end *const *first = node->ends;
    while (!(*first)->fibre)
        first++;
    return direction->from == *first ? layout_bridge(node) : port_name('p', direction->tag);
}

static void plan_fibre(const struct link_direction *direction, struct ovsdb_plan *plan)
{
    struct short_name in_node = port_name('f', direction->tag), in_plant = name_in_plant(direction);
    ovsdb_plan_port(plan, layout_bridge(direction->from->node).text,
                    &(struct ovsdb_port){in_node.text, OVSDB_PATCH, direction->from->fibre,
                                         .peer = in_plant.text});
    ovsdb_plan_port(plan, PLANT_BRIDGE,
                    &(struct ovsdb_port){in_plant.text, OVSDB_PATCH,
                                         direction_patch_port(direction), .peer = in_node.text});
    if (direction_changes_instance(direction))
        plan_veth(direction, plan);
}

static void plan_terminals(const struct lab_node *node, struct ovsdb_plan *plan)
{
    for (size_t i = 0; i < node->terminal_count; i++) {
        struct short_name name = terminal_name(node, i);
        ovsdb_plan_port(
            plan, layout_bridge(node).text,
            &(struct ovsdb_port){name.text, OVSDB_DEVICE, .number = node->terminals[i].port});
    }
}

void devices_plan_ports(const struct switch_instance *instance, struct ovsdb_plan *plan)
{
    static const struct ovsdb_port line = {PLANT_LINE, OVSDB_DEVICE, .number = PORT_LINE};
    static const struct ovsdb_port way_back = {PLANT_RETURN, OVSDB_LOCAL, .mtu = LINE_MTU};
    static const struct ovsdb_port mirror = {PLANT_MIRROR, OVSDB_TAP, .number = PORT_MIRROR};
    static const struct ovsdb_port bus = {PLANT_BUS, OVSDB_TAP, .number = PORT_BUS};
    const struct lab *lab = instance->wiring->lab;
    ovsdb_plan_port(plan, PLANT_BRIDGE, &line);
    ovsdb_plan_port(plan, PLANT_BRIDGE, &way_back);
    if (lab->tap != LAB_TAP_NONE)
        ovsdb_plan_port(plan, PLANT_BRIDGE, &mirror);
    if (instance->medium != MEDIUM_FIBRE) {
        ovsdb_plan_port(plan, PLANT_BRIDGE, &bus);
        for (size_t i = 0; i < instance->direction_count; i++)
            if (direction_leaves_external_node(instance->directions[i]))
                plan_veth(instance->directions[i], plan);
        return;
    }
    for (size_t i = 0; i < instance->direction_count; i++)
        plan_fibre(instance->directions[i], plan);
    for (size_t i = 0; i < lab->node_count; i++)
        if (instance->wiring->node_instances[i] == instance)
            plan_terminals(&lab->nodes[i], plan);
}

bool devices_raise(const char *name, uint32_t mtu, uint32_t queue, struct failure *failure)
{
    struct netlink *netlink = netlink_open(failure);
    if (!netlink)
        return false;
    netlink_raise(netlink, name, mtu);
    netlink_tune_queue(netlink, name, queue);
    return commit_and_close(netlink, failure);
}

bool devices_raise_fibres(const struct switch_instance *instance, struct failure *failure)
{
    struct netlink *netlink = netlink_open(failure);
    if (!netlink)
        return false;
    for (size_t i = 0; i < instance->direction_count; i++)
        if (direction_changes_instance(instance->directions[i]))
            netlink_raise(netlink, port_name('v', instance->directions[i]->tag).text, 0);
    return commit_and_close(netlink, failure);
}

/* Has the kernel finish the checksums of what is sent through a device of this namespace. */
static bool stop_offloading(const char *name)
{
    struct ethtool_value off = {.cmd = ETHTOOL_STXCSUM};
    struct ifreq request = {.ifr_data = (char *)&off};
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    bool stopped = fd >= 0 && ioctl(fd, SIOCETHTOOL, &request) == 0;
    if (!stopped)
        tuning_refused("ETHTOOL_STXCSUM", strerror(errno));
    if (fd >= 0)
        close(fd);
    return stopped;
}

bool devices_raise_node(struct wiring *wiring, const struct lab_node *node, int namespace,
                        struct failure *failure)
{
    size_t external_count = node->role == ROLE_EXTERNAL ? node->end_count : 0;
    if (!external_count && !node->terminal_count)
        return true;
    struct netlink *netlink = namespace_enter(namespace, failure) ? netlink_open(failure) : NULL;
    if (!netlink)
        return false;
    for (size_t i = 0; i < external_count; i++) {
        if (!stop_offloading(node->ends[i]->interface))
            wiring->offloads_control = true;
        netlink_set_up(netlink, interface_index(node->ends[i]), true);
    }
    for (size_t i = 0; i < node->terminal_count; i++)
        netlink_set_up(netlink, terminal_index(node, i), true);
    return commit_and_close(netlink, failure);
}

/*
 * The end of a veth that was raised first drops all that it is given until the kernel has noticed
 * its carrier. Such news waits in one queue for the whole machine, at times for seconds. A
 * recent kernel takes a device out of turn when asked about it.
 */
static bool await_carrier(struct netlink *netlink, const char *name, struct failure *failure)
{
    usec_t deadline = clock_monotonic() + CARRIER_PATIENCE;
    for (bool up; netlink_is_operational(netlink, name, &up, failure); clock_sleep(CARRIER_POLL)) {
        if (up)
            return true;
        if (clock_monotonic() > deadline)
            return fail(failure, EXIT_MACHINE, "the kernel has not brought up the veth %s", name);
    }
    return false;
}

static bool await_terminals(struct netlink *netlink, const struct lab_node *node,
                            struct failure *failure)
{
    for (size_t i = 0; i < node->terminal_count; i++)
        if (!await_carrier(netlink, terminal_name(node, i).text, failure))
            return false;
    return true;
}

bool devices_await_veths(const struct switch_instance *instance, struct failure *failure)
{
    const struct lab *lab = instance->wiring->lab;
    struct netlink *netlink = netlink_open(failure);
    bool ok = netlink != NULL;
    for (size_t i = 0; ok && i < instance->direction_count; i++)
        if (direction_changes_instance(instance->directions[i]) ||
            direction_leaves_external_node(instance->directions[i]))
            ok = await_carrier(netlink, port_name('v', instance->directions[i]->tag).text, failure);
    for (size_t i = 0; ok && i < lab->node_count; i++)
        if (instance->wiring->node_instances[i] == instance)
            ok = await_terminals(netlink, &lab->nodes[i], failure);
    netlink_close(netlink);
    return ok;
}

static void add_macvlan(struct netlink *netlink, const struct lab_end *end, uint32_t bus,
                        int namespace)
{
    struct mac mac = mac_of(end->address);
    struct netlink_device device = {end->interface, namespace, interface_index(end), mac.bytes,
                                    CLIENT_MTU};
    netlink_add_macvlan(netlink, &device, bus);
}

bool devices_finish_instance(const struct switch_instance *instance, const int *namespaces,
                             struct failure *failure)
{
    struct netlink *netlink = netlink_open(failure);
    if (!netlink)
        return false;
    if (instance->wiring->lab->tap != LAB_TAP_NONE)
        netlink_raise(netlink, PLANT_MIRROR, 0);
    if (instance->medium != MEDIUM_FIBRE) {
        /* Since release 3.2, Open vSwitch turns the offload on for each tap that it makes. */
        if (!stop_offloading(PLANT_BUS))
            instance->wiring->offloads_control = true;
        netlink_raise(netlink, PLANT_BUS, 0);
        netlink_tune_queue(netlink, PLANT_BUS, QUEUE_FRAMES);
        uint32_t bus = if_nametoindex(PLANT_BUS);
        for (size_t i = 0; i < instance->direction_count; i++) {
            const struct lab_end *end = instance->directions[i]->from;
            if (!direction_leaves_external_node(instance->directions[i]))
                add_macvlan(netlink, end, bus, namespaces[end->node->index]);
        }
    }
    return commit_and_close(netlink, failure);
}

/* All namespaces share a table of 1,024 neighbours, in which permanent ones do not count. */
static void address_interface(struct netlink *netlink, const struct lab_end *end)
{
    uint32_t index = interface_index(end);
    netlink_set_address(netlink, index, end->address, LAB_LINK_PREFIX_LENGTH, true);
    netlink_set_neighbor(netlink, index, end->far->address, mac_of(end->far->address).bytes);
    for (size_t i = 0; i < ARRAY_SIZE(groups); i++)
        netlink_set_neighbor(netlink, index, groups[i], mac_of(groups[i]).bytes);
}

bool devices_finish_node(struct wiring *wiring, const struct lab_node *node, int namespace,
                         struct failure *failure)
{
    (void)wiring;
    if (!namespace_enter(namespace, failure) || !namespace_make_router(failure))
        return false;
    struct netlink *netlink = netlink_open(failure);
    if (!netlink)
        return false;
    netlink_set_up(netlink, LOOPBACK_INDEX, true);
    netlink_set_address(netlink, LOOPBACK_INDEX, node->address, 32, true);
    for (size_t i = 0; i < node->end_count; i++)
        address_interface(netlink, node->ends[i]);
    return commit_and_close(netlink, failure);
}
