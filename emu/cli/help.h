/* What the rows of the command table say about themselves. */
#ifndef EMU_CLI_HELP_H
#define EMU_CLI_HELP_H

#include "emu/cli/command.h"

/* The command's name, arguments and options on one line, to be freed. */
char *help_usage(const struct command *command);

/* A parameter's help with the words that it accepts, to be freed. */
char *help_parameter(const struct parameter *parameter);

/* Answers `invocation` with a description of `command`. Returns true. */
bool help_command(struct invocation *invocation, const struct command *command);

/* Likewise with the commands that begin with that word; with all of them, if it is empty. */
bool help_family(struct invocation *invocation, const char *topic, struct failure *failure);

void help_overview(FILE *out);
void help_list_commands(FILE *out);

/* A row of two columns, as in those lists. */
void help_print_entry(FILE *out, const char *term, const char *text);

#endif
