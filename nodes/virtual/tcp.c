#include "nodes/virtual/tcp.h"

#include <netinet/in.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>
#include <utlist.h>

/* The times and the numbers of tries are those of Linux. */
#define FIRST_TIMEOUT SECONDS(1)
#define TIMEOUT_LEAST MILLISECONDS(200)
#define TIMEOUT_MOST SECONDS(120)
#define FIN_WAIT SECONDS(60)
#define TIMESTAMP_TICK MILLISECONDS(1)

enum {
    SYN_RETRIES = 6,
    RETRIES = 15,
    MSS = INTERFACE_MTU - IP_HEADER_SIZE - TCP_HEADER_SIZE,
    SEGMENT_MAX = MSS - TCP_TIMESTAMPS_SIZE,
    WINDOW = UINT16_MAX,
    IN_FLIGHT_MAX = WINDOW - SEGMENT_MAX,
    FIRST_PORT = 32768,
    PORT_COUNT = 28232,
};

/* One that has overtaken a lost one. */
struct early_segment {
    struct tcp_segment segment;
    struct early_segment *prev, *next;
    uint8_t bytes[];
};

static bool is_after(uint32_t a, uint32_t b)
{
    return (int32_t)(a - b) > 0;
}

static uint32_t length_of(const struct tcp_segment *segment)
{
    return (uint32_t)segment->payload.left + !!(segment->flags & (TH_SYN | TH_FIN));
}

static uint32_t timestamp_now(const struct tcp_connection *connection)
{
    return (uint32_t)(connection->machine->clock->now / TIMESTAMP_TICK);
}

/* The end */

static void drop_early(struct tcp_connection *connection, struct early_segment *early)
{
    DL_DELETE(connection->early, early);
    free(early);
}

static void free_connection(struct tcp_connection *connection)
{
    struct early_segment *early, *next;
    DL_FOREACH_SAFE(connection->early, early, next)
        drop_early(connection, early);
    DL_DELETE(connection->machine->connections, connection);
    timer_stop(&connection->retransmission);
    timer_stop(&connection->acknowledgment);
    buffer_free(&connection->unsent);
    buffer_free(&connection->unread);
    free(connection);
}

void tcp_free_all(struct machine *machine)
{
    struct tcp_connection *connection, *next;
    DL_FOREACH_SAFE(machine->connections, connection, next)
        free_connection(connection);
}

/* Only its timer frees a connection, so that none goes while the list is being walked. */
static void end(struct tcp_connection *connection)
{
    connection->phase = TCP_PHASE_OVER;
    timer_stop(&connection->acknowledgment);
    timer_start(&connection->retransmission, 0);
    connection->machine->tcp_news(connection->machine);
}

/* Sending */

static int transmit(struct machine *machine, uint32_t source, uint32_t destination,
                    const struct tcp_segment *segment)
{
    machine->segment.size = 0;
    tcp_write(&machine->segment, source, destination, segment);
    const struct ip_packet packet = {.protocol = IPPROTO_TCP,
                                     .ttl = IPDEFTTL,
                                     .tos = IPTOS_PREC_INTERNETCONTROL,
                                     .dont_fragment = true,
                                     .source = source,
                                     .destination = destination,
                                     .payload = buffer_cursor(&machine->segment)};
    return output_send(machine, NULL, packet, 0);
}

static usec_t timeout_of(const struct tcp_connection *connection)
{
    usec_t first =
        connection->round_trip ? TIMEOUT_LEAST + 2 * connection->round_trip : FIRST_TIMEOUT;
    return MIN(first << connection->retries, TIMEOUT_MOST);
}

static int send_segment(struct tcp_connection *connection, uint8_t flags, struct cursor payload)
{
    const struct tcp_segment segment = {
        .source_port = connection->local_port,
        .destination_port = connection->remote_port,
        .sequence = connection->sent,
        .acknowledgment = connection->expected,
        .flags = flags | (connection->phase == TCP_PHASE_SYN_SENT ? 0 : TH_ACK),
        .window = WINDOW,
        .mss = flags & TH_SYN ? MSS : 0,
        .has_timestamps = true,
        .timestamp = timestamp_now(connection),
        .echo = connection->to_echo,
        .payload = payload,
    };
    timer_stop(&connection->acknowledgment);
    connection->last_acknowledged = connection->expected;
    connection->sent += length_of(&segment);
    if (is_after(connection->sent, connection->highest))
        connection->highest = connection->sent;
    if (length_of(&segment) && !timer_running(&connection->retransmission))
        timer_start(&connection->retransmission, timeout_of(connection));
    return transmit(connection->machine, connection->stream.local_address,
                    connection->stream.remote_address, &segment);
}

