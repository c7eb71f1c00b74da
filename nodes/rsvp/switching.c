/*
 * A connection's cross-connects. Frames from the selected leg of each side go to every leg of the
 * other, which is the bridge and the selector of 1+1 protection (RFC 4872, section 5).
 */
#include "nodes/rsvp/engine.h"

#include <sys/param.h>

/* A fault outside the pair darkens both its legs, not quite at once. */
#define HOLD_OFF MILLISECONDS(1)

void rsvp_switching_note_light(struct leg *leg)
{
    const struct data_link *data_link = leg->data_link;
    leg->light_changed_at = node_now(leg->connection->rsvp->node);
    leg->defect = !data_link->lit && (leg->defect || data_link->defect);
    leg->deserted &= !data_link->lit;
}

void rsvp_switching_indicate_defect(const struct leg *leg)
{
    const struct connection *connection = leg->connection;
    optics_indicate_defect(connection->rsvp->node, leg->data_link->port);
    if (rsvp_leg_sibling(leg))
        return;
    LEG_FOREACH(across, connection, !leg->direction)
        optics_indicate_defect(connection->rsvp->node, across->data_link->port);
}

static bool is_sound(const struct leg *leg)
{
    return leg->data_link->lit && !rsvp_leg_is_cut(leg);
}

/* Whether a node has named a fault that is on this route of the pair alone. */
static bool has_own_fault(const struct leg *leg)
{
    return rsvp_leg_is_cut(leg) || (leg->beyond && !leg->shares_fault);
}

static usec_t end_of_patience(const struct leg *selected, const struct leg *standby)
{
    usec_t changed_at = MAX(selected->light_changed_at, standby->light_changed_at);
    return MAX(changed_at, selected->connection->confirmed_at) + OPTICS_DARK_PATIENCE;
}

/*
 * The two routes may differ in length by any amount, so light comes and goes on one before the
 * other. That alone is no fault. The selector moves on evidence, or else after a long wait.
 */
static bool should_switch(struct connection *connection, const struct leg *selected,
                          const struct leg *standby)
{
    if (is_sound(selected))
        return false;
    /* The darkness has reached both, so it began outside the pair, and the switch is undone. */
    if (!is_sound(standby))
        return standby->deserted && !has_own_fault(standby);
    if (has_own_fault(selected))
        return true;
    if (selected->defect && standby->light_changed_at < selected->light_changed_at)
        return rsvp_connection_reached(connection, selected->light_changed_at + HOLD_OFF);
    return rsvp_connection_reached(connection, end_of_patience(selected, standby));
}

/* A standby that has no fault of its own may be dark only until another pair has switched. */
static bool may_yet_switch(const struct leg *selected)
{
    const struct leg *standby = selected ? rsvp_leg_sibling(selected) : NULL;
    if (!standby || is_sound(selected))
        return false;
    return (is_sound(standby) || (has_own_fault(selected) && !has_own_fault(standby))) &&
           node_now(selected->connection->rsvp->node) <= end_of_patience(selected, standby);
}

bool rsvp_switching_is_undecided(const struct connection *connection)
{
    return connection->confirmed && (may_yet_switch(connection->sides[UPSTREAM].selected) ||
                                     may_yet_switch(connection->sides[DOWNSTREAM].selected));
}

/*
 * It does not revert. A destination may also hold the legs of an old route and a new one, which
 * are no pair: the one that has light is the one that the source uses.
 */
static struct leg *choose(struct connection *connection, const struct side_legs *side)
{
    if (connection->deleting && connection->confirmed)
        return side->selected;
    if (side->count < 2)
        return side->legs[0];
    struct leg *older = side->legs[0], *newer = side->legs[1];
    bool was_used = older->light_changed_at || connection->call->address;
    if (older->role == LEG_ALONE || newer->role == LEG_ALONE)
        return was_used && is_sound(older) && !is_sound(newer) ? older : newer;
    if (!side->selected || !connection->confirmed || !older->reserved || !newer->reserved)
        return older->role == LEG_WORKING ? older : newer;
    struct leg *standby = side->selected == older ? newer : older;
    return should_switch(connection, side->selected, standby) ? standby : side->selected;
}

