/* Assertions, and the other steps of a scenario. */
#include "emu/cli/command.h"
#include "emu/cli/commands/calls.h"
#include "emu/cli/table.h"
#include "emu/cli/text.h"
#include "lib/clock.h"
#include "lib/json.h"
#include "lib/vocabulary.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    SLEEP_MAX_S = 24 * 60 * 60,
};

/* The ends may be left out of the expected route, since the call names them already. */
static bool routes_match(const json_t *route, const json_t *expected)
{
    json_t *inner = json_copy((json_t *)route);
    json_array_remove(inner, 0);
    json_array_remove(inner, json_array_size(inner) - 1);
    bool match = json_equal(route, expected) || json_equal(inner, expected);
    json_decref(inner);
    return match;
}

static bool check_route(const json_t *call, const json_t *expected, struct failure *failure)
{
    const char *name = json_get_string(call, "name"), *state = json_get_string(call, "state");
    if (strcmp(state, "up") != 0)
        return fail(failure, EXIT_REFUSED, "call %s is %s, not up", name, state);

    json_t *route = call_route(json_object_get(call, "hops"));
    char *actual = call_route_text(route), *wanted = call_route_text(expected);
    bool ok = routes_match(route, expected) ||
              fail(failure, EXIT_REFUSED, "call %s takes %s, not %s", name, actual, wanted);
    free(actual);
    free(wanted);
    json_decref(route);
    return ok;
}

/* A misspelt node is bad usage: it must neither fail an assertion nor satisfy one. */
static bool check_nodes(struct invocation *invocation, struct failure *failure)
{
    const struct lab *lab = session_lab(invocation->session, failure);
    return lab && invocation_check(invocation, lab, NULL, failure);
}

static bool run_expect_route(struct invocation *invocation, struct failure *failure)
{
    json_t *values = invocation->values, *call = NULL;
    json_t *arguments = json_pack("{s:O}", "name", json_object_get(values, "name"));
    bool ok = check_nodes(invocation, failure) &&
              session_request(invocation->session, "call.show", arguments, &call, failure) &&
              check_route(call, json_object_get(values, "route"), failure);
    if (ok)
        invocation->result = json_pack("{s:o}", "route", call_route(json_object_get(call, "hops")));
    json_decref(arguments);
    json_decref(call);
    return ok;
}

static bool check_limit(const json_t *values, const struct lab *lab, struct failure *failure)
{
    (void)lab;
    return json_object_get(values, "within_ms") ||
           fail(failure, EXIT_USAGE, "expect setup: say how long it may take, with --within-ms MS");
}

static bool run_expect_setup(struct invocation *invocation, struct failure *failure)
{
    return check_limit(invocation->values, NULL, failure) &&
           session_request(invocation->session, "expect.setup", invocation->values,
                           &invocation->result, failure);
}

static bool run_expect_fail(struct invocation *invocation, struct failure *failure)
{
    struct invocation *inner = invocation->inner;
    const char *name = inner->command->name;
    if (inner->command->scope != SCOPE_LAB)
        return fail(failure, EXIT_USAGE, "\"%s\" cannot follow \"expect fail\"", name);
    if (!check_nodes(invocation, failure))
        return false;
    /* What a virtual lab cannot even try has not failed. */
    if (lab_client_is_virtual(invocation->session->client) &&
        !invocation_suits_virtual_lab(inner, failure))
        return false;

    if (invocation_run(inner, invocation->session, invocation->out, failure))
        return fail(failure, EXIT_REFUSED, "\"%s\" was expected to fail, but it succeeded", name);
    if (failure->status == EXIT_MACHINE ||
        (failure->status == EXIT_USAGE && inner->command->misuse_is_no_failure) ||
        !session_is_alive(invocation->session))
        return false;
    const char *reason = json_get_string(invocation->values, "reason");
    if (reason && !strstr(failure->text, reason))
        return fail(failure, EXIT_REFUSED, "\"%s\" failed, but its reason lacks \"%s\": %s", name,
                    reason, failure->text);
    invocation->result =
        json_pack("{s:o, s:O*}", "reason", text_json(failure->text), "result", inner->result);
    return true;
}

static void print_expected_failure(FILE *out, const json_t *result)
{
    const char *reason = json_get_string(result, "reason");
    fprintf(out, "failed, as expected%s%s\n", *reason ? ": " : "", reason);
}

