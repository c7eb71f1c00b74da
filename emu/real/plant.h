/*
 * The inside of the wiring (docs/internals/data-plane.md). Every link crosses the plant: a bridge
 * in each Open vSwitch instance that only the supervisor programs, where links are tapped, cut and
 * slowed.
 */
#ifndef EMU_REAL_PLANT_H
#define EMU_REAL_PLANT_H

#include "emu/lab/impairment.h"
#include "emu/real/namespace.h"
#include "emu/real/wiring.h"
#include "lib/channel_set.h"
#include "lib/timer.h"
#include "lib/wire/ip.h"
#include "ovs-glue/instance.h"

#include <net/ethernet.h>

#define PLANT_BRIDGE "plant"
#define PLANT_MIRROR "mirror"
#define PLANT_LINE "line"
#define PLANT_RETURN PLANT_BRIDGE /* the bridge's local port */
#define PLANT_BUS "bus"

/* The plant's OpenFlow ports. */
#define PORT_RETURN OPENFLOW_LOCAL_PORT
enum {
    PORT_MIRROR = 1,
    PORT_LINE = 2,
    PORT_BUS = 4,
    PORT_FIRST_FIBRE = 10,
};

enum {
    DIRECTIONS_PER_LINK = 4,
    TAG_SIZE = 4,
    /* Open vSwitch cuts offloaded TCP to this size, which must leave 1,500 under two tags. */
    LINE_MTU = 1500 + 2 * TAG_SIZE,
    /* In a direction's tag: a copy of a light frame, not a frame to be delayed. */
    NOTE_PRIORITY = 1,
    /* Likewise: no tap has seen this frame, and the supervisor is to decide its fate. */
    INSPECT_PRIORITY = 2,
};

enum medium {
    MEDIUM_IPCC,
    MEDIUM_PACKET,
    MEDIUM_FIBRE,
};

/* One instance, in a network namespace of its own. It carries one medium. */
struct switch_instance {
    struct wiring *wiring;
    enum medium medium;
    char name[24];
    int namespace;
    struct ovs_instance *ovs;
    struct link_direction **directions; /* those that start here, by tag, from index 0 */
    size_t direction_count, direction_capacity;
    struct line *line;
};

/* One direction of an IPCC, a packet link or a fibre. */
struct link_direction {
    const struct lab_end *from;
    struct link_direction *back;
    struct switch_instance *instance; /* NULL for the fibre that a packet link lacks */
    uint16_t tag;                     /* names it on the instance's mirror and line */
    bool cut;
    struct impaired_line line;
    struct channel_set lit; /* the light being sent into it */
    bool light_is_news;     /* that has changed since the plant last told the far node of it all */

    /* The delay line's. */
    struct held_frame *held;
    size_t held_bytes;
    struct timer release;
    const struct frame_watch *watch; /* NULL until the direction is inspected */
    uint32_t interface;              /* from then on: its link's, in the capture */
};

struct wiring {
    const struct lab *lab;
    struct event_base *base;
    struct switch_instance **instances;
    size_t instance_count, instance_capacity;
    struct switch_instance **node_instances; /* where each node's bridge is, if it has one */
    struct link_direction *directions;
    struct capture *capture;
    bool offloads_control; /* the kernel insists on leaving control packets' checksums unfinished */
};

struct short_name {
    char text[16];
};

/* layout.c */
bool layout_plan(struct wiring *wiring, struct failure *failure);
void layout_free(struct wiring *wiring);
/* The direction that leaves `end` on its fibre, or else on its IPCC or packet link. */
struct link_direction *layout_direction(const struct wiring *wiring, const struct lab_end *end,
                                        bool fibre);
struct short_name layout_bridge(const struct lab_node *node);

/* A fibre's direction comes from its node by the first, and leaves for another instance by the
 * second. */
static inline uint32_t direction_patch_port(const struct link_direction *direction)
{
    return PORT_FIRST_FIBRE + 2U * direction->tag;
}

static inline uint32_t direction_veth_port(const struct link_direction *direction)
{
    return direction_patch_port(direction) + 1;
}

static inline bool direction_changes_instance(const struct link_direction *direction)
{
    return direction->instance != direction->back->instance;
}

/*
 * Such a direction comes by direction_veth_port(), and not by the bus. Stock routers expect a plain
 * Ethernet interface: FRR 8.4 crashes when a macvlan comes up whose lower device it cannot see.
 */
static inline bool direction_leaves_external_node(const struct link_direction *direction)
{
    return direction->from->node->role == ROLE_EXTERNAL;
}

static inline bool direction_is_impaired(const struct link_direction *direction)
{
    const struct lab_impairment *by = &direction->line.by;
    return by->delay_ms > 0 || by->jitter_ms > 0 || by->loss > 0 || by->rate_kbps > 0;
}

/* devices.c. Most of these leave the calling thread in some other network namespace. */
/* Before the switches start: the veths that they take as ports. */
bool devices_make_veths(const struct wiring *wiring, const int *namespaces,
                        struct failure *failure);
void devices_plan_ports(const struct switch_instance *instance, struct ovsdb_plan *plan);
bool devices_raise_node(struct wiring *wiring, const struct lab_node *node, int namespace,
                        struct failure *failure);
/* From inside the instance's namespace: two before its switch starts, and the third after. */
bool devices_raise_fibres(const struct switch_instance *instance, struct failure *failure);
bool devices_await_veths(const struct switch_instance *instance, struct failure *failure);
bool devices_finish_instance(const struct switch_instance *instance, const int *namespaces,
                             struct failure *failure);
bool devices_finish_node(struct wiring *wiring, const struct lab_node *node, int namespace,
                         struct failure *failure);
/* In the calling thread's namespace. `queue`, in frames, is tuning. */
bool devices_raise(const char *name, uint32_t mtu, uint32_t queue, struct failure *failure);

/* flows.c */
void flows_put_instance(struct buffer *out, const struct switch_instance *instance);
/* The flows that depend on whether the direction is cut or impaired. */
void flows_put_direction(struct buffer *out, const struct link_direction *direction);
/* Sends the direction's messages to the line, in place of the mirror and the far end. */
void flows_put_inspection(struct buffer *out, const struct link_direction *direction);

/* line.c. line_open() makes the line's device, in the calling thread's namespace. */
bool line_open(struct switch_instance *instance, struct failure *failure);
void line_close(struct switch_instance *instance);
/* Readies the way back into the switch, from inside the instance's namespace. */
bool line_connect(struct switch_instance *instance, struct failure *failure);
/* Reads all that the switch has sent, so that each direction's `lit` is up to date. */
void line_catch_up(struct switch_instance *instance);
/* Sends a frame down a direction, past the tap and the inspection. */
void line_inject(struct link_direction *direction, struct cursor frame);
/* Both empty a direction: the first loses what it held, and the second delivers it at once. */
void line_drop_held(struct link_direction *direction);
void line_hurry(struct link_direction *direction);

#endif
