/*
 * A fibre and its IPCC that the user has configured by hand. Nothing is sent on them, and nothing
 * is verified: they are up from the start, and the fibre follows its supervisory channel.
 *
 * No Hello of LMP's watches such an IPCC, so each protocol on it has to miss its neighbour by its
 * own timers. Meanwhile RSVP also sends its messages by any parallel IPCC, and by the domain's
 * routes. In place of a probe the IPCC is reset, which has every protocol start again at once.
 */
#include "nodes/lmp/engine.h"

/* Long enough for every engine to act on the loss. */
#define RESET_TIME MILLISECONDS(50)

static void set_ipcc(const struct lmp_manual_link *link, bool up)
{
    const struct stated_end *far = &link->te_link->stated;
    interface_learn(link->lmp->node, far->ipcc, up, far->neighbor, far->ipcc_address);
}

static void follow_supervisory_channel(const struct lmp_manual_link *link)
{
    struct node *node = link->lmp->node;
    struct te_link *te_link = link->te_link;
    const struct stated_end *far = &te_link->stated;
    if (te_link->cut)
        te_link_learn(node, te_link, false, far->neighbor, far->id);
    for (size_t i = 0; i < te_link->data_link_count; i++)
        data_link_learn(node, te_link->data_links[i], te_link->cut ? DATA_LINK_DOWN : DATA_LINK_UP,
                        far->neighbor, te_link->data_links[i]->stated_port);
    te_link_learn(node, te_link, !te_link->cut, far->neighbor, far->id);
}

static void end_reset(void *context)
{
    const struct lmp_manual_link *link = context;
    set_ipcc(link, true);
    lmp_review_soon(link->lmp);
}

void lmp_manual_init(struct lmp_manual_link *link, struct lmp *lmp, struct te_link *te_link)
{
    *link = (struct lmp_manual_link){.lmp = lmp, .te_link = te_link};
    node_timer_init(lmp->node, &link->reset, end_reset, link);
}

void lmp_manual_start(struct lmp_manual_link *link)
{
    set_ipcc(link, true);
    if (link->te_link->cut)
        lmp_manual_note_fibre(link);
    else
        follow_supervisory_channel(link);
}

/* The cut may have taken the IPCC beside the fibre too. */
void lmp_manual_note_fibre(struct lmp_manual_link *link)
{
    struct te_link *te_link = link->te_link;
    lmp_fault_journal(link->lmp->node, te_link, te_link->stated.neighbor);
    if (te_link->cut)
        te_link->stated.ipcc->in_doubt = true;
    else
        interface_note_heard(link->lmp->node, te_link->stated.ipcc);
    follow_supervisory_channel(link);
}

void lmp_manual_reset(struct lmp_manual_link *link)
{
    link->te_link->stated.ipcc->in_doubt = true;
    set_ipcc(link, false);
    timer_start(&link->reset, RESET_TIME);
}
