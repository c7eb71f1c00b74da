/* Each node's network namespace, and its process. Most of these are the back end's operations. */
#ifndef EMU_REAL_PROCESSES_H
#define EMU_REAL_PROCESSES_H

#include "emu/real/network.h"

bool processes_make_namespaces(struct real_network *real, struct failure *failure);

bool processes_start(struct lab_network *network, const struct lab_node *node, json_t *config,
                     struct failure *failure);
void processes_kill(struct lab_network *network, const struct lab_node *node);
void processes_ask(struct lab_network *network, const struct lab_node *node, json_t *message);
bool processes_enter(struct lab_network *network, const struct lab_node *node, int socket,
                     struct failure *failure);

/* Reaps every child that has ended, and tells the handler of nodes and of switches. */
void processes_reap(struct real_network *real);

/* A non-blocking socket in the node's namespace, or -1. */
int processes_socket(const struct real_node *process, int domain, int type, int protocol);

#endif
