/* The value of one argument or option. */
#ifndef EMU_CLI_PARAMETER_H
#define EMU_CLI_PARAMETER_H

#include "emu/cli/command.h"

/* The length of "--via" in the usage "--via NODE,...". */
int parameter_name_length(const struct parameter *parameter);

/* The option that `word`, which may go on with "=VALUE", names. NULL if there is none. */
const struct parameter *parameter_find_option(const struct parameter *parameters, const char *word);

/* The first row from `from` on that is no option, or NULL. */
const struct parameter *parameter_next_argument(const struct parameter *from);

/* Reads `text` as the parameter's kind, and puts it in `values` under the parameter's key. */
bool parameter_store(const struct parameter *parameter, const char *text, json_t *values,
                     struct failure *failure);

#endif
