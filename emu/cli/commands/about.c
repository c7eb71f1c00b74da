/* The commands that describe asonlab itself. */
#include "emu/cli/complete.h"
#include "emu/cli/help.h"
#include "emu/cli/manual.h"
#include "emu/cli/text.h"
#include "lib/buffer.h"
#include "lib/json.h"

static bool run_help(struct invocation *invocation, struct failure *failure)
{
    json_t *words = json_object_get(invocation->values, "topic"), *word;
    struct buffer topic = {0};
    size_t i;
    json_array_foreach(words, i, word)
        buffer_printf(&topic, "%s%s", i ? " " : "", json_string_value(word));
    const struct command *command = command_find(buffer_text(&topic));
    bool ok = command ? help_command(invocation, command)
                      : help_family(invocation, buffer_text(&topic), failure);
    buffer_free(&topic);
    return ok;
}

static bool run_version(struct invocation *invocation, struct failure *failure)
{
    (void)failure;
    invocation->result =
        json_pack("{s:s, s:i}", "version", ASONLAB_VERSION, "lab_format", LAB_FORMAT_VERSION);
    return true;
}

static void print_version(FILE *out, const json_t *result)
{
    fprintf(out, "asonlab %s\n", json_get_string(result, "version"));
}

static bool run_manual(struct invocation *invocation, struct failure *failure)
{
    (void)failure;
    const char *page = json_get_string(invocation->values, "page");
    struct collector collector;
    manual_write(collector_open(&collector), vocabulary_find(manual_page_names, page));
    invocation->result = json_pack("[o]", collector_close(&collector));
    return true;
}

static bool run_complete(struct invocation *invocation, struct failure *failure)
{
    (void)failure;
    json_t *words = json_object_get(invocation->values, "words");
    json_t *typed = json_incref(json_array_get(words, json_array_size(words) - 1));
    json_array_remove(words, json_array_size(words) - 1);
    invocation->result = json_array();
    struct completion completion = {json_string_value(typed), invocation->result,
                                    invocation->session};
    complete_command(&completion, words);
    json_decref(typed);
    return true;
}

static void print_lines(FILE *out, const json_t *lines)
{
    for (size_t i = 0; i < json_array_size(lines); i++)
        text_write_indented(out, 0, json_string_value(json_array_get(lines, i)));
}

const struct command help_commands[] = {
    {
        .name = "help",
        .summary = "List the commands, or describe one.",
        .parameters = PARAMETERS({"[COMMAND]", "topic", .repeats = true}),
        .scope = SCOPE_ALONE,
        .run = run_help,
    },
    {
        .name = "version",
        .summary = "Print the version, as --version does.",
        .scope = SCOPE_ALONE,
        .run = run_version,
        .print = print_version,
    },
    {
        .name = "manual",
        .summary = "Print the man page, or a reference page in Markdown.",
        .parameters =
            PARAMETERS({"PAGE", "page", PARAMETER_WORD, "The page.", .words = manual_page_names}),
        .scope = SCOPE_ALONE,
        .run = run_manual,
        .print = print_lines,
    },
    {
        .name = "complete",
        .summary = "List the ways to complete the last word of a command.",
        .details = "The completion for bash calls this.",
        .parameters = PARAMETERS({"WORD...", "words", .kind = PARAMETER_PROGRAM}),
        .scope = SCOPE_ALONE,
        .run = run_complete,
        .print = print_lines,
    },
    {0},
};
