/* What convergence means in a lab with cut links and dead nodes. */
#ifndef EMU_SUPERVISOR_ALLOWANCE_H
#define EMU_SUPERVISOR_ALLOWANCE_H

#include "emu/supervisor/poll.h"

/* Whether any link is cut, or any node dead or not waited for. */
bool allowance_is_needed(const struct supervisor *supervisor);

/* If no Hello can come from the far end, has the node find that out before its timers would. */
void allowance_probe_ipcc(struct supervisor *supervisor, struct node_poll *poll,
                          const struct lab_end *end);

/* Does that for each link that a fault has touched. The answers come once its ends have seen it. */
void allowance_verify_links(struct supervisor *supervisor, struct node_poll *poll);

/*
 * Edits a round of statuses (lib/convergence.h): drops what is waited for in vain, adds a wait for
 * each fault that a node has yet to notice, and lets the parts of a split domain disagree.
 */
void allowance_apply(const struct supervisor *supervisor, json_t *statuses);

#endif
