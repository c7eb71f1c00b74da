/* `expect message` and `expect no-message`, which search the running lab's capture. */
#ifndef EMU_CLI_COMMANDS_MESSAGES_H
#define EMU_CLI_COMMANDS_MESSAGES_H

#include "emu/cli/command.h"

bool messages_check(const json_t *values, const struct lab *lab, struct failure *failure);
bool messages_expect(struct invocation *invocation, struct failure *failure);
bool messages_expect_none(struct invocation *invocation, struct failure *failure);

/* Prints a line of `trace --json` as `trace` would. */
void messages_put_line(struct buffer *out, const json_t *line);

#endif
