/* The state machine of one connection (RFC 4271, section 8.2.2). */
#include "nodes/bgp/speaker.h"

#include <stdio.h>

#define HOLD_TIME_BEFORE_OPEN SECONDS(240)
#define KEEPALIVE_PAUSE_LEAST SECONDS(1) /* section 4.4 */

enum {
    KEEPALIVES_PER_HOLD_TIME = 3
};

const char *const bgp_state_names[] = {
    "idle", "connect", "active", "open-sent", "open-confirm", "established",
};

static struct node *node_of(const struct bgp_connection *connection)
{
    return connection->peer->bgp->node;
}

static void send_and_free(const struct node *node, struct stream *stream, struct buffer *message)
{
    node->platform->stream_send(node->platform, stream, buffer_cursor(message));
    buffer_free(message);
}

static void note_error(struct bgp_connection *connection, const char *text)
{
    snprintf(connection->peer->last_error, sizeof connection->peer->last_error, "%s", text);
}

static void send_notification(struct node *node, struct stream *stream,
                              const struct bgp_error *error)
{
    struct buffer message = {0};
    bgp_notification_encode(&message, error);
    send_and_free(node, stream, &message);
    journal_count(node, "bgp.notifications_sent", 1);
}

static void notify(struct bgp_connection *connection, const struct bgp_error *error)
{
    send_notification(node_of(connection), connection->stream, error);
    note_error(connection, bgp_error_name(error->code));
}

static void notify_collision(struct node *node, struct stream *loser)
{
    send_notification(node, loser, &(struct bgp_error){.code = BGP_COLLISION});
    journal_count(node, "bgp.collisions", 1);
}

static void on_connected(struct stream *stream)
{
    bgp_connection_event(stream->owner, BGP_TCP_CONNECTED);
}

static void on_ended(struct stream *stream)
{
    bgp_connection_event(stream->owner, BGP_TCP_CONNECTION_FAILS);
}

void bgp_connection_adopt(struct bgp_connection *connection, struct stream *stream)
{
    static const struct stream_handler handler = {on_connected, bgp_receive, on_ended};
    connection->stream = stream;
    stream->handler = &handler;
    stream->owner = connection;
}

void bgp_connection_clear(struct bgp_connection *connection)
{
    struct platform *platform = node_of(connection)->platform;
    timer_stop(&connection->connect_retry);
    timer_stop(&connection->hold);
    timer_stop(&connection->keepalive);
    buffer_free(&connection->input);
    if (connection->stream)
        platform->stream_close(platform, connection->stream);
    connection->stream = NULL;
}

static void await_peer(struct bgp_connection *connection)
{
    bgp_connection_clear(connection);
    timer_start(&connection->connect_retry, bgp_peer_back_off(connection->peer));
}

static void dial(struct bgp_connection *connection)
{
    struct platform *platform = node_of(connection)->platform;
    const struct bgp_peer *peer = connection->peer;
    await_peer(connection);
    bgp_connection_adopt(connection, platform->stream_connect(platform, peer->local_address,
                                                              peer->address, BGP_PORT));
}

static void send_open(struct bgp_connection *connection)
{
    struct buffer message = {0};
    bgp_open_encode(&message, &connection->peer->bgp->open);
    send_and_free(node_of(connection), connection->stream, &message);
    timer_stop(&connection->connect_retry);
    timer_start(&connection->hold, HOLD_TIME_BEFORE_OPEN);
}

static void send_keepalive(struct bgp_connection *connection)
{
    struct buffer message = {0};
    bgp_keepalive_encode(&message);
    send_and_free(node_of(connection), connection->stream, &message);
    connection->keepalive_sent_at = node_now(node_of(connection));
    usec_t pause =
        node_jittered(node_of(connection), connection->hold_time / KEEPALIVES_PER_HOLD_TIME);
    if (connection->hold_time)
        timer_start(&connection->keepalive, MAX(pause, KEEPALIVE_PAUSE_LEAST));
}

