#include "lib/retransmit.h"

#include <sys/param.h>

usec_t retransmit_pause(usec_t first, unsigned failures, usec_t ceiling)
{
    usec_t pause = first;
    for (; failures > 0 && pause < ceiling; failures--)
        pause *= 2;
    return MIN(pause, ceiling);
}

static void expired(void *context)
{
    struct retransmit *retransmit = context;
    retransmit->count++;
    retransmit->interval = retransmit_pause(retransmit->interval, 1, retransmit->ceiling);
    timer_start(&retransmit->timer, retransmit->interval);
    retransmit->resend(retransmit->context);
}

void retransmit_init(struct retransmit *retransmit, struct timer_queue *queue,
                     void (*resend)(void *context), void *context)
{
    *retransmit = (struct retransmit){.resend = resend, .context = context};
    timer_init(&retransmit->timer, queue, expired, retransmit);
}

void retransmit_start(struct retransmit *retransmit, usec_t interval, usec_t ceiling)
{
    retransmit->count = 1;
    retransmit->interval = interval;
    retransmit->ceiling = MAX(interval, ceiling);
    timer_start(&retransmit->timer, interval);
}
