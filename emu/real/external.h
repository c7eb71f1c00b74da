/*
 * The user's own command, of an external node or any other, under a keeper process. The keeper
 * gives it a /run of its own, stands for the node as long as it lives, and on SIGTERM takes with it
 * every process that the command started. It exits only then, or when the command fails.
 */
#ifndef EMU_REAL_EXTERNAL_H
#define EMU_REAL_EXTERNAL_H

#include "emu/real/network.h"

static inline bool external_has_keeper(const struct lab_node *node)
{
    return node->role == ROLE_EXTERNAL || node->has_command;
}

/* What only the command of a P node, T node or gateway has. */
struct external_extras {
    int socket; /* to the supervisor, in case the command is our node program */
    int rest;   /* the keeper closes it when the command's processes first all sleep */
    const char *equipment;
};

/* Sets process->pid to the keeper's. `extras` is NULL for an external node. */
bool external_start(struct real_node *process, const struct external_extras *extras,
                    struct failure *failure);

/* From now on the node ends with its command, even if that exits with 0. */
void external_end_with_command(const struct real_node *process);

/* A descriptor of the mount namespace in which a node's running command sees its /run; else -1. */
int external_open_mounts(const struct real_node *process);

#endif
