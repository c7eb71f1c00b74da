/*
 * An external node: the user's own command, under a keeper process. The keeper gives it a /run of
 * its own, stands for the node as long as it lives, and on SIGTERM takes with it every process that
 * the command started. It exits only then, or when the command fails.
 */
#ifndef EMU_REAL_EXTERNAL_H
#define EMU_REAL_EXTERNAL_H

#include "emu/real/network.h"

/* Sets process->pid to the keeper's. */
bool external_start(struct real_node *process, struct failure *failure);

/* A descriptor of the mount namespace in which a running external node sees its /run; else -1. */
int external_open_mounts(const struct real_node *process);

#endif
