/* Nothing here tells a node anything: it sees its light go out, or its Hellos go missing. */
#include "emu/real/plant.h"
#include "emu/supervisor/run_files.h"
#include "lib/wire/fibre.h"
#include "ovs-glue/openflow.h"

#include <unistd.h>

/* One of the two directions on that plane. */
static struct link_direction *direction_of_plane(const struct wiring *wiring,
                                                 const struct lab_link *link, enum lab_plane plane)
{
    return layout_direction(wiring, &link->ends[0], plane == LAB_PLANE_DATA && !link->is_packet);
}

/* Sends the far node's bridge the state of one channel, as though through the fibre. */
static void put_light(struct buffer *messages, const struct link_direction *direction,
                      uint32_t channel, enum light light)
{
    struct buffer frame = {0};
    light_put_frame(&frame, (uint16_t)channel, light);
    openflow_put_packet_out(messages, direction_patch_port(direction->back), buffer_cursor(&frame));
    buffer_free(&frame);
}

/* The far node learns of a cut before its darkness, and of a mend after its light. */
static void put_all_light(struct buffer *messages, struct link_direction *direction)
{
    const struct lab_link *link = direction->from->link;
    line_catch_up(direction->instance);
    direction->light_is_news = false;
    if (direction->cut)
        put_light(messages, direction, SUPERVISORY_CHANNEL, LIGHT_OFF);
    for (size_t i = 0; i < link->channel_count; i++) {
        enum light sent =
            channel_set_has(&direction->lit, link->channels[i]) ? LIGHT_ON : LIGHT_OFF;
        put_light(messages, direction, link->channels[i], direction->cut ? LIGHT_FAILED : sent);
    }
    if (!direction->cut)
        put_light(messages, direction, SUPERVISORY_CHANNEL, LIGHT_ON);
}

/* Repeats while light changes meanwhile, since the older state may have arrived last. */
static bool settle_light(struct link_direction *direction, struct failure *failure)
{
    for (line_catch_up(direction->instance); direction->light_is_news;
         line_catch_up(direction->instance)) {
        struct buffer messages = {0};
        put_all_light(&messages, direction);
        if (!ovs_instance_send(direction->back->instance->ovs, PLANT_BRIDGE, &messages, failure))
            return false;
    }
    return true;
}

/* With `darken`, the darkness goes with the flows, so that it comes when the frames stop. */
static bool program(struct link_direction *direction, bool darken, struct failure *failure)
{
    struct link_direction *const directions[] = {direction, direction->back};
    size_t instances = direction_changes_instance(direction) ? 2 : 1;
    struct buffer messages[2] = {{0}};
    for (size_t i = 0; i < 2; i++)
        flows_put_direction(&messages[i % instances], directions[i]);
    for (size_t i = 0; darken && i < 2; i++)
        put_all_light(&messages[i % instances], directions[i]->back);
    bool ok = true;
    for (size_t i = 0; i < instances; i++) {
        ok = ok &&
             ovs_instance_send(directions[i]->instance->ovs, PLANT_BRIDGE, &messages[i], failure);
        buffer_free(&messages[i]);
    }
    for (size_t i = 0; i < instances; i++)
        ok = ok && ovs_instance_flush(directions[i]->instance->ovs, failure);
    return ok;
}

/* No tap sees what the plant itself sends, so the capture gets a copy. */
static bool record_supervisory_channel(const struct link_direction *direction,
                                       struct failure *failure)
{
    if (direction->instance->wiring->lab->tap == LAB_TAP_NONE)
        return true;
    struct buffer frame = {0}, tagged = {0}, message = {0};
    light_put_frame(&frame, SUPERVISORY_CHANNEL, direction->cut ? LIGHT_OFF : LIGHT_ON);
    vlan_put_tagged(&tagged, buffer_cursor(&frame), (struct vlan_tag){.id = direction->tag});
    openflow_put_packet_out(&message, PORT_MIRROR, buffer_cursor(&tagged));
    buffer_free(&frame);
    buffer_free(&tagged);
    return ovs_instance_send(direction->instance->ovs, PLANT_BRIDGE, &message, failure);
}

bool wiring_set_cut(struct wiring *wiring, const struct lab_link *link, enum lab_plane plane,
                    bool cut, struct failure *failure)
{
    struct link_direction *direction = direction_of_plane(wiring, link, plane);
    if (direction->cut == cut)
        return true;
    direction->cut = direction->back->cut = cut;
    line_drop_held(direction);
    line_drop_held(direction->back);
    if (direction->instance->medium != MEDIUM_FIBRE)
        return program(direction, false, failure);
    direction->light_is_news = direction->back->light_is_news = true;
    return program(direction, cut, failure) && settle_light(direction, failure) &&
           settle_light(direction->back, failure) && record_supervisory_channel(direction, failure);
}

bool wiring_relight(struct wiring *wiring, const struct lab_node *node, struct failure *failure)
{
    for (size_t i = 0; i < node->end_count; i++) {
        struct link_direction *inward = layout_direction(wiring, node->ends[i]->far, true);
        inward->light_is_news = true;
        if (inward->instance && !settle_light(inward, failure))
            return false;
    }
    return true;
}

static bool connect_line(struct switch_instance *instance, struct failure *failure)
{
    int home = namespace_current(failure);
    if (home < 0)
        return false;
    bool ok = namespace_enter(instance->namespace, failure) && line_connect(instance, failure);
    ok = namespace_enter(home, failure) && ok;
    close(home);
    return ok;
}

bool wiring_impair(struct wiring *wiring, const struct lab_link *link, enum lab_plane plane,
                   const struct lab_impairment *impairment, struct failure *failure)
{
    struct link_direction *direction = direction_of_plane(wiring, link, plane);
    if (!connect_line(direction->instance, failure) ||
        !connect_line(direction->back->instance, failure))
        return false;
    direction->line.by = direction->back->line.by = *impairment;
    line_hurry(direction);
    line_hurry(direction->back);
    return program(direction, false, failure);
}

bool wiring_inspect(struct wiring *wiring, const struct lab_end *from, enum lab_plane plane,
                    const struct frame_watch *watch, struct failure *failure)
{
    struct link_direction *direction = layout_direction(wiring, from, plane == LAB_PLANE_DATA);
    const struct ovs_instance *ovs = direction->instance->ovs;
    if (!connect_line(direction->instance, failure))
        return false;
    direction->watch = watch;
    direction->interface = run_files_capture_interface(wiring->lab, from->link, plane);
    struct buffer messages = {0};
    flows_put_inspection(&messages, direction);
    return ovs_instance_send(ovs, PLANT_BRIDGE, &messages, failure) &&
           ovs_instance_flush(ovs, failure);
}

void wiring_inject(struct wiring *wiring, const struct lab_end *from, enum lab_plane plane,
                   struct cursor frame)
{
    line_inject(layout_direction(wiring, from, plane == LAB_PLANE_DATA), frame);
}

/* A switch may hand a frame to its far end before its copy to the mirror, but answers after both.
 */
bool wiring_catch_up(struct wiring *wiring, struct failure *failure)
{
    for (size_t i = 0; i < wiring->instance_count; i++) {
        if (!ovs_instance_send(wiring->instances[i]->ovs, PLANT_BRIDGE, &(struct buffer){0},
                               failure))
            return false;
        line_catch_up(wiring->instances[i]);
    }
    return true;
}
