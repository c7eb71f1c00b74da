#include "emu/supervisor/control.h"

#include "emu/calls/calls.h"
#include "emu/expect/clean.h"
#include "emu/expect/reach.h"
#include "emu/expect/traffic.h"
#include "emu/real/crash.h"
#include "emu/real/external.h"
#include "emu/supervisor/converge.h"
#include "emu/supervisor/faults.h"
#include "emu/supervisor/inspect.h"
#include "emu/supervisor/timeline.h"
#include "lib/json.h"
#include "lib/json_stream.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>
#include <utlist.h>

#define ACCEPT_RETRY MILLISECONDS(100)

struct connection {
    struct control *control;
    int fd;
    struct json_stream *stream;
    struct connection *prev, *next;
};

struct control {
    struct supervisor *supervisor;
    struct event *listening, *retry;
    struct connection *connections, *launcher;
    struct lab_request *requests;
    size_t connection_count, request_count;
};

static void request_enter(struct lab_request *request);
static void request_down(struct lab_request *request);

static const struct request_kind {
    const char *command;
    void (*handle)(struct lab_request *request);
    bool needs_health; /* it fails while something is crashed; the others help to find out why */
} request_kinds[] = {
    {"info", inspect_info, false},
    {"lab", inspect_lab, false},
    {"show", inspect_show, false},
    {"node.ls", inspect_nodes, false},
    {"link.ls", inspect_links, false},
    {"node.request", inspect_request, false},
    {"event", inspect_add_event, false},
    {"capture.flush", inspect_capture, false},
    {"wait", converge_wait, true},
    {"call.add", calls_add, true},
    {"call.del", calls_delete, true},
    {"call.show", calls_show, false},
    {"call.ls", calls_list, false},
    {"expect.traffic", traffic_expect, true},
    {"expect.no-traffic", traffic_expect_none, true},
    {"expect.reach", reach_expect, true},
    {"expect.no-reach", reach_expect_none, true},
    {"expect.clean", clean_expect, true},
    {"expect.state", calls_expect_state, true},
    {"link.cut", faults_cut, false},
    {"link.mend", faults_mend, false},
    {"link.set", faults_set, false},
    {"node.kill", faults_kill, false},
    {"node.start", faults_start, false},
    {"enter", request_enter, false},
    {"down", request_down, false},
};

/* Requests */

json_t *control_error(enum exit_status status, const char *text)
{
    json_t *string = json_string(text);
    if (!string) {
        /* A path need not be UTF-8, and a long text may have been cut inside a character. */
        char *ascii = xstrdup(text);
        for (char *c = ascii; *c; c++)
            if ((unsigned char)*c > '~')
                *c = '?';
        string = json_string(ascii);
        free(ascii);
    }
    return json_pack("{s:{s:i, s:o}}", "error", "status", status, "text", string);
}

static void send_answer(struct lab_request *request, json_t *answer)
{
    if (!request->connection) {
        json_decref(answer);
        return;
    }
    timeline_flush(request->supervisor->timeline);
    json_object_set(answer, "id", json_object_get(request->arguments, "id"));
    json_stream_send(request->connection->stream, answer);
    request->connection = NULL;
}

static void finish(struct lab_request *request, json_t *answer, json_t *result)
{
    struct control *control = request->supervisor->control;
    json_object_set_new(answer, "result", result ? result : json_null());
    send_answer(request, answer);
    DL_DELETE(control->requests, request);
    control->request_count--;
    json_decref(request->arguments);
    free(request);
}

void lab_request_reply(struct lab_request *request, json_t *result)
{
    finish(request, json_object(), result);
}

void lab_request_fail(struct lab_request *request, json_t *result, enum exit_status status,
                      const char *format, ...)
{
    struct failure failure;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(failure.text, sizeof failure.text, format, arguments);
    va_end(arguments);
    finish(request, control_error(status, failure.text), result);
}

bool lab_request_fail_on_error(struct lab_request *request, const struct node_poll_outcome *outcome)
{
    const json_t *error = node_poll_first_error(outcome);
    if (error)
        lab_request_fail(request, NULL, EXIT_REFUSED, "%s: %s", json_get_string(error, "node"),
                         json_get_string(error, "reason"));
    return error != NULL;
}

struct node_process *lab_request_node_named(struct lab_request *request, const char *name)
{
    struct supervisor *supervisor = request->supervisor;
    struct failure failure;
    const struct lab_node *node = lab_require_node(supervisor->lab, name ? name : "", &failure);
    if (node)
        return &supervisor->processes[node->index];
    lab_request_fail(request, NULL, failure.status, "%s", failure.text);
    return NULL;
}

struct node_process *lab_request_node(struct lab_request *request, const char *key)
{
    return lab_request_node_named(request, json_get_string(request->arguments, key));
}

bool lab_request_is_abandoned(const struct lab_request *request)
{
    return request->connection == NULL;
}

usec_t lab_request_timeout(const struct lab_request *request)
{
    double seconds = json_get_number(request->arguments, "timeout_s");
    return seconds > 0 ? SECONDS(seconds < INT_MAX ? seconds : INT_MAX) : 0;
}

