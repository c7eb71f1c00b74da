#include "ovs-glue/stream.h"

#include "lib/buffer.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    READ_SIZE = 8192,
    PATIENCE_S = 120,
};

struct ovs_stream {
    int fd;
    struct event *readable, *writable;
    struct buffer input, output;
    const struct ovs_stream_handler *handler;
    void *context;
    char *path;

    /* Until ovs_stream_confirm(): all that has been sent, and how often it may be sent anew. */
    struct buffer opening;
    unsigned redials;
};

static int connect_to(const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (strlen(path) >= sizeof address.sun_path) {
        errno = ENAMETOOLONG;
        return -1;
    }
    memcpy(address.sun_path, path, strlen(path) + 1);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof address) < 0) {
        int error = errno;
        close(fd);
        errno = error;
        return -1;
    }
    return fd;
}

/* Hands over each whole message of the input. Returns NULL, or what was wrong with one. */
static const char *deliver(struct ovs_stream *stream)
{
    struct cursor input = buffer_cursor(&stream->input);
    const char *problem = NULL;
    for (size_t size; !problem && (size = stream->handler->measure(input)) != 0;)
        problem = stream->handler->message(stream->context, cursor_take(&input, size));
    buffer_consume(&stream->input, stream->input.size - input.left);
    return problem;
}

static bool redial(struct ovs_stream *stream)
{
    int fd = stream->redials ? connect_to(stream->path) : -1;
    if (fd < 0)
        return false;
    stream->redials--;
    event_del(stream->readable);
    event_del(stream->writable);
    dup3(fd, stream->fd, O_CLOEXEC);
    close(fd);
    stream->input.size = stream->output.size = 0;
    buffer_put(&stream->output, stream->opening.data, stream->opening.size);
    event_add(stream->readable, NULL);
    event_active(stream->writable, EV_WRITE, 0);
    return true;
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct ovs_stream *stream = context;
    uint8_t bytes[READ_SIZE];
    ssize_t size = recv(fd, bytes, sizeof bytes, MSG_DONTWAIT);
    if (size < 0 && (errno == EAGAIN || errno == EINTR))
        return;
    if (size <= 0 && redial(stream))
        return;
    const char *problem = "Open vSwitch closed the connection";
    if (size > 0) {
        buffer_put(&stream->input, bytes, (size_t)size);
        problem = deliver(stream);
    }
    if (problem) {
        event_del(stream->readable);
        stream->handler->lost(stream->context, problem);
    }
}

/* If the connection is broken the output is dropped, and the reading side reports it. */
static void on_writable(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct ovs_stream *stream = context;
    struct buffer *output = &stream->output;
    ssize_t sent = send(fd, output->data, output->size, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent >= 0)
        buffer_consume(output, (size_t)sent);
    else if (errno != EAGAIN && errno != EINTR)
        buffer_free(output);
    if (output->size)
        event_add(stream->writable, NULL);
}

struct ovs_stream *ovs_stream_open(struct event_base *base, const char *path,
                                   const struct ovs_stream_handler *handler, void *context,
                                   struct failure *failure)
{
    int fd = connect_to(path);
    if (fd < 0) {
        fail_errno(failure, EXIT_MACHINE, "cannot reach Open vSwitch at %s", path);
        return NULL;
    }
    struct ovs_stream *stream = xcalloc(1, sizeof *stream);
    *stream = (struct ovs_stream){
        .fd = fd,
        .readable = event_new(base, fd, EV_READ | EV_PERSIST, on_readable, stream),
        .writable = event_new(base, fd, EV_WRITE, on_writable, stream),
        .handler = handler,
        .context = context,
        .path = xstrdup(path),
        .redials = handler->redials,
    };
    event_add(stream->readable, NULL);
    return stream;
}

void ovs_stream_close(struct ovs_stream *stream)
{
    if (!stream)
        return;
    event_free(stream->readable);
    event_free(stream->writable);
    close(stream->fd);
    buffer_free(&stream->input);
    buffer_free(&stream->output);
    buffer_free(&stream->opening);
    free(stream->path);
    free(stream);
}

/* The write is left to the end of this turn of the loop, so that a burst is one system call. */
void ovs_stream_send(struct ovs_stream *stream, struct cursor bytes)
{
    if (!stream->output.size)
        event_active(stream->writable, EV_WRITE, 0);
    buffer_put(&stream->output, bytes.data, bytes.left);
    if (stream->redials)
        buffer_put(&stream->opening, bytes.data, bytes.left);
}

void ovs_stream_confirm(struct ovs_stream *stream)
{
    stream->redials = 0;
    buffer_free(&stream->opening);
}

bool ovs_stream_is_offered(const char *path)
{
    int fd = connect_to(path);
    if (fd >= 0)
        close(fd);
    return fd >= 0;
}

static void on_time_out(evutil_socket_t fd, short what, void *timed_out)
{
    (void)fd;
    (void)what;
    *(bool *)timed_out = true;
}

bool ovs_stream_await(struct event_base *base, const bool *done, const char *path,
                      struct failure *failure)
{
    bool timed_out = false;
    struct event *timer = evtimer_new(base, on_time_out, &timed_out);
    evtimer_add(timer, &(struct timeval){.tv_sec = PATIENCE_S});
    while (!*done && !timed_out)
        event_base_loop(base, EVLOOP_ONCE);
    event_free(timer);
    return *done || fail(failure, EXIT_MACHINE, "Open vSwitch has not answered at %s for %d s",
                         path, PATIENCE_S);
}
