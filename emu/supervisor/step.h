/* `step`: runs a virtual clock until a message arrives. */
#ifndef EMU_SUPERVISOR_STEP_H
#define EMU_SUPERVISOR_STEP_H

#include "emu/supervisor/request.h"

#define STEP_NEEDS_VIRTUAL_LAB                                                                     \
    "only a virtual lab's clock can be stopped. Start the lab with --virtual, or pace a real "     \
    "one with `link hold` and `link release`"

enum {
    STEP_COUNT_MAX = 10000
};

void step_run(struct lab_request *request);
void step_free(struct supervisor *supervisor);

#endif