void control_fail_pending(struct control *control, const char *report)
{
    struct lab_request *request;
    DL_FOREACH(control->requests, request)
        if (request->kind->needs_health)
            send_answer(request, control_error(EXIT_REFUSED, report));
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

static void request_enter(struct lab_request *request)
{
    const struct node_process *process = lab_request_node(request, "node");
    if (!process)
        return;
    int fds[ENTRANCE_COUNT];
    for (enum entrance kind = 0; kind < ENTRANCE_COUNT; kind++)
        fds[kind] = kind == ENTRANCE_NETWORK ? dup(process->namespace) : isolation_open(kind);
    int mounts = external_open_mounts(process);
    if (mounts >= 0) {
        close(fds[ENTRANCE_MOUNT]);
        fds[ENTRANCE_MOUNT] = mounts;
    }
    if (send_descriptors(request->connection->fd, fds))
        lab_request_reply(request,
                          json_pack("{s:s}", "registry", request->supervisor->plan->registry.path));
    else
        lab_request_fail(request, NULL, EXIT_MACHINE, "cannot enter node %s: %s",
                         process->node->name, strerror(errno));
    for (size_t i = 0; i < ENTRANCE_COUNT; i++)
        close(fds[i]);
}

static void request_down(struct lab_request *request)
{
    struct supervisor *supervisor = request->supervisor;
    timeline_add(supervisor->timeline, "lab-stop", NULL);
    lab_request_reply(request, inspect_totals(supervisor));
    supervisor_exit(supervisor);
}

/* Connections */

static const struct request_kind *find_kind(const char *command)
{
    static const struct request_kind unknown = {0};
    for (size_t i = 0; command && i < ARRAY_SIZE(request_kinds); i++)
        if (strcmp(command, request_kinds[i].command) == 0)
            return &request_kinds[i];
    return &unknown;
}

static void on_message(void *context, json_t *message)
{
    struct connection *connection = context;
    struct control *control = connection->control;
    struct lab_request *request = xcalloc(1, sizeof *request);
    *request = (struct lab_request){
        .supervisor = control->supervisor,
        .arguments = json_incref(message),
        .connection = connection,
        .kind = find_kind(json_get_string(message, "command")),
    };
    DL_APPEND(control->requests, request);
    control->request_count++;

    const char *crash = crash_report(control->supervisor);
    if (!request->kind->handle)
        lab_request_fail(
            request, NULL, EXIT_USAGE,
            "the lab does not know this request. Was another version of asonlab used to "
            "start it?");
    else if (control->request_count > CONTROL_REQUESTS_MAX && request->kind->handle != request_down)
        lab_request_fail(request, NULL, EXIT_USAGE, "a lab works on at most %d requests at once",
                         CONTROL_REQUESTS_MAX);
    else if (crash && request->kind->needs_health)
        lab_request_fail(request, NULL, EXIT_REFUSED, "%s", crash);
    else
        request->kind->handle(request);
}

static void close_connection(struct connection *connection)
{
    struct control *control = connection->control;
    struct lab_request *request;
    DL_FOREACH(control->requests, request)
        if (request->connection == connection)
            request->connection = NULL;
    if (control->launcher == connection)
        control->launcher = NULL;
    DL_DELETE(control->connections, connection);
    control->connection_count--;
    json_stream_free(connection->stream);
    free(connection);
}

static void dismiss(struct connection *connection, const char *why)
{
    char *text = xasprintf("the lab closed the connection: %s", why);
    json_stream_send(connection->stream, control_error(EXIT_USAGE, text));
    free(text);
    close_connection(connection);
}

static void on_closed(void *context, const char *problem)
{
    struct connection *connection = context;
    struct supervisor *supervisor = connection->control->supervisor;
    if (connection == connection->control->launcher &&
        !(supervisor->plan->detach && supervisor->summary))
        supervisor_exit(supervisor);
    if (problem)
        dismiss(connection, problem);
    else
        close_connection(connection);
}

static struct connection *add_connection(struct control *control, int fd)
{
    static const struct json_stream_handler handler = {on_message, on_closed};
    struct connection *connection = xcalloc(1, sizeof *connection);
    connection->control = control;
    connection->fd = fd;
    connection->stream =
        json_stream_open(control->supervisor->base, fd, CONTROL_LINE_MAX, &handler, connection);
    DL_APPEND(control->connections, connection);
    control->connection_count++;
    return connection;
}

/* The directory keeps others out; this holds even if its owner opens it up later. */
static bool is_own_user(int fd)
{
    struct ucred peer;
    return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer}) == 0 &&
           peer.uid == geteuid();
}

static void on_retry(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct control *control = context;
    event_add(control->listening, NULL);
}

/* Past the limit on connections or on descriptors, a command waits its turn in the backlog. */
static void on_connection(evutil_socket_t listener, short what, void *context)
{
    (void)what;
    struct control *control = context;
    int fd = control->connection_count < CONTROL_CONNECTIONS_MAX
                 ? accept4(listener, NULL, NULL, SOCK_CLOEXEC)
                 : -1;
    if (fd < 0) {
        event_del(control->listening);
        supervisor_schedule(control->retry, ACCEPT_RETRY);
        return;
    }
    struct connection *connection = add_connection(control, fd);
    if (!is_own_user(fd))
        dismiss(connection, "it belongs to another user");
}

struct control *control_open(struct supervisor *supervisor)
{
    struct control *control = xcalloc(1, sizeof *control);
    control->supervisor = supervisor;
    control->launcher = add_connection(control, supervisor->plan->launcher);
    control->retry = evtimer_new(supervisor->base, on_retry, control);
    control->listening = event_new(supervisor->base, supervisor->plan->listener,
                                   EV_READ | EV_PERSIST, on_connection, control);
    event_add(control->listening, NULL);
    return control;
}

void control_close(struct control *control)
{
    struct connection *connection, *next;
    DL_FOREACH_SAFE(control->connections, connection, next)
        close_connection(connection);
}

void control_tell_launcher(struct control *control, json_t *message)
{
    if (!control->launcher) {
        json_decref(message);
        return;
    }
    timeline_flush(control->supervisor->timeline);
    json_stream_send(control->launcher->stream, message);
    json_stream_flush(control->launcher->stream);
}
