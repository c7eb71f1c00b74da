/* The platform's streams: TCP connections, whose news the node reads when it has its turn. */
#include "nodes/virtual/tcp.h"

#include <utlist.h>

static void announce(struct tcp_connection *connection)
{
    struct node *node = connection->machine->node;
    struct stream *stream = &connection->stream;
    connection->is_announced = true;
    if (!connection->is_passive)
        stream->handler->connected(stream);
    else if (!node || !node_accept(node, connection->local_port, stream))
        tcp_close(connection);
}

/* Any handler may close the stream, and then hears no more of it. */
static void serve(struct tcp_connection *connection)
{
    struct stream *stream = &connection->stream;
    if (connection->phase == TCP_PHASE_OPEN && !connection->is_announced && !connection->is_closed)
        announce(connection);
    if (connection->is_closed || !stream->handler)
        return;
    if (connection->unread.size) {
        struct buffer bytes = connection->unread;
        connection->unread = (struct buffer){0};
        if (connection->machine->node)
            status_note_activity(connection->machine->node);
        stream->handler->received(stream, buffer_cursor(&bytes));
        buffer_free(&bytes);
    }
    bool is_gone = connection->fin_received || connection->phase == TCP_PHASE_OVER;
    if (is_gone && !connection->is_closed && !connection->is_ended) {
        connection->is_ended = true;
        stream->handler->ended(stream);
    }
}

static void serve_all(struct machine *machine, void *data)
{
    (void)data;
    struct tcp_connection *connection;
    machine->streams_have_news = false;
    DL_FOREACH(machine->connections, connection)
        serve(connection);
}

static void note_news(struct machine *machine)
{
    if (!machine->streams_have_news)
        process_post(machine, JOB_PROCESS, 0, serve_all, 0);
    machine->streams_have_news = true;
}

static void stream_close(struct platform *platform, struct stream *stream)
{
    (void)platform;
    tcp_close(CONTAINER_OF(stream, struct tcp_connection, stream));
}

void streams_abandon(struct machine *machine)
{
    struct tcp_connection *connection;
    machine->streams_have_news = false;
    DL_FOREACH(machine->connections, connection)
        if (!connection->is_closed)
            tcp_close(connection);
}

void streams_init(struct machine *machine)
{
    machine->last_tcp_port = (uint16_t)random_u64(&machine->random);
    machine->tcp_news = note_news;
    machine->platform.stream_connect = tcp_connect;
    machine->platform.stream_send = tcp_send;
    machine->platform.stream_close = stream_close;
}
