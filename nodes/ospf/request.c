/* Sending Link State Requests (section 10.9) and receiving them (section 10.7). */
#include "lib/hash.h"
#include "nodes/ospf/instance.h"

enum {
    REQUESTS_MAX = PACKET_BODY_MAX / OSPF_REQUEST_SIZE
};

struct wanted_lsa {
    struct ospf_lsa_header header;
    bool requested;
    UT_hash_handle hh;
};

static struct wanted_lsa *find(const struct ospf_neighbor *neighbor, const struct ospf_lsa_key *key)
{
    struct wanted_lsa *wanted;
    HASH_FIND(hh, neighbor->requests.list, key, sizeof *key, wanted);
    return wanted;
}

void ospf_requests_add(struct ospf_neighbor *neighbor, const struct ospf_lsa_header *header)
{
    struct wanted_lsa *wanted = find(neighbor, &header->key);
    if (wanted) {
        wanted->header = *header;
        return;
    }
    if (HASH_COUNT(neighbor->requests.list) == LSDB_COUNT_MAX) {
        journal_reject(neighbor->ospf->node, "ospf.rejected_lsas", neighbor->address,
                       "it describes more LSAs than the database can hold");
        return;
    }
    wanted = xcalloc(1, sizeof *wanted);
    wanted->header = *header;
    HASH_ADD(hh, neighbor->requests.list, header.key, sizeof header->key, wanted);
}

const struct ospf_lsa_header *ospf_requests_find(const struct ospf_neighbor *neighbor,
                                                 const struct ospf_lsa_key *key)
{
    const struct wanted_lsa *wanted = find(neighbor, key);
    return wanted ? &wanted->header : NULL;
}

void ospf_requests_settle(struct ospf_neighbor *neighbor, const struct ospf_lsa_header *header)
{
    struct wanted_lsa *wanted = find(neighbor, &header->key);
    if (!wanted || ospf_lsa_compare(header, &wanted->header) < 0)
        return;
    neighbor->requests.outstanding -= wanted->requested;
    HASH_DEL(neighbor->requests.list, wanted);
    free(wanted);
}

void ospf_requests_clear(struct ospf_neighbor *neighbor)
{
    HASH_FREE_ALL(neighbor->requests.list);
    neighbor->requests.outstanding = 0;
    timer_stop(&neighbor->requests.retry.timer);
}

static void send_request(struct ospf_neighbor *neighbor)
{
    struct requests *requests = &neighbor->requests;
    struct buffer packet = {0};
    ospf_packet_begin(&packet, OSPF_REQUEST, neighbor->ospf->router);
    requests->outstanding = 0;
    for (struct wanted_lsa *wanted = requests->list; wanted && requests->outstanding < REQUESTS_MAX;
         wanted = wanted->hh.next) {
        ospf_request_put(&packet, &wanted->header.key);
        wanted->requested = true;
        requests->outstanding++;
    }
    ospf_send(neighbor->interface, &packet);
    buffer_free(&packet);
    timer_start(&requests->retry.timer, ospf_retry_interval(neighbor, requests->retry.failures));
}

static void retransmit(void *context)
{
    struct ospf_neighbor *neighbor = context;
    neighbor->requests.retry.failures++;
    if (neighbor->requests.outstanding)
        send_request(neighbor);
    else
        ospf_requests_continue(neighbor);
}

void ospf_requests_continue(struct ospf_neighbor *neighbor)
{
    struct requests *requests = &neighbor->requests;
    if (requests->outstanding)
        return;
    timer_stop(&requests->retry.timer);
    if (requests->list) {
        node_timer_init(neighbor->ospf->node, &requests->retry.timer, retransmit, neighbor);
        requests->retry.failures = 0;
        send_request(neighbor);
    } else if (neighbor->state == NEIGHBOR_LOADING) {
        ospf_neighbor_event(neighbor, EVENT_LOADING_DONE);
    }
}

const char *ospf_request_receive(struct ospf_neighbor *neighbor, struct cursor body)
{
    if (body.left % OSPF_REQUEST_SIZE)
        return "the packet ends inside a request";
    struct update update = {.interface = neighbor->interface};
    while (body.left) {
        struct ospf_lsa_key key = ospf_request_read(&body);
        const struct lsa *lsa =
            ospf_lsdb_find(&neighbor->ospf->lsdb, &key, neighbor->interface->link->id);
        if (!lsa) {
            buffer_free(&update.packet);
            ospf_neighbor_event(neighbor, EVENT_BAD_LS_REQ);
            return NULL;
        }
        ospf_update_add(&update, lsa);
    }
    ospf_update_send(&update);
    return NULL;
}
