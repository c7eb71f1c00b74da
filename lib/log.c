#include "lib/log.h"

#include "lib/clock.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

void log_write(int fd, usec_t date, const char *text)
{
    dprintf(fd, "%" PRId64 ".%06" PRId64 " %s\n", date / SECONDS(1), date % SECONDS(1), text);
}

void log_line(const char *format, ...)
{
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    log_write(STDERR_FILENO, clock_wall(), text);
}
