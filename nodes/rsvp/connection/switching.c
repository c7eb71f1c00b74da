/*
 * A connection's cross-connects. Frames from the selected LSP of each side go to every LSP of the
 * other, which is the bridge and the selector of 1+1 protection (RFC 4872, section 5).
 *
 * In make-before-break the old and the new LSP each have a connection. Where they share an input,
 * it feeds both. An output that they share has one input: that of the old, until it is deleted.
 */
#include "nodes/rsvp/connection/private.h"

/* A data link that another LSP shares keeps its light. */
static void indicate_defect_on(const struct lsp_state *lsp)
{
    if (!rsvp_table_lsp(lsp->group->table, lsp->data_link, 1))
        optics_indicate_defect(lsp->group->node, lsp->data_link->port);
}

void rsvp_switching_indicate_defect(const struct lsp_state *lsp)
{
    indicate_defect_on(lsp);
    if (!rsvp_lsp_sibling(lsp))
        LSP_FOREACH(across, lsp->group, !lsp->direction)
            indicate_defect_on(across);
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

/*
 * In make-before-break, the node where the routes part waits for the Resv too, before it sends the
 * call's frames into the new LSP.
 */
static bool awaits_resv(const struct connection *connection)
{
    const struct lsp_group *group = &connection->group;
    bool shares = false, is_reserved = true;
    LSP_FOREACH(lsp, group, UPSTREAM)
        shares |= rsvp_table_lsp(group->table, lsp->data_link, 1) == lsp;
    LSP_FOREACH(lsp, group, DOWNSTREAM)
        is_reserved &= lsp->reserved;
    return shares && !is_reserved;
}

static struct cross_connect wanted_from(const struct connection *connection, enum direction from)
{
    const struct lsp_state *selected = connection->group.sides[from].selected;
    if (awaits_resv(connection))
        return (struct cross_connect){0};
    struct cross_connect wanted = {
        .in_port = selected ? selected->data_link->port : terminal_on(connection, from),
        .out_ports = {terminal_on(connection, !from)},
    };
    size_t count = 0;
    LSP_FOREACH(lsp, &connection->group, !from)
        wanted.out_ports[count++] = lsp->data_link->port;
    return wanted.in_port && wanted.out_ports[0] ? wanted : (struct cross_connect){0};
}

static bool has_light(const struct connection *connection, enum direction from)
{
    const struct lsp_state *selected = connection->group.sides[from].selected;
    return selected
               ? selector_is_sound(&selected->input)
               : connection->group.node->config.can->ends_calls && terminal_on(connection, from);
}

/*
 * Whether `a` has the better claim to an output that both want. The old LSP keeps it until it is
 * being deleted. The Delete bit may be stuck behind a fault, so the old LSP also loses it by going
 * dark.
 */
static bool outranks(const struct connection *a, const struct connection *b, enum direction from)
{
    if (a->group.deleting != b->group.deleting)
        return b->group.deleting;
    if (has_light(a, from) != has_light(b, from))
        return has_light(a, from);
    return a->own->serial < b->own->serial;
}

bool rsvp_switching_is_eclipsed(const struct connection *connection)
{
    const struct call_terms *terms = &connection->group.terms;
    PEER_FOREACH(at, connection)
        if (at->group.terms.generation != terms->generation &&
            (enni_makes_before_break(&at->group.terms) || enni_makes_before_break(terms)) &&
            outranks(at, connection, UPSTREAM))
            return true;
    return false;
}

/* What it wants, less the outputs that another connection of the call has the better claim to. */
static struct cross_connect granted_from(const struct connection *connection, enum direction from)
{
    struct cross_connect granted = wanted_from(connection, from);
    PEER_FOREACH(at, connection) {
        if (at == connection || !outranks(at, connection, from))
            continue;
        const struct cross_connect claimed =
            at->stale ? at->stale->flows[from] : wanted_from(at, from);
        for (size_t i = 0; i < LSPS_MAX; i++)
            if (cross_connect_feeds(&claimed, granted.out_ports[i]))
                granted.out_ports[i] = 0;
    }
    return granted;
}

/* Stages each connection that `a` has and `b` lacks, or its removal. False if there is none. */
static bool stage(const struct connection *connection, const struct cross_connect *a,
                  const struct cross_connect *b, bool connects)
{
    bool changed = false;
    for (size_t i = 0; i < CROSS_CONNECT_FANOUT; i++) {
        uint32_t port = a->out_ports[i];
        if (!port || (b->in_port == a->in_port && cross_connect_feeds(b, port)))
            continue;
        if (connects)
            fabric_connect(connection->group.node, a->in_port, port, connection->group.call);
        else
            fabric_disconnect(connection->group.node, a->in_port, port);
        changed = true;
    }
    return changed;
}

/* All that goes is staged before all that comes, so that an output can change hands. */
void rsvp_switching_update(struct connection *connection)
{
    PEER_FOREACH(at, connection) {
        /* While the old pair carries the call, a route of the new may share its light, or have
         * none. */
        if (at->own->is_eclipsed)
            at->confirmed_at = node_now(at->group.node);
        at->own->is_eclipsed = rsvp_switching_is_eclipsed(at);
        for (enum direction from = UPSTREAM; !at->stale && from <= DOWNSTREAM; from++)
            select_lsp(at, from);
    }
    for (int connects = 0; connects <= 1; connects++) {
        PEER_FOREACH(at, connection) {
            for (enum direction from = UPSTREAM; !at->stale && from <= DOWNSTREAM; from++) {
                struct cross_connect granted = granted_from(at, from),
                                     *wired = &at->own->wired[from];
                at->own->is_staged |=
                    connects ? stage(at, &granted, wired, true) : stage(at, wired, &granted, false);
                if (connects)
                    *wired = granted;
            }
            if (connects && at->own->is_staged)
                fabric_commit(at->group.node, &at->own->commit);
            at->own->is_staged &= !connects;
        }
    }
}

void rsvp_switching_unwire(struct connection *connection)
{
    for (enum direction from = UPSTREAM; from <= DOWNSTREAM; from++) {
        stage(connection, &connection->own->wired[from], &(struct cross_connect){0}, false);
        connection->own->wired[from] = (struct cross_connect){0};
    }
}