static void acknowledge(void *connection)
{
    send_segment(connection, 0, (struct cursor){0});
}

/* Sends all that the window allows, and then the FIN if the node has closed the stream. */
static void send_more(struct tcp_connection *connection)
{
    const struct buffer *unsent = &connection->unsent;
    if (connection->phase != TCP_PHASE_OPEN || connection->fin_acknowledged)
        return;
    size_t offset = connection->sent - connection->unacknowledged;
    while (offset < unsent->size && offset < IN_FLIGHT_MAX) {
        size_t size = MIN(unsent->size - offset, SEGMENT_MAX);
        send_segment(connection, TH_PUSH, cursor_over(unsent->data + offset, size));
        offset += size;
    }
    if (connection->is_closed && offset == unsent->size)
        send_segment(connection, TH_FIN, (struct cursor){0});
}

static void on_timeout(void *context)
{
    struct tcp_connection *connection = context;
    bool is_open = connection->phase == TCP_PHASE_OPEN;
    if (connection->phase == TCP_PHASE_OVER) {
        if (connection->is_closed || (connection->is_passive && !connection->is_announced))
            free_connection(connection);
        return;
    }
    if (connection->fin_acknowledged || ++connection->retries > (is_open ? RETRIES : SYN_RETRIES)) {
        end(connection);
        return;
    }
    connection->sent = connection->unacknowledged;
    if (is_open)
        send_more(connection);
    else
        send_segment(connection, TH_SYN, (struct cursor){0});
}

static struct tcp_connection *create_connection(struct machine *machine, uint32_t local,
                                                uint16_t local_port, uint32_t remote,
                                                uint16_t remote_port)
{
    struct tcp_connection *connection = xcalloc(1, sizeof *connection);
    uint32_t first = (uint32_t)random_u64(&machine->random);
    *connection = (struct tcp_connection){
        .stream = {.local_address = local, .remote_address = remote},
        .machine = machine,
        .local_port = local_port,
        .remote_port = remote_port,
        .unacknowledged = first,
        .sent = first,
        .highest = first,
    };
    timer_init(&connection->retransmission, machine->clock, on_timeout, connection);
    timer_init(&connection->acknowledgment, machine->clock, acknowledge, connection);
    DL_APPEND(machine->connections, connection);
    return connection;
}

static struct tcp_connection *find_connection(const struct machine *machine, uint32_t local,
                                              uint16_t local_port, uint32_t remote,
                                              uint16_t remote_port)
{
    struct tcp_connection *connection;
    DL_FOREACH(machine->connections, connection)
        if (connection->local_port == local_port && connection->remote_port == remote_port &&
            connection->stream.local_address == local &&
            connection->stream.remote_address == remote && connection->phase != TCP_PHASE_OVER)
            break;
    return connection;
}

struct stream *tcp_connect(struct platform *platform, uint32_t local, uint32_t remote,
                           uint16_t port)
{
    struct machine *machine = machine_of(platform);
    uint16_t own;
    do
        own = FIRST_PORT + ++machine->last_tcp_port % PORT_COUNT;
    while (find_connection(machine, local, own, remote, port));
    struct tcp_connection *connection = create_connection(machine, local, own, remote, port);
    if (send_segment(connection, TH_SYN, (struct cursor){0}) != 0)
        end(connection);
    return &connection->stream;
}

void tcp_send(struct platform *platform, struct stream *stream, struct cursor bytes)
{
    (void)platform;
    struct tcp_connection *connection = CONTAINER_OF(stream, struct tcp_connection, stream);
    if (connection->phase == TCP_PHASE_OVER)
        return;
    buffer_put(&connection->unsent, bytes.data, bytes.left);
    send_more(connection);
}

void tcp_close(struct tcp_connection *connection)
{
    connection->is_closed = true;
    if (connection->phase == TCP_PHASE_OPEN)
        send_more(connection);
    else
        end(connection);
}

/* Receiving */

/* The echo times even a segment that was sent twice, so any progress ends the back-off. */
static void take_acknowledgment(struct tcp_connection *connection,
                                const struct tcp_segment *segment)
{
    uint32_t acknowledged = segment->acknowledgment;
    if (!is_after(acknowledged, connection->unacknowledged) ||
        is_after(acknowledged, connection->highest))
        return;
    connection->round_trip = MAX(timestamp_now(connection) - segment->echo, 1) * TIMESTAMP_TICK;
    size_t size = acknowledged - connection->unacknowledged;
    if (connection->phase == TCP_PHASE_OPEN) {
        connection->fin_acknowledged = size > connection->unsent.size;
        buffer_consume(&connection->unsent, MIN(size, connection->unsent.size));
    }
    connection->phase = TCP_PHASE_OPEN;
    connection->unacknowledged = acknowledged;
    if (is_after(acknowledged, connection->sent))
        connection->sent = acknowledged;
    connection->retries = 0;
    timer_stop(&connection->retransmission);
    if (connection->fin_acknowledged)
        timer_start(&connection->retransmission, FIN_WAIT);
    else if (acknowledged != connection->sent)
        timer_start(&connection->retransmission, timeout_of(connection));
}

