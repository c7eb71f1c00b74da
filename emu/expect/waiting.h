/* How long an assertion waits for its packets. */
#ifndef EMU_EXPECT_WAITING_H
#define EMU_EXPECT_WAITING_H

#include "emu/supervisor/supervisor.h"

/* Beyond the links' delay: for what must come, and for what must not. */
#define ARRIVAL_TIMEOUT SECONDS(5)
#define SILENCE MILLISECONDS(150)

/* That of all the links in a row. Sets `*lossy`, unless it is NULL, if any loses frames. */
usec_t expect_longest_delay(const struct supervisor *supervisor, enum lab_plane plane, bool *lossy);

/* At least `least`, and so long that the packets cannot pile up on the slowest link. */
usec_t expect_resend_interval(const struct supervisor *supervisor, usec_t least);

#endif
