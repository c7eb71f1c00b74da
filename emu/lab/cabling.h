/* The true cabling, by which to judge what the nodes have discovered. */
#ifndef EMU_LAB_CABLING_H
#define EMU_LAB_CABLING_H

#include "emu/lab/lab.h"

/* Whether a "data-link" event gives its port a far end that the port does not have. */
bool cabling_contradicts(const struct lab *lab, const json_t *event);

#endif
