/* Path, PathTear and RecoveryPath: RFC 3209, section 4; RFC 3473, sections 2, 3 and 7; RFC 5063. */
#include "nodes/rsvp/engine.h"
#include "nodes/te/ted.h"

#define LIGHTING_TIME MILLISECONDS(300)

/* A Path, read and checked. */
struct arrival {
    struct neighbor *neighbor;
    const struct rsvp_message *path;
    struct data_link *data_link;
    struct lsp_name name;
    struct call_terms terms;
    struct itinerary route, recorded;
};

static void write_pair(struct rsvp_message *path, const struct leg *leg)
{
    path->c_type[RSVP_PROTECTION] = RSVP_C_RECOVERY_PROTECTION;
    path->protection.lsp_flags |= RSVP_ONE_PLUS_ONE;
    path->protection.protecting = leg->role == LEG_PROTECTING;
    path->protection.notification = 1;
    path->c_type[RSVP_ASSOCIATION] = RSVP_C_BASIC;
    path->association.type = RSVP_ASSOCIATION_RECOVERY;
    path->association.id = leg->name.sender.lsp_id ^ PROTECTING_LSP_BIT;
    path->association.source = leg->branch;
}

/* On an upstream leg this gives back the Path that came, as a RecoveryPath does. */
void rsvp_path_draft(struct draft *draft, const struct leg *leg, enum rsvp_type type)
{
    const struct connection *connection = leg->connection;
    const struct node *node = connection->rsvp->node;
    const struct gmpls_layer *layer = node->config.layer;
    const struct leg *arriving = rsvp_connection_leg(connection, UPSTREAM);
    struct rsvp_message *path = &draft->message;
    rsvp_draft_begin(draft, leg, type);
    enni_write_terms(node, path, leg->name.kind, &connection->terms, &leg->route, &draft->bodies);
    if (leg->direction == DOWNSTREAM)
        enni_write_record(node, path, leg->data_link->te_link,
                          arriving ? &arriving->recorded : &(struct itinerary){0}, &draft->bodies);
    path->c_type[RSVP_LABEL_REQUEST] = RSVP_C_GENERALIZED_REQUEST;
    path->label_request.encoding = layer->encoding;
    path->label_request.switching = layer->switching;
    path->label_request.payload = RSVP_GPID_ETHERNET;
    if (!channel_set_is_empty(&leg->label_set)) {
        path->c_type[RSVP_LABEL_SET] = RSVP_C_BASIC;
        path->label_set = rsvp_label_set_put(&draft->labels, &leg->label_set, layer);
    }
    /* A data link is one channel in both directions. */
    path->c_type[leg->recovering ? RSVP_RECOVERY_LABEL : RSVP_SUGGESTED_LABEL] =
        RSVP_C_GENERALIZED_LABEL;
    path->suggested_label = path->recovery_label = path->upstream_label;
    if (leg->role != LEG_ALONE)
        write_pair(path, leg);
    if (connection->deleting) {
        path->c_type[RSVP_ADMIN_STATUS] = RSVP_C_BASIC;
        path->admin = (struct rsvp_admin_status){.reflect = 1, .deleting = 1};
    }
    if (arriving)
        path->carried = buffer_cursor(&arriving->carried);
}

void rsvp_path_send_tear(const struct leg *leg)
{
    struct draft draft;
    if (!leg->sent_id && !leg->reserved)
        return;
    rsvp_draft_begin(&draft, leg, RSVP_PATH_TEAR);
    rsvp_delivery_start(leg->neighbor, &draft.message, NULL);
    rsvp_draft_free(&draft);
}

/* The TE link that an IF_ID RSVP_HOP names, from either end; or NULL. */
static struct te_link *link_of(const struct neighbor *neighbor, const struct rsvp_message *message)
{
    const struct node *node = neighbor->rsvp->node;
    struct rsvp_if_id link;
    rsvp_if_id_read(message->hop.tlvs, &link);
    struct te_link *te_link = link.router == node->config.address
                                  ? te_link_find(node, link.interface)
                                  : te_link_find_remote(node, link.router, link.interface);
    return te_link && te_link->neighbor == neighbor->address ? te_link : NULL;
}

