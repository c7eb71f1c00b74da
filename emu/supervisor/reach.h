/* `expect reach` and `expect no-reach`: a round trip between two nodes' own addresses. */
#ifndef EMU_SUPERVISOR_REACH_H
#define EMU_SUPERVISOR_REACH_H

#include "emu/supervisor/control.h"

void reach_expect(struct order *order);
void reach_expect_none(struct order *order);

#endif
