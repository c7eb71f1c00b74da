/*
 * Preloaded into a lab, this plays a stricter kernel. It gives each request of our two programs a
 * name, and refuses those that $SHIM_REFUSE lists between spaces. It appends "+NAME" to the file
 * $SHIM_LOG for a request that it passes on, and "-NAME" for one that it refuses.
 */
#include "lib/memory.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <libmnl/libmnl.h>
#include <linux/fib_rules.h>
#include <linux/if_packet.h>
#include <linux/if_tun.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#define REAL(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))
#define NAMED(group, value)                                                                        \
    {                                                                                              \
        (group), (value), #value                                                                   \
    }

enum {
    IOCTL = -1, /* the other groups are the levels of socket options */
    NETLINK = -2,
    RING_BYTES_MAX = 1 << 20,
    QUEUE_FRAMES_MAX = 5000,
};

static const struct {
    int group;
    unsigned long value;
    const char *name;
} names[] = {
    NAMED(SOL_SOCKET, SO_RCVBUF),
    NAMED(SOL_SOCKET, SO_RCVBUFFORCE),
    NAMED(SOL_SOCKET, SO_MARK),
    NAMED(SOL_SOCKET, SO_BINDTODEVICE),
    NAMED(SOL_NETLINK, NETLINK_CAP_ACK),
    NAMED(SOL_NETLINK, NETLINK_EXT_ACK),
    NAMED(IPPROTO_IP, IP_TOS),
    NAMED(IPPROTO_IP, IP_MTU_DISCOVER),
    NAMED(IPPROTO_IP, IP_PKTINFO),
    NAMED(IPPROTO_IP, IP_RECVTTL),
    NAMED(IPPROTO_IP, IP_MULTICAST_LOOP),
    NAMED(IPPROTO_IP, IP_ADD_MEMBERSHIP),
    NAMED(IPPROTO_TCP, TCP_NODELAY),
    NAMED(SOL_PACKET, PACKET_FANOUT),
    NAMED(IOCTL, TUNSETIFF),
    NAMED(IOCTL, TUNSETPERSIST),
    NAMED(IOCTL, SIOCETHTOOL),
    NAMED(IOCTL, SIOCGIFADDR),
    NAMED(IOCTL, SIOCGIFINDEX),
    NAMED(IOCTL, TIOCGWINSZ),
    NAMED(NETLINK, RTM_NEWLINK),
    NAMED(NETLINK, RTM_SETLINK),
    NAMED(NETLINK, RTM_GETLINK),
    NAMED(NETLINK, RTM_NEWADDR),
    NAMED(NETLINK, RTM_DELADDR),
    NAMED(NETLINK, RTM_NEWNEIGH),
    NAMED(NETLINK, RTM_DELNEIGH),
    NAMED(NETLINK, RTM_NEWROUTE),
    NAMED(NETLINK, RTM_DELROUTE),
    NAMED(NETLINK, RTM_GETROUTE),
    NAMED(NETLINK, RTM_GETRULE),
    NAMED(NETLINK, RTM_NEWRULE),
    NAMED(NETLINK, RTM_DELRULE),
};

static bool refuses(const char *name)
{
    const char *list = getenv("SHIM_REFUSE"), *log = getenv("SHIM_LOG");
    char word[128];
    snprintf(word, sizeof word, " %s ", name);
    bool refused = list && strstr(list, word);
    int fd = log ? REAL(open)(log, O_WRONLY | O_APPEND | O_CLOEXEC) : -1;
    if (fd >= 0) {
        dprintf(fd, "%c%s\n", refused ? '-' : '+', name);
        close(fd);
    }
    if (refused)
        errno = EPERM;
    return refused;
}

static bool refuses_number(int group, unsigned long value)
{
    for (size_t i = 0; i < ARRAY_SIZE(names); i++)
        if (names[i].group == group && names[i].value == value)
            return refuses(names[i].name);
    char name[64];
    snprintf(name, sizeof name, "unknown:%d:%lu", group, value);
    return refuses(name);
}

/* What a library or a user's program asks of the kernel is its own business. */
static bool is_ours(const void *code)
{
    Dl_info object;
    return dladdr(code, &object) && strncmp(basename(object.dli_fname), "asonlab", 7) == 0;
}

