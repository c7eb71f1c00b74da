/*
 * What the launcher does for a P node, T node or gateway that runs the user's own program, as the
 * operator who installs it would: it writes the equipment file, and routes to the neighbours that
 * are configured by hand. A P node it gives fixed transponders, an address on the terminal of each
 * call, and a pipe on which `call add` and `call del` reach the program.
 */
#ifndef EMU_REAL_STEWARD_H
#define EMU_REAL_STEWARD_H

#include "emu/real/network.h"

/* Before each start of the command. Returns the equipment file's path, or NULL on failure. */
const char *steward_prepare(struct real_node *process, const json_t *config,
                            struct failure *failure);

/* The command has turned out to be our node program, which does all this for itself. */
bool steward_withdraw(struct real_node *process, struct failure *failure);

/* Takes the reference to a request (docs/internals/programs.md). The answer comes from the event
 * loop. */
void steward_ask(struct real_node *process, json_t *request);

#endif
