/* Reliable flooding on one port (PONNI paper, section 2.3). */
#include "nodes/ponni/engine.h"

#include <stdlib.h>

/* Each of these lets what falls together share a packet. */
#define FLOOD_DELAY MILLISECONDS(2)
#define ACKNOWLEDGEMENT_DELAY MILLISECONDS(10)

enum {
    BURST_MAX = 16 /* packets, so that a large database does not overrun the peer's socket */
};

/* A POTSE that the peer has yet to acknowledge. The instance is always the database's. */
struct owed {
    struct potse_key key;
    usec_t due;
    bool sent, routine;
    UT_hash_handle hh;
};

struct flood {
    struct port *port;
    struct owed *owed;
    size_t urgent_count;
    usec_t patience; /* before the next retransmission */
    struct timer send, acknowledge;
    struct potse_writer acknowledgements;
};

static struct owed *find_owed(const struct flood *flood, const struct potse_key *key)
{
    struct owed *owed;
    HASH_FIND(hh, flood->owed, key, sizeof *key, owed);
    return owed;
}

static void drop(struct flood *flood, struct owed *owed)
{
    flood->urgent_count -= !owed->routine;
    HASH_DEL(flood->owed, owed);
    free(owed);
}

void flood_add(struct flood *flood, const struct potse_key *key, bool routine)
{
    struct owed *owed = find_owed(flood, key);
    if (!owed) {
        owed = xcalloc(1, sizeof *owed);
        owed->key = *key;
        owed->routine = true;
        HASH_ADD(hh, flood->owed, key, sizeof *key, owed);
    }
    if (owed->routine && !routine) {
        owed->routine = false;
        flood->urgent_count++;
    }
    owed->due = 0;
    owed->sent = false;
    timer_start_within(&flood->send, FLOOD_DELAY);
}

void flood_remove(struct flood *flood, const struct potse_key *key)
{
    struct owed *owed = find_owed(flood, key);
    if (owed)
        drop(flood, owed);
}

bool flood_holds(const struct flood *flood, const struct potse_key *key)
{
    return find_owed(flood, key) != NULL;
}

bool flood_is_busy(const struct flood *flood)
{
    return flood->urgent_count > 0;
}

static void send_list(const struct flood *flood, uint16_t type, struct potse_writer *writer)
{
    if (writer->groups.size)
        port_send(flood->port,
                  &(struct ponni_packet){.type = type, .groups = buffer_cursor(&writer->groups)});
    buffer_free(&writer->groups);
}

/* Returns whether that took a full packet off the writer. */
static bool add_to_list(const struct flood *flood, uint16_t type, struct potse_writer *writer,
                        const struct potse *potse)
{
    if (potse_write(writer, potse))
        return false;
    send_list(flood, type, writer);
    potse_append(writer, potse);
    return true;
}

/* A POTSE loses a second at each hop, so that none can circle for ever. */
static void send_owed(void *context)
{
    struct flood *flood = context;
    struct node *node = flood->port->node;
    usec_t now = node_now(node);
    struct potse_writer writer = {0};
    unsigned packets = 0, repeated = 0;
    struct owed *owed, *next;
    HASH_ITER(hh, flood->owed, owed, next) {
        struct potse potse;
        if (owed->due <= now && packets < BURST_MAX) {
            if (!database_find(flood->port->ponni, &owed->key, &potse)) {
                drop(flood, owed);
                continue;
            }
            potse.lifetime -= potse.lifetime > 1;
            packets += add_to_list(flood, PONNI_POTSP, &writer, &potse);
            repeated += owed->sent;
            owed->sent = true;
            owed->due = now + flood->patience;
        }
        timer_start_within(&flood->send, owed->due > now ? owed->due - now : ACKNOWLEDGEMENT_DELAY);
    }
    send_list(flood, PONNI_POTSP, &writer);
    if (repeated) {
        journal_count(node, "ponni.retransmitted", repeated);
        if (flood->patience < RETRANSMIT_CEILING)
            flood->patience *= 2;
    }
}

static void send_acknowledgements(void *context)
{
    struct flood *flood = context;
    send_list(flood, PONNI_ACKNOWLEDGEMENT, &flood->acknowledgements);
}

void flood_receive_potse(struct flood *flood, const struct potse *potse)
{
    struct ponni *ponni = flood->port->ponni;
    if (potse_checksum(potse) != potse->checksum) {
        port_reject(flood->port, "a POTSE's checksum is wrong");
        return;
    }
    struct potse header = *potse, ours;
    header.body = cursor_over(NULL, 0);
    add_to_list(flood, PONNI_ACKNOWLEDGEMENT, &flood->acknowledgements, &header);
    timer_start_within(&flood->acknowledge, ACKNOWLEDGEMENT_DELAY);

    int order = database_find(ponni, &potse->key, &ours) ? potse_compare(potse, &ours) : 1;
    if (order > 0)
        database_install(ponni, potse, flood->port);
    if (order >= 0)
        flood_remove(flood, &potse->key);
    else if (!flood_holds(flood, &potse->key))
        flood_add(flood, &potse->key, false);
}

void flood_receive_acknowledgement(struct flood *flood, const struct potse *header)
{
    struct potse ours;
    flood->patience = RETRANSMIT_FIRST;
    if (database_find(flood->port->ponni, &header->key, &ours) && potse_compare(header, &ours) == 0)
        flood_remove(flood, &header->key);
}

struct flood *flood_create(struct port *port)
{
    struct flood *flood = xcalloc(1, sizeof *flood);
    flood->port = port;
    flood->patience = RETRANSMIT_FIRST;
    node_timer_init(port->node, &flood->send, send_owed, flood);
    node_timer_init(port->node, &flood->acknowledge, send_acknowledgements, flood);
    return flood;
}

void flood_destroy(struct flood *flood)
{
    struct owed *owed = flood->owed;
    HASH_CLEAR(hh, flood->owed);
    while (owed) {
        struct owed *next = owed->hh.next;
        free(owed);
        owed = next;
    }
    timer_stop(&flood->send);
    timer_stop(&flood->acknowledge);
    buffer_free(&flood->acknowledgements.groups);
    free(flood);
}
