#include "emu/real/processes.h"

#include "emu/real/crash.h"
#include "emu/real/external.h"
#include "emu/real/isolation.h"
#include "emu/real/namespace.h"
#include "emu/real/program.h"
#include "emu/real/steward.h"
#include "emu/real/wiring.h"
#include "emu/supervisor/run_files.h"
#include "lib/json.h"
#include "lib/json_stream.h"
#include "lib/log.h"
#include "lib/tuning.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define SHARE_PER_NICENESS 1.25 /* sched(7) */

enum {
    NODES_AT_FULL_PRIORITY = 16,
    NODE_LINE_MAX = 256 << 20, /* room for the largest view of the largest lab */
};

/* There is no going on in the wrong namespace. */
static void move_to(int namespace)
{
    struct failure failure;
    if (!namespace_enter(namespace, &failure)) {
        log_line("%s", failure.text);
        _exit(EXIT_MACHINE);
    }
}

bool processes_make_namespaces(struct real_network *real, struct failure *failure)
{
    const struct lab *lab = real->network.options.lab;
    real->home = isolation_open(ENTRANCE_NETWORK);
    real->nodes = xcalloc(lab->node_count, sizeof *real->nodes);
    for (size_t i = 0; i < lab->node_count; i++) {
        int namespace = namespace_create(failure);
        if (namespace < 0)
            return false;
        real->nodes[i] = (struct real_node){.real = real,
                                            .node = &lab->nodes[i],
                                            .namespace = namespace,
                                            .is_ours = lab_node_names_our_program(&lab->nodes[i])};
    }
    move_to(real->home);
    return true;
}

int processes_socket(const struct real_node *process, int domain, int type, int protocol)
{
    move_to(process->namespace);
    int fd = socket(domain, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);
    move_to(process->real->home);
    return fd;
}

static void report(const struct real_node *process, json_t *message)
{
    const struct lab_backend_options *options = &process->real->network.options;
    options->handler->message(options->context, process->node, message);
}

static void configure(const struct real_node *process, json_t *config)
{
    json_t *bridge = wiring_switch_config(process->real->wiring, process->node);
    if (bridge)
        json_object_set_new(config, "switch", bridge);
    json_stream_send(process->stream, json_incref(config));
}

/* A command has shown itself to be our node program. */
static void join(struct real_node *process)
{
    struct failure failure;
    if (!process->is_ours && !steward_withdraw(process, &failure))
        log_line("node %s: %s", process->node->name, failure.text);
    process->is_ours = true;
    configure(process, json_array_get(process->backlog, 0));
    for (size_t i = 1; i < json_array_size(process->backlog); i++)
        json_stream_send(process->stream, json_incref(json_array_get(process->backlog, i)));
    json_decref(process->backlog);
    process->backlog = NULL;
}

/* Whatever else another program writes on the socket means nothing. */
static void on_message(void *context, json_t *message)
{
    struct real_node *process = context;
    if (process->backlog && json_get_bool(message, "joins"))
        join(process);
    if (!process->backlog)
        report(process, message);
}

/* A node whose socket has closed is exiting, and SIGCHLD will say how. */
static void on_closed(void *context, const char *problem)
{
    struct real_node *process = context;
    if (process->backlog && !process->is_ours)
        return;
    if (problem) {
        log_line("node %s: %s", process->node->name, problem);
        processes_kill(&process->real->network, process->node);
    } else if (process->node->has_command) {
        external_end_with_command(process);
    }
}

static const struct json_stream_handler handler = {on_message, on_closed};

/* posix_spawn(), because fork() would copy a large lab's page tables once for each node. */
static int spawn(struct real_node *process, int socket, int log)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    if (log >= 0)
        posix_spawn_file_actions_adddup2(&actions, log, STDERR_FILENO);
    posix_spawn_file_actions_adddup2(&actions, socket, PROGRAM_SUPERVISOR_FD);
    posix_spawn_file_actions_addclosefrom_np(&actions, PROGRAM_SUPERVISOR_FD + 1);
    char *argv[] = {"asonlab-node", (char *)process->node->name, NULL};
    move_to(process->namespace);
    int error =
        posix_spawn(&process->pid, process->real->node_program, &actions, NULL, argv, environ);
    move_to(process->real->home);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

/*
 * Each node of a large lab gets a smaller share of the processor. Otherwise the switches and the
 * supervisor, which serve them all, would each get a thousandth, and repeats would fill the queues.
 */
static void lower_priority(const struct real_node *process)
{
    double crowding =
        (double)process->real->network.options.lab->node_count / NODES_AT_FULL_PRIORITY;
    if (crowding <= 1)
        return;
    int niceness = getpriority(PRIO_PROCESS, 0) + (int)(log(crowding) / log(SHARE_PER_NICENESS));
    if (setpriority(PRIO_PROCESS, (id_t)process->pid, niceness) != 0)
        tuning_refused("the nodes' priority", strerror(errno));
}

static bool start_node_program(struct real_node *process, json_t *config, struct failure *failure)
{
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot start node %s", process->node->name);
    int log = run_files_open_log(process->real->network.options.out, process->node);
    int error = spawn(process, pair[1], log);
    close(pair[1]);
    if (log >= 0)
        close(log);
    if (error) {
        close(pair[0]);
        return fail(failure, EXIT_MACHINE, "cannot start node %s: %s", process->node->name,
                    strerror(error));
    }
    lower_priority(process);
    process->stream = json_stream_open(process->real->network.options.base, pair[0], NODE_LINE_MAX,
                                       &handler, process);
    configure(process, config);
    return true;
}

static void stop_awaiting_rest(struct real_node *process)
{
    if (!process->rest)
        return;
    int fd = event_get_fd(process->rest);
    event_free(process->rest);
    close(fd);
    process->rest = NULL;
}

