/* `expect traffic` and `expect no-traffic`: real packets, sent from inside a call's two ends. */
#ifndef EMU_EXPECT_TRAFFIC_H
#define EMU_EXPECT_TRAFFIC_H

#include "emu/real/wiring.h"
#include "emu/supervisor/control.h"

/* How long a probe waits, beyond the links' delay, for what must come and for what must not. */
#define ARRIVAL_TIMEOUT SECONDS(5)
#define SILENCE MILLISECONDS(150)

/* That of all the links in a row. Sets `*lossy`, unless it is NULL, if any loses frames. */
usec_t traffic_longest_delay(const struct supervisor *supervisor, enum wiring_plane plane,
                             bool *lossy);

void traffic_expect(struct lab_request *request);
void traffic_expect_none(struct lab_request *request);

#endif
