/* What a lab needs of the machine. */
#ifndef EMU_REAL_MACHINE_H
#define EMU_REAL_MACHINE_H

#include "emu/lab/lab.h"

#include <limits.h>

bool machine_find_node_program(char path[PATH_MAX], struct failure *failure);

/* Refuses a lab for which a program, a device, memory or a kernel limit is lacking. */
bool machine_admit(const struct lab *lab, struct failure *failure);

/* The checks of `doctor` that need no lab: [{"check", "ok", "detail", "cure"}]. */
json_t *machine_examine(void);
/* One such check: whether this user may do what a real lab does, whatever is installed. */
json_t *machine_examine_privileges(void);
/* Adds one more, taking the reference to `detail`. */
void machine_add_check(json_t *rows, const char *name, bool ok, json_t *detail, const char *cure);

#endif