static void on_rest(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct real_node *process = context;
    json_t *news = json_pack("{s:b}", "rests", true);
    stop_awaiting_rest(process);
    report(process, news);
    json_decref(news);
}

/* The command of a P node, T node or gateway gets the socket too, since it may be our program. */
static bool start_command(struct real_node *process, json_t *config, struct failure *failure)
{
    struct event_base *base = process->real->network.options.base;
    const char *equipment = steward_prepare(process, config, failure);
    int pair[2], rest[2];
    if (!equipment)
        return false;
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot start node %s", process->node->name);
    bool has_pipe = pipe2(rest, O_CLOEXEC) == 0 ||
                    fail_errno(failure, EXIT_MACHINE, "cannot start node %s", process->node->name);
    bool ok =
        has_pipe &&
        external_start(process, &(struct external_extras){pair[1], rest[1], equipment}, failure);
    close(pair[1]);
    if (has_pipe)
        close(rest[1]);
    if (!ok) {
        close(pair[0]);
        if (has_pipe)
            close(rest[0]);
        return false;
    }
    process->backlog = json_pack("[O]", config);
    process->stream = json_stream_open(base, pair[0], NODE_LINE_MAX, &handler, process);
    process->rest = event_new(base, rest[0], EV_READ, on_rest, process);
    event_add(process->rest, NULL);
    return true;
}

bool processes_start(struct lab_network *network, const struct lab_node *node, json_t *config,
                     struct failure *failure)
{
    struct real_node *process = real_node_of(network, node);
    bool ok = node->role == ROLE_EXTERNAL ? external_start(process, NULL, failure)
              : node->has_command         ? start_command(process, config, failure)
                                          : start_node_program(process, config, failure);
    json_decref(config);
    return ok;
}

void processes_kill(struct lab_network *network, const struct lab_node *node)
{
    kill(real_node_of(network, node)->pid, external_has_keeper(node) ? SIGTERM : SIGKILL);
}

void processes_ask(struct lab_network *network, const struct lab_node *node, json_t *message)
{
    struct real_node *process = real_node_of(network, node);
    if (node->has_command && !process->is_ours)
        steward_ask(process, message);
    else if (process->backlog)
        json_array_append_new(process->backlog, message);
    else
        json_stream_send(process->stream, message);
}

/* They ride on a space, which the answer's line then begins with. */
static bool send_descriptors(int socket, const int fds[ENTRANCE_COUNT])
{
    union {
        struct cmsghdr header;
        char space[CMSG_SPACE(sizeof(int[ENTRANCE_COUNT]))];
    } control = {.header = {.cmsg_len = CMSG_LEN(sizeof(int[ENTRANCE_COUNT])),
                            .cmsg_level = SOL_SOCKET,
                            .cmsg_type = SCM_RIGHTS}};
    memcpy(CMSG_DATA(&control.header), fds, sizeof(int[ENTRANCE_COUNT]));
    const struct msghdr message = {
        .msg_iov = &(struct iovec){" ", 1},
        .msg_iovlen = 1,
        .msg_control = &control,
        .msg_controllen = sizeof control,
    };
    return sendmsg(socket, &message, MSG_NOSIGNAL) == 1;
}

bool processes_enter(struct lab_network *network, const struct lab_node *node, int socket,
                     struct failure *failure)
{
    const struct real_node *process = real_node_of(network, node);
    int fds[ENTRANCE_COUNT];
    for (enum entrance kind = 0; kind < ENTRANCE_COUNT; kind++)
        fds[kind] = kind == ENTRANCE_NETWORK ? dup(process->namespace) : isolation_open(kind);
    int mounts = external_open_mounts(process);
    if (mounts >= 0) {
        close(fds[ENTRANCE_MOUNT]);
        fds[ENTRANCE_MOUNT] = mounts;
    }
    bool ok = send_descriptors(socket, fds) ||
              fail_errno(failure, EXIT_MACHINE, "cannot enter node %s", node->name);
    for (size_t i = 0; i < ENTRANCE_COUNT; i++)
        close(fds[i]);
    return ok;
}

static void note_node_exit(struct real_node *process, int status)
{
    const struct lab_backend_options *options = &process->real->network.options;
    process->pid = 0;
    json_stream_free(process->stream);
    process->stream = NULL;
    json_decref(process->backlog);
    process->backlog = NULL;
    stop_awaiting_rest(process);

    char *who = xasprintf("node %s", process->node->name);
    char *log = run_files_log_path(options->out, process->node);
    /* Our node program exits so when the kernel has refused it something that it needs. */
    bool is_machines = (!external_has_keeper(process->node) || process->is_ours) &&
                       WIFEXITED(status) && WEXITSTATUS(status) == EXIT_MACHINE;
    struct failure crash;
    crash_describe(&crash, is_machines ? EXIT_MACHINE : EXIT_REFUSED, who, status, log);
    free(who);
    free(log);
    options->handler->ended(options->context, process->node, &crash);
}

static void note_exit(struct real_network *real, pid_t pid, int status)
{
    const struct lab_backend_options *options = &real->network.options;
    for (size_t i = 0; i < options->lab->node_count; i++)
        if (real->nodes[i].pid == pid)
            note_node_exit(&real->nodes[i], status);
    const char *log = wiring_daemon_log(real->wiring, pid);
    if (!log)
        return;
    struct failure crash;
    crash_describe(&crash, EXIT_MACHINE, "Open vSwitch", status, log);
    options->handler->broken(options->context, &crash);
}

/* As PID 1 the supervisor also inherits whatever the users' commands leave behind. */
void processes_reap(struct real_network *real)
{
    int status;
    for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;)
        note_exit(real, pid, status);
}
