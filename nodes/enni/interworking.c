/*
 * The mapping of objects in "Multi-ASON and GMPLS Network Domain Interworking Challenges".
 *
 *                    UNI, ASON I-NNI, E-NNI     GMPLS
 *   source           G_UNI source TNA           SENDER_TEMPLATE tunnel sender
 *   destination      G_UNI destination TNA      SESSION tunnel end point
 *   last channel     G_UNI EGRESS_LABEL         the end of the EXPLICIT_ROUTE
 *   which call       CALL_ID                    SESSION tunnel ID (identity.c)
 */
#include "nodes/enni/enni.h"

#include <ctype.h>

enum {
    IDS_PER_PROTECTED_ATTEMPT = 64,
    FIRST_LSP_ID = 1,
    LOWEST_PRIORITY = 7,
    HIGHEST_PRIORITY = 0,
    NULL_CALL_ID_SIZE = 16,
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

/* Each attempt at a pair has new LSP IDs, so that it cannot merge with what is left of another. */
static uint32_t ids_per_attempt(const struct call_terms *terms)
{
    return terms->protect ? IDS_PER_PROTECTED_ATTEMPT : 1;
}

uint32_t enni_generation_of(const struct call_terms *terms, const struct lsp_name *name)
{
    return (name->sender.lsp_id - FIRST_LSP_ID) % PROTECTING_LSP_BIT / ids_per_attempt(terms);
}

/* LSP IDs go round. */
static bool is_ahead(const struct call_terms *terms, uint32_t generation)
{
    uint32_t round = PROTECTING_LSP_BIT / ids_per_attempt(terms);
    uint32_t ahead = (terms->generation - generation) % round;
    return ahead > 0 && ahead < round / 2;
}

bool enni_follows(const struct call_terms *terms, const struct lsp_name *name)
{
    return is_ahead(terms, enni_generation_of(terms, name));
}

bool enni_is_later(const struct call_terms *terms, const struct call_terms *other)
{
    return is_ahead(terms, other->generation);
}

bool enni_are_old_and_new(const struct call_terms *a, const struct call_terms *b)
{
    return a->generation != b->generation && enni_makes_before_break(enni_is_later(a, b) ? a : b);
}

uint32_t enni_other_lsp_id(const struct call_terms *terms, uint32_t lsp_id, uint32_t count)
{
    uint32_t place = (lsp_id - FIRST_LSP_ID) % ids_per_attempt(terms);
    return lsp_id - place + (place + count) % ids_per_attempt(terms);
}

void enni_advance_generation(struct call_terms *terms, uint32_t count)
{
    terms->generation = (terms->generation + count) % (PROTECTING_LSP_BIT / ids_per_attempt(terms));
}

/* No call pre-empts another, and any may be rerouted. */
struct call_terms enni_begin_call(const struct node *node, const struct call_request *asked)
{
    struct call_terms terms = {
        .source = node->config.address,
        .destination = asked->destination,
        .as = node->config.as,
        .attribute_c_type = RSVP_C_LSP_TUNNEL,
        .attribute = {.setup_priority = LOWEST_PRIORITY,
                      .holding_priority = HIGHEST_PRIORITY,
                      .flags = RSVP_SE_STYLE_DESIRED},
        .traffic = rsvp_whole_channel(node->config.layer),
        .channel = asked->channel,
        .egress_channel = asked->egress_channel,
        .protect = asked->protect,
        .restore = asked->restore,
    };
    snprintf(terms.name, sizeof terms.name, "%s", asked->name);
    terms.attribute.name_length = (uint32_t)strlen(terms.name);
    memcpy(terms.session_name, terms.name, terms.attribute.name_length);
    return terms;
}

/*
 * A restored or moved call must get the same session again, but a node keeps nothing of a call that
 * has failed. So the tunnel ID is computed from the call's identity.
 */
struct lsp_name enni_begin_session(const struct node *node, const struct te_link *te_link,
                                   struct call_terms *terms, uint32_t egress)
{
    uint32_t self = node->config.address;
    struct lsp_name name = {
        .kind = enni_kind_on(node, te_link),
        .session = {terms->destination, 0, terms->serial & UINT16_MAX, terms->source},
        .sender = {terms->source, 0,
                   (FIRST_LSP_ID + terms->generation * ids_per_attempt(terms)) %
                       PROTECTING_LSP_BIT},
    };
    if (terms->source != self)
        name.session = enni_pseudo_session(terms);
    if (terms->source != self && !enni_session_identifies(terms, &name)) {
        name.session.tunnel_id = (uint32_t)(terms->key % UINT16_MAX + 1);
        name.session.extended_tunnel_id = self;
    }
    if (!kinds[name.kind].has_uni)
        return name;
    name.session.destination = kinds[name.kind].one_hop ? te_link->neighbor : egress;
    name.sender.address = self;
    if (terms->source != self)
        enni_assign_call_id(terms, self);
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
    if (enni_session_identifies(terms, name))
        return;
    /* RFC 3474, section 4.3.1: a client asks for a new call with zeros. */
    bool assigned = terms->call_id.c_type;
    message->c_type[RSVP_CALL_ID] = assigned ? terms->call_id.c_type : RSVP_C_ZERO;
    message->call_id =
        cursor_over(terms->call_id.body, assigned ? terms->call_id.size : NULL_CALL_ID_SIZE);
}

static void read_attribute(const struct rsvp_message *path, struct call_terms *terms)
{
    struct cursor text = path->attribute.name;
    terms->attribute_c_type = path->c_type[RSVP_SESSION_ATTRIBUTE];
    terms->attribute = path->attribute;
    terms->attribute.name = (struct cursor){0};
    if (text.left)
        memcpy(terms->session_name, text.data, path->attribute.name_length);
    size_t length = 0;
    while (length < path->attribute.name_length && length < NAME_LENGTH_MAX) {
        uint8_t letter = cursor_u8(&text);
        terms->name[length++] =
            (char)(isalnum(letter) || letter == '-' || letter == '.' ? letter : '_');
    }
    if (length)
        return;
    /* After the source's tunnel ID, as in `trace`, if every node on the route can know that. */
    struct call_terms by_serial = *terms;
    enni_set_serial(&by_serial, terms->serial);
    snprintf(terms->name, sizeof terms->name, "%s-%u", IPV4_TEXT(terms->source),
             (unsigned)(by_serial.key == terms->key ? terms->serial & UINT16_MAX
                                                    : terms->key % UINT16_MAX));
}

const char *enni_read_terms(const struct node *node, const struct rsvp_message *path,
                            const struct lsp_name *name, struct call_terms *terms,
                            struct lsp_route *route)
{
    struct rsvp_uni uni = {path->sender.address, path->session.destination, false, 0, 0};
    *terms = (struct call_terms){.as = node->config.as};
    lsp_route_read(route, path->explicit_route, node->config.as);
    if (kinds[name->kind].has_uni)
        rsvp_uni_read(path->generalized_uni, &uni);
    else
        uni.has_egress_label = lsp_route_take_egress(route, path->explicit_route, &uni);
    lsp_route_join_labels(route);
    for (size_t i = 0;
         i < route->count && node_address_of(node, route->hops[i].address) == node->config.address;
         i++)
        if (route->hops[i].label)
            terms->channel = node->config.layer->channel(route->hops[i].label);
    terms->source = uni.source_tna;
    terms->destination = uni.destination_tna;
    if (uni.has_egress_label) {
        terms->egress_port = uni.egress_port;
        terms->egress_channel = node->config.layer->channel(uni.egress_label);
    }
    terms->protect = path->protection.segment_flags & RSVP_ONE_PLUS_ONE;
    terms->restore = path->protection.lsp_flags & RSVP_FULL_REROUTING;
    terms->generation = enni_generation_of(terms, name);
    rsvp_traffic_read(path, node->config.layer, &terms->traffic);
    const char *wrong = enni_identify(node, path, name, terms);
    read_attribute(path, terms);
    if (!terms->source || !terms->destination)
        return "the Path names no IPv4 source and destination";
    if (uni.has_egress_label && !terms->egress_channel)
        return "the egress label is no channel of this layer";
    return wrong;
}

void enni_write_terms(const struct node *node, struct rsvp_message *path, uint32_t receiver,
                      enum session_kind kind, const struct call_terms *terms,
                      const struct lsp_route *route, struct enni_bodies *bodies)
{
    const struct rsvp_uni uni = {terms->source, terms->destination, terms->egress_channel != 0,
                                 terms->egress_port,
                                 node->config.layer->label(terms->egress_channel)};
    /* On the last link the label has left the route, and is the Path's own (RFC 3473, 5.1.1). */
    bool has_label = uni.has_egress_label && !kinds[kind].has_uni && receiver != terms->destination;
    /* A RecoveryPath would take the hops that lie inside this domain out of it. */
    bool is_hidden = kind == SESSION_ENNI && receiver == node->config.address;
    const struct lsp_route shown = {route->hops, is_hidden ? MIN(route->count, 1) : route->count,
                                    0};
    lsp_route_put(&bodies->explicit_route, &shown, node->config.as, terms->destination,
                  has_label ? &uni : NULL);
    if (kinds[kind].has_uni) {
        rsvp_uni_put(&bodies->uni, &uni);
        path->c_type[RSVP_GENERALIZED_UNI] = RSVP_C_BASIC;
        path->generalized_uni = buffer_cursor(&bodies->uni);
    }
    if (bodies->explicit_route.size)
        path->c_type[RSVP_EXPLICIT_ROUTE] = RSVP_C_BASIC;
    path->explicit_route = buffer_cursor(&bodies->explicit_route);

    path->c_type[RSVP_SESSION_ATTRIBUTE] = terms->attribute_c_type;
    path->attribute = terms->attribute;
    path->attribute.name = cursor_over(terms->session_name, terms->attribute.name_length);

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
