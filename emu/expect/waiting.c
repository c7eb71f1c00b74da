#include "emu/expect/waiting.h"

#include <limits.h>
#include <net/ethernet.h>

enum {
    FRAMES_IN_A_ROW = 2 /* the most that an assertion sends one way at once */
};

usec_t expect_longest_delay(const struct supervisor *supervisor, enum lab_plane plane, bool *lossy)
{
    double milliseconds = 0;
    for (size_t i = 0; i < supervisor->lab->link_count; i++) {
        struct lab_impairment impairment =
            supervisor_impairment(supervisor, &supervisor->lab->links[i], plane);
        milliseconds += impairment.delay_ms + impairment.jitter_ms;
        if (impairment.rate_kbps > 0)
            milliseconds += FRAMES_IN_A_ROW * ETH_FRAME_LEN * CHAR_BIT / impairment.rate_kbps;
        if (lossy && impairment.loss > 0)
            *lossy = true;
    }
    return MILLISECONDS(milliseconds);
}
