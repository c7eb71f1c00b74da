/*
 * The source is "the master" (the paper's section II.D.6): it picks the AS paths, and decides
 * what follows an error. After competition it tries the same path again, and otherwise another.
 */
#include "lib/wire/bgp/as_path.h"
#include "nodes/obgp/gateway.h"

#include <stdio.h>

#define RETRY_SPREAD_LEAST MILLISECONDS(2)
#define RESTORE_AGAIN_AFTER SECONDS(1)

static uint32_t setting(const struct access *access, const char *key)
{
    return json_get_u32(access->obgp->node->config.settings, key);
}

static bool wants_pair(const struct access *access)
{
    return access->call.flags & OBGP_PROTECT && !access->source.served;
}

static void read_map(struct as_map *map, const struct obgp *obgp)
{
    for (const struct bgp_destination *at = NULL; (at = bgp_next_destination(obgp->bgp, at));) {
        if (!at->best)
            continue;
        const struct bgp_attributes *attributes = &at->best->path->attributes;
        uint32_t path[OBGP_PATH_MAX];
        size_t length = as_path_flatten(attributes->as_path, path, OBGP_PATH_MAX);
        for (struct cursor neighbors = attributes->neighbors; neighbors.left;)
            as_map_add(map, length ? path[length - 1] : obgp->node->config.as,
                       cursor_u32(&neighbors));
    }
}

/* Our AS, and then BGP's best path to the destination without the repeats of prepending. */
static bool best_path(const struct access *access, struct obgp_path *path)
{
    const struct bgp_destination *found =
        bgp_find_host(access->obgp->bgp, access->call.destination);
    if (!found || !found->best)
        return false;
    uint32_t learned[OBGP_PATH_MAX - 1];
    size_t length =
        as_path_flatten(found->best->path->attributes.as_path, learned, ARRAY_SIZE(learned));
    *path = (struct obgp_path){{access->obgp->node->config.as}, 1};
    for (size_t i = 0; i < length; i++)
        if (learned[i] != path->as[path->length - 1])
            path->as[path->length++] = learned[i];
    return length || !found->best->peer;
}

static bool compute_paths(struct access *access, uint32_t from, uint32_t to)
{
    struct source *source = &access->source;
    const struct path_search *search = &source->search;
    struct obgp_path *plan = source->plan;
    struct as_map map = {0};
    read_map(&map, access->obgp);
    bool found;
    if (source->via.length)
        found = path_find_via(&map, search, from, &source->via, to, NULL, &plan[0]) &&
                (!wants_pair(access) ||
                 (from != to && path_find_via(&map, search, from, &(struct obgp_path){0}, to,
                                              &plan[0], &plan[1])));
    else if (wants_pair(access))
        found = path_find_pair(&map, search, from, to, plan);
    else
        found = path_find(&map, search, from, to, &plan[0]);
    as_map_free(&map);
    return found;
}

/* The reason that counts is the first path's, so a later lack of paths leaves it. */
static bool lack(struct access *access, const char *what)
{
    if (!access->error.cause)
        access->error = obgp_error(access->obgp->node, OBGP_NO_ROUTE, "it has %s to @%s", what,
                                   IPV4_TEXT(access->call.destination));
    return false;
}

static bool make_plan(struct access *access)
{
    struct source *source = &access->source;
    struct obgp_path best;
    if (source->paths_tried >= setting(access, "obgp_paths"))
        return false;
    if (!best_path(access, &best))
        return lack(access, "no BGP route");
    if (!source->search.blocked_count && !source->via.length && !wants_pair(access))
        source->plan[0] = best;
    else if (!compute_paths(access, best.as[0], best.as[best.length - 1]))
        return lack(access, wants_pair(access) ? "no two AS-disjoint OBGP paths"
                                               : "no OBGP path through those ASes");
    source->paths_tried++;
    source->planned = true;
    return true;
}

static void launch(struct access *access, size_t which)
{
    struct obgp *obgp = access->obgp;
    struct obgp_message identity = {
        .mode = access->mode,
        .path = access->source.plan[which],
        .id = lightpath_new_id(obgp),
        .call = access->call,
    };
    if (which)
        identity.call.flags |= OBGP_STANDBY;
    struct lightpath *lightpath = lightpath_create(obgp, &identity, 0);
    access_attach(access, lightpath);
    access->source.attempt_began = node_now(obgp->node);
    journal_count(obgp->node, "obgp.attempts", 1);
    setup_discover(lightpath, NULL);
}

/* Rivals that wait for random times, as long as an attempt takes or more, seldom meet again. */
static void retry_later(struct access *access)
{
    struct node *node = access->obgp->node;
    struct source *source = &access->source;
    usec_t spread = node_now(node) - source->attempt_began + RETRY_SPREAD_LEAST;
    source->retries++;
    timer_start(&source->pause,
                (usec_t)random_below(&node->random, (uint64_t)spread * (2 + source->retries)));
}

static void try_elsewhere(struct access *access, const struct obgp_path *path,
                          const struct obgp_error *error)
{
    struct source *source = &access->source;
    source->planned = false;
    if ((size_t)error->hop + 1 >= path->length) {
        source->paths_tried = UINT32_MAX;
        access->error = *error;
        return;
    }
    bool whole_link = error->cause != OBGP_NO_COMMON_WAVELENGTH;
    path_search_block(&source->search, path, error->hop,
                      whole_link || wants_pair(access) || source->via.length);
}