static struct data_link *data_link_of(const struct neighbor *neighbor,
                                      const struct rsvp_message *message)
{
    const struct te_link *te_link = link_of(neighbor, message);
    uint32_t channel = neighbor->rsvp->node->config.layer->channel(message->upstream_label);
    return te_link ? te_link_channel(te_link, channel) : NULL;
}

bool rsvp_path_is_premature(const struct neighbor *neighbor, const struct rsvp_message *message)
{
    bool is_path = message->type == RSVP_PATH || message->type == RSVP_RECOVERY_PATH;
    if (!neighbor->rsvp->remnants || !(is_path || message->type == RSVP_NOTIFY))
        return false;
    if (!neighbor->knows_us && !rsvp_has(message, RSVP_RECOVERY_LABEL))
        return true;
    return is_path && !link_of(neighbor, message);
}

/* What the sender could use in place of the channel that it chose. */
static struct problem unusable_channel(const struct arrival *arrival, const struct te_link *te_link)
{
    const struct rsvp *rsvp = arrival->neighbor->rsvp;
    const struct gmpls_layer *layer = rsvp->node->config.layer;
    struct problem problem = rsvp_problem_here(
        rsvp, te_link, RSVP_ROUTING_PROBLEM,
        rsvp_leg_link_is_contended(rsvp, te_link) ? RSVP_LABEL_ALLOCATION_FAILURE
                                                  : RSVP_UNACCEPTABLE_LABEL,
        "channel %u is not free on the link from @%s",
        layer->channel(arrival->path->upstream_label), IPV4_TEXT(te_link->neighbor));
    struct channel_set offered = rsvp_label_set_read(arrival->path, RSVP_LABEL_SET, layer);
    problem.acceptable = rsvp_leg_free_channels(rsvp, te_link);
    channel_set_intersect(&problem.acceptable, &offered);
    return problem;
}

static struct problem refusal(const struct arrival *arrival, uint16_t value, const char *text)
{
    return rsvp_problem_here(arrival->neighbor->rsvp, link_of(arrival->neighbor, arrival->path),
                             RSVP_ROUTING_PROBLEM, value, "%s", text);
}

static struct problem read_path(struct arrival *arrival)
{
    const struct rsvp_message *path = arrival->path;
    const struct node *node = arrival->neighbor->rsvp->node;
    const struct gmpls_layer *layer = node->config.layer;
    const struct te_link *te_link = link_of(arrival->neighbor, path);
    if (!te_link)
        return refusal(arrival, RSVP_UNKNOWN_INTERFACE, "the Path names no TE link that it knows");
    if (path->label_request.switching != layer->switching)
        return rsvp_problem_here(arrival->neighbor->rsvp, NULL, RSVP_ROUTING_PROBLEM,
                                 RSVP_BAD_SWITCHING_TYPE, "it switches %s, and the call is %s",
                                 gmpls_switching_name(layer->switching),
                                 gmpls_switching_name((uint8_t)path->label_request.switching));
    if (path->label_request.encoding != layer->encoding)
        return refusal(arrival, RSVP_UNSUPPORTED_ENCODING, "it does not support the encoding");
    if (!enni_read_name(path, enni_kind_on(node, te_link), &arrival->name))
        return refusal(arrival, RSVP_NO_ROUTE, "the session is of the wrong kind for this link");
    const char *wrong =
        enni_read_terms(node, path, arrival->name.kind, &arrival->terms, &arrival->route);
    if (wrong)
        return refusal(arrival, RSVP_NO_ROUTE, wrong);
    itinerary_read(&arrival->recorded, path->record_route, 0);
    arrival->data_link = data_link_of(arrival->neighbor, path);
    return arrival->data_link ? (struct problem){0} : unusable_channel(arrival, te_link);
}

