#include "lib/tuning.h"

#include "lib/log.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>

enum {
    NAMES_MAX = 32
};

void tuning_refused(const char *name, const char *reason)
{
    static _Thread_local const char *logged[NAMES_MAX];
    size_t i = 0;
    for (; i < NAMES_MAX && logged[i]; i++)
        if (strcmp(logged[i], name) == 0)
            return;
    if (i < NAMES_MAX)
        logged[i] = name;
    log_line(TUNING_REFUSED "%s: %s", name, reason);
}

bool tune_socket(int fd, int level, int option, const char *name, int value)
{
    if (setsockopt(fd, level, option, &value, sizeof value) == 0)
        return true;
    tuning_refused(name, strerror(errno));
    return false;
}

bool require_of_socket(int fd, int level, int option, const char *name, int value,
                       struct failure *failure)
{
    return setsockopt(fd, level, option, &value, sizeof value) == 0 ||
           fail_errno(failure, EXIT_MACHINE, "cannot set the socket option %s to %d", name, value);
}

void tune_receive_buffer(int fd, int bytes)
{
    if (!TUNE_SOCKET(fd, SOL_SOCKET, SO_RCVBUFFORCE, bytes))
        TUNE_SOCKET(fd, SOL_SOCKET, SO_RCVBUF, bytes);
}
