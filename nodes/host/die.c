#include "nodes/host/host.h"

#include "lib/log.h"

#include <stdlib.h>

void host_die(const char *why)
{
    log_line("%s", why);
    exit(EXIT_FAILURE);
}

void host_fail(const struct failure *failure)
{
    log_line("%s", failure->text);
    exit(failure->status);
}
