/* The commands that start, find and stop labs. */
#include "emu/cli/commands/run.h"
#include "emu/cli/start.h"
#include "emu/cli/table.h"
#include "lib/json.h"

#include <stdlib.h>

static bool run_up(struct invocation *invocation, struct failure *failure)
{
    struct session session = {.lab = labs_load(invocation, failure)};
    char *out = session.lab ? labs_create_directory(invocation, session.lab, failure) : NULL;
    bool detach = !invocation->session->owns_labs;
    bool ok = out && labs_start(invocation, &session, out, detach, &invocation->result, failure);
    free(out);
    session_close(detach ? &session : invocation->session);
    if (!detach)
        *invocation->session = session;
    return ok;
}

static void print_up(FILE *out, const json_t *summary)
{
    const char *name = json_get_string(summary, "name");
    fprintf(out, "Lab %s converged in %.0f ms%s. Stop it with: asonlab down --lab %s\n", name,
            json_get_number(summary, "startup_ms"), labs_clock_note(summary), name);
    fprintf(out, "Its files are in %s\n", json_get_string(summary, "out"));
}

static bool run_down(struct invocation *invocation, struct failure *failure)
{
    struct session *session = invocation->session;
    const char *name = json_get_string(invocation->values, "name");
    if (name)
        session_select(session, name);
    bool ok = labs_stop(session, &invocation->result, failure);
    if (ok && !invocation->result)
        invocation->result = json_object();
    return ok;
}

static bool run_ls(struct invocation *invocation, struct failure *failure)
{
    (void)failure;
    invocation->result = lab_list_running();
    return true;
}

const struct command lab_commands[] = {
    {
        .name = "run",
        .summary = "Start a lab, run its scenario, and stop it.",
        .details = "The exit status is 1 if any test of the scenario fails.",
        .parameters = PARAMETERS({"LAB", "file", PARAMETER_LAB, .help = LAB_HELP}, OUT_OPTION,
                                 {"--junit FILE", "junit", PARAMETER_PATH,
                                  .help = "Also write the results as JUnit XML."},
                                 SET_OPTION, NAME_OPTION, VIRTUAL_OPTION),
        .scope = SCOPE_ALONE,
        .run = labs_run,
        .print = labs_print_run,
    },
    {
        .name = "up",
        .summary = "Start a lab in the background, and return once it has converged.",
        .parameters = PARAMETERS({"LAB", "file", PARAMETER_LAB, .help = LAB_HELP}, NAME_OPTION,
                                 OUT_OPTION, SET_OPTION, VIRTUAL_OPTION),
        .scope = SCOPE_ALONE,
        .run = run_up,
        .print = print_up,
    },
    {
        .name = "down",
        .summary = "Stop a lab, and return once all of it is gone.",
        .parameters = PARAMETERS({"[NAME]", "name", PARAMETER_NAME, .help = "The same as --lab.",
                                  .complete = complete_running_labs}),
        .scope = SCOPE_LAB_OWN,
        .run = run_down,
        .print = table_print_nothing,
    },
    {
        .name = "ls",
        .summary = "List your running labs.",
        .scope = SCOPE_ALONE,
        .run = run_ls,
    },
    {
        .name = "wait",
        .summary = "Return once the lab has converged.",
        .parameters = PARAMETERS({"--timeout SECONDS", "timeout_s", PARAMETER_NUMBER,
                                  "Give up after this long, and say what is awaited.", .min = 0.001,
                                  .max = 1e6}),
        .request = "wait",
        .print = table_print_nothing,
    },
    {0},
};
