/* What `link drop` or `link hold` did to a frame. A capture says so in the frame's comment. */
#ifndef PCAP_TOOLS_FATE_H
#define PCAP_TOOLS_FATE_H

#include "lib/cursor.h"

enum fate {
    FATE_PASSED,
    FATE_DROPPED,
    FATE_HELD,
};
extern const char *const fate_names[];

struct frame_fate {
    enum fate fate;
    uint32_t spared; /* of a TCP segment that was held: so many bytes of its data went on */
};

struct fate_comment {
    char text[96]; /* empty for a frame that passed */
};

struct fate_comment fate_to_comment(struct frame_fate fate);

/* Any comment but ours gives FATE_PASSED. */
struct frame_fate fate_from_comment(struct cursor comment);

/* For JSON, which leaves the key out for a frame that passed: then NULL. */
static inline const char *fate_mark(enum fate fate)
{
    return fate == FATE_PASSED ? NULL : fate_names[fate];
}

#endif
