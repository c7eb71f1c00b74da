/*
 * Lasers and photodetectors. A laser takes laser_ms to obey, and a detector detect_ms to notice.
 * The reading is data_link.lit, and NOTICE_LIGHT says that it changed. Nothing tells a node
 * whose light it sees.
 *
 * Light leaves a port while its laser is on, while a terminal is connected to it (a P node's
 * transponder), or while a lit port is connected to it.
 */
#ifndef NODES_CORE_OPTICS_H
#define NODES_CORE_OPTICS_H

#include "nodes/core/platform.h"

struct node;
struct data_link;

void optics_set_laser(struct node *node, const struct data_link *data_link, bool on);

/* How long after optics_set_laser() the far detector has noticed, the fibre's delay aside. */
usec_t optics_settling_time(const struct node *node);

/* The port whose light the switch now sends out of this data link, or 0. */
uint32_t optics_feeder(const struct node *node, const struct data_link *data_link);

/* For the platform. */
void optics_light_arrived(struct node *node, uint32_t port, bool lit);

/* For nodes/core/. */
struct optics *optics_create(struct node *node);
void optics_destroy(struct optics *optics);
/* The switch now feeds `out_port` from `in_port`, or from nothing if that is 0. */
void optics_feed(struct node *node, uint32_t out_port, uint32_t in_port);
/* The same, for what a restarted node finds in its switch; optics_resume() follows the last. */
void optics_recover(struct node *node, uint32_t out_port, uint32_t in_port);
void optics_resume(struct node *node);

#endif
