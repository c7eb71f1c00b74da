/* Network namespaces, held by descriptor. Each function acts on the calling thread's. */
#ifndef EMU_REAL_NAMESPACE_H
#define EMU_REAL_NAMESPACE_H

#include "lib/failure.h"

/*
 * Both return a descriptor, or -1. The second first moves into a new namespace, and undoes what
 * that has inherited from the host.
 */
int namespace_current(struct failure *failure);
int namespace_create(struct failure *failure);

bool namespace_enter(int namespace, struct failure *failure);

/* Gives it the sysctls of a node. */
bool namespace_make_router(struct failure *failure);

#endif
