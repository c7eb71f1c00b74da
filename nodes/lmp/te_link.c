/* The state of a TE link, which is one fibre: RFC 4204, section 11.2. */
#include "nodes/lmp/engine.h"

/* Figure 4. Routing and signalling may use the link only while it is Up (section 3.2.4). */
static const struct transition {
    enum lmp_fibre_state state;
    enum lmp_fibre_event event;
    enum lmp_fibre_state next;
} transitions[] = {
    {FIBRE_DOWN, EV_DC_UP, FIBRE_INIT},     {FIBRE_INIT, EV_SUM_ACK, FIBRE_UP},
    {FIBRE_INIT, EV_RCV_ACK, FIBRE_UP},     {FIBRE_INIT, EV_DC_DOWN, FIBRE_DOWN},
    {FIBRE_UP, EV_CC_DOWN, FIBRE_DEGRADED}, {FIBRE_UP, EV_DC_DOWN, FIBRE_DOWN},
    {FIBRE_DEGRADED, EV_CC_UP, FIBRE_UP},   {FIBRE_DEGRADED, EV_DC_DOWN, FIBRE_DOWN},
};

static void change_state(struct lmp_fibre *fibre, enum lmp_fibre_state state)
{
    struct te_link *te_link = fibre->te_link;
    fibre->state = state;
    if (state == FIBRE_UP)
        te_link_learn(fibre->lmp->node, te_link, true, fibre->neighbor->address, fibre->remote_id);
    else
        te_link_learn(fibre->lmp->node, te_link, false, te_link->neighbor, te_link->remote_id);
    if (state == FIBRE_INIT)
        fibre->changed = true;
}

void lmp_fibre_event(struct lmp_fibre *fibre, enum lmp_fibre_event event)
{
    for (size_t i = 0; i < ARRAY_SIZE(transitions); i++) {
        if (transitions[i].state == fibre->state && transitions[i].event == event) {
            change_state(fibre, transitions[i].next);
            return;
        }
    }
    /* Signalling has to know where a dark fibre leads too, to recover its calls after a restart. */
    if (fibre->state == FIBRE_DOWN && (event == EV_SUM_ACK || event == EV_RCV_ACK))
        te_link_learn(fibre->lmp->node, fibre->te_link, false, fibre->neighbor->address,
                      fibre->remote_id);
}

static bool usable(const struct lmp_fibre *fibre)
{
    LMP_FOREACH_PORT(port, fibre)
        if (port->data_link->state == DATA_LINK_UP)
            return true;
    return false;
}

void lmp_fibre_refresh(struct lmp_fibre *fibre)
{
    lmp_fibre_event(fibre, usable(fibre) ? EV_DC_UP : EV_DC_DOWN);
}

void lmp_fibre_changed(struct lmp_fibre *fibre)
{
    lmp_cancel(fibre->neighbor, &fibre->summary_id);
    fibre->changed = true;
    lmp_review_soon(fibre->lmp);
}

/* Section 8. */
void lmp_fibre_neighbor_up(struct lmp_fibre *fibre)
{
    lmp_fibre_event(fibre, EV_CC_UP);
    lmp_fibre_changed(fibre);
    fibre->resynchronise = true;
    lmp_channel_status_resynchronise(fibre);
}

/* Free data links can be neither used nor tested now. Those that carry calls are left alone. */
void lmp_fibre_neighbor_down(struct lmp_fibre *fibre)
{
    lmp_fibre_event(fibre, EV_CC_DOWN);
    fibre->summary_id = fibre->remote_summary_id = 0;
    LMP_FOREACH_PORT(port, fibre) {
        port->allocated_there = false;
        if (!lmp_port_allocated(port))
            lmp_port_event(port, EV_NEIGHBOR_LOST);
    }
    lmp_fibre_refresh(fibre);
    lmp_channel_status_resynchronise(fibre);
}

struct lmp_fibre *lmp_fibre_find_remote(struct lmp_neighbor *neighbor, uint32_t remote_id)
{
    LMP_FOREACH_FIBRE(fibre, neighbor->lmp)
        if (remote_id && fibre->neighbor == neighbor && fibre->remote_id == remote_id)
            return fibre;
    return NULL;
}
