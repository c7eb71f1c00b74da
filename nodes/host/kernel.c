/* The node's own network namespace: its interfaces and terminals. */
#include "nodes/host/host.h"

#include "lib/netlink.h"
#include "lib/wire/ip.h"
#include "lib/wire/ospf/ospf.h"

#include <errno.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <unistd.h>

uint32_t kernel_index_of(const struct host *host, uint32_t interface)
{
    return interface < host->interface_limit ? host->kernel_indexes[interface] : 0;
}

uint32_t kernel_interface_at(const struct host *host, uint32_t kernel_index)
{
    for (uint32_t id = 1; id < host->interface_limit; id++)
        if (host->kernel_indexes[id] == kernel_index)
            return id;
    return 0;
}

static void commit(struct host *host)
{
    struct failure failure;
    host->routes_queued = false;
    if (!netlink_commit(host->netlink, &failure))
        journal_reject(host->node, "host.netlink-errors", 0, "%s", failure.text);
}

void kernel_flush(struct host *host)
{
    if (host->routes_queued)
        commit(host);
}

/* Asks the kernel, because an earlier control process may have set it. */
static uint32_t address_of(const struct host *host, const struct terminal *terminal)
{
    struct ifreq request = {0};
    struct sockaddr_in address = {0};
    memcpy(request.ifr_name, terminal->name, sizeof request.ifr_name);
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd >= 0 && ioctl(fd, SIOCGIFADDR, &request) == 0)
        memcpy(&address, &request.ifr_addr, sizeof address);
    else if (errno != EADDRNOTAVAIL)
        journal_reject(host->node, "host.netlink-errors", 0, "cannot read the address of %s: %s",
                       terminal->name, strerror(errno));
    if (fd >= 0)
        close(fd);
    return ntohl(address.sin_addr.s_addr);
}

static void address_terminal(struct platform *platform, uint32_t port, uint32_t address,
                             uint32_t peer)
{
    struct host *host = host_of(platform);
    const struct terminal *terminal = terminal_find(host->node, port);
    uint32_t index = if_nametoindex(terminal->name), old = address_of(host, terminal);
    if (old == address)
        return;
    if (old) {
        netlink_set_neighbor(host->netlink, index, old ^ 1, NULL);
        netlink_set_address(host->netlink, index, old, CALL_PREFIX_LENGTH, false);
    }
    if (address) {
        netlink_set_mac(host->netlink, index, mac_of(address).bytes);
        netlink_set_address(host->netlink, index, address, CALL_PREFIX_LENGTH, true);
        netlink_set_neighbor(host->netlink, index, peer, mac_of(peer).bytes);
    }
    commit(host);
}

static void bind_interface(struct platform *platform, uint32_t id, uint32_t port)
{
    struct host *host = host_of(platform);
    uint32_t index = port ? if_nametoindex(terminal_find(host->node, port)->name) : 0;
    host->kernel_indexes[id] = index;
    if (!index)
        return;
    netlink_set_neighbor(host->netlink, index, OSPF_ALL_SPF_ROUTERS,
                         mac_of(OSPF_ALL_SPF_ROUTERS).bytes);
    commit(host);
    datagrams_join_groups(host, index);
}

bool kernel_open(struct host *host, const json_t *config, struct failure *failure)
{
    size_t i;
    const json_t *interfaces = json_object_get(config, "interfaces"), *interface;
    host->interface_limit =
        1 + json_array_size(interfaces) + json_array_size(json_object_get(config, "terminals"));
    host->kernel_indexes = xcalloc(host->interface_limit, sizeof *host->kernel_indexes);
    json_array_foreach(interfaces, i, interface) {
        const char *name = json_get_string(interface, "name");
        uint32_t index = name ? if_nametoindex(name) : 0;
        if (!index)
            return fail_errno(failure, EXIT_MACHINE, "cannot find interface %zu", i + 1);
        host->kernel_indexes[i + 1] = index;
    }
    host->platform.address_terminal = address_terminal;
    host->platform.bind_interface = bind_interface;
    host->netlink = netlink_open(failure);
    if (host->netlink)
        routing_open(host, json_get_u32(config, "restarts") > 0);
    return host->netlink != NULL;
}
