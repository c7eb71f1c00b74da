#include "emu/cli/help.h"

#include "emu/cli/text.h"
#include "lib/buffer.h"
#include "lib/json.h"
#include "lib/suggest.h"

#include <stdlib.h>
#include <string.h>

enum {
    LINE_WIDTH = 80,
    TERM_WIDTH = 24, /* of the left column, with its indent */
};

char *help_usage(const struct command *command)
{
    struct buffer usage = {0};
    buffer_printf(&usage, "%s", command->name);
    PARAMETER_FOREACH(argument, command->parameters)
        if (!parameter_is_option(argument))
            buffer_printf(&usage, " %s%s", argument->kind == PARAMETER_PROGRAM ? "-- " : "",
                          argument->usage);
    PARAMETER_FOREACH(option, command->parameters)
        if (parameter_is_option(option))
            buffer_printf(&usage, " [%s]%s", option->usage, option->repeats ? "..." : "");
    return buffer_take_text(&usage);
}

char *help_parameter(const struct parameter *parameter)
{
    struct buffer text = {0};
    buffer_printf(&text, "%s", parameter->help ? parameter->help : "");
    for (const char *const *word = parameter->words; word && *word; word++)
        buffer_printf(&text, "%s %s%s", word == parameter->words ? " One of:" : ",", *word,
                      word[1] ? "" : ".");
    return buffer_take_text(&text);
}

/* Goes on from `column`, where it also starts each further line. */
static void print_wrapped(FILE *out, int column, const char *text)
{
    for (int used = column; *text; text += strspn(text, " ")) {
        int length = (int)strcspn(text, " ");
        if (used > column && used + 1 + length > LINE_WIDTH)
            used = fprintf(out, "\n%*s", column, "") - 1;
        used += fprintf(out, "%s%.*s", used > column ? " " : "", length, text);
        text += length;
    }
    fputc('\n', out);
}

void help_print_entry(FILE *out, const char *term, const char *text)
{
    int used = fprintf(out, "  %s ", term);
    if (used >= TERM_WIDTH)
        used = fprintf(out, "\n") - 1;
    fprintf(out, "%*s", TERM_WIDTH - used, "");
    print_wrapped(out, TERM_WIDTH, text);
}

static void print_parameter(FILE *out, const struct parameter *parameter)
{
    char *text = help_parameter(parameter);
    if (*text)
        help_print_entry(out, parameter->usage, text);
    free(text);
}

static json_t *command_json(const struct command *command)
{
    json_t *parameters = json_array();
    PARAMETER_FOREACH(parameter, command->parameters)
        json_array_append_new(parameters, json_pack("{s:s, s:s?}", "usage", parameter->usage,
                                                    "help", parameter->help));
    char *usage = help_usage(command);
    json_t *json = json_pack("{s:s, s:s, s:s, s:o}", "name", command->name, "usage", usage,
                             "summary", command->summary, "parameters", parameters);
    free(usage);
    return json;
}

bool help_command(struct invocation *invocation, const struct command *command)
{
    if (invocation_wants_json(invocation)) {
        invocation->result = command_json(command);
        return true;
    }
    FILE *out = invocation->out;
    char *usage = help_usage(command);
    print_wrapped(out, fprintf(out, "usage: asonlab "), usage);
    free(usage);
    fputc('\n', out);
    print_wrapped(out, 0, command->summary);
    if (command->details)
        print_wrapped(out, 0, command->details);
    fputc('\n', out);
    PARAMETER_FOREACH(parameter, command->parameters)
        print_parameter(out, parameter);
    PARAMETER_FOREACH(option, common_options)
        if (command_takes(command, option))
            print_parameter(out, option);
    return true;
}

void help_list_commands(FILE *out)
{
    for (const struct command_group *group = command_groups; group->title; group++) {
        fprintf(out, "\n%s\n", group->title);
        for (const struct command *command = group->commands; command->name; command++)
            help_print_entry(out, command->name, command->summary);
    }
}

void help_overview(FILE *out)
{
    fputs("usage: asonlab COMMAND [ARGUMENT...] [--lab NAME] [--json]\n\n"
          "A testbed for optical control planes. To begin: asonlab run two-domains\n",
          out);
    help_list_commands(out);
    fputs("\n\"asonlab COMMAND --help\" gives a command's arguments and options.\n"
          "Exit status: 0 done; 1 the network refused, or an expectation failed;\n"
          "2 bad usage or input; 3 this machine cannot run the lab.\n",
          out);
}

/* Describes the commands whose first word is `topic`, or all for "". */
bool help_family(struct invocation *invocation, const char *topic, struct failure *failure)
{
    struct suggestion suggestion = {.typed = topic};
    json_t *found = json_array();
    COMMAND_FOREACH(command) {
        suggestion_offer(&suggestion, command->name);
        if (*topic && !command_is_under(command, topic))
            continue;
        json_array_append_new(found, command_json(command));
        if (*topic && !invocation_wants_json(invocation))
            help_print_entry(invocation->out, command->name, command->summary);
    }
    bool ok = json_array_size(found) || fail(failure, EXIT_USAGE, "unknown command \"%s\"%s", topic,
                                             suggestion_text(&suggestion));
    if (ok && invocation_wants_json(invocation))
        invocation->result = json_incref(found);
    else if (!*topic)
        help_overview(invocation->out);
    json_decref(found);
    return ok;
}
