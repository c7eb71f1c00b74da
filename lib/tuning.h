/*
 * A request to the kernel is either needed, and its refusal stops the lab, or it is tuning, and the
 * lab goes on without it. docs/reference/kernel.md lists both kinds.
 */
#ifndef LIB_TUNING_H
#define LIB_TUNING_H

#include "lib/failure.h"

/* In a log, this is followed by the tuning's name, a colon and the kernel's reason. */
#define TUNING_REFUSED "the kernel refused tuning, "

/* Logs it, once for each `name`, which is a literal. */
void tuning_refused(const char *name, const char *reason);

/* Socket options whose value is an int. Both say whether the kernel granted it. */
#define TUNE_SOCKET(fd, level, option, value) tune_socket(fd, level, option, #option, value)
#define REQUIRE_OF_SOCKET(fd, level, option, value, failure)                                       \
    require_of_socket(fd, level, option, #option, value, failure)

bool tune_socket(int fd, int level, int option, const char *name, int value);
bool require_of_socket(int fd, int level, int option, const char *name, int value,
                       struct failure *failure);

/* Asks for that size, or for as much of it as net.core.rmem_max allows to all but root. */
void tune_receive_buffer(int fd, int bytes);

#endif
