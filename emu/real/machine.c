#include "emu/real/machine.h"

#include "emu/real/isolation.h"
#include "emu/real/namespace.h"
#include "emu/supervisor/capacity.h"
#include "emu/supervisor/registry.h"
#include "lib/files.h"
#include "lib/netlink.h"
#include "ovs-glue/daemon.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define NODE_PROGRAM "asonlab-node"
#define TUN_DEVICE "/dev/net/tun"
static bool is_node_program(char path[PATH_MAX], const char *folder, const char *place)
{
    snprintf(path, PATH_MAX, "%s%s/" NODE_PROGRAM, folder, place);
    return access(path, X_OK) == 0;
}

bool machine_find_node_program(char path[PATH_MAX], struct failure *failure)
{
    static const char installed[] = "/../libexec/asonlab";
    char *folder = program_folder();
    if (!folder)
        return fail_errno(failure, EXIT_MACHINE, "cannot read /proc/self/exe");
    bool found = is_node_program(path, folder, "") || is_node_program(path, folder, installed);
    if (!found)
        fail(failure, EXIT_MACHINE, NODE_PROGRAM " is neither in %s nor in %s%s", folder, folder,
             installed);
    free(folder);
    return found;
}

static bool check_node_program(struct failure *failure)
{
    char path[PATH_MAX];
    return machine_find_node_program(path, failure);
}

static bool check_switch(struct failure *failure)
{
    static const char *const programs[] = {"ovsdb-server", "ovs-vswitchd"};
    for (size_t i = 0; i < ARRAY_SIZE(programs); i++) {
        char *path = ovs_find_program(programs[i]);
        if (!path)
            return fail(failure, EXIT_MACHINE, "%s is not installed", programs[i]);
        free(path);
    }
    return true;
}

static bool check_tun(struct failure *failure)
{
    int fd = open(TUN_DEVICE, O_RDWR | O_CLOEXEC);
    if (fd < 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot open " TUN_DEVICE);
    close(fd);
    return true;
}

static bool check_registry(struct failure *failure)
{
    struct registry registry;
    if (!registry_open(&registry, failure))
        return false;
    registry_close(&registry);
    return true;
}

static bool try_interfaces(struct failure *failure)
{
    int namespace = namespace_create(failure);
    struct netlink *netlink = namespace < 0 ? NULL : netlink_open(failure);
    if (!netlink)
        return false;
    const struct netlink_device ends[2] = {
        {.name = "near", .interface = 100, .namespace = namespace, .mtu = ETH_DATA_LEN},
        {.name = "far", .interface = 101, .namespace = namespace, .mtu = ETH_DATA_LEN},
    };
    netlink_add_veth(netlink, ends);
    struct netlink_device upper = {.name = "upper", .namespace = namespace, .mtu = ETH_DATA_LEN};
    netlink_add_macvlan(netlink, &upper, ends[0].interface);
    bool made = netlink_commit(netlink, failure);
    netlink_close(netlink);
    return made;
}

/* Does what a supervisor does first, in a child that then exits. */
static bool try_isolated(bool (*try)(struct failure *failure), struct failure *failure)
{
    int verdict[2];
    if (pipe2(verdict, O_CLOEXEC) != 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot make a pipe");
    struct isolation isolation;
    pid_t pid = isolation_fork(&isolation, failure);
    if (pid == 0) {
        if (isolation_settle(&isolation, failure) && try(failure))
            _exit(EXIT_DONE);
        failure_exit_through(verdict[1], failure);
    }
    close(verdict[1]);
    bool works = !failure_came_through(verdict[0], failure) && pid > 0;
    if (pid > 0)
        waitpid(pid, NULL, 0);
    return works;
}

static bool check_namespaces(struct failure *failure)
{
    return try_isolated(try_interfaces, failure);
}

static bool try_namespace(struct failure *failure)
{
    return namespace_create(failure) >= 0;
}

static const struct check {
    const char *name;
    bool (*passes)(struct failure *failure);
    bool before_launch; /* else the launch itself finds out, at no cost */
    const char *when_well, *cure;
} checks[] = {
    {"namespaces", check_namespaces, false, "a lab's namespaces and interfaces can be made",
     "Mend what is named above. The manual's page reference/kernel.md lists all that a lab needs"},
    {"open-vswitch", check_switch, true, "ovs-vswitchd and ovsdb-server are installed",
     "Install Open vSwitch: sudo apt-get install openvswitch-switch"},
    {"tun", check_tun, true, TUN_DEVICE " can be opened",
     "Run asonlab with sudo, or open the device to all users: sudo modprobe tun; sudo chmod "
     "666 " TUN_DEVICE},
    {"node-program", check_node_program, true, NODE_PROGRAM " is in place",
     "Run `make`, or install asonlab again"},
    {"runtime-directory", check_registry, false, "the list of running labs is private",
     "Set " REGISTRY_VARIABLE " to a directory that only you can enter"},
};

bool machine_admit(const struct lab *lab, struct failure *failure)
{
    for (const struct check *check = checks; check < checks + ARRAY_SIZE(checks); check++)
        if (check->before_launch && !check->passes(failure))
            return fail(failure, EXIT_MACHINE, "%s. %s", failure->text, check->cure);
    return capacity_admit(lab, failure);
}

void machine_add_check(json_t *rows, const char *name, bool ok, json_t *detail, const char *cure)
{
    json_array_append_new(rows, json_pack("{s:s, s:b, s:o?, s:s?}", "check", name, "ok", ok,
                                          "detail", detail, "cure", ok ? NULL : cure));
}

json_t *machine_examine_privileges(void)
{
    json_t *rows = json_array();
    struct failure failure;
    bool ok = try_isolated(try_namespace, &failure) && check_tun(&failure);
    machine_add_check(
        rows, "privileges", ok,
        json_string(ok ? "this user may make namespaces, and open " TUN_DEVICE : failure.text),
        "`asonlab doctor` says more");
    return rows;
}

json_t *machine_examine(void)
{
    json_t *rows = json_array();
    for (const struct check *check = checks; check < checks + ARRAY_SIZE(checks); check++) {
        struct failure failure;
        bool ok = check->passes(&failure);
        machine_add_check(rows, check->name, ok, json_string(ok ? check->when_well : failure.text),
                          check->cure);
    }
    capacity_examine(machine_add_check, rows);
    return rows;
}
