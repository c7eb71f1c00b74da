/* A process's log: one time-stamped line per call, on standard error. */
#ifndef LIB_LOG_H
#define LIB_LOG_H

#include "lib/memory.h"
#include "lib/timer.h"

void log_line(const char *format, ...) PRINTF_LIKE(1, 2);

/* The same form of line, for another log and another clock. */
void log_write(int fd, usec_t date, const char *text);

#endif
