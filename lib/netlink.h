/*
 * Interfaces, addresses, neighbours and routes, set through rtnetlink. Requests are queued, and
 * netlink_commit() sends them together. An `interface` is an index, and addresses are IPv4.
 */
#ifndef LIB_NETLINK_H
#define LIB_NETLINK_H

#include "lib/failure.h"

#include <net/ethernet.h>
#include <stdint.h>

struct netlink;
struct nlmsghdr;

struct netlink_device {
    const char *name;
    int namespace;      /* a descriptor of the network namespace that it is made in */
    uint32_t interface; /* the index that it is to have; 0, at both ends of a veth, for any */
    const uint8_t *mac; /* NULL for a random one */
    uint32_t mtu;
};

struct netlink_route {
    uint32_t table; /* 0 is the main one */
    uint32_t prefix;
    uint8_t length;
    uint32_t interface;
    uint32_t next_hop; /* taken to be on the link, whatever its subnet; 0 for a direct route */
    uint32_t source;   /* the address preferred for sending; 0 for the interface's */
    uint32_t metric;
};

/* It stays with the network namespace that the calling thread is in now. */
struct netlink *netlink_open(struct failure *failure);
void netlink_close(struct netlink *netlink);

/* The first end is up from the start. The kernel allows that of only one end. */
void netlink_add_veth(struct netlink *netlink, const struct netlink_device ends[2]);

/* It is up from the start, and private: it hears other macvlans only through `lower`'s far end. */
void netlink_add_macvlan(struct netlink *netlink, const struct netlink_device *device,
                         uint32_t lower);

void netlink_set_up(struct netlink *netlink, uint32_t interface, bool up);

/* Sets it up, and gives it that MTU unless it is 0. */
void netlink_raise(struct netlink *netlink, const char *name, uint32_t mtu);

/* Tuning: a kernel that refuses so long a queue is asked for half, and so on. It cannot fail. */
void netlink_tune_queue(struct netlink *netlink, const char *name, uint32_t frames);

/* The kernel then forgets the interface's neighbours, even the permanent ones. */
void netlink_set_mac(struct netlink *netlink, uint32_t interface, const uint8_t mac[ETH_ALEN]);

/* Each of these adds or replaces, or else removes. Removing what is not there is no error. */
void netlink_set_address(struct netlink *netlink, uint32_t interface, uint32_t address,
                         uint8_t length, bool present);
void netlink_set_route(struct netlink *netlink, const struct netlink_route *route, bool present);
/* The entry is permanent. A NULL `mac` removes it. */
void netlink_set_neighbor(struct netlink *netlink, uint32_t interface, uint32_t address,
                          const uint8_t *mac);

/*
 * Starts a request of any other kind, to be completed with libmnl before the next call. `what`
 * is a literal that finishes the sentence "cannot ...".
 */
struct nlmsghdr *netlink_request(struct netlink *netlink, uint16_t type, uint16_t flags,
                                 const char *what);

/*
 * Returns when the kernel has tried every request. `failure` tells of the first that it refused:
 * its device, its values and the kernel's reason.
 */
bool netlink_commit(struct netlink *netlink, struct failure *failure);

/* It may make no request of its own. */
typedef void netlink_reader(const struct nlmsghdr *answer, void *context);

/* Commits, and gives `read` each IPv4 route or rule: `type` is RTM_GETROUTE or RTM_GETRULE. */
bool netlink_list(struct netlink *netlink, uint16_t type, const char *what, netlink_reader *read,
                  void *context, struct failure *failure);

/* Commits, and then asks whether the kernel has made the device's operational state "up". */
bool netlink_is_operational(struct netlink *netlink, const char *name, bool *operational,
                            struct failure *failure);

#endif
