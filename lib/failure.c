#include "lib/failure.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* Formats aside first, so that an argument may be the failure's own earlier text. */
static PRINTF_LIKE(4, 0) void record(struct failure *failure, enum exit_status status,
                                     const char *cause, const char *format, va_list arguments)
{
    char text[sizeof failure->text];
    vsnprintf(text, sizeof text, format, arguments);
    snprintf(failure->text, sizeof failure->text, "%s%s%s", text, *cause ? ": " : "", cause);
    failure->status = status;
}

bool fail(struct failure *failure, enum exit_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    record(failure, status, "", format, arguments);
    va_end(arguments);
    return false;
}

bool fail_errno(struct failure *failure, enum exit_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    record(failure, status, strerror(errno), format, arguments);
    va_end(arguments);
    return false;
}

void failure_exit_through(int pipe, const struct failure *failure)
{
    _exit(write(pipe, failure, sizeof *failure) < 0 ? EXIT_REFUSED : (int)failure->status);
}

bool failure_came_through(int pipe, struct failure *failure)
{
    ssize_t size;
    while ((size = read(pipe, failure, sizeof *failure)) < 0 && errno == EINTR)
        continue;
    close(pipe);
    return size > 0;
}
