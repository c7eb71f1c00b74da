/* What delay, jitter, loss and a rate do to the frames of one direction of a link. */
#ifndef EMU_LAB_IMPAIRMENT_H
#define EMU_LAB_IMPAIRMENT_H

#include "emu/lab/lab.h"
#include "lib/random.h"
#include "lib/timer.h"

enum {
    IMPAIRED_LINE_BYTES_MAX = 32 << 20 /* on their way at once; further frames are lost */
};

struct impaired_line {
    struct lab_impairment by;
    struct random random;
    double busy_until; /* in microseconds, with the fraction that a fast link needs */
};

/* The plane that carries this one's frames: a packet link has only the control plane's line. */
static inline enum lab_plane lab_link_plane(const struct lab_link *link, enum lab_plane plane)
{
    return link->is_packet ? LAB_PLANE_CONTROL : plane;
}

/* What the lab file gives that plane of the link. */
struct lab_impairment lab_link_impairment(const struct lab_link *link, enum lab_plane plane);

/* The line that leaves `end`, as it is when the lab starts. */
struct impaired_line impaired_line_of(const struct lab *lab, const struct lab_end *end,
                                      enum lab_plane plane);

/* When the frame's last bit enters the link, or TIME_NEVER if the link loses it. */
usec_t impaired_line_transmit(struct impaired_line *line, size_t size, usec_t now);

/* How long the next frame takes to cross. The caller keeps frames from overtaking. */
usec_t impaired_line_delay(struct impaired_line *line);

#endif