static enum leg_role role_in(const struct rsvp_message *path)
{
    if (!(path->protection.lsp_flags & RSVP_ONE_PLUS_ONE) || !rsvp_has(path, RSVP_ASSOCIATION))
        return LEG_ALONE;
    return path->protection.protecting ? LEG_PROTECTING : LEG_WORKING;
}

static void adopt(struct leg *leg, const struct arrival *arrival)
{
    const struct rsvp_message *path = arrival->path;
    leg->name = arrival->name;
    leg->handle = path->hop.handle;
    leg->role = role_in(path);
    leg->branch = path->association.source;
    leg->route.count = leg->recorded.count = leg->carried.size = 0;
    itinerary_extend(&leg->route, &arrival->route, 0);
    itinerary_extend(&leg->recorded, &arrival->recorded, 0);
    rsvp_copy_unknown(path, &leg->carried);
    leg->label_set =
        rsvp_label_set_read(path, RSVP_LABEL_SET, leg->connection->rsvp->node->config.layer);
    leg->connection->deleting |= path->admin.deleting != 0;
    rsvp_leg_keep_alive(leg, path);
}

/* RFC 3209, section 4.3.4.1: the hops that name this node are done. */
static size_t hops_done(const struct arrival *arrival)
{
    size_t done = 0;
    while (done < arrival->route.count &&
           arrival->route.points[done].address == rsvp_self(arrival->neighbor->rsvp))
        done++;
    return done;
}

static bool has_unknown_subobject(struct cursor route)
{
    for (struct rsvp_subobject hop; rsvp_route_next(&route, &hop);)
        if (!rsvp_subobject_is_node(&hop) && hop.type != RSVP_SUB_AS && hop.type != RSVP_SUB_LABEL)
            return true;
    return false;
}

static struct problem check_route(const struct arrival *arrival)
{
    const struct node *node = arrival->neighbor->rsvp->node;
    const struct itinerary *route = &arrival->route, *recorded = &arrival->recorded;
    bool from_abroad = arrival->data_link->te_link->side == SIDE_EXTERNAL;
    if (has_unknown_subobject(arrival->path->explicit_route))
        return refusal(arrival, RSVP_BAD_EXPLICIT_ROUTE,
                       "the explicit route has an unknown kind of hop");
    if (route->count && route->points[0].interface && !hops_done(arrival))
        return refusal(arrival, RSVP_BAD_INITIAL_SUBOBJECT,
                       "the explicit route does not start with it");
    /* RFC 3473, section 8.1.2 */
    if (route->count && route->points[0].interface &&
        route->points[0].interface != arrival->data_link->te_link->id)
        return refusal(arrival, RSVP_BAD_EXPLICIT_ROUTE, "the explicit route names another link");
    for (size_t i = 0; i < recorded->count; i++) {
        uint32_t address = recorded->points[i].address;
        if (address == node->config.address ||
            (from_abroad && ted_visible_router(node->ted, address)))
            return refusal(arrival, RSVP_ROUTING_LOOP, "the call has been this way already");
    }
    if (node->config.role == ROLE_P && arrival->terms.destination != node->config.address)
        return refusal(arrival, RSVP_NO_ROUTE, "a call cannot pass through a P node");
    if (node->config.role != ROLE_P && arrival->terms.destination == node->config.address)
        return refusal(arrival, RSVP_NO_ROUTE, "a call cannot end at a cross-connect");
    return (struct problem){0};
}

/* A pair merges where its strict route ends. */
static bool merges_here(const struct arrival *arrival)
{
    size_t done = hops_done(arrival);
    return role_in(arrival->path) != LEG_ALONE &&
           (done == arrival->route.count || !arrival->route.points[done].interface);
}

