/*
 * Every RSVP session of a call carries the call's name in its Path. The other messages are tied
 * to it by their SESSION, and acknowledgements by the MESSAGE_ID that they answer.
 *
 * Another stack's optical call may have an odd name, another call's, or none. So it also has an
 * origin, which is its source's address and tunnel ID, and is named as the nodes name it.
 */
#include "pcap-tools/trace/reader.h"

#include "lib/hash.h"
#include "lib/ipv4.h"
#include "lib/random.h"
#include "lib/wire/obgp/obgp.h"
#include "lib/wire/rsvp/parts.h"

#include <ctype.h>
#include <stdlib.h>

enum {
    TIES_MAX = 100000 /* the oldest are forgotten */
};

struct names {
    char call[NAME_LENGTH_MAX + 1];
    char origin[sizeof "255.255.255.255-65535"];
};

struct tie {
    uint64_t key;
    struct names names;
    UT_hash_handle hh;
};

struct call_tracker {
    struct tie *ties;
    struct names now;
};

static struct tie *find_tie(const struct call_tracker *tracker, uint64_t key)
{
    struct tie *tie;
    HASH_FIND(hh, tracker->ties, &key, sizeof key, tie);
    return tie;
}

static void recall(struct call_tracker *tracker, uint64_t key)
{
    const struct tie *tie = find_tie(tracker, key);
    if (tie)
        tracker->now = tie->names;
}

static void remember(struct call_tracker *tracker, uint64_t key)
{
    struct tie *tie = find_tie(tracker, key);
    if (!tie && HASH_COUNT(tracker->ties) == TIES_MAX)
        tie = tracker->ties;
    if (tie)
        HASH_DEL(tracker->ties, tie);
    else
        tie = xcalloc(1, sizeof *tie);
    tie->key = key;
    tie->names = tracker->now;
    HASH_ADD(hh, tracker->ties, key, sizeof key, tie);
}

/* Two domains may pick the same session, so it is known only on the link where it was seen. */
static uint64_t session_key(const struct trace_message *message, const struct rsvp_message *rsvp)
{
    uint64_t link = message->link ? hash_bytes(message->link, strlen(message->link), 0) : 0;
    return hash_bytes(&rsvp->session, sizeof rsvp->session, link + rsvp->c_type[RSVP_SESSION]);
}

static uint64_t message_key(const char *sender, const struct rsvp_message_id *id)
{
    return hash_bytes(sender, strlen(sender), (uint64_t)id->epoch << 32 | id->id);
}

static void set_name(struct call_tracker *tracker, struct cursor name)
{
    name.left = name.left ? strnlen((const char *)name.data, name.left) : 0;
    json_t *text = dissect_text(name);
    snprintf(tracker->now.call, sizeof tracker->now.call, "%s", json_string_value(text));
    json_decref(text);
}

/* The reverse of nodes/enni/identity.c, which keeps the source's tunnel ID in every domain. */
static uint16_t first_tunnel_id(const struct rsvp_message *path, uint32_t source)
{
    struct rsvp_call_id id;
    uint32_t extended = path->session.extended_tunnel_id;
    if (rsvp_call_id_is_assigned(path) &&
        rsvp_call_id_read(path->c_type[RSVP_CALL_ID], path->call_id, &id) && id.high == source)
        return (uint16_t)id.low;
    bool is_gateways = !rsvp_has(path, RSVP_GENERALIZED_UNI) && extended && extended != source &&
                       path->hop.address != source;
    return (uint16_t)(path->session.tunnel_id - (is_gateways ? hash_mix(source) : 0));
}

static void name_optical_call(struct names *names, const struct rsvp_message *path)
{
    struct rsvp_uni uni = {.source_tna = path->sender.address};
    if (rsvp_has(path, RSVP_GENERALIZED_UNI))
        rsvp_uni_read(path->generalized_uni, &uni);
    snprintf(names->origin, sizeof names->origin, "%s-%u", IPV4_TEXT(uni.source_tna),
             first_tunnel_id(path, uni.source_tna));
    struct cursor text = path->attribute.name;
    size_t length = 0;
    while (length < path->attribute.name_length && length < NAME_LENGTH_MAX) {
        uint8_t letter = cursor_u8(&text);
        names->call[length++] =
            (char)(isalnum(letter) || letter == '-' || letter == '.' ? letter : '_');
    }
    names->call[length] = '\0';
    if (!length)
        memcpy(names->call, names->origin, sizeof names->origin);
}

static void follow_rsvp(struct call_tracker *tracker, const struct trace_message *message)
{
    struct rsvp_message rsvp;
    if (rsvp_decode(message->bytes, &rsvp))
        return;
    if (rsvp_has(&rsvp, RSVP_SESSION)) {
        uint64_t key = session_key(message, &rsvp);
        uint64_t anywhere = hash_bytes(&rsvp.session, sizeof rsvp.session, 0);
        if (rsvp.type == RSVP_PATH && rsvp_has(&rsvp, RSVP_UPSTREAM_LABEL))
            name_optical_call(&tracker->now, &rsvp);
        else
            set_name(tracker, rsvp.attribute.name);
        if (*tracker->now.call) {
            remember(tracker, key);
            remember(tracker, anywhere);
        } else {
            /* A Notify is routed, and may take links that the Path did not. */
            recall(tracker, find_tie(tracker, key) ? key : anywhere);
        }
        if (*tracker->now.call && rsvp.message_id.flags & RSVP_ACK_DESIRED)
            remember(tracker, message_key(message->source.name, &rsvp.message_id));
    } else if (rsvp.type == RSVP_ACK) {
        recall(tracker, message_key(message->destination.name, &rsvp.ack));
    }
}

static void follow_obgp(struct call_tracker *tracker, const struct trace_message *message)
{
    struct cursor body;
    struct obgp_message obgp;
    uint8_t type = bgp_message_open(message->bytes, &body);
    if (!obgp_decode(type, body, &obgp, NULL))
        set_name(tracker, cursor_over(obgp.call.name, strlen(obgp.call.name)));
}

void call_tracker_follow(struct call_tracker *tracker, struct trace_message *message)
{
    tracker->now.call[0] = tracker->now.origin[0] = '\0';
    if (strcmp(message->dissection.protocol, "rsvp") == 0)
        follow_rsvp(tracker, message);
    else if (strcmp(message->dissection.protocol, "obgp") == 0)
        follow_obgp(tracker, message);
    message->call = *tracker->now.call ? tracker->now.call : NULL;
    message->origin = *tracker->now.origin ? tracker->now.origin : NULL;
}

/* A long name is cut short to make room for its origin. */
bool trace_is_of_call(const struct trace_message *message, const char *name)
{
    if (!message->call || strcmp(message->call, name) == 0)
        return message->call != NULL;
    if (!message->origin)
        return false;
    char qualified[NAME_LENGTH_MAX + 1];
    snprintf(qualified, sizeof qualified, "%.*s.%s",
             (int)(NAME_LENGTH_MAX - 1 - strlen(message->origin)), message->call, message->origin);
    return strcmp(qualified, name) == 0;
}

struct call_tracker *call_tracker_create(void)
{
    return xcalloc(1, sizeof(struct call_tracker));
}

void call_tracker_destroy(struct call_tracker *tracker)
{
    HASH_FREE_ALL(tracker->ties);
    free(tracker);
}
