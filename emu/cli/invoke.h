/* How a command ends, on the command line and in the API. `failure` is NULL if it succeeded. */
#ifndef EMU_CLI_INVOKE_H
#define EMU_CLI_INVOKE_H

#include "emu/cli/command.h"

/* Gives it the --json value that it lacks, unless it is a command that writes its own. */
void invocation_complete_json(struct invocation *invocation, const struct failure *failure);

int invocation_exit_status(const struct invocation *invocation, const struct failure *failure);

/* The --json value of a command that has failed, and has no other. */
json_t *invocation_failure_json(const struct failure *failure);

#endif
