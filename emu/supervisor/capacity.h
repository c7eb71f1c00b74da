/* Whether a lab fits the memory, files, processes and namespaces that this machine allows. */
#ifndef EMU_SUPERVISOR_CAPACITY_H
#define EMU_SUPERVISOR_CAPACITY_H

#include "emu/lab/lab.h"

bool capacity_admit(const struct lab *lab, struct failure *failure);
bool capacity_admit_virtual(const struct lab *lab, struct failure *failure);

/* Takes the reference to `detail`. */
typedef void capacity_report(json_t *rows, const char *name, bool ok, json_t *detail,
                             const char *cure);

/* For `doctor`: reports of each resource whether there is enough for a small lab. */
void capacity_examine(capacity_report *report, json_t *rows);

#endif
