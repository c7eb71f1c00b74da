#include "pcap-tools/report/parts.h"

#include "lib/clock.h"

#include <arpa/inet.h>
#include <event2/buffer.h>
#include <event2/event.h>
#include <event2/http.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>

enum {
    HTTP_FORBIDDEN = 403,
    HEADERS_SIZE_MAX = 64 << 10, /* a browser sends every cookie of 127.0.0.1 */
    IDLE_SECONDS = 60,
    FAREWELL_SECONDS = 3,
    WATCHERS_MAX = 4, /* a browser opens six connections to a server, and needs some for the data */
};

#define SETTLING_TIME SECONDS(1)

struct report_server {
    struct event_base *base;
    struct evhttp *http;
    struct evhttp_request *watchers[WATCHERS_MAX]; /* of /end, the oldest first */
    size_t watcher_count, unsent;
    struct report_run run;
    struct sigaction sigpipe;
};

/*
 * A page of another site can point its own name at 127.0.0.1, but its requests then carry that
 * name. The port is free to differ, as it does through an SSH tunnel.
 */
static bool is_for_loopback(struct evhttp_request *request)
{
    const char *host = evhttp_find_header(evhttp_request_get_input_headers(request), "Host");
    static const char *const names[] = {"127.0.0.1", "localhost", "[::1]"};
    for (size_t i = 0; host && i < ARRAY_SIZE(names); i++) {
        if (strncasecmp(host, names[i], strlen(names[i])) != 0)
            continue;
        const char *port = host + strlen(names[i]);
        return !*port || (*port == ':' && strspn(port + 1, "0123456789") == strlen(port + 1));
    }
    return false;
}

static struct stat status_of(const struct report_server *server, const char *name)
{
    char *path = xasprintf("%s/%s", server->run.directory, name);
    struct stat status = {0};
    stat(path, &status);
    free(path);
    return status;
}

/*
 * Whatever the page shows comes with an event, so keep-alives alone do not make a new version.
 * There is one more once the events pause, for the messages that trail the last of them. A virtual
 * lab's capture grows only during a command, and `step` may bring a message and no event.
 */
static char *current_version(const struct report_server *server)
{
    struct stat events = status_of(server, "events.jsonl");
    usec_t changed = SECONDS(events.st_mtim.tv_sec) + events.st_mtim.tv_nsec / 1000;
    off_t captured = server->run.is_virtual ? status_of(server, "capture.pcapng").st_size : 0;
    return xasprintf("\"%lld-%lld-%lld-%d\"", (long long)changed, (long long)events.st_size,
                     (long long)captured, clock_wall() - changed > SETTLING_TIME);
}

static void send_content(struct evhttp_request *request, const char *type, struct buffer *content)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    evhttp_add_header(headers, "Content-Type", type);
    evhttp_add_header(headers, "Cache-Control", "no-store");
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    evhttp_add_header(headers, "Cross-Origin-Resource-Policy", "same-origin");
    if (evhttp_request_get_command(request) == EVHTTP_REQ_GET)
        evbuffer_add(evhttp_request_get_output_buffer(request), content->data, content->size);
    evhttp_send_reply(request, HTTP_OK, "OK", NULL);
    buffer_free(content);
}

static void send_run(const struct report_server *server, struct evhttp_request *request)
{
    struct buffer data = {0};
    report_put_data(&data, &server->run, true);
    send_content(request, "application/x-ndjson; charset=utf-8", &data);
}

static void send_data(const struct report_server *server, struct evhttp_request *request)
{
    const char *known =
        evhttp_find_header(evhttp_request_get_input_headers(request), "If-None-Match");
    char *version = current_version(server);
    evhttp_add_header(evhttp_request_get_output_headers(request), "ETag", version);
    if (known && strcmp(known, version) == 0) {
        evhttp_send_reply(request, HTTP_NOTMODIFIED, "Not Modified", NULL);
    } else {
        send_run(server, request);
    }
    free(version);
}

