#include "emu/calls/routes.h"

#include "lib/json.h"

#include <string.h>

static json_t *hops_of(const json_t *descriptions, const char *node)
{
    return json_object_get(json_object_get(descriptions, node), "hops");
}

static bool contains(const json_t *array, const json_t *value)
{
    for (size_t i = 0; i < json_array_size(array); i++)
        if (json_array_get(array, i) == value)
            return true;
    return false;
}

/* A hop of a protected segment says which of the two routes it is on. Others have no such key. */
static json_t *pair_side(const json_t *hop)
{
    return json_object_get(hop, "protection");
}

/* The hop after `last` along the same route of a pair, or NULL where the pair merges. */
static json_t *next_in_pair(const json_t *descriptions, const json_t *last, const json_t *route)
{
    json_t *hop;
    size_t i;
    json_array_foreach(hops_of(descriptions, json_get_string(last, "to")), i, hop)
        if (json_equal(pair_side(hop), pair_side(last)) && !json_object_get(hop, "selected") &&
            !contains(route, hop))
            return hop;
    return NULL;
}

/* The hop from `node` that is in no pair, or with which a pair begins and that is `selected`. */
static json_t *first_from(const json_t *descriptions, const char *node, bool selected,
                          const json_t *route)
{
    json_t *hop;
    size_t i;
    json_array_foreach(hops_of(descriptions, node), i, hop)
        if ((pair_side(hop) ? json_equal(json_object_get(hop, "selected"), json_boolean(selected))
                            : selected) &&
            !contains(route, hop))
            return hop;
    return NULL;
}

/* The hops that the traffic takes now. */
static json_t *active_route(const json_t *descriptions, const char *source)
{
    json_t *route = json_array();
    for (json_t *hop = first_from(descriptions, source, true, route); hop;) {
        json_array_append(route, hop);
        json_t *next = next_in_pair(descriptions, hop, route);
        hop = next ? next : first_from(descriptions, json_get_string(hop, "to"), true, route);
    }
    return route;
}

/*
 * Each domain protects its own segment, so a standby route may branch off at any node. A hop that
 * has no standby, or one with a fault on it, is added to `unprotected`.
 */
static json_t *standby_route(const json_t *descriptions, const json_t *active, json_t *unprotected)
{
    json_t *route = json_array(), *hop;
    bool covered = false;
    size_t i;
    json_array_foreach(active, i, hop) {
        if (json_object_get(hop, "selected")) {
            json_t *other = first_from(descriptions, json_get_string(hop, "from"), false, route);
            covered = other != NULL;
            for (; other; other = next_in_pair(descriptions, other, route)) {
                json_array_append(route, other);
                covered &= !json_get_bool(other, "failed");
            }
        }
        if (!pair_side(hop) || !covered)
            json_array_append(unprotected, hop);
    }
    return route;
}

static json_t *public_hops(const json_t *route)
{
    json_t *hops = json_array();
    for (size_t i = 0; i < json_array_size(route); i++) {
        json_t *hop = json_copy(json_array_get(route, i));
        json_object_del(hop, "begins");
        json_object_del(hop, "protection");
        json_object_del(hop, "selected");
        json_object_del(hop, "te_link");
        json_object_del(hop, "pending");
        json_array_append_new(hops, hop);
    }
    return hops;
}

/* A session runs from the hop that begins it to where the next begins. */
static json_t *sessions_along(const json_t *route)
{
    json_t *sessions = json_array(), *session = NULL;
    for (size_t i = 0; i < json_array_size(route); i++) {
        const json_t *hop = json_array_get(route, i);
        const char *kind = json_get_string(hop, "begins");
        if (kind) {
            session = json_pack("{s:s, s:s?}", "kind", kind, "from", json_get_string(hop, "from"));
            json_array_append_new(sessions, session);
        }
        if (session)
            json_object_set(session, "to", json_object_get(hop, "to"));
    }
    return sessions;
}

/* Whether the node at which this hop's pair merges takes its frames from the other route. */
static bool is_ignored(const json_t *descriptions, json_t *first)
{
    json_t *route = json_array(), *last = first, *entry;
    for (json_t *hop = first; hop; hop = next_in_pair(descriptions, hop, route))
        json_array_append(route, last = hop);
    json_decref(route);
    size_t i;
    json_array_foreach(
        json_object_get(json_object_get(descriptions, json_get_string(last, "to")), "ignored"), i,
        entry)
        if (json_equal(json_object_get(entry, "from"), json_object_get(last, "from")) &&
            json_equal(pair_side(entry), pair_side(last)))
            return true;
    return false;
}

/*
 * A branch node marks the route that it takes the destination's frames from. The source's frames
 * are chosen where the pair merges, so this copy of the descriptions has the marks of that node.
 */
static json_t *as_selected_at_merges(const json_t *descriptions)
{
    json_t *copy = json_deep_copy(descriptions), *description, *none = json_array();
    const char *node;
    json_object_foreach(copy, node, description) {
        json_t *selected = first_from(copy, node, true, none);
        json_t *other = first_from(copy, node, false, none);
        if (selected && other && is_ignored(copy, selected)) {
            json_object_set(selected, "selected", json_false());
            json_object_set(other, "selected", json_true());
        }
    }
    json_decref(none);
    return copy;
}

static bool reaches(const json_t *route, const json_t *descriptions, const char *destination)
{
    const char *last = "";
    for (size_t i = 0; i < json_array_size(route); i++) {
        if (json_get_bool(json_array_get(route, i), "pending"))
            return false;
        last = json_get_string(json_array_get(route, i), "to");
    }
    return last && strcmp(last, destination) == 0 && json_object_get(descriptions, destination);
}

bool call_routes_add(json_t *view, const struct lab_call *call)
{
    const char *source = call->ends[0].process->node->name;
    json_t *descriptions =
        call->protect ? as_selected_at_merges(call->descriptions) : json_incref(call->descriptions);
    json_t *active = active_route(descriptions, source);
    json_object_set_new(view, "hops", public_hops(active));
    json_object_set_new(view, "sessions", sessions_along(active));
    if (call->protect) {
        json_t *unprotected = json_array(), *back = active_route(call->descriptions, source);
        json_t *standby = standby_route(descriptions, active, unprotected);
        json_object_set_new(view, "protection_hops", public_hops(standby));
        json_object_set_new(view, "unprotected_hops", public_hops(unprotected));
        json_object_set_new(view, "return_hops", public_hops(back));
        if (json_equal(json_object_get(view, "return_hops"), json_object_get(view, "hops")))
            json_object_del(view, "return_hops");
        json_decref(back);
        json_decref(standby);
        json_decref(unprotected);
    }
    bool is_whole = reaches(active, descriptions, call->ends[1].process->node->name);
    json_decref(active);
    json_decref(descriptions);
    return is_whole;
}
