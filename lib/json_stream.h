/* JSON objects, one to a line, over a stream socket: how the launcher and the nodes talk. */
#ifndef LIB_JSON_STREAM_H
#define LIB_JSON_STREAM_H

#include <event2/event.h>
#include <jansson.h>

struct json_stream;

/* Either handler may free the stream. */
struct json_stream_handler {
    /* `message` is an object, and is borrowed. */
    void (*message)(void *context, json_t *message);
    /* Nothing follows this. `problem` is NULL if the peer simply closed its end. */
    void (*closed)(void *context, const char *problem);
};

/* Takes over `fd`. A line longer than `line_max` bytes ends the stream. */
struct json_stream *json_stream_open(struct event_base *base, int fd, size_t line_max,
                                     const struct json_stream_handler *handler, void *context);

/* Queues `message`, and takes its reference. */
void json_stream_send(struct json_stream *stream, json_t *message);

/* Writes what the socket takes without waiting for the event loop. */
void json_stream_flush(struct json_stream *stream);

/* How many bytes are queued, and not yet written. */
size_t json_stream_backlog(const struct json_stream *stream);

/* Flushes it, and closes it. */
void json_stream_free(struct json_stream *stream);

#endif
