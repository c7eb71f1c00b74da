/*
 * Lasers and photodetectors. A laser takes laser_ms to obey, and a detector detect_ms to notice.
 * The reading is data_link.lit, and NOTICE_LIGHT says that it changed. Nothing tells a node
 * whose light it sees.
 *
 * Light leaves a port while its laser is on, while a terminal is connected to it (a P node's
 * transponder), or while a lit port is connected to it.
 *
 * Each fibre also has a supervisory channel, which is always lit and which no cross-connect passes
 * on. So it goes out only if that very fibre is cut. The reading is te_link.cut, and NOTICE_FIBRE
 * says that it changed. It is the only evidence on which a node names a fibre.
 */
#ifndef NODES_CORE_OPTICS_H
#define NODES_CORE_OPTICS_H

#include "nodes/core/platform.h"

struct node;
struct data_link;

/*
 * How long a call's end puts up with darkness that nothing explains. Light may be on its way, and
 * that of the channel's last call may still be going out, so only this starts a recovery from it.
 */
#define OPTICS_DARK_PATIENCE SECONDS(2)

/*
 * On a busy machine the emulated fibre delivers light late, which a real one never does. These
 * waits take their set time, and longer only by that lateness. One lives inside its owner, which
 * cancels it before freeing it.
 */
struct optics_wait {
    /* Private. */
    struct node *node;
    struct timer end, lasers;
    usec_t earliest;
    bool for_detectors, flush_twice;
    uint64_t flush; /* the number of the flush that it awaits, or 0 */
    struct optics_wait *prev, *next;
};

void optics_wait_init(struct optics_wait *wait, struct node *node, void (*done)(void *context),
                      void *context);
/* Ends after `delay`, and not before the lasers as they are now set have reached the fibres. */
void optics_await_lasers(struct optics_wait *wait, usec_t delay);
/* Ends after `delay`, and not before the detectors show all light that has reached the node. */
void optics_await_detectors(struct optics_wait *wait, usec_t delay);
void optics_cancel(struct optics_wait *wait);
bool optics_waiting(const struct optics_wait *wait);

void optics_set_laser(struct node *node, const struct data_link *data_link, bool on);

/* How long after optics_set_laser() the far detector has noticed, the fibre's delay aside. */
usec_t optics_settling_time(const struct node *node);

/* The port whose light the switch now sends out of this data link, or 0. */
uint32_t optics_feeder(const struct node *node, const struct data_link *data_link);

/* Sends a defect indication out of a port that a fault makes the node disconnect. */
void optics_indicate_defect(struct node *node, uint32_t port);

/* For the platform. A TE link's id in place of a port stands for its supervisory channel. */
void optics_light_arrived(struct node *node, uint32_t port, enum light light);
void optics_flushed(struct node *node);

/* For nodes/core/. */
struct optics *optics_create(struct node *node);
void optics_destroy(struct optics *optics);
/* The switch now feeds `out_port` from `in_port`, or from nothing if that is 0. */
void optics_feed(struct node *node, uint32_t out_port, uint32_t in_port);
/* The same, for what a restarted node finds in its switch; optics_resume() follows the last. */
void optics_recover(struct node *node, uint32_t out_port, uint32_t in_port);
void optics_resume(struct node *node);

#endif
