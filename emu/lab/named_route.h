/* The nodes that a command's `--via` or `--route` names. */
#ifndef EMU_LAB_NAMED_ROUTE_H
#define EMU_LAB_NAMED_ROUTE_H

#include "emu/lab/lab.h"

/*
 * Finds what no network could do with those arguments. `ends` are the call's source and
 * destination, or NULL if they are not known yet.
 */
bool lab_check_named_route(const struct lab *lab, const json_t *arguments,
                           const struct lab_node *const *ends, struct failure *failure);

#endif
