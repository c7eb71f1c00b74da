#ifndef EMU_CLI_COMMANDS_REPORT_H
#define EMU_CLI_COMMANDS_REPORT_H

#include "emu/lab/lab.h"

/* Writes report.html in a run's directory; `results` may be NULL. Returns its path, to be freed, or
 * NULL. */
char *report_save(const char *directory, const struct lab *lab, json_t *results,
                  struct failure *failure);

#endif
