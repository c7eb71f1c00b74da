/*
 * Teardown and Error (the paper's sections II.D.5 and II.D.6). An Error goes to the source, which
 * answers with a Teardown unless the error was in Discovery, when nothing has been taken yet. A
 * gateway that is cut off from the source or the destination acts in its place.
 */
#include "nodes/obgp/gateway.h"

static void report(struct lightpath *lightpath, enum obgp_phase phase,
                   const struct obgp_error *error)
{
    if (lightpath_ends(lightpath, UPSTREAM)) {
        obgp_source_note_error(lightpath, error);
    } else {
        struct obgp_message message = obgp_lightpath_message(lightpath, OBGP_ERROR);
        message.subcode = phase;
        message.error = *error;
        obgp_lightpath_send(lightpath, UPSTREAM, &message);
    }

    if (error->cause == OBGP_LOSS_OF_LIGHT)
        return; /* the fibre may be mended, so the lightpath stays */
    if (phase == OBGP_RECOVERY)
        obgp_light_indicate_defect(lightpath);
    else
        lightpath->call.flags |= OBGP_ABORTED;
    if (phase == OBGP_DISCOVERY && lightpath->state == LIGHTPATH_DISCOVERING)
        obgp_lightpath_destroy(lightpath);
    else if (lightpath->sides[UPSTREAM].peer)
        obgp_lightpath_enter(lightpath, LIGHTPATH_FAILED);
    else
        obgp_teardown_begin(lightpath, NULL);
}

void obgp_lightpath_fail(struct lightpath *lightpath, enum obgp_phase phase,
                         struct obgp_error error)
{
    static const char *const counters[OBGP_RECOVERY + 1] = {
        [OBGP_DISCOVERY] = "obgp.discovery_errors",
        [OBGP_RESERVATION] = "obgp.reservation_errors",
        [OBGP_SETUP] = "obgp.setup_errors",
        [OBGP_RECOVERY] = "obgp.faults",
    };
    if (lightpath->state > LIGHTPATH_UP)
        return;
    struct node *node = lightpath->obgp->node;
    journal_count(node, counters[phase], 1);
    journal_event(node, "lightpath-error",
                  json_pack("{s:s, s:o, s:s, s:s, s:s}", "call", lightpath->hold->name,
                            "connection", obgp_lightpath_name(lightpath), "phase",
                            obgp_message_name(BGP_OBGP, phase), "cause",
                            obgp_cause_name(error.cause), "reason", error.reason));
    report(lightpath, phase, &error);
}

void obgp_teardown_pass_error(struct lightpath *lightpath, const struct obgp_message *message)
{
    report(lightpath, message->subcode, &message->error);
}

void obgp_teardown_give_up(struct lightpath *lightpath, const struct obgp_message *message)
{
    (void)message;
    const struct node *node = lightpath->obgp->node;
    bool reserving = lightpath->state <= LIGHTPATH_RESERVED && lightpath->mode == OBGP_FOUR_PHASE;
    obgp_lightpath_fail(lightpath, reserving ? OBGP_RESERVATION : OBGP_SETUP,
                        obgp_error(node, OBGP_TIMED_OUT, "the lightpath timed out in state %s",
                                   obgp_lightpath_state_names[lightpath->state]));
}

static bool others_remain(const struct access *access, const struct lightpath *lightpath)
{
    for (size_t i = 0; i < access->lightpath_count; i++)
        if (access->lightpaths[i] != lightpath &&
            access->lightpaths[i]->state < LIGHTPATH_RELEASING)
            return true;
    return false;
}

static bool another_is_up(const struct lightpath *lightpath)
{
    for (const struct lightpath *at = lightpath->obgp->lightpaths; at; at = at->hh.next)
        if (at != lightpath && at->hold == lightpath->hold && at->state == LIGHTPATH_UP)
            return true;
    return false;
}

void obgp_teardown_begin(struct lightpath *lightpath, const struct obgp_message *message)
{
    struct access *destination = lightpath->sides[DOWNSTREAM].access;
    if (message)
        lightpath->call.flags |= message->call.flags & OBGP_ABORTED;
    lightpath->hold->established = another_is_up(lightpath);
    timer_stop(&lightpath->light);
    obgp_lightpath_enter(lightpath, LIGHTPATH_RELEASING);
    if (destination && !others_remain(destination, lightpath))
        obgp_access_disconnect(destination);
    obgp_switch_disconnect(lightpath);
}

void obgp_teardown_continue(struct lightpath *lightpath, const struct obgp_message *message)
{
    (void)message;
    if (obgp_switch_busy(lightpath))
        return;
    struct obgp_message teardown = obgp_lightpath_message(lightpath, OBGP_TEARDOWN);
    const struct data_link *onward = lightpath->sides[DOWNSTREAM].link;
    bool met_a_cut = lightpath->call.flags & OBGP_ABORTED && onward && onward->te_link->cut;
    obgp_lightpath_send(lightpath, DOWNSTREAM, &teardown);
    obgp_wavelengths_release(lightpath);
    /* The Confirmation may have a cut to cross, and a call that lives on must not wait for it. */
    struct access *source = lightpath->sides[UPSTREAM].access;
    if (source && source->source.served && !source->closing)
        obgp_access_detach(source, lightpath);
    if (lightpath->sides[DOWNSTREAM].peer && !met_a_cut)
        obgp_lightpath_enter(lightpath, LIGHTPATH_RELEASED);
    else
        obgp_teardown_finish(lightpath, NULL);
}

void obgp_teardown_finish(struct lightpath *lightpath, const struct obgp_message *message)
{
    (void)message;
    struct obgp_message confirmation = obgp_lightpath_message(lightpath, OBGP_CONFIRMATION);
    confirmation.subcode = OBGP_TEARDOWN;
    obgp_lightpath_send(lightpath, UPSTREAM, &confirmation);
    obgp_lightpath_destroy(lightpath);
}
