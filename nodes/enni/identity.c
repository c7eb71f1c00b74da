/*
 * Which call an LSP belongs to. In ASON its CALL_ID says that, and in GMPLS its session and sender.
 * Each is made from the other, by way of the call's *serial*: the source's tunnel ID. So a call
 * that is restored through other gateways is still the same call, though none of them has seen it
 * before.
 *
 *   CALL_ID         source LSR: whoever assigns it    local identifier: source TNA, serial
 *   GMPLS, client   tunnel ID: serial                 extended tunnel ID: source TNA
 *   GMPLS, gateway  tunnel ID: serial + hash of TNA   extended tunnel ID: the domain's AS
 *
 * Somebody else's CALL_ID cannot be made again from a session, so it crosses a GMPLS domain as it
 * is.
 */
#include "lib/hash.h"
#include "nodes/enni/enni.h"
#include "nodes/te/ted.h"

/* Sources number their calls alike, and a session does not say whose it is. */
static uint32_t offset_of(const struct call_terms *terms)
{
    return (uint32_t)hash_mix(terms->source);
}

struct rsvp_session enni_pseudo_session(const struct call_terms *terms)
{
    return (struct rsvp_session){terms->destination, 0,
                                 (terms->serial + offset_of(terms)) & UINT16_MAX, terms->as};
}

/* A stack that fills the session's other fields in its own way may use one tunnel ID twice. */
static uint32_t serial_of(const struct call_terms *terms, const struct lsp_name *name)
{
    const uint32_t rest[] = {name->session.extended_tunnel_id, name->session.short_call_id};
    if (rest[0] == terms->source && !rest[1])
        return name->session.tunnel_id;
    if (rest[0] == terms->as && !rest[1])
        return (name->session.tunnel_id - offset_of(terms)) & UINT16_MAX;
    return name->session.tunnel_id | (uint32_t)(hash_bytes(rest, sizeof rest, 0) % UINT16_MAX + 1)
                                         << 16;
}

static uint64_t key_of(const struct call_terms *terms, const void *bytes, size_t size)
{
    return hash_bytes(bytes, size, hash_mix((uint64_t)terms->source << 32 | terms->destination));
}

void enni_set_serial(struct call_terms *terms, uint32_t serial)
{
    terms->serial = serial;
    terms->key = key_of(terms, &serial, sizeof serial);
}

static void identify_by_call_id(struct call_terms *terms, const struct rsvp_message *message)
{
    struct rsvp_call_id id;
    uint8_t c_type = message->c_type[RSVP_CALL_ID];
    if (c_type == RSVP_C_BASIC && rsvp_call_id_read(c_type, message->call_id, &id) && id.source &&
        id.high == terms->source)
        enni_set_serial(terms, id.low);
    else
        terms->key = key_of(terms, message->call_id.data, message->call_id.left);
}

bool enni_learn_call_id(struct call_terms *terms, const struct rsvp_message *message)
{
    if (terms->call_id.c_type || !rsvp_call_id_is_assigned(message) ||
        message->call_id.left > CALL_ID_MAX)
        return false;
    terms->call_id.c_type = message->c_type[RSVP_CALL_ID];
    terms->call_id.size = (uint8_t)message->call_id.left;
    memcpy(terms->call_id.body, message->call_id.data, message->call_id.left);
    return true;
}

void enni_assign_call_id(struct call_terms *terms, uint32_t address)
{
    struct buffer body = {0};
    rsvp_call_id_put(&body, &(struct rsvp_call_id){
                                RSVP_CALL_ID_IPV4, address, terms->source, terms->serial, {0}});
    enni_learn_call_id(terms, &(struct rsvp_message){.c_type[RSVP_CALL_ID] = RSVP_C_BASIC,
                                                     .call_id = buffer_cursor(&body)});
    buffer_free(&body);
}

/*
 * The CALL_ID reaches the destination unaltered, so an inner node's address may be in it only if
 * that lies in this domain. And the two nodes that get the halves of a client's pair must agree.
 */
static uint32_t address_to_assign(const struct node *node, const struct call_terms *terms,
                                  const struct rsvp_message *path)
{
    const struct ted_endpoint *end = ted_next_endpoint(node->ted, terms->destination, NULL);
    if (!end || path->protection.lsp_flags & RSVP_ONE_PLUS_ONE)
        return terms->source;
    return end->external && !node->config.can->joins_domains ? end->router : node->config.address;
}

const char *enni_identify(const struct node *node, const struct rsvp_message *path,
                          const struct lsp_name *name, struct call_terms *terms)
{
    enni_set_serial(terms, serial_of(terms, name));
    if (enni_learn_call_id(terms, path))
        identify_by_call_id(terms, path);
    else if (rsvp_call_id_is_assigned(path))
        return "the CALL_ID is too long";
    else if (name->kind != SESSION_GMPLS && terms->source != node->config.address)
        enni_assign_call_id(terms, address_to_assign(node, terms, path));
    return NULL;
}

bool enni_session_identifies(const struct call_terms *terms, const struct lsp_name *name)
{
    uint32_t serial = serial_of(terms, name);
    return name->kind == SESSION_GMPLS && key_of(terms, &serial, sizeof serial) == terms->key;
}

bool enni_may_be_of_call(const struct call_terms *terms, const struct rsvp_message *message)
{
    struct call_terms named = {.source = terms->source, .destination = terms->destination};
    if (!terms->call_id.c_type || !enni_learn_call_id(&named, message) ||
        memcmp(&named.call_id, &terms->call_id, sizeof named.call_id) == 0)
        return true;
    identify_by_call_id(&named, message);
    return named.key == terms->key;
}
