/* Nothing here tells a node anything: it sees its light go out, or its Hellos go missing. */
#include "emu/wiring/plant.h"
#include "ovs-glue/light.h"
#include "ovs-glue/openflow.h"

#include <unistd.h>

/* One of the two directions on that plane. */
static struct lane *lane_of_plane(const struct wiring *wiring, const struct lab_link *link,
                                  enum wiring_plane plane)
{
    return layout_lane(wiring, &link->ends[0], plane == WIRING_DATA && !link->is_packet);
}

/* Sends the far node's bridge the state of one channel, as though through the fibre. */
static void put_light(struct buffer *messages, const struct lane *lane, uint32_t channel,
                      enum light light)
{
    struct buffer frame = {0};
    light_put_frame(&frame, (uint16_t)channel, light);
    openflow_put_packet_out(messages, lane_patch_port(lane->back), buffer_cursor(&frame));
    buffer_free(&frame);
}

/* The far node learns of a cut before its darkness, and of a mend after its light. */
static void put_all_light(struct buffer *messages, struct lane *lane)
{
    const struct lab_link *link = lane->from->link;
    line_catch_up(lane->site);
    lane->light_is_news = false;
    if (lane->cut)
        put_light(messages, lane, SUPERVISORY_CHANNEL, LIGHT_OFF);
    for (size_t i = 0; i < link->channel_count; i++) {
        enum light sent = channel_set_has(&lane->lit, link->channels[i]) ? LIGHT_ON : LIGHT_OFF;
        put_light(messages, lane, link->channels[i], lane->cut ? LIGHT_FAILED : sent);
    }
    if (!lane->cut)
        put_light(messages, lane, SUPERVISORY_CHANNEL, LIGHT_ON);
}

/* Repeats while light changes meanwhile, since the older state may have arrived last. */
static bool settle_light(struct lane *lane, struct failure *failure)
{
    for (line_catch_up(lane->site); lane->light_is_news; line_catch_up(lane->site)) {
        struct buffer messages = {0};
        put_all_light(&messages, lane);
        if (!ovs_instance_send(lane->back->site->instance, PLANT_BRIDGE, &messages, failure))
            return false;
    }
    return true;
}

/* With `darken`, the darkness goes with the flows, so that it comes when the frames stop. */
static bool program(struct lane *lane, bool darken, struct failure *failure)
{
    struct lane *const lanes[] = {lane, lane->back};
    size_t sites = lane_changes_site(lane) ? 2 : 1;
    struct buffer messages[2] = {{0}};
    for (size_t i = 0; i < 2; i++)
        flows_put_lane(&messages[i % sites], lanes[i]);
    for (size_t i = 0; darken && i < 2; i++)
        put_all_light(&messages[i % sites], lanes[i]->back);
    bool ok = true;
    for (size_t i = 0; i < sites; i++) {
        ok = ok && ovs_instance_send(lanes[i]->site->instance, PLANT_BRIDGE, &messages[i], failure);
        buffer_free(&messages[i]);
    }
    for (size_t i = 0; i < sites; i++)
        ok = ok && ovs_instance_flush(lanes[i]->site->instance, failure);
    return ok;
}

/* No tap sees what the plant itself sends, so the capture gets a copy. */
static bool record_supervisory_channel(const struct lane *lane, struct failure *failure)
{
    if (lane->site->wiring->lab->tap == LAB_TAP_NONE)
        return true;
    struct buffer frame = {0}, tagged = {0}, message = {0};
    light_put_frame(&frame, SUPERVISORY_CHANNEL, lane->cut ? LIGHT_OFF : LIGHT_ON);
    vlan_put_tagged(&tagged, buffer_cursor(&frame), (struct vlan_tag){.id = lane->tag});
    openflow_put_packet_out(&message, PORT_MIRROR, buffer_cursor(&tagged));
    buffer_free(&frame);
    buffer_free(&tagged);
    return ovs_instance_send(lane->site->instance, PLANT_BRIDGE, &message, failure);
}

bool wiring_set_cut(struct wiring *wiring, const struct lab_link *link, enum wiring_plane plane,
                    bool cut, struct failure *failure)
{
    struct lane *lane = lane_of_plane(wiring, link, plane);
    if (lane->cut == cut)
        return true;
    lane->cut = lane->back->cut = cut;
    line_drop_held(lane);
    line_drop_held(lane->back);
    if (lane->site->medium != MEDIUM_FIBRE)
        return program(lane, false, failure);
    lane->light_is_news = lane->back->light_is_news = true;
    return program(lane, cut, failure) && settle_light(lane, failure) &&
           settle_light(lane->back, failure) && record_supervisory_channel(lane, failure);
}

bool wiring_relight(struct wiring *wiring, const struct lab_node *node, struct failure *failure)
{
    for (size_t i = 0; i < node->end_count; i++) {
        struct lane *inward = layout_lane(wiring, node->ends[i]->far, true);
        inward->light_is_news = true;
        if (inward->site && !settle_light(inward, failure))
            return false;
    }
    return true;
}

static bool connect_line(struct site *site, struct failure *failure)
{
    int home = namespace_current(failure);
    if (home < 0)
        return false;
    bool ok = namespace_enter(site->namespace, failure) && line_connect(site, failure);
    ok = namespace_enter(home, failure) && ok;
    close(home);
    return ok;
}

bool wiring_impair(struct wiring *wiring, const struct lab_link *link, enum wiring_plane plane,
                   const struct lab_impairment *impairment, struct failure *failure)
{
    struct lane *lane = lane_of_plane(wiring, link, plane);
    if (!connect_line(lane->site, failure) || !connect_line(lane->back->site, failure))
        return false;
    lane->impairment = lane->back->impairment = *impairment;
    line_hurry(lane);
    line_hurry(lane->back);
    return program(lane, false, failure);
}

bool wiring_is_cut(const struct wiring *wiring, const struct lab_link *link,
                   enum wiring_plane plane)
{
    return lane_of_plane(wiring, link, plane)->cut;
}

struct lab_impairment wiring_impairment(const struct wiring *wiring, const struct lab_link *link,
                                        enum wiring_plane plane)
{
    return lane_of_plane(wiring, link, plane)->impairment;
}
