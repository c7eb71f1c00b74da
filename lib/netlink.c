#include "lib/netlink.h"

#include "lib/netlink_refusal.h"
#include "lib/tuning.h"

#include <arpa/inet.h>
#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/if.h>
#include <linux/if_link.h>
#include <linux/rtnetlink.h>
#include <linux/veth.h>
#include <stdlib.h>
#include <string.h>

enum {
    REQUEST_SIZE_MAX = 512,
    BATCH_COUNT_MAX = 16, /* few enough that a refusal of each fits the socket's buffer */
    REPLY_SIZE_MAX = 8192,
    USUAL_QUEUE_FRAMES = 1000, /* what a device has unasked */
};

/* Left to itself, the kernel makes and then tears down a device's queues for every possible CPU. */
enum queues {
    QUEUES_UNTRIED,
    QUEUES_SINGLE,
    QUEUES_AS_THEY_COME,
};

struct netlink {
    struct mnl_socket *socket;
    size_t count; /* of requests in the batch; a request's sequence number is its place there */
    struct {
        struct nlmsghdr *message;
        const char *what;
    } requests[BATCH_COUNT_MAX];
    struct failure *refusal; /* the first since the last commit */
    enum queues queues;
    netlink_reader *read_answer; /* set while a question is being answered */
    void *answer_context;
    _Alignas(struct nlmsghdr) uint8_t batch[BATCH_COUNT_MAX * REQUEST_SIZE_MAX];
};

struct netlink *netlink_open(struct failure *failure)
{
    struct mnl_socket *socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (!socket) {
        fail_errno(failure, EXIT_MACHINE, "cannot open a netlink socket");
        return NULL;
    }
    TUNE_SOCKET(mnl_socket_get_fd(socket), SOL_NETLINK, NETLINK_CAP_ACK, 1);
    TUNE_SOCKET(mnl_socket_get_fd(socket), SOL_NETLINK, NETLINK_EXT_ACK, 1);
    struct netlink *netlink = xcalloc(1, sizeof *netlink);
    netlink->socket = socket;
    return netlink;
}

void netlink_close(struct netlink *netlink)
{
    if (!netlink)
        return;
    mnl_socket_close(netlink->socket);
    free(netlink->refusal);
    free(netlink);
}

static size_t batch_size(const struct netlink *netlink)
{
    if (!netlink->count)
        return 0;
    const uint8_t *end = mnl_nlmsg_get_payload_tail(netlink->requests[netlink->count - 1].message);
    return (size_t)(end - netlink->batch);
}

static bool was_already_gone(uint16_t type, int error)
{
    return (type == RTM_DELADDR && error == EADDRNOTAVAIL) ||
           (type == RTM_DELROUTE && error == ESRCH) || (type == RTM_DELNEIGH && error == ENOENT);
}

/* False if the reply is a refusal. */
static bool take_reply(struct netlink *netlink, const struct nlmsghdr *reply,
                       struct failure *failure)
{
    if (reply->nlmsg_type >= NLMSG_MIN_TYPE) {
        if (netlink->read_answer)
            netlink->read_answer(reply, netlink->answer_context);
        return true;
    }
    size_t place = reply->nlmsg_seq % netlink->count;
    const struct nlmsghdr *request = netlink->requests[place].message;
    int error = netlink_error_of(reply);
    if (!error || was_already_gone(request->nlmsg_type, error))
        return true;
    netlink_explain_refusal(netlink->requests[place].what, request, reply, failure);
    return false;
}

/*
 * The kernel carries out requests inside the call that sends them, and acknowledges none. It makes
 * each further part of a list inside the call that receives the part before.
 */
