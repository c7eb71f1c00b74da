/* The topology database: the POTSEs of this node's subnetwork, and of those around that. */
#include "nodes/ponni/engine.h"

#define PURGE_HOLD SECONDS(20) /* longer than any copy is on its way */

/* Well above real use: they only bound what a neighbour can make this node keep. */
enum {
    ELEMENTS_MAX = 1 << 18,
    BODY_BYTES_MAX = 64 << 20,
};

static uint32_t levels_of(const struct ponni_node_id *id)
{
    return (uint32_t)id->level << 8 | id->child_level;
}

struct ponni_origin *ponni_database_origin(const struct ponni *ponni,
                                           const struct ponni_node_id *id)
{
    return table_find(&ponni->origins, ponni_node_address(id), levels_of(id));
}

static struct ponni_origin *require_origin(struct ponni *ponni, const struct ponni_node_id *id)
{
    struct ponni_origin *origin = ponni_database_origin(ponni, id);
    if (origin)
        return origin;
    size_t rank = 0;
    ponni_rank_of(ponni, id, &rank);
    origin = table_put(&ponni->origins, ponni_node_address(id), levels_of(id));
    origin->id = *id;
    origin->rank = (uint8_t)rank;
    origin->elements = TABLE_OF(struct element, true);
    return origin;
}

struct element *ponni_origin_next_element(const struct ponni_origin *origin, uint32_t type,
                                          const struct element *previous)
{
    struct element *element = table_next(&origin->elements, type, previous);
    while (element && element->purged)
        element = table_next(&origin->elements, type, element);
    return element;
}

bool ponni_origin_nodal(const struct ponni_origin *origin, struct ponni_nodal *nodal)
{
    const struct element *element =
        origin ? ponni_origin_next_element(origin, POTSE_NODAL, NULL) : NULL;
    struct cursor value;
    return element && ponni_group_find(element_body(element), PONNI_GROUP_NODAL, &value) &&
           ponni_nodal_read(value, nodal);
}

bool ponni_origin_is_informative(const struct ponni *ponni, const struct ponni_origin *origin)
{
    return origin->reachable &&
           (origin->rank == 0 ||
            !ponni_node_equal(&origin->id, &ponni->subnetworks[origin->rank].node));
}

bool ponni_element_link(const struct element *element, struct ponni_link *link)
{
    struct cursor value;
    return ponni_group_find(element_body(element), PONNI_GROUP_LINK, &value) &&
           ponni_link_read(value, link);
}

struct potse ponni_element_potse(const struct ponni *ponni, const struct ponni_origin *origin,
                                 const struct element *element)
{
    usec_t left = (element->expires - node_now(ponni->node)) / ponni_seconds(ponni, 1);
    return (struct potse){
        .key = {origin->id, (uint16_t)element->type, element->id},
        .sequence = element->sequence,
        .checksum = element->checksum,
        .lifetime = element->purged ? 0 : (uint16_t)(left > 1 ? left : 1),
        .body = element_body(element),
    };
}

bool ponni_database_find(const struct ponni *ponni, const struct potse_key *key,
                         struct potse *potse)
{
    const struct ponni_origin *origin = ponni_database_origin(ponni, &key->origin);
    const struct element *element =
        origin ? table_find(&origin->elements, key->type, key->id) : NULL;
    if (element)
        *potse = ponni_element_potse(ponni, origin, element);
    return element != NULL;
}

/* Origins are found by their address and levels, so no two IDs may differ only in the rest. */
bool ponni_database_knows_otherwise(const struct ponni *ponni, const struct ponni_node_id *id,
                                    size_t rank)
{
    if (ponni_node_address(id) == ponni->node->config.address)
        return !ponni_node_equal(id, &ponni->subnetworks[rank].own);
    const struct ponni_origin *origin = ponni_database_origin(ponni, id);
    return origin && !ponni_node_equal(id, &origin->id);
}

bool ponni_database_has_room(const struct ponni *ponni, const struct potse *potse)
{
    struct potse held = {0};
    if (!ponni_database_find(ponni, &potse->key, &held) && ponni->element_count >= ELEMENTS_MAX)
        return false;
    return potse->body.left <= held.body.left ||
           ponni->body_bytes - held.body.left + potse->body.left <= BODY_BYTES_MAX;
}

/* Leaves the sequence number out, so that a refresh does not disturb convergence. */
static uint64_t digest_of(const struct ponni_origin *origin, const struct element *element)
{
    uint64_t key = (uint64_t)element->type << 32 | element->id;
    return element->purged ? 0
                           : hash_bytes(element->body, element->size,
                                        hash_bytes(&origin->id, sizeof origin->id, key));
}

static struct element make_element(const struct ponni *ponni, const struct potse *potse)
{
    bool purged = potse->lifetime == 0;
    struct element element = {
        .type = potse->key.type,
        .id = potse->key.id,
        .sequence = potse->sequence,
        .checksum = potse->checksum,
        .size = (uint16_t)potse->body.left,
        .body = potse->body.left ? xmemdup(potse->body.data, potse->body.left) : NULL,
        .expires =
            node_now(ponni->node) + (purged ? PURGE_HOLD : ponni_seconds(ponni, potse->lifetime)),
        .purged = purged,
    };
    struct ponni_link link;
    if (element.type == POTSE_LINK && !purged && ponni_element_link(&element, &link)) {
        element.peer = link.peer;
        element.metric = link.metric ? link.metric : 1;
    }
    return element;
}

