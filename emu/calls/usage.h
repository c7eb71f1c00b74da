/* `link usage`: which channels of each fibre are taken. */
#ifndef EMU_CALLS_USAGE_H
#define EMU_CALLS_USAGE_H

#include "emu/supervisor/request.h"

void usage_of_links(struct lab_request *request);

#endif
