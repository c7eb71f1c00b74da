/* What a Subnetwork Leader feeds up: its subnetwork as one Logical Subnetwork Node. */
#include "nodes/ponni/engine.h"

/* All the links from the subnetwork to one upnode. */
struct aggregate {
    uint32_t port; /* the key: the upnode's handle */
    struct ponni_link link;
};

static bool has_srlg(const struct ponni_link *link, uint32_t srlg)
{
    for (size_t i = 0; i < link->srlg_count; i++)
        if (link->srlgs[i] == srlg)
            return true;
    return false;
}

/* An aggregate is as good as the best of its links, and has only the risks that all share. */
static void merge(struct ponni_link *whole, const struct ponni_link *part)
{
    whole->fibres += part->fibres;
    channel_set_unite(&whole->free, &part->free);
    whole->metric = MIN(whole->metric, part->metric);
    whole->protection = MAX(whole->protection, part->protection);
    uint8_t kept = 0;
    for (size_t i = 0; i < whole->srlg_count; i++)
        if (has_srlg(part, whole->srlgs[i]))
            whole->srlgs[kept++] = whole->srlgs[i];
    whole->srlg_count = kept;
}

/* The way from the leader to the border stands for the cost of crossing the subnetwork. */
static void add_uplinks(struct table *aggregates, const struct ponni_origin *origin)
{
    ELEMENT_FOREACH(element, origin, POTSE_LINK) {
        struct ponni_link link;
        if (element->peer.level >= origin->id.level || !ponni_element_link(element, &link))
            continue;
        link.metric += origin->cost;
        link.remote_address = link.remote_port = 0;
        uint32_t port = ponni_node_handle(&link.peer);
        struct aggregate *aggregate = table_find(aggregates, port, 0);
        if (aggregate)
            merge(&aggregate->link, &link);
        else
            *(struct aggregate *)table_put(aggregates, port, 0) = (struct aggregate){port, link};
    }
}

static bool goes_up(const struct tlv *group, uint8_t level)
{
    struct ponni_scoped scoped;
    if (group->type == PONNI_GROUP_SCOPED)
        return ponni_scoped_read(group->value, &scoped) && scoped.level <= level;
    return group->type == PONNI_GROUP_CLIENT;
}

static void copy_up(struct buffer *out, const struct ponni_origin *origin, uint16_t type,
                    uint8_t level)
{
    ELEMENT_FOREACH(element, origin, type) {
        struct cursor groups = element_body(element);
        for (struct tlv group; ponni_group_next(&groups, &group);)
            if (goes_up(&group, level))
                buffer_put(out, group.whole.data, group.whole.left);
    }
}

static void write_members(struct buffer *out, const struct table *addresses)
{
    struct ponni_members run = {0};
    for (const uint32_t *address = NULL; (address = table_next(addresses, 0, address));) {
        if (run.count && (*address != run.first + run.count || run.count == UINT8_MAX)) {
            ponni_members_write(out, &run);
            run.count = 0;
        }
        if (run.count++ == 0)
            run.first = *address;
    }
    if (run.count)
        ponni_members_write(out, &run);
}

/* A logical node converts if any node in it does: the summary errs on the hopeful side. */
void ponni_aggregate(struct ponni_draft *draft)
{
    const struct ponni *ponni = draft->ponni;
    uint8_t level = ponni->subnetworks[draft->rank].id.level;
    struct table aggregates = TABLE_OF(struct aggregate, false),
                 members = TABLE_OF(uint32_t, false);
    bool converts = false;
    ORIGIN_FOREACH(origin, ponni) {
        struct ponni_nodal nodal;
        if (origin->rank + 1U != draft->rank || !origin->reachable ||
            !ponni_origin_nodal(origin, &nodal))
            continue;
        converts |= nodal.converts;
        add_uplinks(&aggregates, origin);
        ponni_origin_members(origin, &members);
        copy_up(&draft->reachability, origin, POTSE_REACHABILITY, level);
        copy_up(&draft->services, origin, POTSE_POAR, level);
    }
    write_members(&draft->reachability, &members);
    ponni_draft_nodal(draft, converts, ponni->subnetworks[draft->rank - 1].name);
    for (const struct aggregate *each = NULL; (each = table_next(&aggregates, 0, each));)
        ponni_draft_link(draft, POTSE_LINK, each->port, &each->link);
    table_free(&aggregates);
    table_free(&members);
}
