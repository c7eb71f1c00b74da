/* The state of a TE link, which is one fibre: RFC 4204, section 11.2. */
#include "nodes/lmp/engine.h"

/* Figure 4. Routing and signalling may use the link only while it is Up (section 3.2.4). */
static const struct transition {
    enum lmp_te_link_state state;
    enum lmp_te_link_event event;
    enum lmp_te_link_state next;
} transitions[] = {
    {TE_LINK_DOWN, EV_DC_UP, TE_LINK_INIT},     {TE_LINK_INIT, EV_SUM_ACK, TE_LINK_UP},
    {TE_LINK_INIT, EV_RCV_ACK, TE_LINK_UP},     {TE_LINK_INIT, EV_DC_DOWN, TE_LINK_DOWN},
    {TE_LINK_UP, EV_CC_DOWN, TE_LINK_DEGRADED}, {TE_LINK_UP, EV_DC_DOWN, TE_LINK_DOWN},
    {TE_LINK_DEGRADED, EV_CC_UP, TE_LINK_UP},   {TE_LINK_DEGRADED, EV_DC_DOWN, TE_LINK_DOWN},
};

static void change_state(struct lmp_te_link *fibre, enum lmp_te_link_state state)
{
    struct te_link *te_link = fibre->te_link;
    fibre->state = state;
    if (state == TE_LINK_UP)
        te_link_learn(fibre->lmp->node, te_link, true, fibre->neighbor->address, fibre->remote_id);
    else
        te_link_learn(fibre->lmp->node, te_link, false, te_link->neighbor, te_link->remote_id);
    if (state == TE_LINK_INIT)
        fibre->changed = true;
}

void lmp_te_link_event(struct lmp_te_link *fibre, enum lmp_te_link_event event)
{
    for (size_t i = 0; i < ARRAY_SIZE(transitions); i++) {
        if (transitions[i].state == fibre->state && transitions[i].event == event) {
            change_state(fibre, transitions[i].next);
            return;
        }
    }
    /* Signalling has to know where a dark fibre leads too, to recover its calls after a restart. */
    if (fibre->state == TE_LINK_DOWN && (event == EV_SUM_ACK || event == EV_RCV_ACK))
        te_link_learn(fibre->lmp->node, fibre->te_link, false, fibre->neighbor->address,
                      fibre->remote_id);
}

static bool usable(const struct lmp_te_link *fibre)
{
    LMP_FOREACH_PORT(port, fibre)
        if (port->data_link->state == DATA_LINK_UP)
            return true;
    return false;
}

void lmp_te_link_refresh(struct lmp_te_link *fibre)
{
    lmp_te_link_event(fibre, usable(fibre) ? EV_DC_UP : EV_DC_DOWN);
}

void lmp_te_link_changed(struct lmp_te_link *fibre)
{
    lmp_cancel(fibre->neighbor, &fibre->summary_id);
    fibre->changed = true;
    lmp_review_soon(fibre->lmp);
}

/* Section 8. */
void lmp_te_link_neighbor_up(struct lmp_te_link *fibre)
{
    lmp_te_link_event(fibre, EV_CC_UP);
    lmp_te_link_changed(fibre);
    fibre->resynchronise = true;
    lmp_channel_status_resynchronise(fibre);
}

/* Free data links can be neither used nor tested now. Those that carry calls are left alone. */
void lmp_te_link_neighbor_down(struct lmp_te_link *fibre)
{
    lmp_te_link_event(fibre, EV_CC_DOWN);
    fibre->summary_id = fibre->remote_summary_id = 0;
    LMP_FOREACH_PORT(port, fibre) {
        port->allocated_there = false;
        if (!lmp_port_allocated(port))
            lmp_port_event(port, EV_NEIGHBOR_LOST);
    }
    lmp_te_link_refresh(fibre);
    lmp_channel_status_resynchronise(fibre);
}
