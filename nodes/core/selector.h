/*
 * The selector of 1+1 protection (RFC 4872, section 5): which of two routes a node takes a call's
 * frames from. The routes may differ in length by any amount, so light comes and goes on one before
 * the other. That alone is no fault. The selector moves on evidence, or else after a long wait. It
 * does not move back by itself.
 */
#ifndef NODES_CORE_SELECTOR_H
#define NODES_CORE_SELECTOR_H

#include "lib/timer.h"
#include "nodes/core/links.h"

/* One of the two routes, where it arrives. */
struct selector_input {
    const struct data_link *link;
    usec_t light_changed_at;
    bool has_fault; /* set by signalling: a node has named a fault on this route alone */
    bool defect;    /* it is dark, and a defect indication has come */
    bool deserted;  /* the selector has left it for that darkness */
};

void selector_note_light(struct selector_input *input, usec_t now);
void selector_note_switch(struct selector_input *from, struct selector_input *to);
bool selector_is_sound(const struct selector_input *input);

/* When to switch if nothing changes: 0 is at once. The call has been up `since` then. */
usec_t selector_switch_time(const struct selector_input *selected,
                            const struct selector_input *standby, usec_t since);
/* Whether a switch may still follow from what has happened so far. */
bool selector_is_undecided(const struct selector_input *selected,
                           const struct selector_input *standby, usec_t since, usec_t now);

#endif
