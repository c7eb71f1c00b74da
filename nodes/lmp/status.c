/* What LMP tells the launcher: what it waits for, and its rows of `show neighbors`. */
#include "nodes/lmp/engine.h"

static const struct lmp_port *dark_port(const struct lmp_te_link *fibre)
{
    LMP_FOREACH_PORT(port, fibre)
        if (port->data_link->state != DATA_LINK_UP && lmp_port_testable(port))
            return port;
    return NULL;
}

static bool correlating(const struct lmp_te_link *fibre)
{
    LMP_FOREACH_PORT(port, fibre)
        if (port->data_link->neighbor && !port->agreed)
            return true;
    return fibre->state == TE_LINK_INIT || fibre->summary_id ||
           (fibre->changed && fibre->remote_id);
}

static void fibre_status(const struct lmp_te_link *fibre, struct status *status)
{
    uint32_t id = fibre->te_link->id;
    struct awaited awaited = {.te_link = id};
    const struct lmp_port *dark = dark_port(fibre);
    /* This names no TE link, since it comes to an end even if the fibre is cut. */
    if (optics_waiting(&fibre->status.detectors))
        status_wait(status, (struct awaited){0}, "its detectors, to answer a ChannelStatus");
    if (fibre->te_link->cut)
        status_wait(status, awaited, "the supervisory channel of TE link %u", id);
    else if (fibre->status.message_id)
        status_wait(status, awaited, "the exchange of ChannelStatus on TE link %u", id);
    else if (fibre->neighbor && !lmp_reachable(fibre->neighbor))
        return;
    else if (lmp_te_link_under_test(fibre))
        status_wait(status, awaited, "verification of the data links of TE link %u", id);
    else if (dark)
        status_wait(status, awaited, "a neighbour at the far end of port %u, on TE link %u",
                    dark->data_link->port, id);
    else if (correlating(fibre))
        status_wait(status, awaited, "agreement on the LinkSummary of TE link %u", id);
}

void lmp_status(void *engine, struct status *status)
{
    const struct lmp *lmp = engine;
    LMP_FOREACH_CONTROL_CHANNEL(channel, lmp) {
        const struct interface *interface = channel->interface;
        if (channel->state != CHANNEL_UP)
            status_wait(status, (struct awaited){.interface = interface->id},
                        "an LMP control channel on %s", interface->name);
        else if (channel->probing)
            status_wait(status, (struct awaited){0}, "an LMP Hello on %s", interface->name);
    }
    LMP_FOREACH_TE_LINK(fibre, lmp)
        fibre_status(fibre, status);
    LMP_FOREACH_MANUAL_LINK(link, lmp) {
        const struct te_link *te_link = link->te_link;
        if (timer_running(&link->reset))
            status_wait(status, (struct awaited){0}, "the reset of %s", te_link->stated.ipcc->name);
        if (te_link->cut)
            status_wait(status, (struct awaited){.te_link = te_link->id},
                        "the supervisory channel of TE link %u", te_link->id);
    }
}

static json_t *neighbor_row(const struct interface *interface, const char *protocol,
                            const char *state)
{
    return json_pack("{s:s, s:o, s:s, s:s, s:o}", "protocol", protocol, "neighbor",
                     json_node(interface->neighbor), "interface", interface->name, "state", state,
                     "address",
                     interface->neighbor ? ipv4_json(interface->neighbor_address) : json_null());
}

json_t *lmp_show_neighbors(void *engine)
{
    static const char *const states[] = {"down", "conf-snd", "conf-rcv", "active", "up"};
    const struct lmp *lmp = engine;
    json_t *rows = json_array();
    LMP_FOREACH_CONTROL_CHANNEL(channel, lmp)
        json_array_append_new(rows,
                              neighbor_row(channel->interface, "lmp", states[channel->state]));
    LMP_FOREACH_MANUAL_LINK(link, lmp)
        json_array_append_new(rows,
                              neighbor_row(link->te_link->stated.ipcc, "manual", "configured"));
    return rows;
}
