#include "emu/cli/viewer.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* Wireshark reads even a pipe through this, which may be reserved for the group "wireshark". */
static const char dumpcap[] = "/usr/bin/dumpcap";

/* The ordinary user on whose behalf root runs this command, or NULL. */
static const struct passwd *find_invoker(void)
{
    const char *number = getenv("SUDO_UID"), *name = getenv("DOAS_USER");
    if (!number)
        number = getenv("PKEXEC_UID");
    const struct passwd *user = NULL;
    if (number)
        user = getpwuid((uid_t)strtoul(number, NULL, 10));
    else if (name)
        user = getpwnam(name);
    return user && user->pw_uid != 0 ? user : NULL;
}

/* sudo keeps DISPLAY and XAUTHORITY, and gives the rest root's values or none. */
static void take_environment(const struct passwd *user)
{
    setenv("HOME", user->pw_dir, 1);
    setenv("USER", user->pw_name, 1);
    setenv("LOGNAME", user->pw_name, 1);
    char *runtime = xasprintf("/run/user/%u", (unsigned)user->pw_uid);
    if (access(runtime, W_OK) == 0)
        setenv("XDG_RUNTIME_DIR", runtime, 1);
    else
        unsetenv("XDG_RUNTIME_DIR");
    free(runtime);
}

/* Root could run dumpcap, so the viewer that root starts keeps that right. */
static bool take_groups(const struct passwd *user)
{
    const struct group *capturers = getgrnam("wireshark");
    return initgroups(user->pw_name, capturers ? capturers->gr_gid : user->pw_gid) == 0 &&
           setgid(user->pw_gid) == 0;
}

static bool leave_root(struct failure *failure)
{
    const struct passwd *user = find_invoker();
    if (!user) {
        fputs("asonlab: warning: Wireshark runs as root, for whom release 4.4 and some others load "
              "no Lua plug-in, so OBGP and PONNI may stay undecoded. Run this command from an "
              "ordinary account, with sudo if the lab is root's\n",
              stderr);
        return true;
    }
    if (!take_groups(user) || setuid(user->pw_uid) != 0)
        return fail(failure, EXIT_MACHINE,
                    "Wireshark cannot be started as %s (%s): pipe `asonlab wireshark --stdout` to "
                    "`wireshark -k -i -` instead",
                    user->pw_name, strerror(errno));
    take_environment(user);
    return true;
}

/* Returns only if it fails. */
static void become_viewer(int input, const char *plugin, struct failure *failure)
{
    if (geteuid() == 0 && !leave_root(failure))
        return;
    if (access(plugin, R_OK) != 0)
        fprintf(stderr,
                "asonlab: warning: Wireshark cannot read the plug-in %s (%s), so OBGP and PONNI "
                "stay undecoded. Install asonlab where your own account can read it\n",
                plugin, strerror(errno));
    if (access(dumpcap, X_OK) != 0 && errno == EACCES)
        fprintf(stderr,
                "asonlab: warning: Wireshark needs %s, which your account may not run. Join its "
                "group with `sudo usermod -aG wireshark $USER`, and log in again\n",
                dumpcap);
    char *script = xasprintf("lua_script:%s", plugin);
    dup2(input, STDIN_FILENO);
    execlp("wireshark", "wireshark", "-k", "-i", "-", "-N", "n", "-X", script, NULL);
    fail(failure, EXIT_MACHINE,
         "Wireshark cannot be started (%s): install the package wireshark, or use "
         "`asonlab wireshark --stdout | tshark -r - -X %s`",
         strerror(errno), script);
    free(script);
}

bool viewer_start(int input, const char *plugin, pid_t *pid, struct failure *failure)
{
    int report[2];
    if (pipe2(report, O_CLOEXEC) != 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot make a pipe");
    fflush(NULL);
    *pid = fork();
    if (*pid == 0) {
        become_viewer(input, plugin, failure);
        failure_exit_through(report[1], failure);
    }
    if (*pid < 0)
        fail_errno(failure, EXIT_MACHINE, "Wireshark cannot be started");
    close(report[1]);
    bool started = !failure_came_through(report[0], failure) && *pid > 0;
    if (*pid > 0 && !started)
        waitpid(*pid, NULL, 0);
    return started;
}
