/* `api`: commands as lines of JSON, for other programs. */
#include "emu/cli/api/api.h"
#include "emu/cli/command.h"

#include <stdlib.h>

static bool run_api(struct invocation *invocation, struct failure *failure)
{
    const char *lab = invocation->session->lab_name;
    if (!lab)
        lab = getenv("ASONLAB_LAB");
    const struct api_options options = {
        .lab = lab && *lab ? lab : NULL,
        .owns_labs = json_get_bool(invocation->values, "owns_labs"),
    };
    return api_serve(&options, failure);
}

const struct command api_commands[] = {
    {
        .name = "api",
        .summary = "Run commands that another program sends as lines of JSON.",
        .details = "Each line of standard input is a request, {\"id\", \"argv\": [WORD...]}. Its "
                   "answer is a line {\"id\", \"status\", \"result\"}, with the command's exit "
                   "status and --json value. Requests overlap. After {\"subscribe\": true} the "
                   "lab's events are written too. It ends when the input has ended and every "
                   "request is answered.",
        .parameters = PARAMETERS({"--own-labs", "owns_labs", PARAMETER_FLAG,
                                  .help = "Stop the labs that its `up` requests start when it "
                                          "ends, however it ends."}),
        .scope = SCOPE_LAB_OWN,
        .run = run_api,
    },
    {0},
};
