#include "emu/cli/scenario.h"

#include "emu/cli/call_log.h"
#include "emu/cli/command.h"
#include "emu/cli/progress.h"
#include "emu/cli/text.h"
#include "emu/supervisor/step.h"
#include "lib/buffer.h"
#include "lib/json.h"

#include <stdlib.h>
#include <string.h>

enum {
    VERDICT_WIDTH = sizeof "PASS  " - 1,
    STEP_INDENT = 2,
    MARKED_OUTPUT_MAX = 8192,
};

struct runner {
    struct session *session;
    json_t *results;
    FILE *out;
    json_t *test; /* the one under way, or NULL */
    usec_t test_started;
    struct call_log *calls;
    json_t *names_added; /* its keys are the calls that steps have asked for, even in vain */
    bool lab_is_dead;
};

/* The step's text, or NULL for an empty line or a comment. */
static const char *step_text(const struct lab *lab, size_t step)
{
    const char *text = json_string_value(json_array_get(lab->scenario, step));
    text += strspn(text, " \t\r\n");
    return *text && *text != '#' ? text : NULL;
}

static bool check_is_step(const struct invocation *invocation, struct failure *failure)
{
    const struct invocation *inner = invocation->inner;
    enum command_scope scope = invocation->command->scope;
    if (scope != SCOPE_LAB && scope != SCOPE_SCENARIO)
        return fail(failure, EXIT_USAGE, "\"%s\" cannot be a step of a scenario",
                    invocation->command->name);
    if (json_object_get(invocation->common, "lab") || json_object_get(invocation->common, "help"))
        return fail(failure, EXIT_USAGE, "a step takes neither --lab nor --help");
    if (inner && inner->command->scope != SCOPE_LAB)
        return fail(failure, EXIT_USAGE, "\"%s\" cannot follow \"%s\"", inner->command->name,
                    invocation->command->name);
    return !inner || check_is_step(inner, failure);
}

static bool check_step(const struct invocation *invocation, const struct lab *lab, json_t *calls,
                       struct failure *failure)
{
    if (!check_is_step(invocation, failure) || !invocation_check(invocation, lab, calls, failure))
        return false;
    for (const struct invocation *each = invocation; each; each = each->inner) {
        const struct command *command = each->command;
        if (command->check && (each == invocation || command->misuse_is_no_failure) &&
            !command->check(each->values, lab, failure))
            return false;
    }
    return true;
}

/* A line that is right on the command line or in the shell gets a better cure than a spelling. */
static bool parse_step(struct invocation *invocation, const char *text, const struct lab *lab,
                       struct failure *failure)
{
    if (invocation_parse_line(invocation, text, failure))
        return true;
    char *word = xasprintf("%.*s", (int)strcspn(text, " \t"), text);
    if (strcmp(word, "asonlab") == 0)
        fail(failure, EXIT_USAGE, "a step leaves out the word \"asonlab\"");
    else if (lab_find_node(lab, word) && !command_find(word) && !command_is_family(word))
        fail(failure, EXIT_USAGE, "a step runs a program in a node as: exec %s -- COMMAND...",
             word);
    free(word);
    return false;
}

static const struct command *innermost(const struct invocation *invocation)
{
    return invocation->inner ? innermost(invocation->inner) : invocation->command;
}

bool scenario_check(const struct lab *lab, bool is_virtual, struct failure *failure)
{
    json_t *calls = json_object();
    bool ok = true;
    /* A user's program may make calls of any name, in a node's place or under `exec`. */
    bool knows_calls = !lab_find_command(lab);
    for (size_t step = 0; ok && step < json_array_size(lab->scenario); step++) {
        const char *text = step_text(lab, step);
        struct invocation invocation = {0};
        if (text && !(parse_step(&invocation, text, lab, failure) &&
                      check_step(&invocation, lab, knows_calls ? calls : NULL, failure) &&
                      (!is_virtual || invocation_suits_virtual_lab(&invocation, failure))))
            ok = lab_blame_step(lab, step, failure);
        else if (text && innermost(&invocation) == command_find("exec"))
            knows_calls = false;
        invocation_clear(&invocation);
    }
    json_decref(calls);
    return ok;
}

bool scenario_suits_real_lab(const struct lab *lab, struct failure *failure)
{
    bool ok = true;
    for (size_t step = 0; ok && step < json_array_size(lab->scenario); step++) {
        const char *text = step_text(lab, step);
        struct invocation invocation = {0};
        if (text && invocation_parse_line(&invocation, text, failure) &&
            innermost(&invocation)->needs_virtual_lab) {
            fail(failure, EXIT_USAGE, STEP_NEEDS_VIRTUAL_LAB);
            ok = lab_blame_step(lab, step, failure);
        }
        invocation_clear(&invocation);
    }
    return ok;
}

