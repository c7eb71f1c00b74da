/* Words into an invocation. Options may come anywhere, until "--". */
#include "emu/cli/help.h"
#include "emu/cli/parameter.h"
#include "lib/buffer.h"
#include "lib/json.h"
#include "lib/suggest.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum {
    INNER_DEPTH_MAX = 4, /* of "expect fail expect fail ..." */
};

struct parser {
    const json_t *words;
    size_t next;
    bool options_ended;
    unsigned depth;
    struct failure *failure;
};

static bool parse(struct parser *parser, struct invocation *invocation);

static const char *peek(const struct parser *parser)
{
    return json_string_value(json_array_get(parser->words, parser->next));
}

static const char *take(struct parser *parser)
{
    const char *word = peek(parser);
    parser->next += word != NULL;
    return word;
}

static bool at_option(const struct parser *parser)
{
    const char *word = peek(parser);
    return word && !parser->options_ended && word[0] == '-' && word[1] &&
           !isdigit((unsigned char)word[1]);
}

static void offer_options(struct suggestion *suggestion, const struct parameter *parameters,
                          json_t *names)
{
    PARAMETER_FOREACH(option, parameters) {
        if (!parameter_is_option(option))
            continue;
        json_t *name = json_stringn(option->usage, parameter_name_length(option));
        json_array_append_new(names, name);
        suggestion_offer(suggestion, json_string_value(name));
    }
}

static bool fail_unknown_option(const struct command *command, const char *word,
                                struct failure *failure)
{
    struct suggestion suggestion = {.typed = word};
    json_t *names = json_array();
    offer_options(&suggestion, command ? command->parameters : NULL, names);
    offer_options(&suggestion, common_options, names);
    fail(failure, EXIT_USAGE, "unknown option \"%s\"%s", word, suggestion_text(&suggestion));
    json_decref(names);
    return false;
}

static bool parse_option(struct parser *parser, struct invocation *invocation)
{
    const struct command *command = invocation->command;
    const char *word = take(parser);
    if (strcmp(word, "--") == 0) {
        parser->options_ended = true;
        return true;
    }

    json_t *values = invocation->values;
    const struct parameter *option =
        parameter_find_option(command ? command->parameters : NULL, word);
    if (!option) {
        values = invocation->common;
        option = parameter_find_option(common_options, strcmp(word, "-h") == 0 ? "--help" : word);
    }
    if (!option)
        return fail_unknown_option(command, word, parser->failure);

    const char *equals = strchr(word, '='), *text = equals ? equals + 1 : "";
    if (option->kind == PARAMETER_FLAG && equals)
        return fail(parser->failure, EXIT_USAGE, "%s takes no value", option->usage);
    if (option->kind != PARAMETER_FLAG && !equals)
        text = at_option(parser) ? NULL : take(parser);
    if (!text)
        return fail(parser->failure, EXIT_USAGE, "%s needs a value: %s", word, option->usage);
    return parameter_store(option, text, values, parser->failure);
}

/* Passes the common options that stand before a word of the command's name. */
static bool parse_leading_options(struct parser *parser, struct invocation *invocation)
{
    while (at_option(parser) && strcmp(peek(parser), "--version") != 0)
        if (!parse_option(parser, invocation))
            return false;
    return true;
}

static bool fail_unknown_command(const char *first, const char *second, struct failure *failure)
{
    bool is_family = command_is_family(first);
    char *both = xasprintf("%s%s%s", first, second ? " " : "", second ? second : "");
    struct suggestion of_both = {.typed = both}, of_first = {.typed = first};
    json_t *first_words = json_array();
    COMMAND_FOREACH(command) {
        if (!is_family || command_is_under(command, first))
            suggestion_offer(&of_both, command->name);
        json_t *word = json_stringn(command->name, strcspn(command->name, " "));
        json_array_append_new(first_words, word);
        suggestion_offer(&of_first, command->name);
        suggestion_offer(&of_first, json_string_value(word));
    }
    struct suggestion *best =
        is_family || of_both.distance <= of_first.distance ? &of_both : &of_first;
    if (is_family && !second)
        fail(failure, EXIT_USAGE, "\"%s\" needs a second word; choose from: %s", first,
             of_both.choices);
    else if (is_family || best->nearest)
        fail(failure, EXIT_USAGE, "unknown command \"%s\"%s", best->typed, suggestion_text(best));
    else
        fail(failure, EXIT_USAGE, "unknown command \"%s\"; see \"asonlab --help\"", first);
    json_decref(first_words);
    free(both);
    return false;
}

/* "--help" after no command, or after half of one, is the command "help". */
static bool turn_into_help(struct invocation *invocation, const char *topic)
{
    invocation->command = command_find("help");
    json_object_del(invocation->common, "help");
    if (topic)
        json_object_set_new(invocation->values, "topic", json_pack("[s]", topic));
    return true;
}

