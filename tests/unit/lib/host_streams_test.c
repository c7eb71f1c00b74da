/* A node's TCP streams, against a listener on loopback. */
#include "nodes/host/host.h"
#include "tests/support/test.h"

#include <netinet/in.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

struct news {
    bool connected, ended;
};

static void on_connected(struct stream *stream)
{
    ((struct news *)stream->owner)->connected = true;
}

static void on_ended(struct stream *stream)
{
    ((struct news *)stream->owner)->ended = true;
}

static int listen_on_loopback(uint16_t *port)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    REQUIRE(bind(fd, (struct sockaddr *)&address, sizeof address) == 0 && listen(fd, 1) == 0);
    getsockname(fd, (struct sockaddr *)&address, &(socklen_t){sizeof address});
    *port = ntohs(address.sin_port);
    return fd;
}

TEST(host_streams, a_stream_ends_once_its_peer_leaves_too_much_unread)
{
    static const struct stream_handler handler = {.connected = on_connected, .ended = on_ended};
    static const uint8_t chunk[1 << 20];
    struct host host = {.base = event_base_new()};
    struct platform *platform = &host.platform;
    struct news news = {0};
    uint16_t port;
    int listener = listen_on_loopback(&port);
    streams_install(platform);
    struct stream *stream =
        platform->stream_connect(platform, INADDR_LOOPBACK, INADDR_LOOPBACK, port);
    stream->handler = &handler;
    stream->owner = &news;
    while (!news.connected && !news.ended)
        event_base_loop(host.base, EVLOOP_ONCE);

    size_t sent = 0;
    for (; !news.ended && sent < 4 * (size_t)STREAM_BACKLOG_MAX; sent += sizeof chunk) {
        platform->stream_send(platform, stream, cursor_over(chunk, sizeof chunk));
        event_base_loop(host.base, EVLOOP_NONBLOCK);
    }
    CHECK(news.ended && sent > STREAM_BACKLOG_MAX);

    sighandler_t before = signal(SIGPIPE, SIG_IGN);
    close(listener);
    platform->stream_close(platform, stream);
    event_base_dispatch(host.base);
    event_base_free(host.base);
    signal(SIGPIPE, before);
}