json_t *scenario_results_create(const struct lab *lab)
{
    return json_pack("{s:s, s:I, s:i, s:i, s:[], s:[]}", "lab", lab->name, "seed",
                     (json_int_t)lab->seed, "passed", 0, "failed", 0, "tests", "calls");
}

static json_t *milliseconds_since(const struct runner *runner, usec_t start)
{
    return json_real((double)(lab_client_now(runner->session->client) - start) / 1000);
}

static void print_test(FILE *out, const json_t *test)
{
    progress_clear();
    fprintf(out, "%-*s%s\n", VERDICT_WIDTH, json_get_bool(test, "passed") ? "PASS" : "FAIL",
            json_get_string(test, "title"));
    if (json_object_get(test, "output"))
        text_write_indented(out, VERDICT_WIDTH, json_get_string(test, "output"));
    fflush(out);
}

/* Takes the reference to `test`. */
static void add_test(json_t *results, json_t *test, FILE *out)
{
    const char *counter = json_get_bool(test, "passed") ? "passed" : "failed";
    json_object_set_new(results, counter, json_integer(json_get_u32(results, counter) + 1));
    if (out)
        print_test(out, test);
    json_array_append_new(json_object_get(results, "tests"), test);
}

void scenario_results_add_failure(json_t *results, const char *title, const char *reason, FILE *out)
{
    add_test(results,
             json_pack("{s:s, s:b, s:[], s:o, s:o}", "title", title, "passed", false, "steps",
                       "error", text_json(reason), "output", text_json(reason)),
             out);
}

/* A test's output is that of its steps, which give theirs up. */
static void end_test(struct runner *runner)
{
    if (!runner->test)
        return;
    struct buffer output = {0};
    json_t *steps = json_object_get(runner->test, "steps"), *step;
    size_t i;
    json_array_foreach(steps, i, step) {
        if (json_object_get(step, "output"))
            buffer_printf(&output, "%s", json_get_string(step, "output"));
        json_object_del(step, "output");
    }
    json_object_set_new(runner->test, "duration_ms",
                        milliseconds_since(runner, runner->test_started));
    json_object_set_new(runner->test, "output", json_string(buffer_text(&output)));
    buffer_free(&output);
    add_test(runner->results, runner->test, runner->out);
    runner->test = NULL;
}

/*
 * Puts a line in events.jsonl, so that a run that is watched, or never finished, shows how far the
 * scenario has come. Takes the reference to `fields`.
 */
static void mark_timeline(struct runner *runner, const char *event, json_t *fields)
{
    struct failure ignored;
    json_t *line = json_pack("{s:s}", "event", event);
    json_object_update_new(line, fields);
    json_t *arguments = json_pack("{s:o}", "fields", line);
    if (!runner->lab_is_dead)
        session_request(runner->session, "event", arguments, NULL, &ignored);
    json_decref(arguments);
}

/* Of a long output the end is kept, since that is where a program says what went wrong. */
static void mark_failure(struct runner *runner, const struct failure *failure, const char *printed)
{
    size_t size = strlen(printed),
           skipped = size > MARKED_OUTPUT_MAX ? size - MARKED_OUTPUT_MAX : 0;
    char *output = xasprintf("%s%s", skipped ? "..." : "", printed + skipped);
    mark_timeline(
        runner, "step-failed",
        json_pack("{s:o, s:o}", "error", text_json(failure->text), "output", text_json(output)));
    free(output);
}

static void begin_test(struct runner *runner, const char *title)
{
    end_test(runner);
    runner->test =
        json_pack("{s:o, s:b, s:[]}", "title", text_json(title), "passed", true, "steps");
    runner->test_started = lab_client_now(runner->session->client);
    mark_timeline(runner, "test", json_pack("{s:o}", "text", text_json(title)));
}

static void fail_test(struct runner *runner, const char *step, const char *reason)
{
    json_object_set_new(runner->test, "passed", json_false());
    if (json_object_get(runner->test, "error"))
        return;
    char *error = xasprintf("%s: %s", step, reason);
    json_object_set_new(runner->test, "error", text_json(error));
    free(error);
}

static void note_calls(struct runner *runner, const struct invocation *invocation)
{
    json_t *title = json_object_get(runner->test, "title");
    call_log_catch_up(runner->calls, title);
    while (invocation->inner)
        invocation = invocation->inner;
    if (invocation->command == command_find("call add"))
        call_log_note(runner->calls, invocation->result, title);
    if (invocation->command == command_find("call race"))
        for (size_t i = 0; i < json_array_size(invocation->result); i++)
            call_log_note(runner->calls, json_array_get(invocation->result, i), title);
}

