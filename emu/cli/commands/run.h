/* The command `run`. */
#ifndef EMU_CLI_COMMANDS_RUN_H
#define EMU_CLI_COMMANDS_RUN_H

#include "emu/cli/command.h"

bool labs_run(struct invocation *invocation, struct failure *failure);
void labs_print_run(FILE *out, const json_t *results);

#endif
