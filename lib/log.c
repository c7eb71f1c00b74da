#include "lib/log.h"

#include "lib/clock.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

void log_line(const char *format, ...)
{
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    usec_t now = clock_wall();
    fprintf(stderr, "%" PRId64 ".%06" PRId64 " %s\n", now / SECONDS(1), now % SECONDS(1), text);
}
