/* Puts a refused rtnetlink request into words. */
#ifndef LIB_NETLINK_REFUSAL_H
#define LIB_NETLINK_REFUSAL_H

#include "lib/failure.h"

#include <linux/netlink.h>

/* The errno in a reply that is an NLMSG_ERROR, or a list's NLMSG_DONE; 0 if all went well. */
int netlink_error_of(const struct nlmsghdr *reply);

/*
 * The failure reads "cannot WHAT (the request's device and values): the error", and goes on with
 * the kernel's own reason if `reply` has one. Devices are named as the calling thread's namespace
 * knows them.
 */
void netlink_explain_refusal(const char *what, const struct nlmsghdr *request,
                             const struct nlmsghdr *reply, struct failure *failure);

#endif