static bool exchange(struct netlink *netlink, struct failure *failure)
{
    bool ok = !netlink->count ||
              mnl_socket_sendto(netlink->socket, netlink->batch, batch_size(netlink)) >= 0 ||
              fail_errno(failure, EXIT_MACHINE, "cannot %s", netlink->requests[0].what);
    _Alignas(struct nlmsghdr) uint8_t bytes[REPLY_SIZE_MAX];
    int left;
    while (netlink->count &&
           (left = (int)mnl_socket_recvfrom(netlink->socket, bytes, sizeof bytes)) > 0)
        for (const struct nlmsghdr *reply = (const void *)bytes; ok && mnl_nlmsg_ok(reply, left);
             reply = mnl_nlmsg_next(reply, &left))
            ok = take_reply(netlink, reply, failure);
    netlink->count = 0;
    return ok;
}

/* Keeps a refusal for the next commit. */
static void send_batch(struct netlink *netlink)
{
    struct failure failure;
    if (!exchange(netlink, &failure) && !netlink->refusal)
        netlink->refusal = xmemdup(&failure, sizeof failure);
}

struct nlmsghdr *netlink_request(struct netlink *netlink, uint16_t type, uint16_t flags,
                                 const char *what)
{
    if (netlink->count == BATCH_COUNT_MAX)
        send_batch(netlink);
    struct nlmsghdr *request = mnl_nlmsg_put_header(netlink->batch + batch_size(netlink));
    request->nlmsg_type = type;
    request->nlmsg_flags = NLM_F_REQUEST | flags;
    request->nlmsg_seq = (uint32_t)netlink->count;
    netlink->requests[netlink->count].message = request;
    netlink->requests[netlink->count++].what = what;
    return request;
}

bool netlink_commit(struct netlink *netlink, struct failure *failure)
{
    send_batch(netlink);
    if (!netlink->refusal)
        return true;
    *failure = *netlink->refusal;
    free(netlink->refusal);
    netlink->refusal = NULL;
    return false;
}

/* Commits, and gives `read` each answer. */
static bool ask(struct netlink *netlink, netlink_reader *read, void *context,
                struct failure *failure)
{
    netlink->read_answer = read;
    netlink->answer_context = context;
    bool ok = netlink_commit(netlink, failure);
    netlink->read_answer = NULL;
    return ok;
}

bool netlink_list(struct netlink *netlink, uint16_t type, const char *what, netlink_reader *read,
                  void *context, struct failure *failure)
{
    struct nlmsghdr *request = netlink_request(netlink, type, NLM_F_DUMP, what);
    struct rtmsg *header = mnl_nlmsg_put_extra_header(request, sizeof *header);
    header->rtm_family = AF_INET;
    return ask(netlink, read, context, failure);
}

static struct ifinfomsg *put_link(struct nlmsghdr *request, uint32_t interface)
{
    struct ifinfomsg *link = mnl_nlmsg_put_extra_header(request, sizeof *link);
    link->ifi_index = (int)interface;
    return link;
}

static struct nlmsghdr *request_by_name(struct netlink *netlink, uint16_t type, const char *name,
                                        const char *what)
{
    struct nlmsghdr *request = netlink_request(netlink, type, 0, what);
    put_link(request, 0);
    mnl_attr_put_strz(request, IFLA_IFNAME, name);
    return request;
}

static void note_link_state(const struct nlmsghdr *answer, void *context)
{
    bool *operational = context;
    const struct nlattr *attribute;
    mnl_attr_for_each(attribute, answer, sizeof(struct ifinfomsg))
        if (mnl_attr_get_type(attribute) == IFLA_OPERSTATE)
            *operational = mnl_attr_get_u8(attribute) == IF_OPER_UP;
}

bool netlink_is_operational(struct netlink *netlink, const char *name, bool *operational,
                            struct failure *failure)
{
    request_by_name(netlink, RTM_GETLINK, name, "read a device's state");
    *operational = false;
    return ask(netlink, note_link_state, operational, failure);
}

static void put_up(struct nlmsghdr *request)
{
    struct ifinfomsg *link = mnl_nlmsg_get_payload(request);
    link->ifi_flags = link->ifi_change = IFF_UP;
}

