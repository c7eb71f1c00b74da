/*
 * `exec`. The supervisor hands over a node's namespaces, and the command runs as the caller's own
 * child inside them. So it has the caller's real streams and terminal, with nothing relayed, and
 * whatever it leaves running is in the lab's PID namespace and ends with the lab.
 */
#include "emu/client/client.h"
#include "emu/real/program.h"
#include "emu/supervisor/registry.h"
#include "lib/files.h"
#include "lib/json.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

struct job {
    const struct lab_client *entered; /* holds the node's namespaces */
    const char *node, *registry;
    char *const *argv;
    bool takes_terminal; /* it is a process group of its own, in the terminal's foreground */
    sigset_t watched, caller_mask;
    pid_t pid;
};

/* What the go-between tells the caller. */
struct birth {
    pid_t pid;
    int error;
};

static const int forwarded_signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};

/* A command that is run from inside a lab is in some of its namespaces already. */
static bool join(int namespace, enum entrance kind)
{
    char path[32];
    struct stat wanted, current;
    snprintf(path, sizeof path, "/proc/self/ns/%s", entrance_names[kind]);
    if (fstat(namespace, &wanted) == 0 && stat(path, &current) == 0 &&
        wanted.st_ino == current.st_ino)
        return true;
    return setns(namespace, 0) == 0;
}

static void set_environment(const struct job *job)
{
    char *own = program_folder();
    program_extend_path(own);
    free(own);
    setenv("ASONLAB_LAB", job->entered->name, 1);
    setenv("ASONLAB_NODE", job->node, 1);
    setenv(REGISTRY_VARIABLE, job->registry, 1);
}

static _Noreturn void run_command(const struct job *job)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (unshare(CLONE_NEWNS) == 0)
        program_mount_sysfs();
    if (job->takes_terminal && setpgid(0, 0) == 0)
        tcsetpgrp(STDIN_FILENO, getpid());
    signal(SIGPIPE, SIG_DFL);
    sigprocmask(SIG_SETMASK, &job->caller_mask, NULL);
    execvp(job->argv[0], job->argv);
    bool missing = errno == ENOENT;
    dprintf(STDERR_FILENO, "asonlab: %s: %s\n", job->argv[0],
            missing ? "command not found" : strerror(errno));
    _exit(missing ? PROGRAM_NOT_FOUND : PROGRAM_NOT_EXECUTABLE);
}

/* Joining cannot be undone, so a go-between does it, and makes the command its own sibling. */
static struct birth enter_and_start(const struct job *job)
{
    char path[PATH_MAX];
    bool has_path = getcwd(path, sizeof path) != NULL;
    int directory = open(".", O_PATH | O_CLOEXEC);
    set_environment(job);
    for (enum entrance kind = 0; kind < ENTRANCE_COUNT; kind++)
        if (!join(job->entered->entrances[kind], kind))
            return (struct birth){-1, errno};
    if (!(has_path && chdir(path) == 0) && directory >= 0 && fchdir(directory) != 0)
        return (struct birth){-1, errno};
    pid_t pid = (pid_t)syscall(SYS_clone, CLONE_PARENT | SIGCHLD, NULL, NULL, NULL, NULL);
    if (pid == 0)
        run_command(job);
    return (struct birth){pid, errno};
}

