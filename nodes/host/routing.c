/* The kernel's routes and policy rules. Ours are those of protocol "static". */
#include "nodes/host/host.h"

#include "lib/buffer.h"
#include "lib/log.h"
#include "lib/netlink.h"

#include <libmnl/libmnl.h>
#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>

enum {
    LEFTOVER_SIZE_MAX = 256, /* no route or rule of ours is larger */
};

static void set_route(struct platform *platform, const struct route *route, bool present)
{
    struct host *host = host_of(platform);
    bool discards = route->interface == ROUTE_DISCARD;
    if (discards && !host->discard_index)
        host->discard_index = discard_open(host);
    const struct netlink_route entry = {
        .table = route->table,
        .prefix = route->prefix,
        .length = route->length,
        .interface = discards ? host->discard_index : kernel_index_of(host, route->interface),
        .next_hop = route->next_hop,
        .source = host->node->config.address,
    };
    netlink_set_route(host->netlink, &entry, present);
    host->routes_queued = true;
}

static void put_ports(struct nlmsghdr *request, uint16_t attribute, struct port_range ports)
{
    const struct fib_rule_port_range range = {ports.first, ports.last};
    if (ports.first)
        mnl_attr_put(request, attribute, sizeof range, &range);
}

/* A classifier that lacks a rule would route wrongly, so a node does not go on without one. */
static void set_rule(struct platform *platform, const struct routing_rule *rule, bool present)
{
    struct host *host = host_of(platform);
    kernel_flush(host);
    struct nlmsghdr *request =
        netlink_request(host->netlink, present ? RTM_NEWRULE : RTM_DELRULE,
                        present ? NLM_F_CREATE : 0, "change a rule of policy routing");
    struct fib_rule_hdr *header = mnl_nlmsg_put_extra_header(request, sizeof *header);
    *header = (struct fib_rule_hdr){.family = AF_INET,
                                    .action = rule->jump ? FR_ACT_GOTO : FR_ACT_TO_TBL};
    mnl_attr_put_u32(request, FRA_PRIORITY, rule->priority);
    mnl_attr_put_u8(request, FRA_PROTOCOL, RTPROT_STATIC);
    if (rule->jump)
        mnl_attr_put_u32(request, FRA_GOTO, rule->jump);
    else
        mnl_attr_put_u32(request, FRA_TABLE, rule->table ? rule->table : RT_TABLE_MAIN);
    if (rule->ip_protocol)
        mnl_attr_put_u8(request, FRA_IP_PROTO, rule->ip_protocol);
    if (rule->mark)
        mnl_attr_put_u32(request, FRA_FWMARK, rule->mark);
    put_ports(request, FRA_SPORT_RANGE, rule->source);
    put_ports(request, FRA_DPORT_RANGE, rule->destination);
    struct failure failure;
    if (!present)
        host->routes_queued = true;
    else if (!netlink_commit(host->netlink, &failure))
        host_fail(&failure);
}

static bool is_ours(const struct nlmsghdr *message)
{
    if (message->nlmsg_type == RTM_NEWROUTE)
        return ((const struct rtmsg *)mnl_nlmsg_get_payload(message))->rtm_protocol ==
               RTPROT_STATIC;
    const struct nlattr *attribute;
    mnl_attr_for_each(attribute, message, sizeof(struct fib_rule_hdr))
        if (mnl_attr_get_type(attribute) == FRA_PROTOCOL)
            return mnl_attr_get_u8(attribute) == RTPROT_STATIC;
    return false;
}

static void collect_ours(const struct nlmsghdr *message, void *leftovers)
{
    if (is_ours(message) && message->nlmsg_len <= LEFTOVER_SIZE_MAX)
        buffer_put(leftovers, message, MNL_ALIGN(message->nlmsg_len));
}

static void list_ours(struct host *host, uint16_t type, const char *what, struct buffer *leftovers)
{
    struct failure failure;
    if (!netlink_list(host->netlink, type, what, collect_ours, leftovers, &failure))
        log_line("%s", failure.text);
}

/* The kernel's own description of an entry serves as the request to remove it. */
static int remove_leftover(const struct nlmsghdr *message, void *context)
{
    struct host *host = context;
    uint16_t type = message->nlmsg_type == RTM_NEWROUTE ? RTM_DELROUTE : RTM_DELRULE;
    struct nlmsghdr *request =
        netlink_request(host->netlink, type, 0, "remove what an earlier process left");
    size_t size = mnl_nlmsg_get_payload_len(message);
    struct rtmsg *header = mnl_nlmsg_put_extra_header(request, size);
    memcpy(header, mnl_nlmsg_get_payload(message), size);
    header->rtm_flags &= ~(unsigned)(RTNH_F_DEAD | RTNH_F_LINKDOWN);
    host->routes_queued = true;
    return MNL_CB_OK;
}

void routing_open(struct host *host, bool restarted)
{
    host->platform.set_route = set_route;
    host->platform.set_rule = set_rule;
    if (!restarted)
        return;
    struct buffer leftovers = {0};
    list_ours(host, RTM_GETROUTE, "list the routes that an earlier process left", &leftovers);
    list_ours(host, RTM_GETRULE, "list the rules that an earlier process left", &leftovers);
    mnl_cb_run(leftovers.data, leftovers.size, 0, 0, remove_leftover, host);
    buffer_free(&leftovers);
}