static bool is_any_lab_virtual(void)
{
    json_t *rows = lab_list_running();
    bool found = false;
    for (size_t i = 0; i < json_array_size(rows); i++)
        found |= json_get_bool(json_array_get(rows, i), "virtual");
    json_decref(rows);
    return found;
}

/* It needs no lab, unless it may be meant for a virtual one, whose clock would not move. */
static bool run_sleep(struct invocation *invocation, struct failure *failure)
{
    usec_t duration = llround(json_get_number(invocation->values, "seconds") * SECONDS(1));
    struct lab_client *client = session_client(invocation->session, failure);
    if (client ? !lab_client_sleep(client, duration, failure) : is_any_lab_virtual())
        return false;
    if (!client)
        clock_sleep(duration);
    invocation->result = json_object();
    return true;
}

const struct command expect_commands[] = {
    {
        .name = "expect traffic",
        .summary = "Assert that UDP passes both ways over a call.",
        .parameters = PARAMETERS({"CALL", "name", .kind = PARAMETER_CALL}),
        .request = "expect.traffic",
        .print = table_print_nothing,
    },
    {
        .name = "expect no-traffic",
        .summary = "Assert that nothing passes over a call.",
        .parameters = PARAMETERS({"CALL", "name", .kind = PARAMETER_CALL}),
        .request = "expect.no-traffic",
        .print = table_print_nothing,
    },
    {
        .name = "expect route",
        .summary = "Assert that a call is up, and takes exactly this route.",
        .parameters = PARAMETERS({"CALL", "name", .kind = PARAMETER_CALL},
                                 {"NODE...", "route", PARAMETER_NODE,
                                  "Every node in order. The call's two ends may both be left out.",
                                  .repeats = true}),
        .run = run_expect_route,
        .print = table_print_nothing,
    },
    {
        .name = "expect state",
        .summary = "Wait for a call to be in a state, and assert that it gets there.",
        .parameters =
            PARAMETERS({"CALL", "name", .kind = PARAMETER_CALL},
                       {"STATE", "state", PARAMETER_WORD, "What its source is to report.",
                        .words = call_state_names},
                       {"--timeout SECONDS", "timeout_s", PARAMETER_NUMBER,
                        "How long to wait. The default is the lab's patience: 40 s or more.",
                        .min = 0.001, .max = SLEEP_MAX_S}),
        .request = "expect.state",
        .print = table_print_nothing,
    },
    {
        .name = "expect setup",
        .summary = "Assert that a call was set up in time.",
        .details = "It waits for a call that is still being set up.",
        .parameters = PARAMETERS({"CALL", "name", .kind = PARAMETER_CALL},
                                 {"--within-ms MS", "within_ms", PARAMETER_NUMBER,
                                  "The longest that it may take. This must be given.",
                                  .max = 1000.0 * SLEEP_MAX_S}),
        .run = run_expect_setup,
        .check = check_limit,
        .misuse_is_no_failure = true,
        .print = table_print_nothing,
    },
    {
        .name = "expect clean",
        .summary = "Assert that no call has left state or a flow anywhere.",
        .request = "expect.clean",
        .print = table_print_nothing,
    },
    {
        .name = "expect fail",
        .summary = "Assert that a command fails.",
        .details = "A misspelt command or node does not count as failing, nor does a dead lab.",
        .parameters = PARAMETERS({"--reason TEXT", "reason", PARAMETER_TEXT,
                                  .help = "Its reason must hold this text. Put it before COMMAND."},
                                 {"COMMAND...", "command", .kind = PARAMETER_COMMAND}),
        .run = run_expect_fail,
        .print = print_expected_failure,
    },
    {
        .name = "test",
        .summary = "In a scenario, start a named test case.",
        .parameters = PARAMETERS({"TITLE", "title", .kind = PARAMETER_LINE}),
        .scope = SCOPE_SCENARIO,
    },
    {
        .name = "sleep",
        .summary = "Pause, or move a virtual lab's clock on.",
        .parameters = PARAMETERS({"SECONDS", "seconds", PARAMETER_NUMBER, .max = SLEEP_MAX_S}),
        .run = run_sleep,
    },
    {0},
};