void netlink_raise(struct netlink *netlink, const char *name, uint32_t mtu)
{
    struct nlmsghdr *request = request_by_name(netlink, RTM_SETLINK, name, "raise a device");
    put_up(request);
    if (mtu)
        mnl_attr_put_u32(request, IFLA_MTU, mtu);
}

void netlink_tune_queue(struct netlink *netlink, const char *name, uint32_t frames)
{
    struct failure refusal;
    send_batch(netlink);
    for (; frames > USUAL_QUEUE_FRAMES; frames /= 2) {
        mnl_attr_put_u32(request_by_name(netlink, RTM_SETLINK, name, "lengthen a queue"),
                         IFLA_TXQLEN, frames);
        if (exchange(netlink, &refusal))
            return;
        tuning_refused("IFLA_TXQLEN", refusal.text);
    }
}

static void put_device(const struct netlink *netlink, struct nlmsghdr *request,
                       const struct netlink_device *device)
{
    put_link(request, device->interface);
    mnl_attr_put_strz(request, IFLA_IFNAME, device->name);
    mnl_attr_put_u32(request, IFLA_NET_NS_FD, (uint32_t)device->namespace);
    mnl_attr_put_u32(request, IFLA_MTU, device->mtu);
    if (netlink->queues != QUEUES_AS_THEY_COME) {
        mnl_attr_put_u32(request, IFLA_NUM_TX_QUEUES, 1);
        mnl_attr_put_u32(request, IFLA_NUM_RX_QUEUES, 1);
    }
    if (device->mac)
        mnl_attr_put(request, IFLA_ADDRESS, ETH_ALEN, device->mac);
}

/* A veth if there is a `peer`, and else a macvlan on `lower`. */
static void request_device(struct netlink *netlink, const struct netlink_device *device,
                           const struct netlink_device *peer, uint32_t lower)
{
    struct nlmsghdr *request = netlink_request(netlink, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL,
                                               peer ? "make a veth pair" : "make a macvlan");
    put_device(netlink, request, device);
    put_up(request);
    if (!peer)
        mnl_attr_put_u32(request, IFLA_LINK, lower);
    struct nlattr *info = mnl_attr_nest_start(request, IFLA_LINKINFO);
    mnl_attr_put_strz(request, IFLA_INFO_KIND, peer ? "veth" : "macvlan");
    struct nlattr *data = mnl_attr_nest_start(request, IFLA_INFO_DATA);
    if (peer) {
        struct nlattr *far = mnl_attr_nest_start(request, VETH_INFO_PEER);
        put_device(netlink, request, peer);
        mnl_attr_nest_end(request, far);
    } else {
        mnl_attr_put_u32(request, IFLA_MACVLAN_MODE, MACVLAN_MODE_PRIVATE);
    }
    mnl_attr_nest_end(request, data);
    mnl_attr_nest_end(request, info);
}

/* The first device goes alone, to find out whether the kernel lets us choose its queues. */
static void add_device(struct netlink *netlink, const struct netlink_device *device,
                       const struct netlink_device *peer, uint32_t lower)
{
    if (netlink->queues != QUEUES_UNTRIED) {
        request_device(netlink, device, peer, lower);
        return;
    }
    struct failure refusal;
    send_batch(netlink);
    netlink->queues = QUEUES_SINGLE;
    request_device(netlink, device, peer, lower);
    if (exchange(netlink, &refusal))
        return;
    netlink->queues = QUEUES_AS_THEY_COME;
    request_device(netlink, device, peer, lower);
    send_batch(netlink);
    if (!netlink->refusal)
        tuning_refused("IFLA_NUM_TX_QUEUES", refusal.text);
}

void netlink_add_veth(struct netlink *netlink, const struct netlink_device ends[2])
{
    add_device(netlink, &ends[0], &ends[1], 0);
}

void netlink_add_macvlan(struct netlink *netlink, const struct netlink_device *device,
                         uint32_t lower)
{
    add_device(netlink, device, NULL, lower);
}

