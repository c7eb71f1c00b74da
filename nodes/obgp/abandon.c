/*
 * A call that is deleted across a cut. No Teardown reaches the far side, and no Confirmation comes
 * back. So once the launcher has said that the call is deleted, a gateway waits for no neighbour
 * with which it has no session or no fibre, and acts in that neighbour's place.
 */
#include "nodes/obgp/gateway.h"

static bool is_out_of_reach(const struct bgp_peer *peer, const struct data_link *link)
{
    return !peer || (link ? link->te_link->cut : !bgp_peer_has_fibre(peer));
}

static void review_access(struct access *access)
{
    if (!is_out_of_reach(access->peer, access->link))
        return;
    access->hold->forced |= access->end == UPSTREAM && !access->closing;
    if (access->end == UPSTREAM || access->closing) {
        obgp_access_close(access, NULL);
        access->client = CLIENT_IDLE;
    }
}

static bool has_lost(const struct lightpath *lightpath, enum direction direction)
{
    const struct lightpath_side *side = &lightpath->sides[direction];
    return !lightpath_ends(lightpath, direction) && is_out_of_reach(side->peer, side->link);
}

static void review_lightpath(struct lightpath *lightpath)
{
    if (lightpath->state < LIGHTPATH_RELEASING && has_lost(lightpath, UPSTREAM)) {
        lightpath->hold->forced = true;
        obgp_lightpath_event(lightpath, EVENT_TEARDOWN, NULL);
    } else if (has_lost(lightpath, DOWNSTREAM)) {
        obgp_lightpath_event(lightpath, EVENT_TEARDOWN_CONFIRMED, NULL);
    }
}

void obgp_abandon_review(struct obgp *obgp)
{
    for (enum direction end = 0; end < DIRECTIONS; end++)
        for (struct access *at = obgp->accesses[end]; at; at = at->hh.next)
            if (at->hold->abandoned)
                review_access(at);
    struct lightpath *lightpath, *next;
    HASH_ITER(hh, obgp->lightpaths, lightpath, next)
        if (lightpath->hold->abandoned)
            review_lightpath(lightpath);
}

void obgp_abandon_call(void *engine, struct request *request)
{
    struct obgp *obgp = engine;
    const char *name = json_get_string(request->arguments, "name");
    struct call *call = call_find(obgp->node, name);
    if (obgp->restart.under_way && name)
        stale_sweep(obgp->node, name);
    if (call)
        call->abandoned = true;
    gateway_review_soon(obgp);
    request_reply(request, NULL);
}