/* Whether the survey, and all that follows from it, still holds. */
static bool only_resources_differ(const struct element *old, const struct element *fresh)
{
    if (fresh->type == POTSE_INTER_DOMAIN_LINK)
        return true;
    return fresh->type == POTSE_LINK && old->metric && old->metric == fresh->metric &&
           ponni_node_equal(&old->peer, &fresh->peer);
}

static void take_effect(struct ponni *ponni, const struct ponni_origin *origin,
                        const struct element *old, const struct element *fresh)
{
    if (!only_resources_differ(old, fresh))
        ponni->stale = true;
    else if (fresh->type == POTSE_LINK && ponni_origin_is_informative(ponni, origin) &&
             origin->address != ponni->node->config.address)
        ponni_feed_link(ponni->node->ted, origin, fresh);
    if (ponni->stale || ponni->subnetworks[origin->rank].leading)
        ponni_schedule_update(ponni);
}

struct element *ponni_database_install(struct ponni *ponni, const struct potse *potse,
                                       const struct ponni_port *from)
{
    struct ponni_origin *origin = require_origin(ponni, &potse->key.origin);
    bool is_new = !table_find(&origin->elements, potse->key.type, potse->key.id);
    struct element *element = table_put(&origin->elements, potse->key.type, potse->key.id);
    struct element old = is_new ? (struct element){.purged = true} : *element;
    ponni->element_count += is_new;
    *element = make_element(ponni, potse);
    ponni->body_bytes = ponni->body_bytes - old.size + element->size;

    uint64_t change = digest_of(origin, element) - digest_of(origin, &old);
    ponni->subnetworks[origin->rank].digest += change;
    if (change)
        take_effect(ponni, origin, &old, element);
    if (origin->address == ponni->node->config.address && (from || element->purged))
        ponni_schedule_update(ponni);
    free(old.body);
    timer_start_within(&ponni->ageing, element->expires - node_now(ponni->node));

    bool routine = !change && !old.purged &&
                   element->expires - old.expires >
                       ponni_seconds(ponni, ponni_refresh_interval(ponni->node) / 2);
    for (size_t i = 0; i < ponni->port_count; i++) {
        struct flood *flood = ponni_peer_flood(&ponni->ports[i], origin->rank);
        if (flood && &ponni->ports[i] != from)
            ponni_flood_add(flood, &potse->key, routine);
    }
    return element;
}

void ponni_database_purge(struct ponni *ponni, const struct ponni_origin *origin,
                          const struct element *element)
{
    struct potse purge = ponni_element_potse(ponni, origin, element);
    purge.lifetime = 0;
    purge.body = cursor_over(NULL, 0);
    purge.checksum = potse_checksum(&purge);
    ponni_database_install(ponni, &purge, NULL);
}

static bool is_owed(const struct ponni *ponni, const struct ponni_origin *origin,
                    const struct element *element)
{
    struct potse_key key = ponni_element_potse(ponni, origin, element).key;
    for (size_t i = 0; i < ponni->port_count; i++) {
        const struct flood *flood = ponni_peer_flood(&ponni->ports[i], origin->rank);
        if (flood && flood_queue_holds(&flood->queue, &key))
            return true;
    }
    return false;
}

static void age_origin(struct ponni *ponni, struct ponni_origin *origin)
{
    usec_t now = node_now(ponni->node);
    for (size_t i = origin->elements.count; i-- > 0;) {
        struct element *element = table_row(&origin->elements, i);
        if (element->expires > now) {
            timer_start_within(&ponni->ageing, element->expires - now + ponni_seconds(ponni, 1));
        } else if (!element->purged) {
            journal_count(ponni->node, "ponni.expired", 1);
            ponni_database_purge(ponni, origin, element);
        } else if (is_owed(ponni, origin, element)) {
            timer_start_within(&ponni->ageing, PURGE_HOLD);
        } else {
            if (element->sequence == UINT32_MAX)
                ponni_schedule_update(ponni);
            ponni->element_count--;
            ponni->body_bytes -= element->size;
            free(element->body);
            table_remove(&origin->elements, element);
        }
    }
}

void ponni_database_age(void *engine)
{
    struct ponni *ponni = engine;
    for (size_t i = ponni->origins.count; i-- > 0;) {
        struct ponni_origin *origin = table_row(&ponni->origins, i);
        age_origin(ponni, origin);
        if (origin->elements.count == 0) {
            table_free(&origin->elements);
            table_remove(&ponni->origins, origin);
        }
    }
}

void ponni_database_free(struct ponni *ponni)
{
    ORIGIN_FOREACH(origin, ponni) {
        for (size_t i = 0; i < origin->elements.count; i++)
            free(((struct element *)table_row(&origin->elements, i))->body);
        table_free(&origin->elements);
    }
    table_free(&ponni->origins);
}
