/* A process's log: one time-stamped line per call, on standard error. */
#ifndef LIB_LOG_H
#define LIB_LOG_H

#include "lib/memory.h"

void log_line(const char *format, ...) PRINTF_LIKE(1, 2);

#endif
