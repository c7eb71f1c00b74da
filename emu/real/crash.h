/* Processes of the lab that end unasked: nodes, and Open vSwitch's daemons. */
#ifndef EMU_REAL_CRASH_H
#define EMU_REAL_CRASH_H

#include "emu/supervisor/supervisor.h"

/* Any child has been reaped. If that is a crash, it is reported with the end of its log. */
void crash_note_exit(struct supervisor *supervisor, pid_t pid, int status);

/* The report of a crash from which the lab has not recovered, or NULL. */
const char *crash_report(const struct supervisor *supervisor);

#endif
