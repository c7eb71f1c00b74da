#include "emu/supervisor/node_process.h"

#include "emu/calls/calls.h"
#include "emu/real/external.h"
#include "emu/real/namespace.h"
#include "emu/real/wiring.h"
#include "emu/supervisor/poll.h"
#include "emu/supervisor/timeline.h"
#include "lib/json.h"
#include "lib/json_stream.h"
#include "lib/log.h"
#include "lib/tuning.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#define SHARE_PER_NICENESS 1.25 /* sched(7) */

enum {
    NODES_AT_FULL_PRIORITY = 16,
    NODE_SOCKET_FD = 3,
    NODE_LINE_MAX = 256 << 20, /* room for the largest view of the largest lab */
};

static const char *const state_names[] = {"up", "killed", "crashed"};

/* There is no going on in the wrong namespace. */
static void move_to(int namespace)
{
    struct failure failure;
    if (!namespace_enter(namespace, &failure)) {
        log_line("%s", failure.text);
        _exit(EXIT_MACHINE);
    }
}

bool node_processes_create(struct supervisor *supervisor, struct failure *failure)
{
    const struct lab *lab = supervisor->lab;
    supervisor->processes = xcalloc(lab->node_count, sizeof *supervisor->processes);
    for (size_t i = 0; i < lab->node_count; i++) {
        int namespace = namespace_create(failure);
        if (namespace < 0)
            return false;
        supervisor->processes[i] = (struct node_process){
            .supervisor = supervisor, .node = &lab->nodes[i], .namespace = namespace};
    }
    move_to(supervisor->home);
    return true;
}

struct node_process *node_process_named(const struct supervisor *supervisor, const char *name)
{
    const struct lab_node *node = name ? lab_find_node(supervisor->lab, name) : NULL;
    return node ? &supervisor->processes[node->index] : NULL;
}

struct node_process *node_process_with_pid(const struct supervisor *supervisor, pid_t pid)
{
    for (size_t i = 0; i < supervisor->lab->node_count; i++)
        if (supervisor->processes[i].pid == pid)
            return &supervisor->processes[i];
    return NULL;
}

int node_process_socket(const struct node_process *process, int domain, int type, int protocol)
{
    move_to(process->namespace);
    int fd = socket(domain, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);
    move_to(process->supervisor->home);
    return fd;
}

json_t *node_process_row(const struct node_process *process)
{
    const struct lab_node *node = process->node;
    return json_pack("{s:s, s:s, s:s, s:o, s:s}", "name", node->name, "role",
                     role_names[node->role], "domain", node->domain->name, "address",
                     ipv4_json(node->address), "state", state_names[process->state]);
}

char *node_process_log_path(const struct node_process *process)
{
    return xasprintf("%s/logs/%s.log", process->supervisor->plan->out, process->node->name);
}

int node_process_open_log(const struct node_process *process)
{
    char *path = node_process_log_path(process);
    int log = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, DEFFILEMODE);
    free(path);
    return log;
}

static void note_event(struct node_process *process, const char *event, json_t *message)
{
    struct supervisor *supervisor = process->supervisor;
    json_object_set_new(message, "node", json_string(process->node->name));
    timeline_write(supervisor->timeline, message);
    if (strcmp(event, "data-link") == 0) {
        usec_t time = SECONDS(json_get_number(message, "time"));
        if (time > supervisor->last_discovery)
            supervisor->last_discovery = time;
    }
    calls_note_event(supervisor->calls, process, event, message);
}

static void on_message(void *context, json_t *message)
{
    struct node_process *process = context;
    lab_name_nodes(process->supervisor->lab, message);
    const char *event = json_get_string(message, "event");
    if (event)
        note_event(process, event, message);
    else
        node_poll_note_answer(process, message);
}

/* A node whose socket has closed is exiting, and SIGCHLD will say how. */
static void on_closed(void *context, const char *problem)
{
    struct node_process *process = context;
    if (problem) {
        log_line("node %s: %s", process->node->name, problem);
        kill(process->pid, SIGKILL);
    }
}

static const struct json_stream_handler handler = {on_message, on_closed};

/* posix_spawn(), because fork() would copy a large lab's page tables once for each node. */
static int spawn(struct node_process *process, int socket, int log)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    if (log >= 0)
        posix_spawn_file_actions_adddup2(&actions, log, STDERR_FILENO);
    posix_spawn_file_actions_adddup2(&actions, socket, NODE_SOCKET_FD);
    posix_spawn_file_actions_addclosefrom_np(&actions, NODE_SOCKET_FD + 1);
    char *argv[] = {"asonlab-node", (char *)process->node->name, NULL};
    move_to(process->namespace);
    int error = posix_spawn(&process->pid, process->supervisor->plan->node_program, &actions, NULL,
                            argv, environ);
    move_to(process->supervisor->home);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

/*
 * Each node of a large lab gets a smaller share of the processor. Otherwise the switches and the
 * supervisor, which serve them all, would each get a thousandth, and repeats would fill the queues.
 */
static void lower_priority(const struct node_process *process)
{
    double crowding = (double)process->supervisor->lab->node_count / NODES_AT_FULL_PRIORITY;
    if (crowding <= 1)
        return;
    int niceness = getpriority(PRIO_PROCESS, 0) + (int)(log(crowding) / log(SHARE_PER_NICENESS));
    if (setpriority(PRIO_PROCESS, (id_t)process->pid, niceness) != 0)
        tuning_refused("the nodes' priority", strerror(errno));
}

static json_t *configuration(const struct node_process *process)
{
    const struct supervisor *supervisor = process->supervisor;
    json_t *config = lab_node_config(supervisor->lab, process->node);
    json_t *bridge = wiring_switch_config(supervisor->wiring, process->node);
    if (bridge)
        json_object_set_new(config, "switch", bridge);
    json_object_set_new(config, "restarts", json_integer(process->starts));
    return config;
}

static bool start_node_program(struct node_process *process, struct failure *failure)
{
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot start node %s", process->node->name);
    int log = node_process_open_log(process);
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
    process->stream =
        json_stream_open(process->supervisor->base, pair[0], NODE_LINE_MAX, &handler, process);
    json_stream_send(process->stream, configuration(process));
    return true;
}

bool node_process_start(struct node_process *process, struct failure *failure)
{
    bool is_external = process->node->role == ROLE_EXTERNAL;
    if (!(is_external ? external_start : start_node_program)(process, failure))
        return false;
    process->state = PROCESS_UP;
    process->starts++;
    free(process->crash);
    process->crash = NULL;
    return true;
}

void node_process_ended(struct node_process *process)
{
    if (process->state == PROCESS_UP)
        process->state = PROCESS_CRASHED;
    process->pid = 0;
    json_stream_free(process->stream);
    process->stream = NULL;
    node_poll_note_death(process);
    calls_note_death(process->supervisor->calls, process);
}
