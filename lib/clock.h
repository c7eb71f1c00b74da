/* The real clocks. Protocol engines never call these: they are handed the time. */
#ifndef LIB_CLOCK_H
#define LIB_CLOCK_H

#include "lib/timer.h"

#include <sys/time.h>
#include <time.h>

static inline usec_t clock_read(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return SECONDS(now.tv_sec) + now.tv_nsec / 1000;
}

static inline usec_t clock_monotonic(void)
{
    return clock_read(CLOCK_MONOTONIC);
}

/* Since 1970: the clock of packet captures and of events.jsonl. */
static inline usec_t clock_wall(void)
{
    return clock_read(CLOCK_REALTIME);
}

static inline struct timeval clock_timeval(usec_t duration)
{
    return (struct timeval){.tv_sec = duration / SECONDS(1), .tv_usec = duration % SECONDS(1)};
}

#endif