static bool start(struct job *job, struct failure *failure)
{
    int report[2];
    if (pipe2(report, O_CLOEXEC) != 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot make a pipe");
    fflush(NULL);
    pid_t go_between = fork();
    if (go_between == 0) {
        struct birth birth = enter_and_start(job);
        _exit(write(report[1], &birth, sizeof birth) < 0);
    }
    struct birth birth = {-1, errno};
    close(report[1]);
    if (go_between > 0) {
        waitpid(go_between, NULL, 0);
        if (read(report[0], &birth, sizeof birth) != sizeof birth)
            birth = (struct birth){-1, ECHILD};
    }
    close(report[0]);
    job->pid = birth.pid;
    errno = birth.error;
    return job->pid > 0 || fail_errno(failure, EXIT_MACHINE, "cannot enter node %s", job->node);
}

/* Ctrl-Z stopped the command: stop with it, so that the user's shell sees a stopped job. */
static void suspend(const struct job *job)
{
    tcsetpgrp(STDIN_FILENO, getpgrp());
    kill(0, SIGTSTP);
    if (tcgetpgrp(STDIN_FILENO) == getpgrp())
        tcsetpgrp(STDIN_FILENO, job->pid);
    kill(-job->pid, SIGCONT);
}

/* Returns the wait status. `*interrupt` becomes the last signal that was meant to end it. */
static int attend(const struct job *job, int *interrupt)
{
    for (;;) {
        int status = 0;
        pid_t changed = waitpid(job->pid, &status, WNOHANG | (job->takes_terminal ? WUNTRACED : 0));
        if (changed > 0 && WIFSTOPPED(status)) {
            suspend(job);
            continue;
        }
        if (changed != 0)
            return status;
        siginfo_t sender;
        int number = sigwaitinfo(&job->watched, &sender);
        if (number < 0 || number == SIGCHLD)
            continue;
        /* The terminal signals a whole process group, so the command has its own copy. */
        if (sender.si_code != SI_KERNEL || job->takes_terminal || number == SIGHUP)
            kill(job->takes_terminal ? -job->pid : job->pid, number);
        *interrupt = number;
    }
}

/* A caller with a handler, such as `run` amid its scenario, also wants to know of a Ctrl-C. */
static void tell_caller(int interrupt)
{
    struct sigaction action;
    if (interrupt && sigaction(interrupt, NULL, &action) == 0 && action.sa_handler != SIG_DFL)
        raise(interrupt);
}

static void block_signals(struct job *job)
{
    sigemptyset(&job->watched);
    sigaddset(&job->watched, SIGCHLD);
    for (size_t i = 0; i < ARRAY_SIZE(forwarded_signals); i++)
        sigaddset(&job->watched, forwarded_signals[i]);
    sigset_t blocked = job->watched;
    if (job->takes_terminal)
        sigaddset(&blocked, SIGTTOU);
    sigprocmask(SIG_BLOCK, &blocked, &job->caller_mask);
}

static bool run_job(struct job *job, int *status, struct failure *failure)
{
    /* A shell in the node needs a process group that it can see; a pipeline must keep its own. */
    job->takes_terminal = isatty(STDOUT_FILENO) && tcgetpgrp(STDIN_FILENO) == getpgrp();
    block_signals(job);
    int interrupt = 0;
    bool started = start(job, failure);
    if (started) {
        int ending = attend(job, &interrupt);
        *status = program_exit_status(ending);
        if (job->takes_terminal) {
            tcsetpgrp(STDIN_FILENO, getpgrp());
            if (WIFSIGNALED(ending) && WTERMSIG(ending) == SIGINT)
                interrupt = SIGINT;
        }
    }
    sigprocmask(SIG_SETMASK, &job->caller_mask, NULL);
    tell_caller(interrupt);
    return started;
}

bool lab_client_exec(struct lab_client *client, const char *node, char *const argv[], int *status,
                     struct failure *failure)
{
    /* On a connection of its own, the descriptors cannot land amid another answer. */
    struct lab_client *entered = lab_client_open(client->name, failure);
    if (!entered)
        return false;
    json_t *result;
    bool ok = lab_client_request(entered, json_pack("{s:s, s:s}", "command", "enter", "node", node),
                                 &result, failure);
    if (ok && entered->entrance_count != ENTRANCE_COUNT)
        ok = fail(failure, EXIT_MACHINE, "cannot enter node %s: too many open files", node);
    if (ok) {
        struct job job = {
            .entered = entered,
            .node = node,
            .registry = json_get_string(result, "registry"),
            .argv = argv,
        };
        client_begin_wait();
        ok = run_job(&job, status, failure);
    }
    json_decref(result);
    lab_client_close(entered);
    return ok;
}