void netlink_set_up(struct netlink *netlink, uint32_t interface, bool up)
{
    struct nlmsghdr *request = netlink_request(netlink, RTM_SETLINK, 0, "set an interface's state");
    struct ifinfomsg *link = put_link(request, interface);
    link->ifi_change = IFF_UP;
    link->ifi_flags = up ? IFF_UP : 0;
}

void netlink_set_mac(struct netlink *netlink, uint32_t interface, const uint8_t mac[ETH_ALEN])
{
    struct nlmsghdr *request = netlink_request(netlink, RTM_SETLINK, 0, "set a MAC address");
    put_link(request, interface);
    mnl_attr_put(request, IFLA_ADDRESS, ETH_ALEN, mac);
}

static uint16_t flags_to_set(bool present)
{
    return present ? NLM_F_CREATE | NLM_F_REPLACE : 0;
}

void netlink_set_address(struct netlink *netlink, uint32_t interface, uint32_t address,
                         uint8_t length, bool present)
{
    struct nlmsghdr *request =
        netlink_request(netlink, present ? RTM_NEWADDR : RTM_DELADDR, flags_to_set(present),
                        present ? "add an address" : "remove an address");
    struct ifaddrmsg *header = mnl_nlmsg_put_extra_header(request, sizeof *header);
    *header =
        (struct ifaddrmsg){.ifa_family = AF_INET, .ifa_prefixlen = length, .ifa_index = interface};
    mnl_attr_put_u32(request, IFA_LOCAL, htonl(address));
    mnl_attr_put_u32(request, IFA_ADDRESS, htonl(address));
}

void netlink_set_neighbor(struct netlink *netlink, uint32_t interface, uint32_t address,
                          const uint8_t *mac)
{
    struct nlmsghdr *request =
        netlink_request(netlink, mac ? RTM_NEWNEIGH : RTM_DELNEIGH, flags_to_set(mac != NULL),
                        mac ? "add a neighbour" : "remove a neighbour");
    struct ndmsg *header = mnl_nlmsg_put_extra_header(request, sizeof *header);
    *header = (struct ndmsg){
        .ndm_family = AF_INET, .ndm_ifindex = (int)interface, .ndm_state = NUD_PERMANENT};
    mnl_attr_put_u32(request, NDA_DST, htonl(address));
    if (mac)
        mnl_attr_put(request, NDA_LLADDR, ETH_ALEN, mac);
}

void netlink_set_route(struct netlink *netlink, const struct netlink_route *route, bool present)
{
    struct nlmsghdr *request =
        netlink_request(netlink, present ? RTM_NEWROUTE : RTM_DELROUTE, flags_to_set(present),
                        present ? "add a route" : "remove a route");
    struct rtmsg *header = mnl_nlmsg_put_extra_header(request, sizeof *header);
    *header = (struct rtmsg){.rtm_family = AF_INET,
                             .rtm_dst_len = route->length,
                             .rtm_protocol = RTPROT_STATIC,
                             .rtm_scope = RT_SCOPE_NOWHERE,
                             .rtm_type = RTN_UNICAST};
    mnl_attr_put_u32(request, RTA_TABLE, route->table ? route->table : RT_TABLE_MAIN);
    mnl_attr_put_u32(request, RTA_DST, htonl(route->prefix));
    if (route->metric)
        mnl_attr_put_u32(request, RTA_PRIORITY, route->metric);
    if (!present)
        return;

    header->rtm_scope = route->next_hop ? RT_SCOPE_UNIVERSE : RT_SCOPE_LINK;
    mnl_attr_put_u32(request, RTA_OIF, route->interface);
    if (route->next_hop) {
        header->rtm_flags = RTNH_F_ONLINK;
        mnl_attr_put_u32(request, RTA_GATEWAY, htonl(route->next_hop));
    }
    if (route->source)
        mnl_attr_put_u32(request, RTA_PREFSRC, htonl(route->source));
}
