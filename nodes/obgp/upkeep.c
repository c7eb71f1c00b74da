/*
 * What the source does for a call that has been up. A lightpath that is dark stays, for its fibre
 * may be mended, unless the call is to be restored. One that is gone is signalled again: on the
 * AS path that it had, or for a protected call on any that is disjoint from the other.
 */
#include "lib/retransmit.h"
#include "nodes/obgp/gateway.h"

#define REST_FIRST SECONDS(1)
#define REST_MAX SECONDS(16)

/* No message says that a wavelength has come free, so a failed repair is retried on a timer. */
static void rest(struct source *source)
{
    obgp_plan_forget(source);
    source->rest_time =
        source->rest_time ? retransmit_pause(source->rest_time, 1, REST_MAX) : REST_FIRST;
    timer_start(&source->rest, source->rest_time);
}

void obgp_upkeep_routes_changed(void *engine)
{
    const struct obgp *obgp = engine;
    for (struct access *at = obgp->accesses[UPSTREAM]; at; at = at->hh.next)
        if (at->source.rest_time) {
            at->source.rest_time = 0;
            timer_stop(&at->source.rest);
            obgp_access_settle_soon(at);
        }
}

/* A restored call has no more use for the lightpath that was replaced. */
static void shed_spare(struct access *access, const struct lightpath *working)
{
    struct lightpath *spare = access->lightpaths[access->lightpaths[0] == working];
    if (!((spare->call.flags ^ working->call.flags) & OBGP_STANDBY))
        obgp_lightpath_event(spare, EVENT_TEARDOWN, NULL);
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

static void keep_up(struct access *access, const struct lightpath *working)
{
    struct source *source = &access->source;
    source->home = working->path;
    if (access->lightpath_count == PAIR_SIZE || !(access->call.flags & OBGP_PROTECT)) {
        obgp_plan_forget(source);
        timer_stop(&source->rest);
        source->rest_time = 0;
        if (access->lightpath_count == PAIR_SIZE)
            shed_spare(access, working);
    } else if (!timer_running(&source->rest) && !access->obgp->restart.under_way) {
        if (obgp_plan_path_beside(access, working))
            obgp_source_launch(access, !(working->call.flags & OBGP_STANDBY));
        else
            rest(source);
    }
}

/* A new lightpath is made before the last broken one goes, so the destination keeps its end. */
static void bring_back(struct access *access)
{
    struct source *source = &access->source;
    bool restores = access->call.flags & OBGP_RESTORE;
    bool roams = restores || !source->home.length; /* a restart may have taken its AS path */
    if (timer_running(&source->rest) || (access->lightpath_count && !restores))
        return;
    if (access->lightpath_count == PAIR_SIZE)
        obgp_lightpath_event(
            access->lightpaths[!(access->lightpaths[0]->call.flags & OBGP_STANDBY)], EVENT_TEARDOWN,
            NULL);
    else if (source->planned || (roams ? obgp_plan_paths(access) : obgp_plan_home_path(access)))
        obgp_source_launch(access, false);
    else
        rest(source);
}

void obgp_upkeep_pursue(struct access *access)
{
    const struct lightpath *working = find_working(access);
    if (!access->lightpath_count && access->obgp->restart.under_way)
        return;
    if (working && obgp_light_is_awaited(working))
        return;
    if (working && access->source.reported != REPORTED_UP)
        obgp_plan_forget(&access->source);
    obgp_source_report(access, working ? REPORTED_UP : REPORTED_DOWN);
    if (obgp_source_is_busy(access))
        return;
    if (working)
        keep_up(access, working);
    else
        bring_back(access);
}