/* The connection that the other LSP of the pair has made, or any at the destination; or NULL. */
static struct connection *connection_to_join(const struct arrival *arrival)
{
    const struct rsvp *rsvp = arrival->neighbor->rsvp;
    const struct call *call = call_find(rsvp->node, arrival->terms.name);
    for (struct connection *at = NULL; call && (at = rsvp_connection_next_of(rsvp, call, at));) {
        const struct leg *other = rsvp_connection_leg(at, UPSTREAM);
        if (rsvp->node->config.role == ROLE_P)
            return at;
        if (merges_here(arrival) && other && other->role != LEG_ALONE &&
            other->branch == arrival->path->association.source &&
            !rsvp_connection_is_within_pair(at) &&
            memcmp(&other->name.session, &arrival->name.session, sizeof other->name.session) == 0)
            return at;
    }
    return NULL;
}

static struct problem check_joining(const struct arrival *arrival, const struct connection *joined)
{
    const struct rsvp *rsvp = joined->rsvp;
    const struct te_link *te_link = arrival->data_link->te_link;
    const struct leg *leaving = rsvp_connection_leg(joined, DOWNSTREAM);
    if (joined->origination || joined->terms.source != arrival->terms.source)
        return rsvp_problem_here(rsvp, NULL, RSVP_ADMISSION_FAILURE, RSVP_LSP_ADMISSION_FAILURE,
                                 "it has another call of that name");
    if (joined->remnant || joined->deleting)
        return refusal(arrival, RSVP_LABEL_ALLOCATION_FAILURE, "it is busy with this call");
    if (!leaving || rsvp_route_may_retune(joined, leaving->data_link->te_link) ||
        leaving->data_link->channel == arrival->data_link->channel)
        return (struct problem){0};
    struct problem problem =
        rsvp_problem_here(rsvp, te_link, RSVP_ROUTING_PROBLEM, RSVP_UNACCEPTABLE_LABEL,
                          "both routes must reach it on one wavelength");
    channel_set_add(&problem.acceptable, leaving->data_link->channel);
    return problem;
}

/*
 * An attempt that was given up behind a fault may come before the real one, or after it. So a leg
 * yields only to its own LSP, sent by another route, or if it has had time to get light and has
 * none.
 */
static bool yields(const struct leg *leg, const struct arrival *arrival)
{
    usec_t age = node_now(leg->connection->rsvp->node) - leg->opened_at;
    if (leg->role != LEG_ALONE && enni_same_name(&leg->name, &arrival->name))
        return true;
    return !leg->data_link->lit && (leg->darkened || age > LIGHTING_TIME);
}

static bool make_room(struct connection *connection, const struct arrival *arrival)
{
    enum leg_role role = role_in(arrival->path);
    struct leg *rival = NULL;
    LEG_FOREACH(leg, connection, UPSTREAM)
        if (role != LEG_ALONE && leg->role == role)
            rival = leg;
    if (!rival && connection->sides[UPSTREAM].count < LEGS_MAX)
        return true;
    LEG_FOREACH(leg, connection, UPSTREAM) {
        if ((rival && leg != rival) || !yields(leg, arrival))
            continue;
        struct problem problem = rsvp_problem_here(
            connection->rsvp, leg->data_link->te_link, RSVP_ROUTING_PROBLEM,
            RSVP_LABEL_ALLOCATION_FAILURE, "a newer route has taken this one's place");
        rsvp_error_send(leg, &problem, RSVP_PATH_STATE_REMOVED);
        rsvp_leg_close(leg);
        return true;
    }
    return false;
}

static struct problem admit(const struct arrival *arrival)
{
    struct rsvp *rsvp = arrival->neighbor->rsvp;
    struct connection *connection = connection_to_join(arrival);
    bool joins = connection != NULL;
    struct problem problem = joins ? check_joining(arrival, connection) : (struct problem){0};
    if (problem.code)
        return problem;
    if (joins && !make_room(connection, arrival))
        return refusal(arrival, RSVP_LABEL_ALLOCATION_FAILURE,
                       "it holds an earlier route of the call");
    if (!joins)
        connection = rsvp_connection_create(rsvp, &arrival->terms);
    adopt(rsvp_leg_open(connection, UPSTREAM, arrival->data_link), arrival);

