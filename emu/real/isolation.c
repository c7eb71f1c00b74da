#include "emu/real/isolation.h"

#include "lib/files.h"
#include "lib/tuning.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The ways in which distributions close user namespaces to ordinary users. */
static const struct {
    const char *path;
    uint64_t closed;
    const char *cure;
} restrictions[] = {
    {"/proc/sys/kernel/apparmor_restrict_unprivileged_userns", 1,
     "AppArmor allows user namespaces only to programs with a profile, because the sysctl "
     "kernel.apparmor_restrict_unprivileged_userns is 1. Run asonlab with sudo, or install its "
     "Debian package, which has a profile, or set that sysctl to 0"},
    {"/proc/sys/kernel/unprivileged_userns_clone", 0,
     "This system forbids unprivileged user namespaces. Run asonlab with sudo, or set the sysctl "
     "kernel.unprivileged_userns_clone to 1"},
    {"/proc/sys/user/max_user_namespaces", 0,
     "This system allows no user namespaces. Run asonlab with sudo, or raise the sysctl "
     "user.max_user_namespaces"},
};

const char *const entrance_names[ENTRANCE_COUNT] = {"user", "pid", "net", "mnt"};

static bool write_setting(const char *path, const char *value)
{
    return write_file(path, cursor_over(value, strlen(value)));
}

static bool is_privileged(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct held[_LINUX_CAPABILITY_U32S_3] = {0};
    const uint32_t needed = 1U << CAP_SYS_ADMIN | 1U << CAP_NET_ADMIN | 1U << CAP_NET_RAW;
    return geteuid() == 0 && syscall(SYS_capget, &header, held) == 0 &&
           (held[0].effective & needed) == needed;
}

static const char *find_cure(bool own_users)
{
    if (!own_users)
        return "The kernel must allow PID, mount and network namespaces, and a container must be "
               "started with --privileged";
    for (size_t i = 0; i < ARRAY_SIZE(restrictions); i++)
        if (read_number(restrictions[i].path, "") == restrictions[i].closed)
            return restrictions[i].cure;
    return "This system forbids or restricts unprivileged user namespaces; running asonlab with "
           "sudo works. A container must be started with --privileged";
}

pid_t isolation_fork(struct isolation *isolation, struct failure *failure)
{
    bool own_users = !is_privileged();
    *isolation = (struct isolation){own_users, geteuid(), getegid(), find_cure(own_users)};
    unsigned long flags = CLONE_NEWPID | CLONE_NEWNS | CLONE_NEWNET | SIGCHLD;
    if (isolation->own_users)
        flags |= CLONE_NEWUSER;
    fflush(NULL);
    pid_t pid = (pid_t)syscall(SYS_clone, flags, NULL, NULL, NULL, NULL);
    if (pid < 0)
        fail(failure, EXIT_MACHINE, "cannot make the lab's namespaces: %s. %s", strerror(errno),
             isolation->cure);
    return pid;
}

static bool become_root(const struct isolation *isolation)
{
    char users[32], groups[32];
    snprintf(users, sizeof users, "0 %u 1", (unsigned)isolation->user);
    snprintf(groups, sizeof groups, "0 %u 1", (unsigned)isolation->group);
    return write_setting("/proc/self/setgroups", "deny") &&
           write_setting("/proc/self/uid_map", users) &&
           write_setting("/proc/self/gid_map", groups);
}

/* Any directory will do to mount the tmpfs on for a moment. */
static bool mount_own_files(void)
{
    return mount(NULL, "/", NULL, MS_REC | MS_SLAVE, NULL) == 0 &&
           mount("asonlab", "/proc", "tmpfs", MS_NOSUID | MS_NODEV, "mode=700") == 0 &&
           chdir("/proc") == 0 && umount2("/proc", MNT_DETACH) == 0 &&
           mount("proc", "/proc", "proc", MS_NOSUID | MS_NODEV | MS_NOEXEC, NULL) == 0;
}

bool isolation_settle(const struct isolation *isolation, struct failure *failure)
{
    if ((isolation->own_users && !become_root(isolation)) || !mount_own_files())
        return fail(failure, EXIT_MACHINE, "cannot set up the lab's namespaces: %s. %s",
                    strerror(errno), isolation->cure);
    return true;
}

static void raise_limit(int resource, const char *name)
{
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0)
        return;
    limit.rlim_cur = limit.rlim_max;
    if (setrlimit(resource, &limit) != 0)
        tuning_refused(name, strerror(errno));
}

void isolation_raise_limits(void)
{
    raise_limit(RLIMIT_NOFILE, "RLIMIT_NOFILE");
    raise_limit(RLIMIT_NPROC, "RLIMIT_NPROC");
}

int isolation_open(enum entrance kind)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/thread-self/ns/%s", entrance_names[kind]);
    return open(path, O_RDONLY | O_CLOEXEC);
}