static void restart_hold_timer(struct bgp_connection *connection)
{
    if (connection->hold_time)
        timer_start(&connection->hold, connection->hold_time + node_of(connection)->config.slack);
    else
        timer_stop(&connection->hold);
}

static void accept_open(struct bgp_connection *connection)
{
    uint16_t ours = connection->peer->bgp->open.hold_time, theirs = connection->open.hold_time;
    connection->hold_time = SECONDS(ours < theirs ? ours : theirs);
    send_keepalive(connection);
    restart_hold_timer(connection);
}

static void cease(struct bgp_connection *connection)
{
    notify(connection, &(struct bgp_error){.code = BGP_CEASE});
}

static void give_way(struct bgp_connection *connection)
{
    notify_collision(node_of(connection), connection->stream);
}

static void expire(struct bgp_connection *connection)
{
    notify(connection, &(struct bgp_error){.code = BGP_HOLD_TIMER_EXPIRED});
}

static void protest(struct bgp_connection *connection)
{
    journal_reject(node_of(connection), "bgp.rejected", connection->peer->address,
                   "a BGP message that state %s does not allow",
                   bgp_state_names[connection->state]);
    notify(connection, &(struct bgp_error){.code = BGP_FSM_ERROR});
}

static void note_loss(struct bgp_connection *connection)
{
    note_error(connection, "the TCP connection was closed");
    connection->peer->hung_up = true;
}

/* An event that a state does not list is ignored. Entering Idle drops the TCP connection. */
struct transition {
    bool listed;
    enum bgp_state next;
    void (*action)(struct bgp_connection *connection);
};

#define TO(state, action)                                                                          \
    {                                                                                              \
        true, state, action                                                                        \
    }

/* The rows that OpenSent, OpenConfirm and Established have in common. */
#define ENDINGS                                                                                    \
    [BGP_AUTOMATIC_STOP] = TO(BGP_IDLE, cease), [BGP_HOLD_TIMER_EXPIRES] = TO(BGP_IDLE, expire),   \
    [BGP_MESSAGE_ERROR] = TO(BGP_IDLE, NULL), [BGP_NOTIF_MSG] = TO(BGP_IDLE, NULL),                \
    [BGP_OPEN_COLLISION_DUMP] = TO(BGP_IDLE, give_way)

/* clang-format off */
static const struct transition transitions[BGP_STATES][BGP_EVENTS] = {
    [BGP_IDLE] = {
        [BGP_AUTOMATIC_START]         = TO(BGP_CONNECT, dial),
        [BGP_AUTOMATIC_START_PASSIVE] = TO(BGP_ACTIVE, await_peer),
    },
    [BGP_CONNECT] = {
        [BGP_AUTOMATIC_STOP]          = TO(BGP_IDLE, NULL),
        [BGP_CONNECT_RETRY_EXPIRES]   = TO(BGP_CONNECT, dial),
        [BGP_TCP_CONNECTED]           = TO(BGP_OPEN_SENT, send_open),
        [BGP_TCP_CONNECTION_FAILS]    = TO(BGP_IDLE, NULL),
        [BGP_OPEN_COLLISION_DUMP]     = TO(BGP_IDLE, NULL),
    },
    [BGP_ACTIVE] = {
        [BGP_AUTOMATIC_STOP]          = TO(BGP_IDLE, NULL),
        [BGP_CONNECT_RETRY_EXPIRES]   = TO(BGP_CONNECT, dial),
        [BGP_TCP_CONNECTED]           = TO(BGP_OPEN_SENT, send_open),
        [BGP_OPEN_COLLISION_DUMP]     = TO(BGP_IDLE, NULL),
    },
    [BGP_OPEN_SENT] = {
        ENDINGS,
        [BGP_TCP_CONNECTION_FAILS]    = TO(BGP_IDLE, NULL), /* and to Active at the next review */
        [BGP_OPEN_MSG]                = TO(BGP_OPEN_CONFIRM, accept_open),
        [BGP_KEEPALIVE_MSG]           = TO(BGP_IDLE, protest),
        [BGP_UPDATE_MSG]              = TO(BGP_IDLE, protest),
    },
    [BGP_OPEN_CONFIRM] = {
        ENDINGS,
        [BGP_TCP_CONNECTION_FAILS]    = TO(BGP_IDLE, NULL),
        [BGP_KEEPALIVE_TIMER_EXPIRES] = TO(BGP_OPEN_CONFIRM, send_keepalive),
        [BGP_OPEN_MSG]                = TO(BGP_IDLE, protest),
        [BGP_KEEPALIVE_MSG]           = TO(BGP_ESTABLISHED, restart_hold_timer),
        [BGP_UPDATE_MSG]              = TO(BGP_IDLE, protest),
    },
    [BGP_ESTABLISHED] = {
        ENDINGS,
        [BGP_TCP_CONNECTION_FAILS]    = TO(BGP_IDLE, note_loss),
        [BGP_KEEPALIVE_TIMER_EXPIRES] = TO(BGP_ESTABLISHED, send_keepalive),
        [BGP_OPEN_MSG]                = TO(BGP_IDLE, protest),
        [BGP_KEEPALIVE_MSG]           = TO(BGP_ESTABLISHED, restart_hold_timer),
        [BGP_UPDATE_MSG]              = TO(BGP_ESTABLISHED, restart_hold_timer),
    },
};
/* clang-format on */