static bool is_large_ring(int level, int option, const struct tpacket_req *ring)
{
    return level == SOL_PACKET && option == PACKET_RX_RING &&
           ring->tp_block_size * ring->tp_block_nr > RING_BYTES_MAX;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved */

int setsockopt(int fd, int level, int option, const void *value, socklen_t size)
{
    if (is_ours(__builtin_return_address(0))
            ? refuses_number(level, (unsigned long)option)
            : is_large_ring(level, option, value) && refuses("PACKET_RX_RING"))
        return -1;
    return REAL(setsockopt)(fd, level, option, value, size);
}

int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (is_ours(__builtin_return_address(0)) && refuses_number(IOCTL, request))
        return -1;
    return REAL(ioctl)(fd, request, argument);
}

int open(const char *path, int flags, ...)
{
    static const char sysctls[] = "/proc/sys/";
    va_list arguments;
    va_start(arguments, flags);
    int mode = flags & O_CREAT ? va_arg(arguments, int) : 0;
    va_end(arguments);
    if (strncmp(path, sysctls, strlen(sysctls)) == 0 && (flags & O_WRONLY) &&
        refuses(basename(path)))
        return -1;
    return REAL(open)(path, flags, mode);
}

int setpriority(__priority_which_t which, id_t who, int niceness)
{
    return refuses("setpriority") ? -1 : REAL(setpriority)(which, who, niceness);
}

int setrlimit(__rlimit_resource_t resource, const struct rlimit *limit)
{
    return refuses("setrlimit") ? -1 : REAL(setrlimit)(resource, limit);
}

int prctl(int option, ...)
{
    va_list arguments;
    va_start(arguments, option);
    unsigned long value = va_arg(arguments, unsigned long);
    va_end(arguments);
    if ((option == PR_SET_PDEATHSIG && refuses("PR_SET_PDEATHSIG")) ||
        (option == PR_SET_CHILD_SUBREAPER && refuses("PR_SET_CHILD_SUBREAPER")))
        return -1;
    return REAL(prctl)(option, value, 0UL, 0UL, 0UL);
}

long syscall(long number, ...)
{
    long words[6];
    va_list arguments;
    va_start(arguments, number);
    for (size_t i = 0; i < ARRAY_SIZE(words); i++)
        words[i] = va_arg(arguments, long);
    va_end(arguments);
    if ((number == SYS_pidfd_getfd && refuses("pidfd_getfd")) ||
        (number == SYS_pidfd_open && refuses("pidfd_open")))
        return -1;
    return REAL(syscall)(number, words[0], words[1], words[2], words[3], words[4], words[5]);
}

/* Netlink requests are spoilt and passed on, so that the refusal and its reason are the kernel's.
 */
static void spoil_link(struct nlmsghdr *request)
{
    struct nlattr *attribute;
    mnl_attr_for_each(attribute, request, sizeof(struct ifinfomsg)) {
        uint32_t *value = mnl_attr_get_payload(attribute);
        uint16_t type = mnl_attr_get_type(attribute);
        if (type == IFLA_TXQLEN && *value > QUEUE_FRAMES_MAX && refuses("IFLA_TXQLEN")) {
            attribute->nla_type = IFLA_MTU;
            *value = INT32_MAX;
        } else if ((type == IFLA_NUM_TX_QUEUES && refuses("IFLA_NUM_TX_QUEUES")) ||
                   (type == IFLA_MTU && refuses("IFLA_MTU"))) {
            *value = INT32_MAX;
        } else if (type == IFLA_LINKINFO) {
            char *kind = mnl_attr_get_payload(mnl_attr_get_payload(attribute));
            if (refuses(kind))
                kind[0] = '_';
        }
    }
}

ssize_t mnl_socket_sendto(const struct mnl_socket *socket, const void *batch, size_t size)
{
    void *copy = malloc(size);
    if (!copy)
        return -1;
    int left = (int)size;
    for (struct nlmsghdr *request = memcpy(copy, batch, size); mnl_nlmsg_ok(request, left);
         request = mnl_nlmsg_next(request, &left)) {
        if (refuses_number(NETLINK, request->nlmsg_type))
            request->nlmsg_type = RTM_MAX + 1;
        else if (request->nlmsg_type == RTM_NEWLINK || request->nlmsg_type == RTM_SETLINK)
            spoil_link(request);
    }
    ssize_t sent = REAL(mnl_socket_sendto)(socket, copy, size);
    free(copy);
    return sent;
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
