/* Warnings of what a lab file sets to no effect. */
#ifndef EMU_CLI_IDLE_KEYS_H
#define EMU_CLI_IDLE_KEYS_H

#include "emu/lab/lab.h"

/* On standard error, once for each key. The defaults that a run's lab.json spells out draw none. */
void idle_keys_warn(const struct lab *lab);

#endif
