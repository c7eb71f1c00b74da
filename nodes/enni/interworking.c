/*
 * The mapping of objects in "Multi-ASON and GMPLS Network Domain Interworking Challenges".
 *
 *                    UNI, ASON I-NNI, E-NNI     GMPLS
 *   source           G_UNI source TNA           SENDER_TEMPLATE tunnel sender
 *   destination      G_UNI destination TNA      SESSION tunnel end point
 *   last channel     G_UNI EGRESS_LABEL         the end of the EXPLICIT_ROUTE
 *   which call       CALL_ID                    SESSION tunnel ID and extended tunnel ID
 */
#include "nodes/enni/enni.h"

#include <ctype.h>

enum {
    IDS_PER_PROTECTED_ATTEMPT = 64,
    FIRST_LSP_ID = 1,
    LOWEST_PRIORITY = 7,
    HIGHEST_PRIORITY = 0,
};

static const struct {
    const char *name;
    uint8_t c_type;
    bool one_hop;
    bool has_uni; /* it carries GENERALIZED_UNI and CALL_ID (RFC 3474, RFC 3476) */
} kinds[] = {
    [SESSION_UNI] = {"uni", RSVP_C_UNI, true, true},
    [SESSION_ASON_INNI] = {"i-nni", RSVP_C_LSP_TUNNEL, false, true},
    [SESSION_ENNI] = {"e-nni", RSVP_C_ENNI, true, true},
    [SESSION_GMPLS] = {"i-nni", RSVP_C_LSP_TUNNEL, false, false},
};

enum session_kind enni_kind_on(const struct node *node, const struct te_link *te_link)
{
    if (te_link->side == SIDE_EXTERNAL)
        return SESSION_ENNI;
    if (!node->config.can->ason_sessions)
        return SESSION_GMPLS;
    return te_link->side == SIDE_ACCESS ? SESSION_UNI : SESSION_ASON_INNI;
}

const char *enni_kind_name(enum session_kind kind)
{
    return kinds[kind].name;
}

bool enni_session_continues(enum session_kind arriving, enum session_kind leaving)
{
    return arriving == leaving && !kinds[leaving].one_hop;
}

/* A branch node takes the next LSP IDs when it moves a pair to another channel. */
static uint32_t ids_per_attempt(const struct call_terms *terms)
{
    return terms->protect ? IDS_PER_PROTECTED_ATTEMPT : 1;
}

static uint32_t attempt_of(const struct call_terms *terms, uint32_t lsp_id)
{
    return (lsp_id - FIRST_LSP_ID) % PROTECTING_LSP_BIT / ids_per_attempt(terms);
}

/* LSP IDs go round. */
bool enni_supersedes(const struct call_terms *terms, const struct lsp_name *name)
{
    uint32_t round = PROTECTING_LSP_BIT / ids_per_attempt(terms);
    uint32_t ahead = (terms->reroutes - attempt_of(terms, name->sender.lsp_id)) % round;
    return terms->restore && ahead > 0 && ahead < round / 2;
}

/* The tunnel ID tells apart the calls between one pair of TNAs that pass through this node. */
struct lsp_name enni_begin_session(const struct node *node, const struct te_link *te_link,
                                   struct call_terms *terms, uint32_t egress, uint16_t tunnel_id)
{
    uint32_t self = node->config.address;
    struct lsp_name name = {
        .kind = enni_kind_on(node, te_link),
        .session = {.tunnel_id = tunnel_id, .extended_tunnel_id = self},
        .sender = {.address = terms->source,
                   .lsp_id = (FIRST_LSP_ID + terms->reroutes * ids_per_attempt(terms)) %
                             PROTECTING_LSP_BIT},
    };
    name.session.destination = terms->destination;
    if (!kinds[name.kind].has_uni)
        return name;
    name.session.destination = kinds[name.kind].one_hop ? te_link->neighbor : egress;
    name.sender.address = self;
    if (!terms->call_id.source)
        terms->call_id =
            (struct rsvp_call_id){RSVP_CALL_ID_IPV4, self, node->config.restarts, tunnel_id};
    return name;
}

bool enni_read_name(const struct rsvp_message *message, enum session_kind kind,
                    struct lsp_name *name)
{
    bool filtered = !rsvp_has(message, RSVP_SENDER_TEMPLATE);
    *name = (struct lsp_name){kind, message->session, filtered ? message->filter : message->sender};
    return message->c_type[RSVP_SESSION] == kinds[kind].c_type &&
           message->c_type[filtered ? RSVP_FILTER_SPEC : RSVP_SENDER_TEMPLATE] == RSVP_C_LSP_TUNNEL;
}

bool enni_same_name(const struct lsp_name *a, const struct lsp_name *b)
{
    return a->kind == b->kind && memcmp(&a->session, &b->session, sizeof a->session) == 0 &&
           memcmp(&a->sender, &b->sender, sizeof a->sender) == 0;
}

void enni_write_name(struct rsvp_message *message, const struct lsp_name *name,
                     const struct call_terms *terms, enum rsvp_object sender)
{
    message->c_type[RSVP_SESSION] = kinds[name->kind].c_type;
    message->session = name->session;
    message->c_type[sender] = RSVP_C_LSP_TUNNEL;
    message->sender = message->filter = name->sender;
    if (kinds[name->kind].has_uni && terms->call_id.source) {
        message->c_type[RSVP_CALL_ID] = RSVP_C_BASIC;
        message->call_id = terms->call_id;
    }
}

