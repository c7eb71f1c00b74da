/* What the user is told of a process that ended unasked: a node, or a daemon of Open vSwitch. */
#ifndef EMU_REAL_CRASH_H
#define EMU_REAL_CRASH_H

#include "lib/failure.h"

/* Says how it ended, from what waitpid() gave, and quotes the end of its log. */
void crash_describe(struct failure *crash, enum exit_status exit_status, const char *who,
                    int status, const char *log);

#endif
