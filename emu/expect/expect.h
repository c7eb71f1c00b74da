/*
 * The requests of `expect`, each of which asserts something of a running lab.
 *
 *   traffic.c  packets over a call           reach.c  a round trip between two nodes
 *   state.c    a call's state                clean.c  that no call has left anything
 *   waiting.c  how long the first two wait   capture.c  the capture, for `expect message`
 */
#ifndef EMU_EXPECT_EXPECT_H
#define EMU_EXPECT_EXPECT_H

#include "emu/supervisor/request.h"

void expect_traffic(struct lab_request *request);
void expect_no_traffic(struct lab_request *request);
void expect_reach(struct lab_request *request);
void expect_no_reach(struct lab_request *request);
void expect_state(struct lab_request *request);
void expect_setup(struct lab_request *request);
void expect_clean(struct lab_request *request);
void expect_look_at_capture(struct lab_request *request);
void expect_mark_capture(struct lab_request *request);

#endif