/* After an `exec`, only now can it be told whether `expect fail` names a call that there is. */
static bool check_expected_failure(struct runner *runner, const struct invocation *invocation,
                                   struct failure *failure)
{
    const struct lab *lab = runner->session->lab;
    if (!invocation->inner || lab_find_command(lab))
        return true;
    call_log_catch_up(runner->calls, json_object_get(runner->test, "title"));
    json_t *names = json_copy(call_log_names(runner->calls));
    json_object_update(names, runner->names_added);
    bool ok = invocation_check(invocation, lab, names, failure);
    json_decref(names);
    return ok;
}

static json_t *describe_step(const char *text, const char *printed, bool speaks_for_itself,
                             const struct failure *failure)
{
    struct collector collector;
    FILE *out = collector_open(&collector);
    bool has_heading = failure || (*printed && !speaks_for_itself);
    if (has_heading)
        fprintf(out, "%s%s\n", failure ? "FAILED: " : "$ ", text);
    text_write_indented(out, has_heading ? STEP_INDENT : 0, printed);
    if (failure)
        text_write_indented(out, STEP_INDENT, failure->text);
    return collector_close(&collector);
}

static json_t *run_step(struct runner *runner, const char *text, struct invocation *invocation)
{
    const struct command *command = invocation->command;
    bool is_brief = command->print_step && !invocation_wants_json(invocation);
    struct failure failure = {0};
    struct collector collector;
    FILE *out = collector_open(&collector);

    progress_flash(text);
    mark_timeline(runner, "step", json_pack("{s:o}", "text", text_json(text)));
    usec_t started = lab_client_now(runner->session->client);
    bool ok = check_expected_failure(runner, invocation, &failure) &&
              invocation_run(invocation, runner->session, out, &failure);
    invocation_check(invocation, runner->session->lab, runner->names_added, &(struct failure){0});
    json_t *step =
        json_pack("{s:o, s:b, s:o, s:O*}", "command", text_json(text), "passed", ok, "duration_ms",
                  milliseconds_since(runner, started), "result", invocation->result);
    if (!is_brief)
        invocation_print(invocation, out);
    else if (invocation->result)
        command->print_step(out, invocation->result);

    json_t *printed = collector_close(&collector);
    json_object_set_new(
        step, "output",
        describe_step(text, json_string_value(printed), is_brief, ok ? NULL : &failure));
    note_calls(runner, invocation);
    if (!ok) {
        json_object_set_new(step, "error", text_json(failure.text));
        fail_test(runner, text, failure.text);
        runner->lab_is_dead = !session_is_alive(runner->session);
        mark_failure(runner, &failure, json_string_value(printed));
    }
    if (json_string_length(printed))
        json_object_set(step, "printed", printed);
    json_decref(printed);
    return step;
}

static json_t *skip_step(struct runner *runner, const char *text)
{
    static const char reason[] = "not run, because the lab has stopped";
    fail_test(runner, text, reason);
    return json_pack("{s:o, s:b, s:s}", "command", text_json(text), "passed", false, "error",
                     reason);
}

static void take_step(struct runner *runner, const char *text, struct invocation *invocation)
{
    if (invocation->command == command_find("test")) {
        begin_test(runner, json_get_string(invocation->values, "title"));
        if (!runner->lab_is_dead)
            session_request(runner->session, "capture.mark", NULL, NULL, &(struct failure){0});
        return;
    }
    if (!runner->test)
        begin_test(runner, runner->session->lab->name);
    json_t *step =
        runner->lab_is_dead ? skip_step(runner, text) : run_step(runner, text, invocation);
    json_array_append_new(json_object_get(runner->test, "steps"), step);
}

void scenario_run(struct session *session, json_t *results, FILE *out)
{
    struct runner runner = {session, results, out, .names_added = json_object()};
    runner.calls = call_log_open(session, json_object_get(results, "calls"));
    session->in_scenario = true;
    for (size_t step = 0; step < json_array_size(session->lab->scenario); step++) {
        const char *text = step_text(session->lab, step);
        struct invocation invocation = {0};
        struct failure ignored;
        if (text && invocation_parse_line(&invocation, text, &ignored))
            take_step(&runner, text, &invocation);
        invocation_clear(&invocation);
    }
    if (!runner.test)
        begin_test(&runner, "the lab converges");
    call_log_catch_up(runner.calls, json_object_get(runner.test, "title"));
    end_test(&runner);
    call_log_close(runner.calls);
    mark_timeline(&runner, "verdict",
                  json_pack("{s:O, s:O}", "passed", json_object_get(results, "passed"), "failed",
                            json_object_get(results, "failed")));
    json_decref(runner.names_added);
    session->in_scenario = false;
}
