/* What a lab needs of the machine. lab_examine_machine(), in launch.h, is here too. */
#ifndef EMU_REAL_MACHINE_H
#define EMU_REAL_MACHINE_H

#include "emu/lab/lab.h"

#include <limits.h>

bool machine_find_node_program(char path[PATH_MAX], struct failure *failure);

/* Refuses a lab for which a program, a device, memory or a kernel limit is lacking. */
bool machine_admit(const struct lab *lab, struct failure *failure);

#endif