/* False if bytes before it are still missing. */
static bool take_bytes(struct tcp_connection *connection, const struct tcp_segment *segment)
{
    if (is_after(segment->sequence, connection->expected))
        return false;
    uint32_t last = segment->sequence + length_of(segment);
    if (!is_after(last, connection->expected))
        return true;
    struct cursor fresh = segment->payload;
    cursor_skip(&fresh, connection->expected - segment->sequence);
    if (!connection->is_closed)
        buffer_put(&connection->unread, fresh.data, fresh.left);
    connection->fin_received = segment->flags & TH_FIN;
    connection->expected = last;
    return true;
}

static void keep_early(struct tcp_connection *connection, const struct tcp_segment *segment)
{
    struct cursor payload = segment->payload;
    struct early_segment *early = xcalloc(1, sizeof *early + payload.left), *later;
    early->segment = *segment;
    early->segment.payload.data = early->bytes;
    cursor_copy(&payload, early->bytes, payload.left);
    DL_FOREACH(connection->early, later)
        if (is_after(later->segment.sequence, segment->sequence))
            break;
    DL_PREPEND_ELEM(connection->early, later, early);
}

static void take_syn(struct tcp_connection *connection, const struct tcp_segment *segment)
{
    connection->expected = connection->last_acknowledged = segment->sequence + 1;
    connection->to_echo = segment->timestamp;
}

static void take_segment(struct tcp_connection *connection, const struct tcp_segment *segment)
{
    if (connection->phase == TCP_PHASE_SYN_SENT) {
        if (!(segment->flags & TH_SYN) || segment->acknowledgment != connection->highest)
            return;
        take_syn(connection, segment);
    }
    /* RFC 7323, section 4.3. */
    if (!is_after(connection->to_echo, segment->timestamp) &&
        !is_after(segment->sequence, connection->last_acknowledged))
        connection->to_echo = segment->timestamp;
    if (segment->flags & TH_ACK)
        take_acknowledgment(connection, segment);
    if (connection->phase != TCP_PHASE_OPEN)
        return;
    if (length_of(segment) && !take_bytes(connection, segment))
        keep_early(connection, segment);
    struct early_segment *early, *next;
    DL_FOREACH_SAFE(connection->early, early, next)
        if (take_bytes(connection, &early->segment))
            drop_early(connection, early);

    /* The node reads first, so that its answer can carry the acknowledgment. */
    connection->machine->tcp_news(connection->machine);
    if (length_of(segment))
        timer_start_within(&connection->acknowledgment, 0);
    send_more(connection);
    if (!connection->fin_received || !connection->fin_acknowledged)
        return;
    if (length_of(segment))
        acknowledge(connection);
    end(connection);
}

/* RFC 9293, section 3.10.7.1: the answer of a port that is closed. */
static void refuse(struct machine *machine, const struct ip_packet *packet,
                   const struct tcp_segment *segment)
{
    bool acknowledges = segment->flags & TH_ACK;
    const struct tcp_segment reset = {
        .source_port = segment->destination_port,
        .destination_port = segment->source_port,
        .sequence = acknowledges ? segment->acknowledgment : 0,
        .acknowledgment = acknowledges ? 0 : segment->sequence + length_of(segment),
        .flags = TH_RST | (acknowledges ? 0 : TH_ACK),
    };
    transmit(machine, packet->destination, packet->source, &reset);
}

void tcp_receive(struct machine *machine, const struct ip_packet *packet)
{
    struct tcp_segment segment;
    if (!tcp_read(packet->payload, &segment))
        return;
    struct tcp_connection *connection =
        find_connection(machine, packet->destination, segment.destination_port, packet->source,
                        segment.source_port);
    if (segment.flags & TH_RST) {
        if (connection)
            end(connection);
    } else if (connection) {
        take_segment(connection, &segment);
    } else if (segment.flags == TH_SYN &&
               process_listens(machine, IPPROTO_TCP, segment.destination_port)) {
        connection = create_connection(machine, packet->destination, segment.destination_port,
                                       packet->source, segment.source_port);
        connection->phase = TCP_PHASE_SYN_RECEIVED;
        connection->is_passive = true;
        take_syn(connection, &segment);
        send_segment(connection, TH_SYN, (struct cursor){0});
    } else {
        refuse(machine, packet, &segment);
    }
}
