/* Loading and starting the lab that an invocation names, for the commands that do so. */
#ifndef EMU_CLI_START_H
#define EMU_CLI_START_H

#include "emu/cli/complete.h"

#define LAB_HELP "A lab file, the name of a shipped lab, or a shape such as ring:8."

#define SET_OPTION                                                                                 \
    {                                                                                              \
        "--set KEY=VALUE", "set", PARAMETER_TEXT,                                                  \
            "Change a setting, as in seed=7, or any key, as in links.*.delay_ms=5.",               \
            .repeats = true, .complete = complete_settings                                         \
    }
#define NAME_OPTION                                                                                \
    {                                                                                              \
        "--name NAME", "name", PARAMETER_NAME,                                                     \
            .help = "The running lab's name. The default is the file's."                           \
    }
#define OUT_OPTION                                                                                 \
    {                                                                                              \
        "--out DIR", "out", PARAMETER_PATH,                                                        \
            .help = "Where the run's files go. The default is a new folder in ./asonlab-runs/, "   \
                    "or in $TMPDIR if that cannot be made."                                        \
    }

#define VIRTUAL_OPTION                                                                             \
    {                                                                                              \
        "--virtual", "virtual", PARAMETER_FLAG,                                                    \
            .help = "Run the nodes in one process, on a virtual clock. This needs no privileges."  \
    }

/* Loads the value "file" with the overrides in "set", and checks its scenario. */
struct lab *labs_load(const struct invocation *invocation, struct failure *failure);

/* Makes the directory that the value "out" asks for. Returns its path, to be freed. */
char *labs_create_directory(const struct invocation *invocation, const struct lab *lab,
                            struct failure *failure);

/* Starts the session's lab, under the value "name", and connects the session to it. */
bool labs_start(const struct invocation *invocation, struct session *session, const char *out,
                bool detach, json_t **summary, struct failure *failure);

/* What follows a time in a sentence about this lab: its kind, unless it is real. */
const char *labs_clock_note(const json_t *summary);

/* Stops the session's lab, and warns if its capture is incomplete. `*summary` may be set. */
bool labs_stop(struct session *session, json_t **summary, struct failure *failure);

#endif
