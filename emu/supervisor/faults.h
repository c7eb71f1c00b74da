/*
 * The faults that the user asks for. Making one tells no node anything: each finds out as real
 * equipment would. Only a new metric is told, to the link's ends, as an operator would.
 */
#ifndef EMU_SUPERVISOR_FAULTS_H
#define EMU_SUPERVISOR_FAULTS_H

#include "emu/supervisor/request.h"

enum {
    FAULTS_METRIC_MAX = UINT16_MAX /* as in OSPF */
};

/* The link's row of `link ls`. */
json_t *faults_link_row(const struct supervisor *supervisor, const struct lab_link *link);

/* The node's process has ended. */
void faults_note_death(struct node_process *process);

/* Requests. */
void faults_cut(struct lab_request *request);
void faults_mend(struct lab_request *request);
void faults_set(struct lab_request *request);
void faults_kill(struct lab_request *request);
/* `on_start` is called as soon as the process runs, before it is asked anything. */
void faults_start(struct lab_request *request, void (*on_start)(struct node_process *process));

#endif
