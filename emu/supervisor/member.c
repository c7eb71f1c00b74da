#include "emu/supervisor/member.h"

#include "emu/supervisor/calls.h"
#include "emu/supervisor/external.h"
#include "emu/supervisor/survey.h"
#include "emu/supervisor/timeline.h"
#include "emu/wiring/namespace.h"
#include "emu/wiring/wiring.h"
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

bool members_create(struct supervisor *supervisor, struct failure *failure)
{
    const struct lab *lab = supervisor->lab;
    supervisor->members = xcalloc(lab->node_count, sizeof *supervisor->members);
    for (size_t i = 0; i < lab->node_count; i++) {
        int namespace = namespace_create(failure);
        if (namespace < 0)
            return false;
        supervisor->members[i] = (struct member){
            .supervisor = supervisor, .node = &lab->nodes[i], .namespace = namespace};
    }
    move_to(supervisor->home);
    return true;
}

struct member *member_named(const struct supervisor *supervisor, const char *name)
{
    const struct lab_node *node = name ? lab_find_node(supervisor->lab, name) : NULL;
    return node ? &supervisor->members[node->index] : NULL;
}

struct member *member_with_pid(const struct supervisor *supervisor, pid_t pid)
{
    for (size_t i = 0; i < supervisor->lab->node_count; i++)
        if (supervisor->members[i].pid == pid)
            return &supervisor->members[i];
    return NULL;
}

int member_socket(const struct member *member, int domain, int type, int protocol)
{
    move_to(member->namespace);
    int fd = socket(domain, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);
    move_to(member->supervisor->home);
    return fd;
}

json_t *member_row(const struct member *member)
{
    const struct lab_node *node = member->node;
    return json_pack("{s:s, s:s, s:s, s:o, s:s}", "name", node->name, "role",
                     role_names[node->role], "domain", node->domain->name, "address",
                     ipv4_json(node->address), "state", state_names[member->state]);
}

char *member_log_path(const struct member *member)
{
    return xasprintf("%s/logs/%s.log", member->supervisor->plan->out, member->node->name);
}

int member_open_log(const struct member *member)
{
    char *path = member_log_path(member);
    int log = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, DEFFILEMODE);
    free(path);
    return log;
}

static void note_event(struct member *member, const char *event, json_t *message)
{
    struct supervisor *supervisor = member->supervisor;
    json_object_set_new(message, "node", json_string(member->node->name));
    timeline_write(supervisor->timeline, message);
    if (strcmp(event, "data-link") == 0) {
        usec_t time = SECONDS(json_get_number(message, "time"));
        if (time > supervisor->last_discovery)
            supervisor->last_discovery = time;
    }
    calls_note_event(supervisor->calls, member, event, message);
}

static void on_message(void *context, json_t *message)
{
    struct member *member = context;
    lab_name_nodes(member->supervisor->lab, message);
    const char *event = json_get_string(message, "event");
    if (event)
        note_event(member, event, message);
    else
        survey_note_answer(member, message);
}

/* A node whose socket has closed is exiting, and SIGCHLD will say how. */
static void on_closed(void *context, const char *problem)
{
    struct member *member = context;
    if (problem) {
        log_line("node %s: %s", member->node->name, problem);
        kill(member->pid, SIGKILL);
    }
}

static const struct json_stream_handler handler = {on_message, on_closed};

/* posix_spawn(), because fork() would copy a large lab's page tables once for each node. */
static int spawn(struct member *member, int socket, int log)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    if (log >= 0)
        posix_spawn_file_actions_adddup2(&actions, log, STDERR_FILENO);
    posix_spawn_file_actions_adddup2(&actions, socket, NODE_SOCKET_FD);
    posix_spawn_file_actions_addclosefrom_np(&actions, NODE_SOCKET_FD + 1);
    char *argv[] = {"asonlab-node", (char *)member->node->name, NULL};
    move_to(member->namespace);
    int error = posix_spawn(&member->pid, member->supervisor->plan->node_program, &actions, NULL,
                            argv, environ);
    move_to(member->supervisor->home);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

/*
 * Each node of a large lab gets a smaller share of the processor. Otherwise the switches and the
 * supervisor, which serve them all, would each get a thousandth, and repeats would fill the queues.
 */
static void lower_priority(const struct member *member)
{
    double crowding = (double)member->supervisor->lab->node_count / NODES_AT_FULL_PRIORITY;
    if (crowding <= 1)
        return;
    int niceness = getpriority(PRIO_PROCESS, 0) + (int)(log(crowding) / log(SHARE_PER_NICENESS));
    if (setpriority(PRIO_PROCESS, (id_t)member->pid, niceness) != 0)
        tuning_refused("the nodes' priority", strerror(errno));
}

static json_t *configuration(const struct member *member)
{
    const struct supervisor *supervisor = member->supervisor;
    json_t *config = lab_node_config(supervisor->lab, member->node);
    json_t *bridge = wiring_switch_config(supervisor->wiring, member->node);
    if (bridge)
        json_object_set_new(config, "switch", bridge);
    json_object_set_new(config, "restarts", json_integer(member->starts));
    return config;
}

static bool start_node_program(struct member *member, struct failure *failure)
{
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot start node %s", member->node->name);
    int log = member_open_log(member);
    int error = spawn(member, pair[1], log);
    close(pair[1]);
    if (log >= 0)
        close(log);
    if (error) {
        close(pair[0]);
        return fail(failure, EXIT_MACHINE, "cannot start node %s: %s", member->node->name,
                    strerror(error));
    }
    lower_priority(member);
    member->stream =
        json_stream_open(member->supervisor->base, pair[0], NODE_LINE_MAX, &handler, member);
    json_stream_send(member->stream, configuration(member));
    return true;
}

bool member_start(struct member *member, struct failure *failure)
{
    bool is_external = member->node->role == ROLE_EXTERNAL;
    if (!(is_external ? external_start : start_node_program)(member, failure))
        return false;
    member->state = MEMBER_UP;
    member->starts++;
    free(member->crash);
    member->crash = NULL;
    return true;
}

void member_ended(struct member *member)
{
    if (member->state == MEMBER_UP)
        member->state = MEMBER_CRASHED;
    member->pid = 0;
    json_stream_free(member->stream);
    member->stream = NULL;
    survey_note_death(member);
    calls_note_death(member->supervisor->calls, member);
}
