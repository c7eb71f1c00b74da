#include "emu/cli/api/lines.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

enum {
    READ_SIZE = 1 << 16,
};

bool is_ready(int fd, short events)
{
    return poll(&(struct pollfd){.fd = fd, .events = events}, 1, 0) > 0;
}

bool line_reader_fill(struct line_reader *reader, int fd)
{
    if (reader->taken)
        buffer_consume(&reader->bytes, reader->taken);
    reader->searched -= reader->taken;
    reader->taken = 0;

    char block[READ_SIZE];
    errno = 0;
    ssize_t size = read(fd, block, sizeof block);
    if (size > 0)
        buffer_put(&reader->bytes, block, (size_t)size);
    return size > 0 || errno == EINTR || errno == EAGAIN;
}

bool line_reader_next(struct line_reader *reader, const char **line, size_t *length)
{
    const char *bytes = (const char *)reader->bytes.data;
    size_t unsearched = reader->bytes.size - reader->searched;
    const char *end = unsearched ? memchr(bytes + reader->searched, '\n', unsearched) : NULL;
    if (!end) {
        reader->searched = reader->bytes.size;
        return false;
    }
    *line = bytes + reader->taken;
    *length = (size_t)(end - *line);
    reader->taken = reader->searched = (size_t)(end + 1 - bytes);
    return true;
}

size_t line_reader_rest(const struct line_reader *reader)
{
    return reader->bytes.size - reader->taken;
}

void line_reader_clear(struct line_reader *reader)
{
    buffer_free(&reader->bytes);
    reader->taken = reader->searched = 0;
}

/* O_NONBLOCK would reach others who share the descriptor. A ready pipe takes PIPE_BUF bytes. */
bool line_writer_drain(struct line_writer *writer, int fd)
{
    while (line_writer_backlog(writer) && is_ready(fd, POLLOUT)) {
        ssize_t size = write(fd, writer->bytes.data + writer->written,
                             MIN(line_writer_backlog(writer), PIPE_BUF));
        if (size < 0)
            return errno == EINTR || errno == EAGAIN;
        writer->written += (size_t)size;
    }
    if (writer->written && writer->written >= line_writer_backlog(writer)) {
        buffer_consume(&writer->bytes, writer->written);
        writer->written = 0;
    }
    return true;
}
