/*
 * A cut fibre. Darkness follows a lightpath through every cross-connect, so it names no fibre. The
 * line system (RFC 4209) does: its supervisory channel goes out at the two ends of a cut, whether
 * or not the fibre carries a call, and nowhere else. So no message or timer is needed to find it.
 */
#include "nodes/lmp/engine.h"

void lmp_fault_journal(struct node *node, const struct te_link *te_link, uint32_t neighbor)
{
    json_t *fields =
        json_pack("{s:i, s:o}", "te_link", (int)te_link->id, "neighbor", json_node(neighbor));
    if (te_link->cut) {
        journal_count(node, "lmp.faults", 1);
        json_object_set_new(fields, "presumed", json_false()); /* a released key */
    }
    journal_event(node, te_link->cut ? "fault" : "fault-cleared", fields);
}

void lmp_fault_announce(struct lmp_te_link *fibre)
{
    if (fibre->status.blamed == fibre->te_link->cut || !fibre->neighbor)
        return;
    fibre->status.blamed = fibre->te_link->cut;
    lmp_fault_journal(fibre->lmp->node, fibre->te_link, fibre->neighbor->address);
}

/* The cut may have taken an IPCC too, and nothing says which of several runs beside the fibre. */
static void take_down(struct lmp_te_link *fibre)
{
    LMP_FOREACH_CONTROL_CHANNEL(channel, fibre->lmp)
        if (channel->neighbor == fibre->neighbor)
            lmp_control_channel_doubt(channel);
    lmp_te_link_event(fibre, EV_DC_DOWN);
    LMP_FOREACH_PORT(port, fibre)
        lmp_port_event(port, EV_LOCALIZE_FAIL);
}

/* A port that carries a call cannot be tested, so it is up at once. The free ones are tested. */
static void revive(struct lmp_te_link *fibre)
{
    LMP_FOREACH_PORT(port, fibre)
        if (lmp_port_allocated(port))
            lmp_port_event(port, EV_TEST_OK);
    lmp_verify_again(fibre);
}

void lmp_fault_note_fibre(struct lmp_te_link *fibre)
{
    lmp_fault_announce(fibre);
    lmp_channel_status_note_fibre(fibre);
    if (fibre->te_link->cut)
        take_down(fibre);
    else
        revive(fibre);
    lmp_review_soon(fibre->lmp);
}
