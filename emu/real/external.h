/*
 * An external node: the user's own command, under a keeper process. The keeper gives it a /run of
 * its own, stands for the node as long as it lives, and on SIGTERM takes with it every process that
 * the command started. It exits only then, or when the command fails.
 */
#ifndef EMU_REAL_EXTERNAL_H
#define EMU_REAL_EXTERNAL_H

#include "emu/supervisor/node_process.h"

/* Sets process->pid to the keeper's. */
bool external_start(struct node_process *process, struct failure *failure);

/* A descriptor of the mount namespace in which a running external node sees its /run; else -1. */
int external_open_mounts(const struct node_process *process);

/* Whether it is an external node for whose protocols convergence does not wait. */
bool external_is_unawaited(const struct lab_node *node);

#endif
