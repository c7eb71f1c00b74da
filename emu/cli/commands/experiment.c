/* `experiment`: runs one, or lists them. */
#include "emu/cli/complete.h"
#include "emu/cli/progress.h"
#include "emu/cli/run_directory.h"
#include "emu/cli/start.h"
#include "emu/cli/table.h"
#include "emu/experiments/runner.h"
#include "lib/json.h"
#include "lib/suggest.h"

#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

static const struct experiment *find_experiment(const char *name, struct failure *failure)
{
    struct suggestion suggestion = {.typed = name};
    for (const struct experiment *const *each = experiments; *each; each++) {
        if (strcasecmp((*each)->name, name) == 0)
            return *each;
        suggestion_offer(&suggestion, (*each)->name);
    }
    fail(failure, EXIT_USAGE, "unknown experiment \"%s\"%s", name, suggestion_text(&suggestion));
    return NULL;
}

static void complete_experiments(struct completion *completion)
{
    for (const struct experiment *const *each = experiments; *each; each++)
        completion_offer(completion, (*each)->name);
}

static json_t *list_experiments(void)
{
    json_t *rows = json_array();
    for (const struct experiment *const *each = experiments; *each; each++)
        json_array_append_new(
            rows, json_pack("{s:s, s:s}", "name", (*each)->name, "summary", (*each)->summary));
    return rows;
}

/* A folder with an experiment's journal is gone on with; any other is held to the rules for runs.
 */
static char *choose_folder(const char *wanted, const char *name, struct failure *failure)
{
    char *journal = xasprintf("%s/" EXPERIMENT_JOURNAL, wanted ? wanted : "");
    char *folder = wanted && access(journal, F_OK) == 0 ? realpath(wanted, NULL) : NULL;
    free(journal);
    return folder ? folder : run_directory_create(wanted, name, failure);
}

static bool run_experiment(struct invocation *invocation, struct failure *failure)
{
    const json_t *values = invocation->values;
    if (!json_get_string(values, "name")) {
        invocation->result = list_experiments();
        return true;
    }
    const struct experiment *experiment = find_experiment(json_get_string(values, "name"), failure);
    char *out = experiment
                    ? choose_folder(json_get_string(values, "out"), experiment->name, failure)
                    : NULL;
    if (!out)
        return false;
    fprintf(stderr, "Finished trials are kept. After an interruption, go on with --out %s\n", out);
    const struct experiment_options options = {
        .out = out,
        .quick = json_get_bool(values, "quick"),
        .is_virtual = json_get_bool(values, "virtual"),
        .seeds = json_get_u32(values, "seeds"),
        .jobs = json_get_u32(values, "jobs"),
        .progress = progress_show,
    };
    invocation->result = experiment_run(experiment, &options, failure);
    progress_clear();
    free(out);
    return invocation->result != NULL;
}

static void print_experiment(FILE *out, const json_t *result)
{
    if (json_is_array(result)) {
        table_print(out, result);
        return;
    }
    size_t i;
    const json_t *item;
    json_array_foreach(json_object_get(result, "claims"), i, item)
        fprintf(out, "Paper: %s\nOurs:  %s\n       [%s]\n\n", json_get_string(item, "paper"),
                json_get_string(item, "ours"), json_get_string(item, "verdict"));
    fprintf(out, "%u trials%s. In %s:", json_get_u32(result, "trials"),
            json_get_bool(result, "virtual") ? " on virtual labs" : "",
            json_get_string(result, "out"));
    json_array_foreach(json_object_get(result, "files"), i, item)
        fprintf(out, " %s", json_string_value(item));
    fputc('\n', out);
}

const struct command experiment_commands[] = {
    {
        .name = "experiment",
        .summary = "Repeat a paper's measurements, and plot them.",
        .details =
            "Each point is measured with several seeds. It writes CSV files and SVG plots with 95% "
            "confidence intervals, and prints the paper's claims beside our figures.",
        .parameters = PARAMETERS(
            {"[NAME]", "name", PARAMETER_TEXT,
             .help = "The experiment. Without it, they are listed.",
             .complete = complete_experiments},
            {"--quick", "quick", PARAMETER_FLAG, .help = "Fewer points and seeds."},
            {"--out DIR", "out", PARAMETER_PATH,
             .help = "Where the results go. Trials that it already holds are not run again."},
            {"--seeds N", "seeds", PARAMETER_INTEGER, .min = 1, .max = 1000,
             .help = "How many seeds to measure each point with."},
            {"--jobs N", "jobs", PARAMETER_INTEGER, .min = 1, .max = 64,
             .help = "How many labs run side by side."},
            VIRTUAL_OPTION),
        .scope = SCOPE_ALONE,
        .run = run_experiment,
        .print = print_experiment,
    },
    {0},
};