static void select_leg(struct connection *connection, enum direction direction)
{
    struct side_legs *side = &connection->sides[direction];
    struct leg *before = side->selected;
    side->selected = choose(connection, side);
    if (!before || before == side->selected || before->role == LEG_ALONE ||
        side->selected->role == LEG_ALONE || !side->selected->reserved)
        return;
    before->deserted = is_sound(side->selected);
    side->selected->deserted = false;
    journal_count(connection->rsvp->node, "rsvp.protection_switches", 1);
    rsvp_journal(connection, "protection-switch", NULL,
                 json_pack("{s:o, s:s}", "neighbor", json_node(side->selected->neighbor->address),
                           "route",
                           side->selected->role == LEG_WORKING ? "working" : "protecting"));
}

/*
 * Every other node connects when the Path passes, so that all the switches work at once. The
 * source waits for the Resv: until then a channel may turn out to be another call's.
 */
static uint32_t terminal_on(const struct connection *connection, enum direction side)
{
    const struct terminal *terminal = connection->call->terminal;
    if (!terminal || connection->released)
        return 0;
    if (side == DOWNSTREAM)
        return rsvp_connection_is_destination(connection) ? terminal->port : 0;
    LEG_FOREACH(leg, connection, DOWNSTREAM)
        if (!leg->reserved)
            return 0;
    return connection->origination ? terminal->port : 0;
}

static struct cross_connect wanted_from(const struct connection *connection, enum direction from)
{
    const struct leg *selected = connection->sides[from].selected;
    struct cross_connect wanted = {
        .in_port = selected ? selected->data_link->port : terminal_on(connection, from),
        .out_ports = {terminal_on(connection, !from)},
    };
    size_t count = 0;
    LEG_FOREACH(leg, connection, !from)
        wanted.out_ports[count++] = leg->data_link->port;
    return wanted.in_port && wanted.out_ports[0] ? wanted : (struct cross_connect){0};
}

static bool joins(const struct cross_connect *cross_connect, uint32_t in_port, uint32_t out_port)
{
    return cross_connect->in_port == in_port &&
           (cross_connect->out_ports[0] == out_port || cross_connect->out_ports[1] == out_port);
}

/* Stages the change from `wired` to `wanted`, and returns whether there was any. */
static bool rewire(struct node *node, const struct call *call, struct cross_connect *wired,
                   const struct cross_connect *wanted)
{
    bool changed = false;
    for (size_t i = 0; i < CROSS_CONNECT_FANOUT; i++) {
        if (wired->out_ports[i] && !joins(wanted, wired->in_port, wired->out_ports[i])) {
            fabric_disconnect(node, wired->in_port, wired->out_ports[i]);
            changed = true;
        }
    }
    for (size_t i = 0; i < CROSS_CONNECT_FANOUT; i++) {
        if (wanted->out_ports[i] && !joins(wired, wanted->in_port, wanted->out_ports[i])) {
            fabric_connect(node, wanted->in_port, wanted->out_ports[i], call);
            changed = true;
        }
    }
    *wired = *wanted;
    return changed;
}

void rsvp_switching_unwire(struct node *node, struct cross_connect *wired)
{
    rewire(node, NULL, wired, &(struct cross_connect){0});
}

void rsvp_switching_update(struct connection *connection)
{
    struct node *node = connection->rsvp->node;
    bool changed = false;
    for (enum direction from = UPSTREAM; !connection->remnant && from <= DOWNSTREAM; from++) {
        select_leg(connection, from);
        struct cross_connect wanted = wanted_from(connection, from);
        changed |= rewire(node, connection->call, &connection->wired[from], &wanted);
    }
    if (changed)
        fabric_commit(node, &connection->commit);
}