static void read_call_name(const struct rsvp_message *path, struct call_terms *terms)
{
    struct cursor text = path->attribute.name;
    size_t length = 0;
    while (length < path->attribute.name_length && length < NAME_LENGTH_MAX) {
        uint8_t letter = cursor_u8(&text);
        terms->name[length++] =
            (char)(isalnum(letter) || letter == '-' || letter == '.' ? letter : '_');
    }
    if (!length)
        snprintf(terms->name, sizeof terms->name, "%s-%u", IPV4_TEXT(terms->source),
                 path->session.tunnel_id);
}

/* RFC 4208, section 3.3: the destination as a loose hop, then its interface and the labels. */
static void put_egress(struct buffer *route, const struct call_terms *terms, uint32_t label)
{
    const struct rsvp_subobject tail[] = {
        {.type = RSVP_SUB_IPV4, .loose = true, .address = terms->destination},
        {.type = RSVP_SUB_UNNUMBERED, .address = terms->destination, .value = terms->egress_port},
        {.type = RSVP_SUB_LABEL, .value = label},
        {.type = RSVP_SUB_LABEL, .flags = RSVP_LABEL_UPSTREAM, .value = label},
    };
    for (size_t i = 0; i < ARRAY_SIZE(tail); i++)
        rsvp_route_put(route, tail[i]);
}

static bool ends_at(const struct lsp_route *route, uint32_t address)
{
    return route->count && route->hops[route->count - 1].address == address;
}

/* Takes what put_egress() wrote off the route. */
static void take_egress(struct cursor subobjects, struct lsp_route *route, struct rsvp_uni *uni)
{
    uint32_t address = 0;
    for (struct rsvp_subobject hop; rsvp_route_next(&subobjects, &hop);) {
        if (rsvp_subobject_is_node(&hop)) {
            address = hop.address;
            uni->egress_port = hop.type == RSVP_SUB_UNNUMBERED ? hop.value : 0;
        } else if (hop.type == RSVP_SUB_LABEL && address == uni->destination_tna) {
            uni->has_egress_label = true;
            uni->egress_label = hop.value;
        }
    }
    if (!uni->has_egress_label || !ends_at(route, uni->destination_tna))
        return;
    route->count--;
    if (ends_at(route, uni->destination_tna) && !route->hops[route->count - 1].interface)
        route->count--;
}

const char *enni_read_terms(const struct node *node, const struct rsvp_message *path,
                            enum session_kind kind, struct call_terms *terms,
                            struct lsp_route *route)
{
    struct rsvp_uni uni = {path->sender.address, path->session.destination, false, 0, 0};
    *terms = (struct call_terms){0};
    lsp_route_read(route, path->explicit_route, node->config.as);
    if (kinds[kind].has_uni) {
        rsvp_uni_read(path->generalized_uni, &uni);
        terms->call_id = path->call_id;
    } else {
        take_egress(path->explicit_route, route, &uni);
    }
    terms->source = uni.source_tna;
    terms->destination = uni.destination_tna;
    if (uni.has_egress_label) {
        terms->egress_port = uni.egress_port;
        terms->egress_channel = node->config.layer->channel(uni.egress_label);
    }
    terms->protect = path->protection.segment_flags & RSVP_ONE_PLUS_ONE;
    terms->restore = path->protection.lsp_flags & RSVP_FULL_REROUTING;
    if (terms->restore)
        terms->reroutes = attempt_of(terms, path->sender.lsp_id);
    read_call_name(path, terms);
    if (!terms->source || !terms->destination)
        return "the Path names no IPv4 source and destination";
    if (uni.has_egress_label && !terms->egress_channel)
        return "the egress label is no channel of this layer";
    return NULL;
}

void enni_write_terms(const struct node *node, struct rsvp_message *path, enum session_kind kind,
                      const struct call_terms *terms, const struct lsp_route *route,
                      struct enni_bodies *bodies)
{
    uint32_t label = node->config.layer->label(terms->egress_channel);
    lsp_route_put(&bodies->explicit_route, route, node->config.as);
    if (kinds[kind].has_uni) {
        rsvp_uni_put(&bodies->uni,
                     &(struct rsvp_uni){terms->source, terms->destination,
                                        terms->egress_channel != 0, terms->egress_port, label});
        path->c_type[RSVP_GENERALIZED_UNI] = RSVP_C_BASIC;
        path->generalized_uni = buffer_cursor(&bodies->uni);
    } else if (terms->egress_channel) {
        put_egress(&bodies->explicit_route, terms, label);
    }
    if (bodies->explicit_route.size)
        path->c_type[RSVP_EXPLICIT_ROUTE] = RSVP_C_BASIC;
    path->explicit_route = buffer_cursor(&bodies->explicit_route);

    /* No call pre-empts another. */
    path->c_type[RSVP_SESSION_ATTRIBUTE] = RSVP_C_LSP_TUNNEL;
    path->attribute.setup_priority = LOWEST_PRIORITY;
    path->attribute.holding_priority = HIGHEST_PRIORITY;
    path->attribute.name_length = (uint32_t)strlen(terms->name);
    path->attribute.name = cursor_over(terms->name, strlen(terms->name));

    if (terms->protect || terms->restore)
        path->c_type[RSVP_PROTECTION] = RSVP_C_RECOVERY_PROTECTION;
    path->protection.segment_flags = terms->protect ? RSVP_ONE_PLUS_ONE : 0;
    path->protection.lsp_flags = terms->restore ? RSVP_FULL_REROUTING : 0;
}

void enni_bodies_free(struct enni_bodies *bodies)
{
    buffer_free(&bodies->uni);
    buffer_free(&bodies->explicit_route);
    buffer_free(&bodies->record_route);
}
