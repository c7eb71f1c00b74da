/* Which LSP has which data link, what it is called, and whether it has a fault. */
#include "nodes/rsvp/state/private.h"

#include <stdlib.h>

enum {
    TUNNEL_IDS_PER_RESTART = 4099, /* so that a restarted node does not repeat recent ones */
    HANDLES_PER_RESTART = 1 << 24,
};

struct lsp_table *rsvp_table_create(struct node *node, struct rsvp_neighbors *neighbors)
{
    struct lsp_table *table = xcalloc(1, sizeof *table);
    table->node = node;
    table->neighbors = neighbors;
    table->ports = xcalloc(node->links.data_link_count, sizeof *table->ports);
    table->last_tunnel_id = (uint16_t)(node->config.restarts * TUNNEL_IDS_PER_RESTART);
    table->last_handle = node->config.restarts * HANDLES_PER_RESTART;
    return table;
}

void rsvp_table_destroy(struct lsp_table *table)
{
    free(table->ports);
    free(table);
}

struct lsp_state *rsvp_table_lsp(const struct lsp_table *table, const struct data_link *data_link)
{
    return rsvp_port(table, data_link)->lsp;
}

void rsvp_table_yield(struct lsp_table *table, const struct data_link *data_link, bool yielded)
{
    rsvp_port(table, data_link)->yielded = yielded;
}

bool rsvp_table_can_reach(const struct lsp_table *table, uint32_t neighbor)
{
    return rsvp_can_reach(table->neighbors, neighbor);
}

bool rsvp_table_is_free(const struct lsp_table *table, const struct data_link *data_link)
{
    return data_link->te_link->up && data_link->state == DATA_LINK_UP && !data_link->call &&
           !data_link->stale && !rsvp_port(table, data_link)->yielded;
}

struct channel_set rsvp_table_free_channels(const struct lsp_table *table,
                                            const struct te_link *te_link)
{
    struct channel_set channels = {0};
    for (size_t i = 0; i < te_link->data_link_count; i++)
        if (rsvp_table_is_free(table, te_link->data_links[i]))
            channel_set_add(&channels, te_link->data_links[i]->channel);
    return channels;
}

bool rsvp_table_is_contended(const struct lsp_table *table, const struct te_link *te_link,
                             const struct call_terms *terms)
{
    for (size_t i = 0; i < te_link->data_link_count; i++) {
        const struct lsp_state *lsp = rsvp_port(table, te_link->data_links[i])->lsp;
        if (lsp && (!lsp->reserved || lsp->group->deleting ||
                    strcmp(lsp->group->terms.name, terms->name) == 0))
            return true;
    }
    return false;
}

static bool tunnel_id_is_taken(const struct lsp_table *table, uint16_t tunnel_id)
{
    for (size_t i = 0; i < table->node->links.data_link_count; i++) {
        const struct lsp_state *lsp = table->ports[i].lsp;
        if (lsp && lsp->direction == DOWNSTREAM && lsp->name.session.tunnel_id == tunnel_id &&
            lsp->name.session.extended_tunnel_id == table->node->config.address)
            return true;
    }
    return false;
}

/* The IDs come round again, and a call may last longer than that. */
static uint16_t next_tunnel_id(struct lsp_table *table)
{
    while (++table->last_tunnel_id == 0 || tunnel_id_is_taken(table, table->last_tunnel_id))
        continue;
    return table->last_tunnel_id;
}

void rsvp_lsp_name(struct lsp_state *lsp, const struct lsp_state *sibling, uint32_t egress)
{
    struct lsp_group *group = lsp->group;
    struct lsp_table *table = group->table;
    const struct te_link *te_link = lsp->data_link->te_link;
    const struct lsp_state *other = sibling ? sibling : rsvp_group_lsp(group, !lsp->direction);
    if (other && enni_session_continues(other->name.kind, enni_kind_on(table->node, te_link))) {
        lsp->name = other->name;
    } else {
        lsp->name =
            enni_begin_session(table->node, te_link, &group->terms, egress, next_tunnel_id(table));
    }
    lsp->name.sender.lsp_id &= ~(uint32_t)PROTECTING_LSP_BIT;
    if (lsp->role == LSP_PROTECTING)
        lsp->name.sender.lsp_id |= PROTECTING_LSP_BIT;
}

void rsvp_lsp_fail(struct lsp_state *lsp, struct error_spec error)
{
    if (!lsp->pending_error)
        lsp->pending_error = xmemdup(&error, sizeof error);
    rsvp_review_soon(lsp->group);
}

/* Light counts for more than a Notify, since the one that takes it back may not get through. */
bool rsvp_lsp_has_fault(const struct lsp_state *lsp, struct error_spec *fault)
{
    const struct node *node = lsp->group->node;
    const struct te_link *te_link = lsp->data_link->te_link;
    if (!te_link->cut && (!lsp->beyond || lsp->data_link->lit))
        return false;
    if (fault && te_link->cut)
        *fault =
            notify_error(node, te_link, RSVP_LSP_LOCALLY_FAILED, FIBRE_FAULT_TEXT("@%s", "@%s"),
                         IPV4_TEXT(node->config.address), IPV4_TEXT(lsp->neighbor->address));
    else if (fault)
        *fault = *lsp->beyond;
    return true;
}

bool rsvp_group_has_fault(const struct lsp_group *group, enum direction side,
                          struct error_spec *fault)
{
    LSP_FOREACH(lsp, group, side)
        if (!rsvp_lsp_has_fault(lsp, fault))
            return false;
    return group->sides[side].count > 0;
}

bool rsvp_group_is_protected(const struct lsp_group *group)
{
    const struct lsp_state *leaving = rsvp_group_lsp(group, DOWNSTREAM);
    return leaving && (group->sides[DOWNSTREAM].count > 1 || leaving->protected_beyond);
}

/* Where the request cannot go on, this node answers for the destination. */
bool rsvp_group_deletion_is_reflected(const struct lsp_group *group)
{
    LSP_FOREACH(lsp, group, DOWNSTREAM)
        if (!lsp->deleting && !lsp->data_link->te_link->cut &&
            rsvp_table_can_reach(group->table, lsp->neighbor->address))
            return false;
    return group->deleting;
}
