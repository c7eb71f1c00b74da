/* Commands that provoke the errors of a set-up: competition, and a cross-connect that fails. */
#include "emu/cli/advice.h"
#include "emu/cli/commands/calls.h"
#include "emu/cli/table.h"
#include "lib/json.h"

#include <stdlib.h>

enum {
    RIVALS = 2,
    FAILURES_MAX = 1000000,
};

static const char *const rival_keys[RIVALS][3] = {
    {"name", "source", "destination"},
    {"name2", "source2", "destination2"},
};

static json_t *rival_request(const json_t *values, size_t rival)
{
    const char *phases = json_get_string(values, "phases");
    json_t *request = json_pack("{s:s}", "command", "call.add");
    for (size_t i = 0; i < ARRAY_SIZE(rival_keys[0]); i++)
        json_object_set(request, rival_keys[0][i], json_object_get(values, rival_keys[rival][i]));
    if (phases)
        json_object_set_new(request, "phases", json_integer(strtol(phases, NULL, 10)));
    return request;
}

/* A refused call comes back with its result, and is an outcome of the race like any other. */
static bool run_race(struct invocation *invocation, struct failure *failure)
{
    const struct lab *lab = session_lab(invocation->session, failure);
    if (!lab || !invocation_check(invocation, lab, NULL, failure))
        return false;
    struct lab_client *client = session_client(invocation->session, failure);
    uint32_t first = 0;
    if (!client ||
        !lab_client_send(client, rival_request(invocation->values, 0), &first, failure) ||
        !lab_client_send(client, rival_request(invocation->values, 1), NULL, failure))
        return false;

    invocation->result = json_array();
    bool any_up = false, answered = true;
    for (size_t i = 0; i < RIVALS; i++) {
        uint32_t id;
        json_t *call;
        struct failure refusal;
        bool up = lab_client_receive(client, &id, &call, &refusal);
        if (!up && answered)
            *failure = refusal;
        any_up |= up;
        answered &= call != NULL;
        if (call)
            json_array_insert_new(invocation->result,
                                  id == first ? 0 : json_array_size(invocation->result), call);
    }
    advice_on_outcome(invocation, answered && any_up ? NULL : failure);
    return answered && any_up;
}

static void print_race(FILE *out, const json_t *calls)
{
    for (size_t i = 0; i < json_array_size(calls); i++) {
        const json_t *call = json_array_get(calls, i), *error = json_object_get(call, "error");
        json_t *route = call_route(json_object_get(call, "hops"));
        char *text = call_route_text(route);
        fprintf(out, "%-4s ", json_get_string(call, "name"));
        if (error)
            fprintf(out, "refused by %s: %s\n", json_get_string(error, "node"),
                    json_get_string(error, "reason"));
        else
            fprintf(out, "up in %.1f ms: %s\n", json_get_number(call, "setup_ms"), text);
        free(text);
        json_decref(route);
    }
}

static bool run_cross_connect_fail(struct invocation *invocation, struct failure *failure)
{
    const json_t *count = json_object_get(invocation->values, "count");
    json_t *arguments = json_pack("{s:O, s:{s:s, s:I}}", "node",
                                  json_object_get(invocation->values, "node"), "request", "command",
                                  "fabric.fail", "count", count ? json_integer_value(count) : 1);
    bool ok = session_request(invocation->session, "node.request", arguments, &invocation->result,
                              failure);
    json_decref(arguments);
    return ok;
}

const struct command lightpath_commands[] = {
    {
        .name = "call race",
        .summary = "Ask for two calls at the same instant, so that they compete.",
        .details = "It fails if neither is set up. Delay on the links makes a clash likelier.",
        .parameters =
            PARAMETERS({"NAME", "name", .kind = PARAMETER_NEW_CALL},
                       {"SOURCE", "source", .kind = PARAMETER_NODE},
                       {"DESTINATION", "destination", .kind = PARAMETER_NODE},
                       {"NAME2", "name2", .kind = PARAMETER_NEW_CALL},
                       {"SOURCE2", "source2", .kind = PARAMETER_NODE},
                       {"DESTINATION2", "destination2", .kind = PARAMETER_NODE},
                       {"--phases N", "phases", PARAMETER_WORD, .help = "Which OBGP set-up to use.",
                        .words = (const char *const[]){"2", "4", NULL}}),
        .run = run_race,
        .print = print_race,
    },
    {
        .name = "cross-connect fail",
        .summary = "Make a node's switch refuse the next cross-connect that it is asked for.",
        .parameters = PARAMETERS({"NODE", "node", .kind = PARAMETER_NODE},
                                 {"--count N", "count", PARAMETER_INTEGER,
                                  "How many to refuse. The default is 1, and 0 ends the fault.",
                                  .max = FAILURES_MAX}),
        .run = run_cross_connect_fail,
        .print = table_print_nothing,
    },
    {0},
};
