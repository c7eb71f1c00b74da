/* `run`: up, the scenario, down, and the files that say how it went. */
#include "emu/cli/commands/run.h"

#include "emu/cli/commands/report.h"
#include "emu/cli/run_directory.h"
#include "emu/cli/scenario.h"
#include "emu/cli/start.h"
#include "emu/cli/text.h"
#include "lib/clock.h"
#include "lib/json.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool write_with(const char *path, void (*writer)(FILE *out, const json_t *results),
                       const json_t *results, struct failure *failure)
{
    FILE *file = fopen(path, "we");
    if (!file)
        return fail_errno(failure, EXIT_MACHINE, "%s: cannot be written", path);
    writer(file, results);
    return text_close_file(file, path, failure);
}

/* A slip such as "--junit lab.json" must not cost the user that file. */
static bool may_replace(const char *path)
{
    struct stat status;
    FILE *file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "re") : NULL;
    if (!file)
        return true;
    char start[BUFSIZ] = "";
    bool is_empty = fread(start, 1, sizeof start - 1, file) == 0;
    fclose(file);
    return is_empty || strstr(start, "<testsuite") || strncmp(path, "/dev/", strlen("/dev/")) == 0;
}

/* Finds out before the run, and not after it, if the file cannot be written. */
static bool check_junit_path(const char *path, struct failure *failure)
{
    if (!path)
        return true;
    if (!may_replace(path))
        return fail(
            failure, EXIT_USAGE,
            "--junit %s: this file is no JUnit report, and would be overwritten; choose another",
            path);
    if (!make_parent_directories(path, failure))
        return false;
    bool is_new = access(path, F_OK) != 0;
    FILE *file = fopen(path, "ae");
    if (!file)
        return fail_errno(failure, EXIT_USAGE, "--junit %s: cannot be written", path);
    fclose(file);
    if (is_new)
        unlink(path);
    return true;
}

static bool write_results(const char *directory, const struct lab *lab, json_t *results,
                          struct failure *failure)
{
    char *path = xasprintf("%s/results.json", directory);
    char *report = write_with(path, text_write_json, results, failure)
                       ? report_save(directory, lab, results, failure)
                       : NULL;
    bool ok = report != NULL;
    free(report);
    free(path);
    return ok;
}

static void run_started_lab(struct session *session, json_t *results, FILE *out)
{
    struct failure failure;
    json_t *capture = NULL;
    scenario_run(session, results, out);
    if (!labs_stop(session, &capture, &failure))
        scenario_results_add_failure(results, "the lab runs to the end", failure.text, out);
    json_object_set_new(results, "capture", capture);
}

static bool run_in(struct invocation *invocation, struct session *session, const char *directory,
                   struct failure *failure)
{
    const char *junit = json_get_string(invocation->values, "junit");
    json_t *results = scenario_results_create(session->lab), *summary = NULL;
    bool is_virtual = json_get_bool(invocation->values, "virtual");
    usec_t began = clock_monotonic(), duration = 0;
    struct failure unwritten;

    json_object_set_new(results, "virtual", json_boolean(is_virtual));
    bool ok = labs_start(invocation, session, directory, false, &summary, failure);
    if (ok) {
        if (is_virtual)
            began = lab_client_now(session->client) -
                    llround(json_get_number(summary, "startup_ms") * 1000);
        json_object_del(summary, "pid");
        json_object_update_new(results, summary);
        run_started_lab(session, results,
                        invocation_wants_json(invocation) ? NULL : invocation->out);
        duration = lab_client_now(session->client) - began;
    } else {
        duration = is_virtual ? 0 : clock_monotonic() - began;
        scenario_results_add_failure(results, "the lab converges", failure->text, NULL);
        json_object_set_new(results, "error",
                            json_pack("{s:i, s:o}", "status", (int)failure->status, "reason",
                                      text_json(failure->text)));
    }
    json_object_set_new(results, "duration_ms", json_real((double)duration / 1000));
    invocation->result = results;

    /* A lab that was refused before it began, as for a name in use, leaves no run behind. */
    bool written = (!ok && !run_directory_is_used(directory)) ||
                   write_results(directory, session->lab, results, &unwritten);
    written &= !junit || write_with(junit, junit_write, results, &unwritten);
    if (ok && !written)
        return fail(failure, unwritten.status, "%s", unwritten.text);
    if (ok && json_get_u32(results, "failed"))
        return fail(failure, EXIT_REFUSED, "%u of %zu tests failed",
                    json_get_u32(results, "failed"),
                    json_array_size(json_object_get(results, "tests")));
    return ok;
}

bool labs_run(struct invocation *invocation, struct failure *failure)
{
    struct session session = {.lab = labs_load(invocation, failure)};
    bool is_virtual = json_get_bool(invocation->values, "virtual");
    /* Of a lab with a node's command, that is the first thing to say, and its start will. */
    bool ok = session.lab &&
              (!is_virtual || lab_find_command(session.lab) ||
               scenario_check(session.lab, true, failure)) &&
              (is_virtual || scenario_suits_real_lab(session.lab, failure)) &&
              check_junit_path(json_get_string(invocation->values, "junit"), failure);
    char *directory = ok ? labs_create_directory(invocation, session.lab, failure) : NULL;
    ok = directory && run_in(invocation, &session, directory, failure);
    free(directory);
    session_close(&session);
    return ok;
}

/* The tests have been shown as they ended, and a failure to start is the command's own. */
void labs_print_run(FILE *out, const json_t *results)
{
    if (json_object_get(results, "error"))
        return;
    size_t calls = json_array_size(json_object_get(results, "calls"));
    fprintf(
        out,
        "\n%u passed, %u failed; %zu call%s. Converged in %.2f s, done in %.2f s%s (seed %.0f).\n",
        json_get_u32(results, "passed"), json_get_u32(results, "failed"), calls,
        calls == 1 ? "" : "s", json_get_number(results, "startup_ms") / 1000,
        json_get_number(results, "duration_ms") / 1000, labs_clock_note(results),
        json_get_number(results, "seed"));
    fprintf(out, "The run's files are in %s\n", json_get_string(results, "out"));
    char *report = xasprintf("%s/report.html", json_get_string(results, "out"));
    if (access(report, F_OK) == 0)
        fprintf(out, "Open report.html there to explore it.\n");
    free(report);
}
