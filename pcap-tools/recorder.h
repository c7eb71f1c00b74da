/* Decides what of each tapped frame is kept, and writes it to the capture in order of time. */
#ifndef PCAP_TOOLS_RECORDER_H
#define PCAP_TOOLS_RECORDER_H

#include "lib/cursor.h"
#include "lib/timer.h"
#include "pcap-tools/tap.h"

/* docs/reference/captures.md states these. */
enum {
    DATA_FRAME_BYTES = 128,
    DATA_FRAMES_BURST = 1000, /* on each link */
    DATA_FRAMES_PER_SECOND = 100,
    DATA_FRAMES_TOTAL = 200000,
};

struct recorder;

/* With `control_only`, data frames are not written at all. */
struct recorder *recorder_open(const char *path, bool control_only, struct failure *failure);
void recorder_close(struct recorder *recorder);

/* Returns the link's pcapng interface. */
uint32_t recorder_add_link(struct recorder *recorder, const char *name, const char *description,
                           enum tap_medium medium);
void recorder_add_name(struct recorder *recorder, uint32_t address, const char *name);

/* `length` is the frame's size on the wire. */
void recorder_add_frame(struct recorder *recorder, uint32_t link, usec_t time, struct cursor frame,
                        uint32_t length, struct frame_fate fate);
/* How many it has kept, written or not. */
uint64_t recorder_frame_count(const struct recorder *recorder);

/* Writes the frames up to that time. Returns whether later ones are held back. */
bool recorder_write(struct recorder *recorder, usec_t until);

struct capture_totals recorder_totals(const struct recorder *recorder);

#endif
