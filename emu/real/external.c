#include "emu/real/external.h"

#include "emu/lab/shipped.h"
#include "emu/real/program.h"
#include "emu/supervisor/run_files.h"
#include "lib/buffer.h"
#include "lib/json.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

int external_open_mounts(const struct real_node *process)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/%d/ns/mnt", (int)process->pid);
    return process->node->role == ROLE_EXTERNAL && process->pid ? open(path, O_RDONLY | O_CLOEXEC)
                                                                : -1;
}

/* What the command is told */

/* The routing protocol that the far end runs on a link. */
static const char *protocol_on(const struct lab_end *end)
{
    if (end->link->side == SIDE_EXTERNAL)
        return "bgp";
    return lab_node_runs_ospf(end->far->node) ? "ospf" : "none";
}

static void set_links_variable(const struct lab_node *node)
{
    struct buffer lines = {0};
    for (size_t i = 0; i < node->end_count; i++) {
        const struct lab_end *end = node->ends[i];
        const struct lab_node *far = end->far->node;
        buffer_printf(&lines, "%s%s %s %s %u %s %s %s %u", i ? "\n" : "", end->interface,
                      IPV4_TEXT(end->address), protocol_on(end), end->link->metric, far->name,
                      IPV4_TEXT(end->far->address), IPV4_TEXT(far->address), far->domain->as);
    }
    setenv("ASONLAB_LINKS", buffer_text(&lines), 1);
    buffer_free(&lines);
}

static void set_environment(const struct real_node *process)
{
    const struct lab_node *node = process->node;
    char *routers = shipped_file("topologies/routers");
    program_extend_path(routers);
    free(routers);
    setenv("ASONLAB_LAB", process->real->network.options.name, 1);
    setenv("ASONLAB_OUT", process->real->network.options.out, 1);
    setenv("ASONLAB_NODE", node->name, 1);
    setenv("ASONLAB_DOMAIN", node->domain->name, 1);
    setenv("ASONLAB_ADDRESS", IPV4_TEXT(node->address), 1);
    char *as = xasprintf("%u", node->domain->as);
    setenv("ASONLAB_AS", as, 1);
    free(as);
    set_links_variable(node);
}

/* The keeper */

/* A string is a line for the shell, and a list is a program with its arguments. */
static _Noreturn void run_command(const json_t *command, const sigset_t *blocked)
{
    sigprocmask(SIG_UNBLOCK, blocked, NULL);
    setsid();
    char *shell[] = {"sh", "-c", (char *)json_string_value(command), NULL};
    char **argv = json_is_array(command) ? (char **)json_borrow_strings(command) : shell;
    execvp(argv[0], argv);
    dprintf(STDERR_FILENO, "cannot run %s: %s\n", argv[0], strerror(errno));
    _exit(PROGRAM_NOT_FOUND);
}

static pid_t parent_of(pid_t pid)
{
    char path[32], line[512] = "";
    snprintf(path, sizeof path, "/proc/%d/stat", (int)pid);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return 0;
    const char *name_end = read(fd, line, sizeof line - 1) > 0 ? strrchr(line, ')') : NULL;
    close(fd);
    return name_end ? (pid_t)strtol(name_end + strlen(") S "), NULL, 10) : 0;
}

/* The children of each that dies become the keeper's, and go in the next round. */
static _Noreturn void end_descendants(int status)
{
    do {
        DIR *processes = opendir("/proc");
        for (const struct dirent *entry; processes && (entry = readdir(processes));) {
            pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
            if (pid > 0 && parent_of(pid) == getpid())
                kill(pid, SIGKILL);
        }
        if (processes)
            closedir(processes);
    } while (wait(NULL) > 0);
    _exit(status);
}

static _Noreturn void keep(const json_t *command, const sigset_t *watched)
{
    pid_t child = command ? fork() : -1;
    if (child == 0)
        run_command(command, watched);
    while (sigwaitinfo(watched, NULL) != SIGTERM) {
        int status;
        for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;)
            if (pid == child && status != 0)
                end_descendants(program_exit_status(status));
    }
    end_descendants(EXIT_DONE);
}

static bool enter_node(const struct real_node *process, struct failure *failure)
{
    const char *folder = process->real->network.options.lab->folder;
    if (setns(process->namespace, CLONE_NEWNET) != 0 || unshare(CLONE_NEWNS) != 0 ||
        (chdir(folder ? folder : "/") != 0 && chdir("/") != 0))
        return fail_errno(failure, EXIT_MACHINE, "cannot make its namespaces");
    if (prctl(PR_SET_CHILD_SUBREAPER, 1) != 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot set PR_SET_CHILD_SUBREAPER");
    program_mount_sysfs();
    return mount("asonlab", "/run", "tmpfs", MS_NOSUID | MS_NODEV, "mode=755") == 0 ||
           fail_errno(failure, EXIT_MACHINE, "cannot mount a tmpfs on its /run");
}

/* Closing the descriptors tells the supervisor that the node's namespaces are ready. */
static _Noreturn void become_keeper(const struct real_node *process, int ready,
                                    const sigset_t *watched)
{
    int log = run_files_open_log(process->real->network.options.out, process->node);
    if (log >= 0) {
        dup2(log, STDOUT_FILENO);
        dup2(log, STDERR_FILENO);
    }
    for (int number = 1; number < NSIG; number++)
        signal(number, SIG_DFL);
    prctl(PR_SET_NAME, "asonlab-keeper");
    set_environment(process);
    struct failure failure;
    if (!enter_node(process, &failure))
        failure_exit_through(ready, &failure);
    closefrom(STDERR_FILENO + 1);
    keep(json_object_get(process->node->json, "command"), watched);
}

bool external_start(struct real_node *process, struct failure *failure)
{
    int ready[2];
    if (pipe2(ready, O_CLOEXEC) != 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot start node %s", process->node->name);
    sigset_t watched, before;
    sigemptyset(&watched);
    sigaddset(&watched, SIGTERM);
    sigaddset(&watched, SIGCHLD);
    sigprocmask(SIG_BLOCK, &watched, &before);
    pid_t pid = fork();
    if (pid == 0)
        become_keeper(process, ready[1], &watched);
    if (pid < 0)
        fail_errno(failure, EXIT_MACHINE, "cannot start node %s", process->node->name);
    sigprocmask(SIG_SETMASK, &before, NULL);
    close(ready[1]);
    if (failure_came_through(ready[0], failure))
        return fail(failure, failure->status, "node %s: %s", process->node->name, failure->text);
    process->pid = pid > 0 ? pid : 0;
    return pid > 0;
}
