#include "emu/expect/waiting.h"

#include <limits.h>
#include <net/ethernet.h>
#include <sys/param.h>

enum {
    FRAMES_IN_A_ROW = 2 /* the most that an assertion sends one way at once */
};

static double sending_ms(struct lab_impairment impairment)
{
    return impairment.rate_kbps > 0
               ? FRAMES_IN_A_ROW * ETH_FRAME_LEN * CHAR_BIT / impairment.rate_kbps
               : 0;
}

usec_t expect_resend_interval(const struct supervisor *supervisor, usec_t least)
{
    const struct lab *lab = supervisor->lab;
    for (size_t i = 0; i < lab->link_count; i++)
        for (enum lab_plane plane = 0; plane < LAB_PLANE_COUNT; plane++)
            least = MAX(least, MILLISECONDS(sending_ms(
                                   supervisor_impairment(supervisor, &lab->links[i], plane))));
    return least;
}

usec_t expect_longest_delay(const struct supervisor *supervisor, enum lab_plane plane, bool *lossy)
{
    double milliseconds = 0;
    for (size_t i = 0; i < supervisor->lab->link_count; i++) {
        struct lab_impairment impairment =
            supervisor_impairment(supervisor, &supervisor->lab->links[i], plane);
        milliseconds += impairment.delay_ms + impairment.jitter_ms + sending_ms(impairment);
        if (lossy && impairment.loss > 0)
            *lossy = true;
    }
    return MILLISECONDS(milliseconds);
}
