/*
 * The faults that the user has ordered. Making one tells no node anything: each finds out as real
 * equipment would. faults.c makes them, and allowance.c says what `wait` then has to allow for.
 */
#ifndef EMU_SUPERVISOR_FAULTS_H
#define EMU_SUPERVISOR_FAULTS_H

#include "emu/real/wiring.h"
#include "emu/supervisor/control.h"

/* The link's row of `link ls`. */
json_t *faults_link_row(const struct supervisor *supervisor, const struct lab_link *link);

/* The node's process has been reaped. */
void faults_note_death(struct node_process *process);

/* Requests. */
void faults_cut(struct lab_request *request);
void faults_mend(struct lab_request *request);
void faults_set(struct lab_request *request);
void faults_kill(struct lab_request *request);
void faults_start(struct lab_request *request);

/* From allowance.c: whether any link is cut or any node dead. */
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