static void change_state(struct bgp_connection *connection, enum bgp_state state)
{
    enum bgp_state old = connection->state;
    connection->state = state;
    if (state == BGP_IDLE) {
        bgp_connection_clear(connection);
        timer_start_within(&connection->peer->bgp->review, 0);
    }
    if (state == BGP_ESTABLISHED)
        bgp_peer_session_up(connection);
    else if (old == BGP_ESTABLISHED)
        bgp_peer_session_down(connection->peer);
}

void bgp_connection_event(struct bgp_connection *connection, enum bgp_event event)
{
    const struct transition *transition = &transitions[connection->state][event];
    if (transition->action)
        transition->action(connection);
    if (transition->listed && transition->next != connection->state)
        change_state(connection, transition->next);
}

void bgp_connection_refuse(struct bgp_connection *connection, const struct bgp_error *error)
{
    journal_reject(node_of(connection), "bgp.rejected", connection->peer->address,
                   "a BGP message: %s", bgp_error_name(error->code));
    notify(connection, error);
    bgp_connection_event(connection, BGP_MESSAGE_ERROR);
}

/* The peer may have restarted unseen. Then a KEEPALIVE draws the reset that ends the session. */
void bgp_connection_turn_away(struct bgp_connection *established, struct stream *second)
{
    struct node *node = node_of(established);
    notify_collision(node, second);
    usec_t wait = established->keepalive_sent_at + KEEPALIVE_PAUSE_LEAST - node_now(node);
    timer_start_within(&established->keepalive, wait > 0 ? wait : 0);
}

static void on_connect_retry(void *connection)
{
    bgp_connection_event(connection, BGP_CONNECT_RETRY_EXPIRES);
}

static void on_hold(void *connection)
{
    bgp_connection_event(connection, BGP_HOLD_TIMER_EXPIRES);
}

static void on_keepalive(void *connection)
{
    bgp_connection_event(connection, BGP_KEEPALIVE_TIMER_EXPIRES);
}

void bgp_connection_init(struct bgp_connection *connection, struct bgp_peer *peer)
{
    struct node *node = peer->bgp->node;
    connection->peer = peer;
    node_timer_init(node, &connection->connect_retry, on_connect_retry, connection);
    node_timer_init(node, &connection->hold, on_hold, connection);
    node_timer_init(node, &connection->keepalive, on_keepalive, connection);
}
