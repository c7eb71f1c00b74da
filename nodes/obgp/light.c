/*
 * Loss of light. An end takes a lightpath to be dark on a defect indication, or else after a long
 * wait, and then switches to the other. An end that was dead during the cut has missed the
 * indication, so it has the long wait after its restart. The gateway before a cut tells the source
 * where it is.
 */
#include "nodes/obgp/gateway.h"

/* The Error that names the fibre is close behind the darkness, so the source waits this for it. */
#define HOLD_OFF MILLISECONDS(10)

/* The end that is here, of a lightpath that has one. */
static enum direction end_of(const struct lightpath *lightpath)
{
    return lightpath_ends(lightpath, UPSTREAM) ? UPSTREAM : DOWNSTREAM;
}

/* The data link by which an end gets the far end's light; NULL if there is none. */
static const struct data_link *inner_link(const struct lightpath *lightpath)
{
    enum direction end = end_of(lightpath);
    return lightpath_ends(lightpath, end) ? lightpath->sides[opposite(end)].link : NULL;
}

void obgp_light_watch(struct lightpath *lightpath)
{
    const struct data_link *link = inner_link(lightpath);
    if (!link || link->lit || lightpath->state != LIGHTPATH_UP)
        return;
    lightpath->input.defect |= link->te_link->cut;
    lightpath->input.has_fault = lightpath->input.defect;
    timer_start(&lightpath->light,
                lightpath->input.defect
                    ? HOLD_OFF
                    : OPTICS_DARK_PATIENCE + optics_settling_time(lightpath->obgp->node));
}

bool obgp_light_is_awaited(const struct lightpath *lightpath)
{
    const struct access *access = lightpath->sides[UPSTREAM].access;
    return access && access->source.served && access->source.reported != REPORTED_UP &&
           timer_running(&lightpath->light);
}

void obgp_light_stayed_out(void *context)
{
    struct lightpath *lightpath = context;
    enum direction end = end_of(lightpath);
    timer_stop(&lightpath->light);
    lightpath->input.has_fault = true;
    lightpath->broken = end == UPSTREAM;
    obgp_access_settle_soon(lightpath->sides[end].access);
}

void obgp_light_note_error(struct lightpath *lightpath)
{
    const struct data_link *link = inner_link(lightpath);
    if (link && (!link->lit || link->te_link->cut) && lightpath->state == LIGHTPATH_UP)
        obgp_light_stayed_out(lightpath);
}

void obgp_light_changed(struct obgp *obgp, const struct data_link *link)
{
    struct lightpath *lightpath = obgp_wavelength_user(obgp, link);
    if (!lightpath || lightpath->state > LIGHTPATH_UP || link != inner_link(lightpath))
        return;
    selector_note_light(&lightpath->input, node_now(obgp->node));
    if (link->lit) {
        lightpath->input.has_fault = lightpath->broken = false;
        timer_stop(&lightpath->light);
    }
    obgp_light_watch(lightpath);
    obgp_lightpath_stir_ends(lightpath);
}

void obgp_light_indicate_defect(struct lightpath *lightpath)
{
    lightpath->input.defect = true;
    for (enum direction direction = 0; lightpath->connected && direction < DIRECTIONS; direction++)
        if (lightpath->sides[direction].link)
            optics_indicate_defect(lightpath->obgp->node, lightpath->sides[direction].link->port);
}

void obgp_light_report_cut(struct lightpath *lightpath)
{
    const struct data_link *link = lightpath_link(lightpath, DOWNSTREAM);
    bool is_news = link->te_link->cut && !lightpath->cut_reported;
    lightpath->cut_reported = link->te_link->cut;
    if (!is_news)
        return;
    struct obgp_error error = obgp_loss_of_light(lightpath->obgp->node, link);
    error.hop = (uint8_t)lightpath->position;
    obgp_lightpath_fail(lightpath, OBGP_RECOVERY, error);
}
