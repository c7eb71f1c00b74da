/* `expect clean`: no node holds a call, and Open vSwitch itself holds no flow of one. */
#ifndef EMU_EXPECT_CLEAN_H
#define EMU_EXPECT_CLEAN_H

#include "emu/supervisor/control.h"

void clean_expect(struct lab_request *request);

#endif
