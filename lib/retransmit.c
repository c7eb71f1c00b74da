#include "lib/retransmit.h"

#include <sys/param.h>

static void expired(void *context)
{
    struct retransmit *retransmit = context;
    retransmit->count++;
    retransmit->interval = MIN(2 * retransmit->interval, retransmit->ceiling);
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
