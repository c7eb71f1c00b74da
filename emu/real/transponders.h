/*
 * Fixed transponders, for a P node whose program only signals. Each terminal is wired to one
 * channel, as a router's interface is. That switches nothing, so a frame gets no further than the
 * neighbour until signalling has built a path.
 */
#ifndef EMU_REAL_TRANSPONDERS_H
#define EMU_REAL_TRANSPONDERS_H

#include "emu/real/wiring.h"

/* Wires them and lights those of the fibres without LMP; or undoes that. Others have none. */
bool transponders_install(const struct wiring *wiring, const struct lab_node *node, bool present,
                          struct failure *failure);

#endif
