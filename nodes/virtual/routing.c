/* Devices, routing tables and policy rules, which choose a packet's way as Linux does. */
#include "nodes/virtual/machine.h"

enum {
    MAIN_TABLE = 0,
    HOST_LENGTH = 32,
    TABLE_SHIFT = 8,
};

struct machine_route {
    uint32_t table_and_length, prefix;   /* the key */
    const struct machine_device *device; /* NULL discards */
};

/* Devices */

const struct machine_device *routing_device(const struct machine *machine, uint32_t interface)
{
    if (interface && interface <= machine->link_count)
        return &machine->devices[interface - 1];
    for (size_t i = machine->link_count; interface && i < machine->device_count; i++)
        if (machine->devices[i].interface == interface)
            return &machine->devices[i];
    return NULL;
}

/* The device whose subnet has the address, or NULL. */
static const struct machine_device *find_subnet(const struct machine *machine, uint32_t address)
{
    for (size_t i = 0; i < machine->device_count; i++) {
        const struct machine_device *device = &machine->devices[i];
        if (device->address && !((device->address ^ address) & ipv4_mask(device->prefix_length)))
            return device;
    }
    return NULL;
}

bool machine_has_address(const struct machine *machine, uint32_t address)
{
    const struct machine_device *device = find_subnet(machine, address);
    return address == machine->address || (device && device->address == address);
}

/* The routes over a device go when it loses its address. */
static void address_terminal(struct platform *platform, uint32_t port, uint32_t address,
                             uint32_t peer)
{
    struct machine *machine = machine_of(platform);
    struct machine_device *device = machine->ports[port].terminal;
    if (device->address == address)
        return;
    device->address = address;
    device->neighbor = peer;
    for (size_t i = machine->routes.count; i-- > 0;) {
        const struct machine_route *route = table_row(&machine->routes, i);
        if (route->device == device)
            table_remove(&machine->routes, route);
    }
}

static void bind_interface(struct platform *platform, uint32_t id, uint32_t port)
{
    struct machine *machine = machine_of(platform);
    for (size_t i = machine->link_count; i < machine->device_count; i++) {
        struct machine_device *device = &machine->devices[i];
        if (device->port == port || device->interface == id)
            device->interface = device->port == port ? id : 0;
    }
}

void routing_unbind_interfaces(struct machine *machine)
{
    for (size_t i = machine->link_count; i < machine->device_count; i++)
        machine->devices[i].interface = 0;
}

/* Routes */

static void set_route(struct platform *platform, const struct route *route, bool present)
{
    struct machine *machine = machine_of(platform);
    struct machine_route *entry =
        table_put(&machine->routes, route->table << TABLE_SHIFT | route->length, route->prefix);
    entry->device = routing_device(machine, route->interface);
    if (!present || (!entry->device && route->interface != ROUTE_DISCARD))
        table_remove(&machine->routes, entry);
    else
        machine->route_lengths |= UINT64_C(1) << route->length;
}

/* The longest prefix wins. The main table has each device's own subnet besides. */
static bool try_table(const struct machine *machine, uint32_t table, uint32_t destination,
                      const struct machine_device **device)
{
    *device = table == MAIN_TABLE ? find_subnet(machine, destination) : NULL;
    for (int length = HOST_LENGTH; length > (*device ? (*device)->prefix_length : -1); length--) {
        const struct machine_route *route =
            machine->route_lengths >> length & 1
                ? table_find(&machine->routes, table << TABLE_SHIFT | length,
                             destination & ipv4_mask(length))
                : NULL;
        if (route) {
            *device = route->device;
            return true;
        }
    }
    return *device != NULL;
}

/* Rules, in order of priority, and then of age */

static void set_rule(struct platform *platform, const struct routing_rule *rule, bool present)
{
    struct machine *machine = machine_of(platform);
    size_t place = 0;
    for (; place < machine->rule_count && machine->rules[place].priority <= rule->priority;
         place++) {
        struct routing_rule *held = &machine->rules[place];
        if (!present && held->priority == rule->priority && held->table == rule->table &&
            held->jump == rule->jump) {
            memmove(held, held + 1, (--machine->rule_count - place) * sizeof *rule);
            return;
        }
    }
    if (!present)
        return;
    machine->rules =
        xgrow(machine->rules, machine->rule_count, &machine->rule_capacity, sizeof *rule);
    memmove(&machine->rules[place + 1], &machine->rules[place],
            (machine->rule_count++ - place) * sizeof *rule);
    machine->rules[place] = *rule;
}

static bool admits(struct port_range range, uint16_t port)
{
    return !range.first || (port >= range.first && port <= range.last);
}

static bool rule_holds(const struct routing_rule *rule, const struct ip_packet *packet,
                       uint32_t mark)
{
    return (!rule->mark || rule->mark == mark) &&
           (!rule->ip_protocol || rule->ip_protocol == packet->protocol) &&
           admits(rule->source, packet->source_port) &&
           admits(rule->destination, packet->destination_port);
}

bool routing_lookup(const struct machine *machine, const struct ip_packet *packet, uint32_t mark,
                    const struct machine_device **device)
{
    struct ip_packet with_ports = *packet;
    ip_read_ports(&with_ports);
    uint32_t priority = 0;
    for (size_t i = 0; i < machine->rule_count; i++) {
        const struct routing_rule *rule = &machine->rules[i];
        if (rule->priority < priority || !rule_holds(rule, &with_ports, mark))
            continue;
        if (rule->jump)
            priority = rule->jump;
        else if (try_table(machine, rule->table, packet->destination, device))
            return true;
    }
    return try_table(machine, MAIN_TABLE, packet->destination, device);
}

/* The equipment */

void routing_init(struct machine *machine, const struct links *links)
{
    machine->link_count = links->interface_count;
    machine->device_count = links->interface_count + links->terminal_count;
    machine->devices = xcalloc(machine->device_count, sizeof *machine->devices);
    for (size_t i = 0; i < links->interface_count; i++) {
        const struct interface *interface = links->interfaces[i];
        machine->devices[i] = (struct machine_device){.address = interface->address,
                                                      .neighbor = interface_far_address(interface),
                                                      .prefix_length = interface->prefix_length,
                                                      .interface = interface->id};
    }
    for (size_t i = 0; i < links->terminal_count; i++) {
        struct machine_device *terminal = &machine->devices[machine->link_count + i];
        terminal->prefix_length = CALL_PREFIX_LENGTH;
        terminal->port = links->terminals[i].port;
        memcpy(terminal->name, links->terminals[i].name, sizeof terminal->name);
    }
    machine->routes = TABLE_OF(struct machine_route, true);
    machine->platform.set_route = set_route;
    machine->platform.set_rule = set_rule;
    machine->platform.address_terminal = address_terminal;
    machine->platform.bind_interface = bind_interface;
}
