/* Warnings, on standard error, that a command will not do what its user seems to expect. */
#ifndef EMU_CLI_ADVICE_H
#define EMU_CLI_ADVICE_H

#include "emu/cli/command.h"

/* For each step of a scenario that has passed its check, with the step's place. */
void advice_on_scenario(const struct lab *lab);

/*
 * Once the command has run: on its options, unless its scenario's check has told of them, and on
 * the route that its call took. `failure` is NULL if it succeeded.
 */
void advice_on_outcome(const struct invocation *invocation, const struct failure *failure);

/* Sends the request with the invocation's values, and then gives that advice. */
bool advice_after_request(struct invocation *invocation, const char *request,
                          struct failure *failure);

#endif
