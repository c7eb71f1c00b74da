/* The PONNI engine's state, and what its files offer each other. */
#ifndef NODES_PONNI_ENGINE_H
#define NODES_PONNI_ENGINE_H

#include "lib/flood_queue.h"
#include "lib/wire/ponni/groups.h"
#include "nodes/ponni/port.h"
#include "nodes/te/shortest.h"
#include "nodes/te/table.h"
#include "nodes/te/ted.h"

enum {
    REFRESHES_PER_POTSE_LIFETIME = 3
};

/* In protocol seconds. */
static inline uint16_t ponni_refresh_interval(const struct node *node)
{
    return (uint16_t)(node->config.timers[TIMER_PONNI_REFRESH] / SECONDS(1));
}

/* A POTSE in the database. A purged one stays for a while, so that late copies cannot revive it. */
struct element {
    uint32_t type, id; /* the key */
    uint32_t sequence;
    uint16_t checksum, size;
    uint8_t *body;
    usec_t expires;

    /* Of a link, for the survey. */
    uint32_t metric;
    struct ponni_node_id peer;

    bool purged : 1;
    bool originated : 1; /* by this process */
    bool wanted : 1;     /* a mark, while originate.c reconciles */
};

/* A physical or logical node, and its POTSEs. Its index in the table is its vertex. */
struct ponni_origin {
    uint32_t address, levels; /* the key */
    struct ponni_node_id id;
    uint8_t rank;
    bool reachable; /* by links that both ends advertise, from our node of its subnetwork */
    uint32_t cost;
    struct table elements;
};

/* One of the subnetworks around this node. Its rank is its index: 0 for the node's own. */
struct subnetwork {
    struct ponni_subnetwork_id id;
    const char *name;
    struct ponni_node_id own;    /* the ID under which this process would be a node of it */
    struct ponni_node_id node;   /* the node of it that holds us: unknown without a leader below */
    struct ponni_node_id leader; /* the best candidate; unknown until `node` is */
    bool leading;
    usec_t take_over; /* when to stop waiting for a complete picture and lead; or 0 */
    uint64_t digest;
    struct shortest paths; /* from `node`, during an update; a way's tag is its first hop */
};

struct ponni {
    struct node *node;
    struct ponni_port *ports;
    size_t port_count;

    struct subnetwork *subnetworks; /* none on a P node */
    size_t subnetwork_count;
    struct table origins;
    size_t element_count, body_bytes;

    struct timer searching; /* runs from the start until every neighbour is met */
    struct timer interfaces, update, election, refresh, ageing;
    usec_t updated;
    bool stale; /* the database has changed in more than free channels since the survey */
    uint64_t services_digest;
};

#define ORIGIN_FOREACH(each, ponni)                                                                \
    for (struct ponni_origin * (each) = NULL; ((each) = table_next(&(ponni)->origins, 0, each));)

/* The live elements of one type, or of all if that is 0. */
#define ELEMENT_FOREACH(each, origin, type)                                                        \
    for (struct element * (each) = NULL; ((each) = ponni_origin_next_element(origin, type, each));)

/* ponni.c */
void ponni_schedule_update(struct ponni *ponni);
/* How long that many seconds of a POTSE's life last. */
usec_t ponni_seconds(const struct ponni *ponni, uint32_t count);
/* The rank of the subnetwork that `id` is a node of, if that is one of ours. */
bool ponni_rank_of(const struct ponni *ponni, const struct ponni_node_id *id, size_t *rank);
/* A two-way port to a neighbouring cross-connect, or NULL. */
const struct ponni_port *ponni_port_to(const struct ponni *ponni, uint32_t neighbor);

/* database.c. Installing a POTSE may move every origin, and every element of its own. */
struct ponni_origin *ponni_database_origin(const struct ponni *ponni,
                                           const struct ponni_node_id *id);
struct element *ponni_origin_next_element(const struct ponni_origin *origin, uint32_t type,
                                          const struct element *previous);
bool ponni_origin_nodal(const struct ponni_origin *origin, struct ponni_nodal *nodal);
/* Whether it is reachable, and does not merely sum up what we know in more detail. */
bool ponni_origin_is_informative(const struct ponni *ponni, const struct ponni_origin *origin);
bool ponni_element_link(const struct element *element, struct ponni_link *link);
struct potse ponni_element_potse(const struct ponni *ponni, const struct ponni_origin *origin,
                                 const struct element *element);
bool ponni_database_find(const struct ponni *ponni, const struct potse_key *key,
                         struct potse *potse);
/* Whether the node that `id` names, in the subnetwork of that rank, has another ID. */
bool ponni_database_knows_otherwise(const struct ponni *ponni, const struct ponni_node_id *id,
                                    size_t rank);
bool ponni_database_has_room(const struct ponni *ponni, const struct potse *potse);
/* Stores a more recent instance, and floods it through every port but `from`. */
struct element *ponni_database_install(struct ponni *ponni, const struct potse *potse,
                                       const struct ponni_port *from);
void ponni_database_purge(struct ponni *ponni, const struct ponni_origin *origin,
                          const struct element *element);
void ponni_database_age(void *engine);
void ponni_database_free(struct ponni *ponni);

static inline struct cursor element_body(const struct element *element)
{
    return cursor_over(element->body, element->size);
}

/* peer.c and flood.c */
struct flood {
    struct ponni_port *port;
    struct flood_queue queue;
    struct timer send, acknowledge;
    struct potse_writer acknowledgements;
};
void ponni_flood_init(struct flood *flood, struct ponni_port *port);
void ponni_flood_clear(struct flood *flood);
/* A `routine` POTSE only refreshes what the peer knows, so convergence does not wait for it. */
void ponni_flood_add(struct flood *flood, const struct potse_key *key, bool routine);
void ponni_flood_receive_potse(struct flood *flood, const struct potse *potse);
void ponni_flood_receive_ack(struct flood *flood, const struct potse *header);
/* NULL unless the port is two-way with a peer that shares the subnetwork of this rank. */
struct flood *ponni_peer_flood(const struct ponni_port *port, size_t rank);

/* survey.c */
void ponni_survey(struct ponni *ponni, size_t rank);

/* originate.c. A draft gathers the POTSEs that one of our nodes should have. */
struct ponni_draft {
    struct ponni *ponni;
    size_t rank;
    struct buffer reachability, services;
};
void ponni_originate_node(struct ponni *ponni, size_t rank);
void ponni_originate_refresh(void *engine);
void ponni_draft_nodal(struct ponni_draft *draft, bool converts, const char *name);
void ponni_draft_link(struct ponni_draft *draft, uint16_t type, uint32_t port,
                      const struct ponni_link *link);

/* aggregate.c */
void ponni_aggregate(struct ponni_draft *draft);

/* feed.c and routes.c */
void ponni_feed_ted(struct ponni *ponni);
void ponni_feed_link(struct ted *ted, const struct ponni_origin *origin,
                     const struct element *element);
/* Adds the address of each physical node that `origin` is or holds to a table of uint32_t. */
void ponni_origin_members(const struct ponni_origin *origin, struct table *addresses);
void ponni_routes_update(struct ponni *ponni);

/* server.c and client.c. Services are passed around as Scoped groups. */
void ponni_server_own_services(const struct ponni *ponni, struct buffer *out);
void ponni_server_known_services(const struct ponni *ponni, struct buffer *out);
void ponni_server_note_services(struct ponni *ponni);
struct cursor ponni_client_known_services(const struct ponni_port *port);

/* show.c */
extern const struct view ponni_views[];

#endif
