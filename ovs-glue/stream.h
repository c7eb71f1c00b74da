/* A Unix stream connection to an Open vSwitch daemon, cut into the messages of some protocol. */
#ifndef OVS_GLUE_STREAM_H
#define OVS_GLUE_STREAM_H

#include "lib/cursor.h"
#include "lib/failure.h"

#include <event2/event.h>

struct ovs_stream;

/* No handler may close the stream. */
struct ovs_stream_handler {
    /* The size of the first message in `bytes`, or 0 while it is incomplete. */
    size_t (*measure)(struct cursor bytes);
    /* Returns NULL, or what is wrong with the message, which ends the stream. */
    const char *(*message)(void *context, struct cursor message);
    /* Nothing follows this. */
    void (*lost)(void *context, const char *why);
    /* How often to connect and send everything again, if hung up on before ovs_stream_confirm(). */
    unsigned redials;
};

struct ovs_stream *ovs_stream_open(struct event_base *base, const char *path,
                                   const struct ovs_stream_handler *handler, void *context,
                                   struct failure *failure);
void ovs_stream_close(struct ovs_stream *stream);

/* Never waits, and never calls a handler. */
void ovs_stream_send(struct ovs_stream *stream, struct cursor bytes);

/* The daemon has shown that it reads what is sent. */
void ovs_stream_confirm(struct ovs_stream *stream);

/* Whether something listens at `path` yet. */
bool ovs_stream_is_offered(const char *path);

/*
 * For a caller that has nothing else to do: runs `base`, which is its own, until `*done`.
 * Fails if the daemon at `path` stays silent for minutes.
 */
bool ovs_stream_await(struct event_base *base, const bool *done, const char *path,
                      struct failure *failure);

#endif
