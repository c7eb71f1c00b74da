/* Generated shapes, which may stand wherever a lab file does: "ring:8", "random:100,domains=4". */
#ifndef EMU_CLI_COMMANDS_GRAPHS_H
#define EMU_CLI_COMMANDS_GRAPHS_H

#include "emu/lab/lab.h"

/* Whether `text` looks like a shape, perhaps a misspelt one, and is the name of no file. */
bool graphs_is_shape(const char *text);

/* As lab_load() does for a file. */
struct lab *graphs_load_shape(const char *text, const char *const *overrides,
                              struct failure *failure);

#endif
