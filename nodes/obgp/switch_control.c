/*
 * The switch control server (the paper's figure 1): all that OBGP asks of the cross-connect.
 * At a call's end, the P node's frames are bridged onto each lightpath, and it gets those of one.
 */
#include "nodes/obgp/gateway.h"

/* Stages, or takes back, the flow of frames that leave by one side. */
static void set_flow(const struct lightpath *lightpath, enum direction toward, bool present)
{
    struct node *node = lightpath->obgp->node;
    uint32_t in = lightpath_link(lightpath, opposite(toward))->port;
    uint32_t out = lightpath_link(lightpath, toward)->port;
    if (present)
        fabric_connect(node, in, out, lightpath->hold);
    else
        fabric_disconnect(node, in, out);
}

static void select_lightpath(struct access *access, struct lightpath *lightpath)
{
    if (access->selected)
        set_flow(access->selected, access->end, false);
    access->selected = lightpath;
    set_flow(lightpath, access->end, true);
}

static bool needs_another(const struct access *access)
{
    return !access->selected || access->selected->input.has_fault;
}

/* The source has given the other up, though its Teardown may be slow, or have met a cut. */
static bool replaces(const struct lightpath *lightpath, const struct lightpath *other)
{
    return !((lightpath->call.flags ^ other->call.flags) & OBGP_STANDBY) &&
           lightpath->id > other->id;
}

static void count_operation(const struct lightpath *lightpath)
{
    journal_count(lightpath->obgp->node, "obgp.cross_connect_operations", 1);
}

void obgp_switch_connect(struct lightpath *lightpath)
{
    for (enum direction end = 0; end < DIRECTIONS; end++)
        if (lightpath->sides[end].access && lightpath->obgp->restart.under_way)
            obgp_switch_drop_unclaimed(lightpath->sides[end].access);
    for (enum direction direction = 0; direction < DIRECTIONS; direction++) {
        struct access *access = lightpath->sides[direction].access;
        if (!access) {
            set_flow(lightpath, direction, true);
            continue;
        }
        /* The source has only now made the first of a pair, so its light may be on its way. */
        if (access->selected && lightpath->call.flags & OBGP_STANDBY)
            obgp_light_watch(access->selected);
        if (needs_another(access) || replaces(lightpath, access->selected))
            select_lightpath(access, lightpath);
        obgp_access_connect(access);
    }
    lightpath->connected = true;
    count_operation(lightpath);
    fabric_commit(lightpath->obgp->node, &lightpath->wait);
}

static void unstage(struct lightpath *lightpath)
{
    for (enum direction direction = 0; direction < DIRECTIONS; direction++) {
        struct access *access = lightpath->sides[direction].access;
        set_flow(lightpath, direction, false);
        if (!access || access->selected != lightpath)
            continue;
        access->selected = NULL;
        access->lost_selected = lightpath->input.defect || lightpath->input.has_fault;
    }
    lightpath->connected = lightpath->setup_complete = false;
}

/* A cross-connect that never served its call wasted two operations: its making and its removal. */
void obgp_switch_disconnect(struct lightpath *lightpath)
{
    struct node *node = lightpath->obgp->node;
    if (!lightpath->connected) {
        obgp_lightpath_event(lightpath, EVENT_SWITCH_DONE, NULL);
        return;
    }
    unstage(lightpath);
    count_operation(lightpath);
    if (lightpath->call.flags & OBGP_ABORTED)
        journal_count(node, "obgp.wasted_operations", 2);
    fabric_commit(node, &lightpath->wait);
}

static void refused(struct lightpath *lightpath)
{
    struct obgp_error error =
        obgp_error(lightpath->obgp->node, OBGP_CROSS_CONNECT_FAILED, "its cross-connect failed");
    if (!lightpath_ends(lightpath, UPSTREAM) && !lightpath_ends(lightpath, DOWNSTREAM))
        error.hop = (uint8_t)(lightpath->position - 1);
    obgp_lightpath_fail(lightpath, OBGP_SETUP, error);
}

void obgp_switch_done(void *context, bool ok)
{
    struct lightpath *lightpath = context;
    if (!ok && lightpath->state == LIGHTPATH_SWITCHING)
        refused(lightpath);
    else
        obgp_lightpath_event(lightpath, EVENT_SWITCH_DONE, NULL);
}

bool obgp_switch_busy(const struct lightpath *lightpath)
{
    const struct access *source = lightpath->sides[UPSTREAM].access;
    const struct access *destination = lightpath->sides[DOWNSTREAM].access;
    if (fabric_waiting(&lightpath->wait))
        return true;
    if (lightpath->state == LIGHTPATH_RELEASING)
        return destination && destination->client == CLIENT_DISCONNECTING;
    return (source && source->client != CLIENT_CONNECTED) ||
           (destination && destination->client != CLIENT_CONNECTED);
}

void obgp_switch_protect(struct access *access)
{
    if (!access->selected && access->obgp->restart.under_way &&
        optics_feeder(access->obgp->node, access->link))
        return; /* the lightpath that feeds the P node may yet be claimed */
    usec_t now = node_now(access->obgp->node);
    for (size_t i = 0; i < access->lightpath_count && needs_another(access); i++) {
        struct lightpath *other = access->lightpaths[i];
        if (other == access->selected || other->state != LIGHTPATH_UP ||
            (access->selected &&
             selector_switch_time(&access->selected->input, &other->input, now) > now))
            continue;
        /* When a call is deleted, one of its two lightpaths goes first. That is no fault. */
        bool is_fault = access->selected || access->lost_selected;
        select_lightpath(access, other);
        fabric_commit(access->obgp->node, NULL);
        if (is_fault)
            journal_event(access->obgp->node, "protection-switch",
                          json_pack("{s:s, s:o}", "call", access->hold->name, "connection",
                                    obgp_lightpath_name(other)));
    }
}

void obgp_switch_drop_unclaimed(const struct access *access)
{
    struct node *node = access->obgp->node;
    const struct cross_connect *held = fabric_find(node, access->link->port);
    for (size_t i = CROSS_CONNECT_FANOUT; held && i-- > 0;) {
        bool claimed = false;
        for (size_t k = 0; k < access->lightpath_count; k++) {
            const struct lightpath *lightpath = access->lightpaths[k];
            claimed |= lightpath->connected &&
                       lightpath_link(lightpath, opposite(access->end))->port == held->out_ports[i];
        }
        if (!claimed)
            fabric_disconnect(node, access->link->port, held->out_ports[i]);
    }
    if (!access->selected)
        fabric_disconnect(node, optics_feeder(node, access->link), access->link->port);
    fabric_commit(node, NULL);
}
