/* `expect reach` and `expect no-reach`: a round trip between two nodes' own addresses. */
#ifndef EMU_EXPECT_REACH_H
#define EMU_EXPECT_REACH_H

#include "emu/supervisor/control.h"

void reach_expect(struct lab_request *request);
void reach_expect_none(struct lab_request *request);

#endif