static bool parse_name(struct parser *parser, struct invocation *invocation)
{
    if (!parse_leading_options(parser, invocation))
        return false;
    const char *first = take(parser);
    if (!first && json_get_bool(invocation->common, "help"))
        return turn_into_help(invocation, NULL);
    if (!first)
        return fail(parser->failure, EXIT_USAGE, "a command is missing; see \"asonlab --help\"");
    invocation->command = command_find(strcmp(first, "--version") == 0 ? "version" : first);
    if (invocation->command)
        return true;
    if (!command_is_family(first))
        return fail_unknown_command(first, peek(parser), parser->failure);

    if (!parse_leading_options(parser, invocation))
        return false;
    const char *second = take(parser);
    if (!second && json_get_bool(invocation->common, "help"))
        return turn_into_help(invocation, first);
    char *name = xasprintf("%s %s", first, second ? second : "");
    invocation->command = command_find(name);
    free(name);
    return invocation->command || fail_unknown_command(first, second, parser->failure);
}

/* The two share their common options, wherever those stand. */
static bool parse_inner(struct parser *parser, struct invocation *invocation)
{
    if (++parser->depth > INNER_DEPTH_MAX)
        return fail(parser->failure, EXIT_USAGE, "commands are nested more than %d deep",
                    INNER_DEPTH_MAX);
    invocation->inner = xcalloc(1, sizeof *invocation->inner);
    invocation->inner->common = json_incref(invocation->common);
    parser->options_ended = false;
    return parse(parser, invocation->inner);
}

static bool parse_rest_as_line(struct parser *parser, const struct parameter *argument,
                               json_t *values)
{
    struct buffer line = {0};
    while (peek(parser))
        buffer_printf(&line, "%s%s", line.size ? " " : "", take(parser));
    bool ok = parameter_store(argument, buffer_text(&line), values, parser->failure);
    buffer_free(&line);
    return ok;
}

static bool parse_argument(struct parser *parser, struct invocation *invocation,
                           const struct parameter **next)
{
    const struct parameter *argument = *next;
    if (!argument)
        return fail(parser->failure, EXIT_USAGE, "\"%s\" is one word too many", peek(parser));
    if (argument->kind == PARAMETER_PROGRAM)
        parser->options_ended = true;
    else if (!argument->repeats)
        *next = parameter_next_argument(argument + 1);

    if (argument->kind == PARAMETER_COMMAND)
        return parse_inner(parser, invocation);
    if (argument->kind == PARAMETER_LINE)
        return parse_rest_as_line(parser, argument, invocation->values);
    return parameter_store(argument, take(parser), invocation->values, parser->failure);
}

static bool parse_parameters(struct parser *parser, struct invocation *invocation)
{
    const struct command *command = invocation->command;
    const struct parameter *next = parameter_next_argument(command->parameters);
    while (peek(parser))
        if (!(at_option(parser) ? parse_option(parser, invocation)
                                : parse_argument(parser, invocation, &next)))
            return false;

    if (json_get_bool(invocation->common, "help"))
        return true;
    if (next && next->usage[0] != '[' && !json_object_get(invocation->values, next->key))
        return fail(parser->failure, EXIT_USAGE, "%s is missing", next->usage);
    PARAMETER_FOREACH(option, common_options)
        if (json_object_get(invocation->common, option->key) && !command_takes(command, option))
            return fail(parser->failure, EXIT_USAGE,
                        "%.*s does not apply, as this command acts on no running lab",
                        parameter_name_length(option), option->usage);
    return true;
}

static bool parse(struct parser *parser, struct invocation *invocation)
{
    invocation->values = json_object();
    if (!parse_name(parser, invocation))
        return false;
    if (parse_parameters(parser, invocation))
        return true;
    if (invocation->inner)
        return false;

    char *usage = help_usage(invocation->command);
    fail(parser->failure, EXIT_USAGE, "%s: %s\nusage: %s", invocation->command->name,
         parser->failure->text, usage);
    free(usage);
    return false;
}

bool invocation_parse(struct invocation *invocation, const json_t *words, struct failure *failure)
{
    invocation->common = json_object();
    return parse(&(struct parser){.words = words, .failure = failure}, invocation);
}

/* For a command that takes the rest of its line as typed, in which an apostrophe is no quote. */
static json_t *split_after_name(const char *line)
{
    line += strspn(line, " \t");
    size_t length = strcspn(line, " \t");
    const char *rest = line + length + strspn(line + length, " \t");
    char *name = xasprintf("%.*s", (int)length, line);
    const struct command *command = command_find(name);
    free(name);
    if (!*rest || !command || !command->parameters || command->parameters->kind != PARAMETER_LINE)
        return NULL;
    return json_pack("[s, s, o]", command->name, "--", json_string_nocheck(rest));
}

bool invocation_parse_line(struct invocation *invocation, const char *line, struct failure *failure)
{
    json_t *words = split_after_name(line);
    if (!words)
        words = command_split_line(line, failure);
    bool ok = words && invocation_parse(invocation, words, failure);
    json_decref(words);
    return ok;
}

void invocation_clear(struct invocation *invocation)
{
    if (invocation->inner)
        invocation_clear(invocation->inner);
    free(invocation->inner);
    json_decref(invocation->values);
    json_decref(invocation->common);
    json_decref(invocation->result);
    *invocation = (struct invocation){0};
}
