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

static bool program_lane(const struct lane *lane, struct failure *failure)
{
    struct buffer flows = {0};
    flows_put_lane(&flows, lane);
    return ovs_instance_send(lane->site->instance, PLANT_BRIDGE, &flows, failure);
}

static bool program(const struct lane *lane, struct failure *failure)
{
    return program_lane(lane, failure) && program_lane(lane->back, failure) &&
           ovs_instance_flush(lane->site->instance, failure) &&
           (!lane_changes_site(lane) || ovs_instance_flush(lane->back->site->instance, failure));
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
static bool shine(const struct lane *lane, struct failure *failure)
{
    const struct lab_link *link = lane->from->link;
    struct buffer messages = {0};
    if (lane->cut)
        put_light(&messages, lane, SUPERVISORY_CHANNEL, LIGHT_OFF);
    for (size_t i = 0; i < link->channel_count; i++) {
        enum light sent = channel_set_has(&lane->lit, link->channels[i]) ? LIGHT_ON : LIGHT_OFF;
        put_light(&messages, lane, link->channels[i], lane->cut ? LIGHT_FAILED : sent);
    }
    if (!lane->cut)
        put_light(&messages, lane, SUPERVISORY_CHANNEL, LIGHT_ON);
    return ovs_instance_send(lane->back->site->instance, PLANT_BRIDGE, &messages, failure);
}

/* Repeats if a laser changed meanwhile, since the older state may have arrived last. */
static bool settle_light(struct lane *lane, struct failure *failure)
{
    struct channel_set sent;
    line_catch_up(lane->site);
    do {
        sent = lane->lit;
        if (!shine(lane, failure))
            return false;
        line_catch_up(lane->site);
    } while (!lane->cut && !channel_set_equal(&sent, &lane->lit));
    return true;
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
    if (!program(lane, failure))
        return false;
    return lane->site->medium != MEDIUM_FIBRE ||
           (settle_light(lane, failure) && settle_light(lane->back, failure) &&
            record_supervisory_channel(lane, failure));
}

bool wiring_relight(struct wiring *wiring, const struct lab_node *node, struct failure *failure)
{
    for (size_t i = 0; i < node->end_count; i++) {
        struct lane *inward = layout_lane(wiring, node->ends[i]->far, true);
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
    return program(lane, failure);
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
