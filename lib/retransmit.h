/* Repeats a message, with exponential back-off, until its owner stops it (RFC 2961, section 6). */
#ifndef LIB_RETRANSMIT_H
#define LIB_RETRANSMIT_H

#include "lib/timer.h"

/* Lives inside its owner, which stops it before freeing it. Stopping a zeroed one is safe. */
struct retransmit {
    unsigned count; /* transmissions so far, the first and a running resend() included */

    /* Private. */
    struct timer timer;
    usec_t interval, ceiling;
    void (*resend)(void *context);
    void *context;
};

/* `resend` sends the message again, or gives up. It may stop or free the retransmit. */
void retransmit_init(struct retransmit *retransmit, struct timer_queue *queue,
                     void (*resend)(void *context), void *context);

/* Call with the first transmission. The pause doubles from `interval` until it is `ceiling`. */
void retransmit_start(struct retransmit *retransmit, usec_t interval, usec_t ceiling);

/* The same pauses, for those that keep their own timer: `first`, doubled for each failure. */
usec_t retransmit_pause(usec_t first, unsigned failures, usec_t ceiling);

static inline void retransmit_stop(struct retransmit *retransmit)
{
    timer_stop(&retransmit->timer);
}

static inline bool retransmit_running(const struct retransmit *retransmit)
{
    return timer_running(&retransmit->timer);
}

#endif
