/*
 * A connection's cross-connects. Frames from the selected LSP of each side go to every LSP of the
 * other, which is the bridge and the selector of 1+1 protection (RFC 4872, section 5).
 */
#include "nodes/rsvp/connection/private.h"

void rsvp_switching_indicate_defect(const struct lsp_state *lsp)
{
    const struct connection *connection = rsvp_connection_of(lsp);
    optics_indicate_defect(connection->group.node, lsp->data_link->port);
    if (rsvp_lsp_sibling(lsp))
        return;
    LSP_FOREACH(across, &connection->group, !lsp->direction)
        optics_indicate_defect(connection->group.node, across->data_link->port);
}

bool rsvp_switching_is_undecided(const struct connection *connection)
{
    for (enum direction side = UPSTREAM; side <= DOWNSTREAM; side++) {
        const struct lsp_state *selected = connection->group.sides[side].selected;
        const struct lsp_state *standby = selected ? rsvp_lsp_sibling(selected) : NULL;
        if (standby && rsvp_connection_is_confirmed(connection) &&
            selector_is_undecided(&selected->input, &standby->input, connection->confirmed_at,
                                  node_now(connection->group.node)))
            return true;
    }
    return false;
}

/*
 * It does not revert. A destination may also hold the LSPs of an old route and a new one, which
 * are no pair: the one that has light is the one that the source uses.
 */
static struct lsp_state *choose(struct connection *connection, const struct lsp_side *side)
{
    if (connection->group.deleting && rsvp_connection_is_confirmed(connection))
        return side->selected;
    if (side->count < 2)
        return side->lsps[0];
    struct lsp_state *older = side->lsps[0], *newer = side->lsps[1];
    bool was_used = older->input.light_changed_at || connection->group.call->address;
    if (older->role == LSP_ALONE || newer->role == LSP_ALONE)
        return was_used && selector_is_sound(&older->input) && !selector_is_sound(&newer->input)
                   ? older
                   : newer;
    if (!side->selected || !rsvp_connection_is_confirmed(connection) || !older->reserved ||
        !newer->reserved)
        return older->role == LSP_WORKING ? older : newer;
    struct lsp_state *standby = side->selected == older ? newer : older;
    usec_t when =
        selector_switch_time(&side->selected->input, &standby->input, connection->confirmed_at);
    return when != TIME_NEVER && rsvp_connection_reached(connection, when) ? standby
                                                                           : side->selected;
}

static void select_lsp(struct connection *connection, enum direction direction)
{
    struct lsp_side *side = &connection->group.sides[direction];
    struct lsp_state *before = side->selected;
    side->selected = choose(connection, side);
    if (!before || before == side->selected || before->role == LSP_ALONE ||
        side->selected->role == LSP_ALONE || !side->selected->reserved)
        return;
    selector_note_switch(&before->input, &side->selected->input);
    journal_count(connection->group.node, "rsvp.protection_switches", 1);
    rsvp_journal(connection, "protection-switch", NULL,
                 json_pack("{s:o, s:s}", "neighbor", json_node(side->selected->neighbor->address),
                           "route",
                           side->selected->role == LSP_WORKING ? "working" : "protecting"));
}

/*
 * Every other node connects when the Path passes, so that all the switches work at once. The
 * source waits for the Resv: until then a channel may turn out to be another call's.
 */
static uint32_t terminal_on(const struct connection *connection, enum direction side)
{
    const struct terminal *terminal = connection->group.call->terminal;
    if (!terminal || connection->state == CONNECTION_RELEASED)
        return 0;
    if (side == DOWNSTREAM)
        return rsvp_connection_is_destination(connection) ? terminal->port : 0;
    LSP_FOREACH(lsp, &connection->group, DOWNSTREAM)
        if (!lsp->reserved)
            return 0;
    return connection->ingress ? terminal->port : 0;
}

static struct cross_connect wanted_from(const struct connection *connection, enum direction from)
{
    const struct lsp_state *selected = connection->group.sides[from].selected;
    struct cross_connect wanted = {
        .in_port = selected ? selected->data_link->port : terminal_on(connection, from),
        .out_ports = {terminal_on(connection, !from)},
    };
    size_t count = 0;
    LSP_FOREACH(lsp, &connection->group, !from)
        wanted.out_ports[count++] = lsp->data_link->port;
    return wanted.in_port && wanted.out_ports[0] ? wanted : (struct cross_connect){0};
}

static bool joins(const struct cross_connect *flow, uint32_t in_port, uint32_t out_port)
{
    return flow->in_port == in_port && cross_connect_feeds(flow, out_port);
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

void rsvp_switching_update(struct connection *connection)
{
    struct node *node = connection->group.node;
    bool changed = false;
    for (enum direction from = UPSTREAM; !connection->stale && from <= DOWNSTREAM; from++) {
        select_lsp(connection, from);
        struct cross_connect wanted = wanted_from(connection, from);
        changed |= rewire(node, connection->group.call, &connection->own->wired[from], &wanted);
    }
    if (changed)
        fabric_commit(node, &connection->own->commit);
}

void rsvp_switching_unwire(struct connection *connection)
{
    for (enum direction from = UPSTREAM; from <= DOWNSTREAM; from++)
        rewire(connection->group.node, NULL, &connection->own->wired[from],
               &(struct cross_connect){0});
}
