/* Lines over descriptors that poll() has found ready. A zeroed reader or writer is ready. */
#ifndef EMU_CLI_API_LINES_H
#define EMU_CLI_API_LINES_H

#include "lib/buffer.h"

#include <stdbool.h>

struct line_reader {
    struct buffer bytes;
    size_t taken;    /* those before this have been given out */
    size_t searched; /* those before this hold no further line feed */
};

/* Reads once. False at the end, with errno 0, or on an error. */
bool line_reader_fill(struct line_reader *reader, int fd);

/* The next whole line without its line feed, until the reader is filled again. */
bool line_reader_next(struct line_reader *reader, const char **line, size_t *length);

/* The length of the line that is not yet whole. */
size_t line_reader_rest(const struct line_reader *reader);

/* Drops all that it holds. */
void line_reader_clear(struct line_reader *reader);

struct line_writer {
    struct buffer bytes; /* append to this */
    size_t written;
};

static inline size_t line_writer_backlog(const struct line_writer *writer)
{
    return writer->bytes.size - writer->written;
}

/* Writes as much as `fd` takes without blocking. False on an error. */
bool line_writer_drain(struct line_writer *writer, int fd);

bool is_ready(int fd, short events);

#endif
