/* `api`: commands as lines of JSON, for other programs. */
#include "emu/cli/command.h"

const struct command api_commands[] = {
    {0},
};
