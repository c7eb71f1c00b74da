/* Checking an invocation, running it, and telling the user how it went. */
#include "emu/cli/invoke.h"

#include "emu/cli/help.h"
#include "emu/cli/progress.h"
#include "emu/cli/table.h"
#include "emu/cli/text.h"
#include "emu/supervisor/backend.h"
#include "lib/json.h"
#include "lib/suggest.h"

#include <stdlib.h>
#include <string.h>

static bool check_call(const char *name, json_t *calls, struct failure *failure)
{
    if (json_object_get(calls, name))
        return true;
    struct suggestion suggestion = {.typed = name};
    for (void *at = json_object_iter(calls); at; at = json_object_iter_next(calls, at))
        suggestion_offer(&suggestion, json_object_iter_key(at));
    return fail(failure, EXIT_USAGE, "no earlier step adds a call \"%s\"%s", name,
                suggestion_text(&suggestion));
}

static bool check_value(enum parameter_kind kind, const json_t *value, const struct lab *lab,
                        json_t *calls, struct failure *failure)
{
    for (size_t i = 0; i < json_array_size(value); i++)
        if (!check_value(kind, json_array_get(value, i), lab, calls, failure))
            return false;

    const char *name = json_string_value(value);
    if (name && (kind == PARAMETER_NODE || kind == PARAMETER_NODES))
        return lab_require_node(lab, name, failure);
    if (name && calls && kind == PARAMETER_CALL)
        return check_call(name, calls, failure);
    if (name && calls && kind == PARAMETER_NEW_CALL)
        json_object_set_new(calls, name, json_true());
    return true;
}

bool invocation_check(const struct invocation *invocation, const struct lab *lab, json_t *calls,
                      struct failure *failure)
{
    PARAMETER_FOREACH(parameter, invocation->command->parameters) {
        const json_t *value = json_object_get(invocation->values, parameter->key);
        if (!check_value(parameter->kind, value, lab, calls, failure))
            return false;
    }
    const struct invocation *inner = invocation->inner;
    if (!inner)
        return true;
    /* That there is no such call may be just why a `call` command is expected to fail. */
    bool any_call = strncmp(inner->command->name, "call ", strlen("call ")) == 0 &&
                    inner->command != command_find("call add");
    return invocation_check(inner, lab, any_call ? NULL : calls, failure);
}

bool invocation_suits_virtual_lab(const struct invocation *invocation, struct failure *failure)
{
    if (invocation->command->needs_real_lab)
        return fail(failure, EXIT_USAGE, LAB_BACKEND_NO_PROGRAMS);
    return !invocation->inner || invocation_suits_virtual_lab(invocation->inner, failure);
}

bool invocation_run(struct invocation *invocation, struct session *session, FILE *out,
                    struct failure *failure)
{
    const struct command *command = invocation->command;
    const char *lab_name = json_get_string(invocation->common, "lab");
    if (lab_name)
        session_select(session, lab_name);
    invocation->session = session;
    invocation->out = out;
    if (json_get_bool(invocation->common, "help"))
        return help_command(invocation, command);
    if (command->scope == SCOPE_SCENARIO && !session->in_scenario)
        return fail(failure, EXIT_USAGE, "\"%s\" is a step for a lab file's \"scenario\"",
                    command->name);
    if (command->run)
        return command->run(invocation, failure);
    return session_request(session, command->request, invocation->values, &invocation->result,
                           failure);
}

void invocation_print(const struct invocation *invocation, FILE *out)
{
    if (!invocation->result)
        return;
    if (invocation_wants_json(invocation))
        text_write_json(out, invocation->result);
    else if (invocation->command->print)
        invocation->command->print(out, invocation->result);
    else
        table_print(out, invocation->result);
}

/* A command line that could not be parsed may still have asked for JSON. */
static bool mentions_json(const json_t *words)
{
    for (size_t i = 0; i < json_array_size(words); i++) {
        const char *word = json_string_value(json_array_get(words, i));
        if (strcmp(word, "--") == 0)
            break;
        if (strcmp(word, "--json") == 0)
            return true;
    }
    return false;
}

json_t *invocation_failure_json(const struct failure *failure)
{
    return json_pack("{s:{s:i, s:o}}", "error", "status", (int)failure->status, "reason",
                     text_json(failure->text));
}

void invocation_complete_json(struct invocation *invocation, const struct failure *failure)
{
    if (invocation->result)
        return;
    if (failure)
        invocation->result = invocation_failure_json(failure);
    else if (invocation->command->request || invocation->command->scope == SCOPE_LAB)
        invocation->result = json_object();
}

int invocation_exit_status(const struct invocation *invocation, const struct failure *failure)
{
    return invocation->status ? invocation->status : failure ? (int)failure->status : EXIT_DONE;
}

int command_main(struct session *session, const json_t *words)
{
    struct invocation invocation = {0};
    struct failure failure = {.status = EXIT_REFUSED};
    bool parsed = invocation_parse(&invocation, words, &failure);
    bool ok = parsed && invocation_run(&invocation, session, stdout, &failure);
    progress_clear();

    if (!parsed && mentions_json(words))
        json_object_set_new(invocation.common, "json", json_true());
    if (invocation_wants_json(&invocation))
        invocation_complete_json(&invocation, ok ? NULL : &failure);
    invocation_print(&invocation, stdout);
    if ((fflush(stdout) != 0 || ferror(stdout)) && ok)
        ok = fail_errno(&failure, EXIT_MACHINE, "standard output cannot be written");
    if (!ok)
        text_write_failure(&failure);

    int status = invocation_exit_status(&invocation, ok ? NULL : &failure);
    invocation_clear(&invocation);
    return status;
}