void source_note_error(struct lightpath *lightpath, const struct obgp_error *error)
{
    struct access *access = lightpath->sides[UPSTREAM].access;
    struct source *source = &access->source;
    if (access->closing)
        return;
    access_settle_soon(access);
    if (lightpath->state == LIGHTPATH_UP && source->served) {
        access->error = *error;
        if (source->reported == REPORTED_DOWN)
            source->reported = REPORTED_NOTHING;
        return;
    }
    if (error->cause == OBGP_LOSS_OF_LIGHT)
        return;
    source->setback = true;
    if (source->paths_tried == 1 && !source->served)
        access->error = *error;
    if (error->cause == OBGP_COMPETITION && source->retries < setting(access, "obgp_retries"))
        retry_later(access);
    else
        try_elsewhere(access, &lightpath->path, error);
}

static void forget_search(struct source *source)
{
    path_search_free(&source->search);
    source->planned = false;
    source->paths_tried = source->retries = 0;
}

static void report(struct access *access, enum report state)
{
    if (access->source.reported == state)
        return;
    access->source.reported = state;
    if (state == REPORTED_DOWN && !access->error.cause)
        access->error = obgp_error(access->obgp->node, OBGP_LOSS_OF_LIGHT,
                                   "no light comes from the far end of the lightpath");
    if (state == REPORTED_UP)
        access->error = (struct obgp_error){0};
    access_send(access, OBGP_REPORT, &access->error);
}

static void refuse(struct access *access)
{
    struct obgp_error error = access->error;
    size_t length = strlen(error.reason), blocked = access->source.search.blocked_count;
    if (blocked > 1 && error.hop != OBGP_NO_HOP)
        snprintf(error.reason + length, sizeof error.reason - length,
                 " (all %zu AS paths that were tried are blocked)", blocked);
    journal_count(access->obgp->node, "obgp.calls_blocked", 1);
    access_close(access, &error);
}

/* The two lightpaths of a protected call are made in turn, and stand or fall together. */
static void establish(struct access *access)
{
    struct source *source = &access->source;
    if (source->setback && access->lightpath_count) {
        access->lightpaths[0]->call.flags |= OBGP_ABORTED;
        lightpath_event(access->lightpaths[0], EVENT_TEARDOWN, NULL);
        return;
    }
    source->setback = false;
    if (access->lightpath_count == (wants_pair(access) ? 2 : 1)) {
        source->served = true;
        forget_search(source);
        journal_count(access->obgp->node, "obgp.calls_served", 1);
        report(access, REPORTED_UP);
    } else if (source->planned || make_plan(access)) {
        launch(access, access->lightpath_count);
    } else {
        refuse(access);
    }
}

/* The new lightpath is made before the broken one goes, so the destination keeps its end. */
static void restore(struct access *access)
{
    struct source *source = &access->source;
    if (access->lightpath_count == CROSS_CONNECT_FANOUT) {
        lightpath_event(access->lightpaths[1], EVENT_TEARDOWN, NULL);
    } else if (source->planned || make_plan(access)) {
        launch(access, 0);
    } else {
        forget_search(source);
        timer_start(&source->pause, RESTORE_AGAIN_AFTER);
    }
}

static void shed_spare(struct access *access, const struct lightpath *working)
{
    for (size_t i = 0; i < access->lightpath_count; i++) {
        struct lightpath *spare = access->lightpaths[i];
        if (spare != working && (!(access->call.flags & OBGP_PROTECT) ||
                                 !((spare->call.flags | working->call.flags) & OBGP_STANDBY))) {
            lightpath_event(spare, EVENT_TEARDOWN, NULL);
            return;
        }
    }
}

static const struct lightpath *find_working(const struct access *access)
{
    const struct lightpath *working = NULL;
    for (size_t i = 0; i < access->lightpath_count; i++) {
        const struct lightpath *lightpath = access->lightpaths[i];
        if (lightpath->state == LIGHTPATH_UP && !lightpath->broken &&
            (!working || lightpath == access->selected))
            working = lightpath;
    }
    return working;
}

static bool is_busy(const struct access *access)
{
    for (size_t i = 0; i < access->lightpath_count; i++)
        if (access->lightpaths[i]->state != LIGHTPATH_UP)
            return true;
    return timer_running(&access->source.pause);
}

static void maintain(struct access *access)
{
    const struct lightpath *working = find_working(access);
    if (!access->lightpath_count && access->obgp->restart.under_way)
        return;
    report(access, working ? REPORTED_UP : REPORTED_DOWN);
    if (is_busy(access))
        return;
    if (working) {
        forget_search(&access->source);
        shed_spare(access, working);
    } else if (access->call.flags & OBGP_RESTORE) {
        restore(access);
    } else if (!access->lightpath_count) {
        access_close(access, &access->error);
    }
}

void source_pursue(struct access *access)
{
    if (access->source.served)
        maintain(access);
    else if (!is_busy(access))
        establish(access);
}

void source_request(struct obgp *obgp, struct bgp_peer *peer, const struct obgp_message *message)
{
    bool taken = access_find(obgp, UPSTREAM, message->call.name) != NULL;
    struct data_link *link = wavelengths_find(obgp, peer->identifier, 0);
    if (taken || !link) {
        struct obgp_message reply = {
            .phase = OBGP_RELEASED, .mode = message->mode, .call = message->call};
        reply.error = taken
                          ? obgp_error(obgp->node, OBGP_CLIENT_UNAVAILABLE,
                                       "it still holds a call of that name")
                          : obgp_error(obgp->node, OBGP_CLIENT_UNAVAILABLE,
                                       "no channel from @%s is free", IPV4_TEXT(peer->identifier));
        journal_count(obgp->node, "obgp.calls_blocked", 1);
        obgp_send(peer, &reply, NULL);
        return;
    }
    struct access *access = access_create(obgp, UPSTREAM, message, link);
    access->peer = peer;
    access->source.via = message->path;
    source_pursue(access);
}
