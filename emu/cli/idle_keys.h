/* Warnings of what a lab file sets to no effect. */
#ifndef EMU_CLI_IDLE_KEYS_H
#define EMU_CLI_IDLE_KEYS_H

#include "emu/lab/lab.h"

/* On standard error, once for each key. A default draws none, as a run's lab.json has them all. */
void idle_keys_warn(const struct lab *lab);

#endif
