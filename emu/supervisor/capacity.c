#include "emu/supervisor/capacity.h"

#include "lib/files.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#define UNLIMITED NO_NUMBER

enum {
    KIB = 1024,
    MIB = 1024 * KIB
};

static uint64_t least(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

/* The tightest limit in `file` on the way from our control group, under `root`, to the top. */
static uint64_t group_limit(const char *controller, const char *root, const char *file)
{
    uint64_t limit = UNLIMITED;
    FILE *groups = fopen("/proc/self/cgroup", "re");
    if (!groups)
        return limit;
    char line[PATH_MAX], path[PATH_MAX];
    while (fgets(line, sizeof line, groups)) {
        char *group = strstr(line, controller);
        if (!group)
            continue;
        group += strlen(controller);
        for (char *end = strchrnul(group, '\n'); end; end = strrchr(group, '/')) {
            *end = '\0';
            snprintf(path, sizeof path, "%s%s/%s", root, group, file);
            limit = least(limit, read_number(path, ""));
        }
    }
    fclose(groups);
    return limit;
}

static uint64_t hard_limit(int resource)
{
    struct rlimit limit;
    return getrlimit(resource, &limit) == 0 && limit.rlim_max != RLIM_INFINITY ? limit.rlim_max
                                                                               : UNLIMITED;
}

static uint64_t available_memory_mib(void)
{
    uint64_t allowed =
        least(group_limit("0::", "/sys/fs/cgroup", "memory.max"),
              group_limit(":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes"));
    return least(read_number("/proc/meminfo", "MemAvailable:") / KIB, allowed / MIB);
}

static uint64_t available_files(void)
{
    return hard_limit(RLIMIT_NOFILE);
}

static uint64_t available_processes(void)
{
    uint64_t allowed = least(group_limit("0::", "/sys/fs/cgroup", "pids.max"),
                             group_limit(":pids:", "/sys/fs/cgroup/pids", "pids.max"));
    return geteuid() == 0 ? allowed : least(allowed, hard_limit(RLIMIT_NPROC));
}

static uint64_t available_namespaces(void)
{
    return read_number("/proc/sys/user/max_net_namespaces", "");
}

/* Each need is a low estimate: a lab that might fit is given its chance. */
static const struct resource {
    const char *name, *unit;
    uint64_t (*available)(void);
    double base, per_node, per_link, per_lsa_held;
    const char *cure;
} resources[] = {
    {"memory", "MiB of memory", available_memory_mib, 32, 1, 0.4, 0.0003,
     "Free some memory, split large domains, or use a smaller lab"},
    {"files", "open files", available_files, 64, 2, 0, 0,
     "Raise the hard limit (ulimit -Hn), or use a smaller lab"},
    {"processes", "processes", available_processes, 16, 1, 0, 0,
     "Raise the limit (ulimit -Hu, or the control group's pids.max), or use a smaller lab"},
    {"network-namespaces", "network namespaces", available_namespaces, 2, 1, 0, 0,
     "Raise the sysctl user.max_net_namespaces, or use a smaller lab"},
};

struct size {
    double nodes, links, lsas_held;
};

/* Under OSPF each cross-connect holds its whole domain's LSAs: two a router, and two a link. */
static double count_lsas_held(const struct lab *lab, const struct lab_domain *domain)
{
    double routers = 0, lsas = 0;
    for (const struct lab_node *node = lab->nodes; node < lab->nodes + lab->node_count; node++) {
        if (node->domain == domain && (node->role == ROLE_T || node->role == ROLE_GATEWAY)) {
            routers++;
            lsas += 2 + (double)node->end_count;
        }
    }
    return domain->routing == ROUTING_OSPF ? routers * lsas : 0;
}

static struct size size_of(const struct lab *lab)
{
    struct size size = {(double)lab->node_count, (double)lab->link_count, 0};
    for (size_t i = 0; i < lab->domain_count; i++)
        size.lsas_held += count_lsas_held(lab, &lab->domains[i]);
    return size;
}

static uint64_t need(const struct resource *resource, struct size size)
{
    return (uint64_t)(resource->base + resource->per_node * size.nodes +
                      resource->per_link * size.links + resource->per_lsa_held * size.lsas_held);
}

static bool fits(const struct lab *lab, const struct resource *resource, struct failure *failure)
{
    uint64_t needed = need(resource, size_of(lab)), available = resource->available();
    return needed <= available ||
           fail(failure, EXIT_MACHINE,
                "%s does not fit this machine: its %zu nodes and %zu links need about "
                "%" PRIu64 " %s, and the machine allows %" PRIu64 ". %s",
                lab->name, lab->node_count, lab->link_count, needed, resource->unit, available,
                resource->cure);
}

bool capacity_admit(const struct lab *lab, struct failure *failure)
{
    for (size_t i = 0; i < ARRAY_SIZE(resources); i++)
        if (!fits(lab, &resources[i], failure))
            return false;
    return true;
}

/* It needs only memory, and of that little but what its nodes' databases take. */
bool capacity_admit_virtual(const struct lab *lab, struct failure *failure)
{
    struct resource memory = resources[0];
    memory.base = 4;
    memory.per_node = memory.per_link = 0.01;
    return fits(lab, &memory, failure);
}

void capacity_examine(capacity_report *report, json_t *rows)
{
    static const struct size small_lab = {.nodes = 32, .links = 32};
    for (size_t i = 0; i < ARRAY_SIZE(resources); i++) {
        const struct resource *resource = &resources[i];
        uint64_t available = resource->available();
        json_t *detail = available == UNLIMITED
                             ? json_sprintf("no limit on %s", resource->unit)
                             : json_sprintf("room for %" PRIu64 " %s", available, resource->unit);
        report(rows, resource->name, available >= need(resource, small_lab), detail,
               resource->cure);
    }
}
