/*
 * The faults that the user has ordered. Making one tells no node anything: each finds out as real
 * equipment would. faults.c makes them, and allowance.c says what `wait` then has to allow for.
 */
#ifndef EMU_SUPERVISOR_FAULTS_H
#define EMU_SUPERVISOR_FAULTS_H

#include "emu/supervisor/control.h"
#include "emu/wiring/wiring.h"

/* The link's row of `link ls`. */
json_t *faults_link_row(const struct supervisor *supervisor, const struct lab_link *link);

/* The member's process has been reaped. */
void faults_note_death(struct member *member);

/* Orders. */
void faults_cut(struct order *order);
void faults_mend(struct order *order);
void faults_set(struct order *order);
void faults_kill(struct order *order);
void faults_start(struct order *order);

/* From allowance.c: whether any link is cut or any node dead. */
bool allowance_is_needed(const struct supervisor *supervisor);

/* If no Hello can come from the far end, has the node find that out before its timers would. */
void allowance_probe_ipcc(struct supervisor *supervisor, struct survey *survey,
                          const struct lab_end *end);

/* Does that for each link that a fault has touched. The answers come once its ends have seen it. */
void allowance_verify_links(struct supervisor *supervisor, struct survey *survey);

/*
 * Edits a round of statuses (lib/convergence.h): drops what is waited for in vain, adds a wait for
 * each fault that a node has yet to notice, and lets the parts of a split domain disagree.
 */
void allowance_apply(const struct supervisor *supervisor, json_t *statuses);

#endif
