/* `expect traffic` and `expect no-traffic`: real packets, sent from inside a call's two ends. */
#ifndef EMU_SUPERVISOR_TRAFFIC_H
#define EMU_SUPERVISOR_TRAFFIC_H

#include "emu/supervisor/control.h"

void traffic_expect(struct order *order);
void traffic_expect_none(struct order *order);

#endif
