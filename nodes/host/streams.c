/* TCP connections, on libevent's stream buffers. */
#include "lib/log.h"
#include "lib/tuning.h"
#include "nodes/host/host.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>
#include <unistd.h>

enum {
    LINGER_SECONDS = 5, /* for what a closed stream has not yet sent */
};

struct tcp_stream {
    struct stream stream;
    struct host *host;
    struct bufferevent *socket;
};

static void tune(int fd)
{
    TUNE_SOCKET(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    TUNE_SOCKET(fd, IPPROTO_IP, IP_TOS, IPTOS_PREC_INTERNETCONTROL);
}

static void on_readable(struct bufferevent *socket, void *context)
{
    struct tcp_stream *tcp = context;
    /* A copy, because the handler may close the stream while it reads. */
    size_t size = evbuffer_get_length(bufferevent_get_input(socket));
    uint8_t *bytes = xcalloc(size, 1);
    bufferevent_read(socket, bytes, size);
    host_wake(tcp->host);
    status_note_activity(tcp->host->node);
    tcp->stream.handler->received(&tcp->stream, cursor_over(bytes, size));
    free(bytes);
}

static void on_event(struct bufferevent *socket, short what, void *context)
{
    struct tcp_stream *tcp = context;
    host_wake(tcp->host);
    if (what & BEV_EVENT_CONNECTED) {
        tcp->stream.handler->connected(&tcp->stream);
        return;
    }
    bufferevent_setcb(socket, NULL, NULL, NULL, NULL);
    tcp->stream.handler->ended(&tcp->stream);
}

static struct tcp_stream *wrap(struct host *host, int fd, uint32_t local, uint32_t remote)
{
    struct tcp_stream *tcp = xcalloc(1, sizeof *tcp);
    tcp->stream = (struct stream){.local_address = local, .remote_address = remote};
    tcp->host = host;
    tcp->socket =
        bufferevent_socket_new(host->base, fd, BEV_OPT_CLOSE_ON_FREE | BEV_OPT_DEFER_CALLBACKS);
    bufferevent_setcb(tcp->socket, on_readable, NULL, on_event, tcp);
    return tcp;
}

static struct stream *stream_connect(struct platform *platform, uint32_t local, uint32_t remote,
                                     uint16_t port)
{
    struct host *host = host_of(platform);
    const struct sockaddr_in from = socket_address(local, 0), to = socket_address(remote, port);
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    struct tcp_stream *tcp = wrap(host, fd, local, remote);
    kernel_flush(host);
    tune(fd);
    if (fd < 0 || bind(fd, (const struct sockaddr *)&from, sizeof from) < 0 ||
        bufferevent_socket_connect(tcp->socket, (const struct sockaddr *)&to, sizeof to) < 0)
        bufferevent_trigger_event(tcp->socket, BEV_EVENT_ERROR, BEV_TRIG_DEFER_CALLBACKS);
    else
        bufferevent_enable(tcp->socket, EV_READ);
    return &tcp->stream;
}

static void stream_send(struct platform *platform, struct stream *stream, struct cursor bytes)
{
    (void)platform;
    struct bufferevent *socket = CONTAINER_OF(stream, struct tcp_stream, stream)->socket;
    if (evbuffer_get_length(bufferevent_get_output(socket)) <= STREAM_BACKLOG_MAX) {
        bufferevent_write(socket, bytes.data, bytes.left);
    } else if (bufferevent_get_enabled(socket)) {
        log_line("ending the connection to %s, which has left %d MiB unread",
                 IPV4_TEXT(stream->remote_address), STREAM_BACKLOG_MAX >> 20);
        /* The backlog then stays as it is, so nothing is ever sent after the gap. */
        bufferevent_disable(socket, EV_READ | EV_WRITE);
        bufferevent_trigger_event(socket, BEV_EVENT_ERROR, BEV_TRIG_DEFER_CALLBACKS);
    }
}

static void free_when_drained(struct bufferevent *socket, void *context)
{
    (void)context;
    bufferevent_free(socket);
}

static void free_on_event(struct bufferevent *socket, short what, void *context)
{
    (void)what;
    free_when_drained(socket, context);
}

static void stream_close(struct platform *platform, struct stream *stream)
{
    (void)platform;
    struct tcp_stream *tcp = CONTAINER_OF(stream, struct tcp_stream, stream);
    if (evbuffer_get_length(bufferevent_get_output(tcp->socket))) {
        bufferevent_disable(tcp->socket, EV_READ);
        bufferevent_setcb(tcp->socket, NULL, free_when_drained, free_on_event, NULL);
        bufferevent_set_timeouts(tcp->socket, NULL, &(struct timeval){.tv_sec = LINGER_SECONDS});
        bufferevent_enable(tcp->socket, EV_WRITE);
    } else {
        bufferevent_free(tcp->socket);
    }
    free(tcp);
}

static void on_accept(struct evconnlistener *source, evutil_socket_t fd, struct sockaddr *peer,
                      int peer_size, void *context)
{
    (void)source, (void)peer_size;
    struct host *host = context;
    struct sockaddr_in local = {0}, remote;
    memcpy(&remote, peer, sizeof remote);
    getsockname(fd, (struct sockaddr *)&local, &(socklen_t){sizeof local});
    tune(fd);
    host_wake(host);
    struct tcp_stream *tcp =
        wrap(host, fd, ntohl(local.sin_addr.s_addr), ntohl(remote.sin_addr.s_addr));
    bufferevent_enable(tcp->socket, EV_READ);
    if (!node_accept(host->node, ntohs(local.sin_port), &tcp->stream))
        stream_close(&host->platform, &tcp->stream);
}

bool streams_listen(struct host *host, const struct protocol *protocol, struct failure *failure)
{
    const struct sockaddr_in any = socket_address(INADDR_ANY, protocol->port);
    if (evconnlistener_new_bind(host->base, on_accept, host,
                                LEV_OPT_REUSEABLE | LEV_OPT_CLOSE_ON_EXEC, -1,
                                (const struct sockaddr *)&any, sizeof any))
        return true;
    return fail_errno(failure, EXIT_MACHINE, "cannot listen for %s", protocol->name);
}

void streams_install(struct platform *platform)
{
    platform->stream_connect = stream_connect;
    platform->stream_send = stream_send;
    platform->stream_close = stream_close;
}
