#include "emu/real/namespace.h"

#include "lib/files.h"
#include "lib/tuning.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <stdlib.h>

#define SYSCTL_FOLDER "/proc/sys/"

struct setting {
    const char *name; /* as sysctl(8) writes it */
    const char *value;
    bool is_tuning;
};

/* A new namespace inherits these from the host, whose choices must not change a lab. */
static const struct setting inherited[] = {
    {"net.ipv4.conf.all.rp_filter", "0", false},
    {"net.ipv4.conf.default.rp_filter", "0", false},
    {"net.ipv4.conf.all.arp_ignore", "0", false},
    {"net.ipv4.conf.default.arp_ignore", "0", false},
    /* IPv6's own packets would only fill the capture. */
    {"net.ipv6.conf.default.disable_ipv6", "1", true},
    {0},
};

static const struct setting of_a_router[] = {
    {"net.ipv4.ip_forward", "1", false},
    /* So would IGMP's, to which no switch here listens. */
    {"net.ipv4.igmp_link_local_mcast_reports", "0", true},
    {"net.ipv4.igmp_max_memberships", "4096", true},
    {0},
};

/* A refusal does not matter if the value is right already. */
static bool apply_one(const struct setting *setting, struct failure *failure)
{
    char *path = xasprintf(SYSCTL_FOLDER "%s", setting->name);
    for (char *dot = path; (dot = strchr(dot, '.'));)
        *dot = '/';
    bool ok = write_file(path, cursor_over(setting->value, strlen(setting->value))) ||
              fail_errno(failure, EXIT_MACHINE, "cannot set %s to %s inside the lab", setting->name,
                         setting->value) ||
              read_number(path, "") == strtoull(setting->value, NULL, 10);
    free(path);
    return ok;
}

static bool apply(const struct setting *settings, struct failure *failure)
{
    for (const struct setting *setting = settings; setting->name; setting++) {
        if (apply_one(setting, failure))
            continue;
        if (!setting->is_tuning)
            return false;
        tuning_refused(setting->name, failure->text);
    }
    return true;
}

int namespace_current(struct failure *failure)
{
    int namespace = open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);
    if (namespace < 0)
        fail_errno(failure, EXIT_MACHINE, "cannot hold a network namespace");
    return namespace;
}

int namespace_create(struct failure *failure)
{
    if (unshare(CLONE_NEWNET) != 0) {
        fail(failure, EXIT_MACHINE, "cannot make a network namespace: %s",
             errno == ENOSPC ? "the limit user.max_net_namespaces is reached. Stop another lab"
                             : strerror(errno));
        return -1;
    }
    return apply(inherited, failure) ? namespace_current(failure) : -1;
}

bool namespace_enter(int namespace, struct failure *failure)
{
    return setns(namespace, CLONE_NEWNET) == 0 ||
           fail_errno(failure, EXIT_MACHINE, "cannot enter a network namespace");
}

bool namespace_make_router(struct failure *failure)
{
    return apply(of_a_router, failure);
}