    if (rsvp_connection_is_destination(connection) &&
        !call_terminal(rsvp->node, connection->call)) {
        problem = rsvp_problem_here(rsvp, NULL, RSVP_ADMISSION_FAILURE, RSVP_BANDWIDTH_UNAVAILABLE,
                                    "all its terminals are in use");
        rsvp_connection_release(connection, &problem);
    } else if (!joins && !rsvp_connection_is_destination(connection)) {
        itinerary_extend(&connection->ahead, &arrival->route, hops_done(arrival));
        rsvp_route_connection(connection);
    }
    rsvp_connection_advance(connection);
    return (struct problem){0};
}

/*
 * Takes the port from a leg that must yield it. A neighbour that reuses a channel has let go of
 * its last LSP there. Of two Paths that cross on one channel, that of the node with the higher ID
 * wins (RFC 3471, section 4.2). Returns the loser's connection, which has yet to be advanced.
 */
static struct connection *clear_port(const struct arrival *arrival, struct leg *holder)
{
    struct connection *connection = holder->connection;
    const struct rsvp *rsvp = connection->rsvp;
    if (holder->direction == UPSTREAM) {
        rsvp_connection_lose_leg(holder, NULL, false);
        return connection;
    }
    if (holder->reserved)
        return NULL;
    journal_count(rsvp->node, "rsvp.contentions", 1);
    if (rsvp_self(rsvp) > arrival->neighbor->address)
        return NULL;
    struct problem lost = rsvp_problem_here(
        rsvp, holder->data_link->te_link, RSVP_ROUTING_PROBLEM, RSVP_LABEL_ALLOCATION_FAILURE,
        "a call from the other side took channel %u on the link to @%s", holder->data_link->channel,
        IPV4_TEXT(arrival->neighbor->address));
    lost.acceptable = holder->label_set;
    /* Its next attempt must not take the same channel again. */
    rsvp_port(rsvp, holder->data_link)->yielded = true;
    rsvp_connection_lose_leg(holder, &lost, true);
    rsvp_port(rsvp, arrival->data_link)->yielded = false;
    return connection;
}

static struct problem set_up(const struct arrival *arrival)
{
    struct rsvp *rsvp = arrival->neighbor->rsvp;
    struct leg *holder = rsvp_port(rsvp, arrival->data_link)->leg;
    struct problem problem = check_route(arrival);
    if (problem.code)
        return problem;
    struct connection *loser = holder ? clear_port(arrival, holder) : NULL;
    if (loser)
        rsvp_connection_advance(loser);
    if (!rsvp_leg_port_is_free(rsvp, arrival->data_link))
        return unusable_channel(arrival, arrival->data_link->te_link);
    return admit(arrival);
}

/* After a restart the neighbour may have had to name the session anew. */
static bool continues(const struct leg *leg, const struct arrival *arrival)
{
    if (!leg || leg->direction != UPSTREAM ||
        strcmp(leg->connection->terms.name, arrival->terms.name) != 0)
        return false;
    return rsvp_has(arrival->path, RSVP_RECOVERY_LABEL) ||
           (leg->handle == arrival->path->hop.handle && enni_same_name(&leg->name, &arrival->name));
}

static struct problem take_path(const struct arrival *arrival)
{
    struct rsvp *rsvp = arrival->neighbor->rsvp;
    struct port *port = rsvp_port(rsvp, arrival->data_link);
    struct leg *leg = continues(port->leg, arrival) ? port->leg : NULL;
    bool recovers = rsvp_has(arrival->path, RSVP_RECOVERY_LABEL);
    enum message_age age = rsvp_delivery_age(&port->heard, arrival->path);
    if (age == MESSAGE_REPEATED && leg)
        rsvp_leg_keep_alive(leg, arrival->path);
    if (age != MESSAGE_NEW)
        return (struct problem){0};