/*
 * /end is answered only when the lab ends, so that a page learns of it even if the browser has
 * slowed its timers. A page that has been closed cannot be told from one that waits, so the oldest
 * makes room; if it is still there, it asks again.
 */
static void add_watcher(struct report_server *server, struct evhttp_request *request)
{
    if (server->watcher_count == WATCHERS_MAX) {
        evhttp_send_reply(server->watchers[0], HTTP_NOCONTENT, "No Content", NULL);
        for (size_t i = 1; i < WATCHERS_MAX; i++)
            server->watchers[i - 1] = server->watchers[i];
        server->watcher_count--;
    }
    server->watchers[server->watcher_count++] = request;
}

static void on_sent(struct evhttp_connection *connection, void *context)
{
    (void)connection;
    struct report_server *server = context;
    if (--server->unsent == 0)
        event_base_loopbreak(server->base);
}

static void tell_watchers(struct report_server *server)
{
    for (size_t i = 0; i < server->watcher_count; i++) {
        struct evhttp_request *request = server->watchers[i];
        struct evhttp_connection *connection = evhttp_request_get_connection(request);
        if (connection) {
            server->unsent++;
            evhttp_connection_set_closecb(connection, on_sent, server);
        }
        evhttp_add_header(evhttp_request_get_output_headers(request), "Connection", "close");
        send_run(server, request);
    }
    server->watcher_count = 0;
    if (!server->unsent)
        return;
    event_base_loopexit(server->base, &(struct timeval){.tv_sec = FAREWELL_SECONDS});
    event_base_dispatch(server->base);
}

static void on_request(struct evhttp_request *request, void *context)
{
    struct report_server *server = context;
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    if (!is_for_loopback(request)) {
        evhttp_send_error(request, HTTP_FORBIDDEN, "Open this page as 127.0.0.1 or localhost");
    } else if (path && strcmp(path, "/") == 0) {
        struct buffer page = {0};
        report_put_page(&page, &server->run, true);
        send_content(request, "text/html; charset=utf-8", &page);
    } else if (path && strcmp(path, "/data") == 0) {
        send_data(server, request);
    } else if (path && strcmp(path, "/end") == 0) {
        add_watcher(server, request);
    } else {
        evhttp_send_error(request, HTTP_NOTFOUND, NULL);
    }
}

/* Not through libevent, which would print a warning of its own beside ours. */
static int listen_on_loopback(uint16_t *port, struct failure *failure)
{
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(*port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && evutil_make_listen_socket_reuseable(fd) == 0 &&
        bind(fd, (struct sockaddr *)&address, size) == 0 && listen(fd, SOMAXCONN) == 0 &&
        getsockname(fd, (struct sockaddr *)&address, &size) == 0) {
        *port = ntohs(address.sin_port);
        return fd;
    }
    fail(failure, EXIT_USAGE,
         "cannot listen on 127.0.0.1:%u (%m): choose another --port, or leave it out", *port);
    if (fd >= 0)
        evutil_closesocket(fd);
    return -1;
}

struct report_server *report_server_start(struct event_base *base, const struct report_run *run,
                                          uint16_t *port, struct failure *failure)
{
    int fd = listen_on_loopback(port, failure);
    if (fd < 0)
        return NULL;
    struct report_server *server = xcalloc(1, sizeof *server);
    server->run = *run;
    server->base = base;
    server->http = evhttp_new(base);
    evhttp_set_allowed_methods(server->http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
    evhttp_set_max_headers_size(server->http, HEADERS_SIZE_MAX);
    evhttp_set_max_body_size(server->http, 0);
    evhttp_set_timeout(server->http, IDLE_SECONDS);
    evhttp_set_gencb(server->http, on_request, server);
    evhttp_accept_socket(server->http, fd);
    sigaction(SIGPIPE, &(struct sigaction){.sa_handler = SIG_IGN}, &server->sigpipe);
    return server;
}

void report_server_stop(struct report_server *server, bool lab_has_ended)
{
    if (lab_has_ended)
        tell_watchers(server);
    evhttp_free(server->http);
    sigaction(SIGPIPE, &server->sigpipe, NULL);
    free(server);
}
