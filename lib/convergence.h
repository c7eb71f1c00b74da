/*
 * Decides from the nodes' own reports whether a lab has converged.
 *
 * A node's status (nodes/core/status.h) lists what it waits for, and digests that other nodes
 * must share. Reports are taken at different instants, so one round of them proves nothing:
 * a lab has converged when two rounds in a row are quiet and have the same fingerprint.
 */
#ifndef LIB_CONVERGENCE_H
#define LIB_CONVERGENCE_H

#include <jansson.h>
#include <stdint.h>

/*
 * `statuses` maps each node's name to its status. Returns an array of {"node", "waiting"}, a
 * row for each thing that a node waits for or disagrees on, with any "interface" or "te_link" that
 * it concerns. The round is quiet if it is empty.
 */
json_t *convergence_obstacles(json_t *statuses);

uint64_t convergence_fingerprint(json_t *statuses);

#endif