    if (!leg && recovers)
        leg = rsvp_restart_claim(rsvp, arrival->data_link, UPSTREAM, &arrival->terms);
    if (!leg && recovers)
        return rsvp_problem_here(rsvp, arrival->data_link->te_link, RSVP_NOTIFY_ERROR,
                                 RSVP_LSP_FAILURE, "it no longer holds the call's cross-connect");
    if (!leg)
        return set_up(arrival);
    adopt(leg, arrival);
    if (leg->recovering || recovers)
        leg->sent_digest = 0;
    leg->recovering = false;
    rsvp_connection_advance(leg->connection);
    return (struct problem){0};
}

static void forget(struct arrival *arrival)
{
    itinerary_free(&arrival->route);
    itinerary_free(&arrival->recorded);
}

void rsvp_path_receive(struct neighbor *neighbor, const struct rsvp_message *path)
{
    struct arrival arrival = {.neighbor = neighbor, .path = path};
    struct problem problem = read_path(&arrival);
    bool readable = !problem.code;
    if (readable)
        problem = take_path(&arrival);
    else
        rsvp_reject(neighbor, path, problem.text);
    /* A faulty Path for a call that is up leaves the call as it is. */
    if (problem.code)
        rsvp_error_refuse(
            neighbor, path, &problem,
            readable || !rsvp_leg_find(neighbor, UPSTREAM, path) ? RSVP_PATH_STATE_REMOVED : 0);
    forget(&arrival);
}

/* RFC 5063, section 4.5.2.3: what cannot be recovered is torn down. */
static void disown(struct neighbor *neighbor, const struct rsvp_message *path)
{
    struct draft draft;
    const enum rsvp_object kept[] = {RSVP_SESSION,         RSVP_HOP,          RSVP_CALL_ID,
                                     RSVP_SENDER_TEMPLATE, RSVP_SENDER_TSPEC, RSVP_UPSTREAM_LABEL};
    rsvp_draft_answer(&draft, neighbor, path, RSVP_PATH_TEAR, kept, ARRAY_SIZE(kept));
    rsvp_delivery_start(neighbor, &draft.message, NULL);
}

static void take_recovery_path(const struct arrival *arrival)
{
    struct rsvp *rsvp = arrival->neighbor->rsvp;
    struct leg *leg = rsvp_port(rsvp, arrival->data_link)->leg;
    if (leg && leg->direction == DOWNSTREAM &&
        strcmp(leg->connection->terms.name, arrival->terms.name) == 0) {
        /* The neighbour sends no Resv until it has a Path. */
        leg->recovering |= leg->reserved && leg->handle != arrival->path->hop.handle;
        leg->sent_digest = 0;
    } else if ((leg = rsvp_restart_claim(rsvp, arrival->data_link, DOWNSTREAM, &arrival->terms))) {
        adopt(leg, arrival);
    } else {
        disown(arrival->neighbor, arrival->path);
        return;
    }
    rsvp_connection_advance(leg->connection);
}

void rsvp_path_receive_recovery(struct neighbor *neighbor, const struct rsvp_message *path)
{
    struct arrival arrival = {.neighbor = neighbor, .path = path};
    struct problem problem = read_path(&arrival);
    /* A node that is not recovering does not wait for LMP to learn its links again. */
    if (problem.value == RSVP_UNKNOWN_INTERFACE && neighbor->rsvp->node->config.restarts)
        disown(neighbor, path);
    else if (problem.code)
        rsvp_reject(neighbor, path, problem.text);
    else
        take_recovery_path(&arrival);
    forget(&arrival);
}

void rsvp_path_receive_tear(struct neighbor *neighbor, const struct rsvp_message *tear)
{
    struct leg *leg = rsvp_leg_find(neighbor, UPSTREAM, tear);
    const struct data_link *data_link = leg ? leg->data_link : data_link_of(neighbor, tear);
    if (data_link)
        rsvp_delivery_age(&rsvp_port(neighbor->rsvp, data_link)->heard, tear);
    if (!leg)
        return;
    struct connection *connection = leg->connection;
    rsvp_connection_lose_leg(leg, NULL, false);
    rsvp_connection_advance(connection);
}
