/* The commands that start, find and stop labs. */
#include "emu/cli/commands/labs.h"

#include "emu/cli/commands/graphs.h"
#include "emu/cli/progress.h"
#include "emu/cli/run_directory.h"
#include "emu/cli/scenario.h"
#include "emu/cli/table.h"
#include "emu/cli/text.h"
#include "emu/lab/shape.h"
#include "lib/json.h"

#include <stdlib.h>
#include <unistd.h>

/* The lab.json of a run has every default filled in, so the default draws no warning. */
static void warn_of_idle_settings(const struct lab *lab)
{
    const struct shape *settings = shape_find_key(&lab_file_shape, "settings")->shape;
    if (json_get_number(json_object_get(lab->json, "settings"), "silence_ms") !=
        strtod(shape_find_key(settings, "silence_ms")->fallback, NULL))
        fputs("asonlab: warning: the setting silence_ms has no effect, since only its supervisory "
              "channel shows that a fibre is cut. It can be removed\n",
              stderr);
}

struct lab *labs_load(const struct invocation *invocation, struct failure *failure)
{
    const char **overrides = json_borrow_strings(json_object_get(invocation->values, "set"));
    const char *file = json_get_string(invocation->values, "file");
    struct lab *lab =
        (graphs_is_shape(file) ? graphs_load_shape : lab_load)(file, overrides, failure);
    free(overrides);
    if (lab)
        warn_of_idle_settings(lab);
    if (!lab || scenario_check(lab, failure))
        return lab;
    lab_free(lab);
    return NULL;
}

char *labs_create_directory(const struct invocation *invocation, const struct lab *lab,
                            struct failure *failure)
{
    const char *name = json_get_string(invocation->values, "name");
    return run_directory_create(json_get_string(invocation->values, "out"), name ? name : lab->name,
                                failure);
}

bool labs_start(const struct invocation *invocation, struct session *session, const char *out,
                bool detach, json_t **summary, struct failure *failure)
{
    struct launch_options options = {
        .name = json_get_string(invocation->values, "name"),
        .out = out,
        .detach = detach,
        .progress = progress_show,
    };
    session->client = lab_launch(session->lab, &options, summary, failure);
    progress_clear();
    if (session->client) {
        session->lab_name = xstrdup(json_get_string(*summary, "name"));
        return true;
    }
    run_directory_release(out);
    if (!json_object_get(invocation->values, "out"))
        rmdir(out); /* only if it is empty */
    return false;
}

bool labs_stop(struct session *session, json_t **summary, struct failure *failure)
{
    bool ok =
        session_client(session, failure) && lab_client_down(session->client, summary, failure);
    uint32_t dropped = json_get_u32(*summary, "dropped");
    progress_clear();
    if (dropped)
        fprintf(stderr, "asonlab: warning: the taps dropped %u packets, which the capture lacks\n",
                dropped);
    const char *warning = json_get_string(*summary, "warning");
    const char *crash = ok ? json_get_string(*summary, "crash") : NULL;
    if (warning)
        fprintf(stderr, "asonlab: warning: %s\n", warning);
    if (crash)
        fprintf(stderr, "asonlab: warning: %s\n", crash);
    return ok;
}

static bool run_up(struct invocation *invocation, struct failure *failure)
{
    struct session session = {.lab = labs_load(invocation, failure)};
    char *out = session.lab ? labs_create_directory(invocation, session.lab, failure) : NULL;
    bool ok = out && labs_start(invocation, &session, out, true, &invocation->result, failure);
    free(out);
    session_close(&session);
    return ok;
}

static void print_up(FILE *out, const json_t *summary)
{
    const char *name = json_get_string(summary, "name");
    fprintf(out, "Lab %s converged in %.0f ms. Stop it with: asonlab down --lab %s\n", name,
            json_get_number(summary, "startup_ms"), name);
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
                                 SET_OPTION, NAME_OPTION),
        .scope = SCOPE_ALONE,
        .run = labs_run,
        .print = labs_print_run,
    },
    {
        .name = "up",
        .summary = "Start a lab in the background, and return once it has converged.",
        .parameters = PARAMETERS({"LAB", "file", PARAMETER_LAB, .help = LAB_HELP}, NAME_OPTION,
                                 OUT_OPTION, SET_OPTION),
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
