#include "emu/cli/manual.h"

#include "emu/cli/help.h"
#include "emu/lab/shape.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

const char *const manual_page_names[] = {"man", "commands", "lab-keys", NULL};

/* What goes before and after a piece of text. */
struct wrapping {
    const char *before, *after;
    bool is_code, is_upper;
};

struct markup {
    struct wrapping section, subsection, paragraph, usage, term, meaning;
    struct wrapping table; /* around the name of its first column */
    void (*put_character)(FILE *out, char character, bool in_code);
};

static void put_roff(FILE *out, char character, bool in_code)
{
    static const char special[] = "\\-'\"~^";
    static const char *const escapes[] = {"\\e", "\\-", "\\(aq", "\\(dq", "\\(ti", "\\(ha"};
    const char *found = strchr(special, character);
    if (character == '`')
        fputs(in_code ? "\\fB" : "\\fR", out);
    else if (found)
        fputs(escapes[found - special], out);
    else
        fputc(character, out);
}

static void put_markdown(FILE *out, char character, bool in_code)
{
    if (!in_code && strchr("|*<\\", character))
        fputc('\\', out);
    fputc(character, out);
}

static const struct markup roff = {
    .section = {".SH \"", "\"\n", .is_upper = true},
    .subsection = {.before = ".SS \"", .after = "\"\n"},
    .paragraph = {.before = ".PP\n\\&", .after = "\n"},
    .usage = {".PP\n\\fBasonlab ", "\\fR\n", .is_code = true},
    .term = {".TP\n\\fB", "\\fR\n", .is_code = true},
    .meaning = {.before = "\\&", .after = "\n"},
    .put_character = put_roff,
};

static const struct markup markdown = {
    .section = {.before = "\n## ", .after = "\n"},
    .subsection = {.before = "\n### ", .after = "\n"},
    .paragraph = {.before = "\n", .after = "\n"},
    .usage = {"\n    asonlab ", "\n", .is_code = true},
    .term = {"| `", "` | ", .is_code = true},
    .meaning = {.before = "", .after = " |\n"},
    .table = {.before = "\n| ", .after = " | meaning |\n| --- | --- |\n"},
    .put_character = put_markdown,
};

struct writer {
    FILE *out;
    const struct markup *markup;
};

static void put(const struct writer *writer, const struct wrapping *wrapping, const char *text)
{
    if (!wrapping->before)
        return;
    fputs(wrapping->before, writer->out);
    for (bool in_code = wrapping->is_code; *text; text++) {
        char character = (char)(wrapping->is_upper ? toupper((unsigned char)*text) : *text);
        in_code ^= character == '`';
        writer->markup->put_character(writer->out, character, in_code);
    }
    fputs(wrapping->after, writer->out);
}

#define PUT(writer, kind, text) put(writer, &(writer)->markup->kind, text)

static void put_entry(const struct writer *writer, const char *term, const char *meaning)
{
    PUT(writer, term, term);
    PUT(writer, meaning, meaning);
}

static void put_parameters(const struct writer *writer, const struct parameter *parameters)
{
    bool is_first = true;
    PARAMETER_FOREACH(parameter, parameters) {
        char *text = help_parameter(parameter);
        if (*text && is_first)
            PUT(writer, table, "parameter");
        if (*text)
            put_entry(writer, parameter->usage, text);
        is_first &= !*text;
        free(text);
    }
}

static void put_command(const struct writer *writer, const struct command *command)
{
    char *usage = help_usage(command);
    char *text = xasprintf("%s%s%s", command->summary, command->details ? " " : "",
                           command->details ? command->details : "");
    PUT(writer, subsection, command->scope == SCOPE_SCENARIO ? usage : command->name);
    if (command->scope != SCOPE_SCENARIO)
        PUT(writer, usage, usage);
    PUT(writer, paragraph, text);
    put_parameters(writer, command->parameters);
    free(text);
    free(usage);
}

static void put_commands(const struct writer *writer)
{
    PUT(writer, paragraph,
        "The same commands serve the command line, the shell and a lab's scenario. Options may "
        "follow the arguments. Results go to standard output; progress and errors go to standard "
        "error.");
    PUT(writer, section, "Common options");
    put_parameters(writer, common_options);
    for (const struct command_group *group = command_groups; group->title; group++) {
        PUT(writer, section, group->title);
        for (const struct command *command = group->commands; command->name; command++)
            put_command(writer, command);
    }
    PUT(writer, section, "Exit status");
    PUT(writer, table, "status");
    put_entry(writer, "0", "Done.");
    put_entry(writer, "1", "The network refused, or an expectation failed.");
    put_entry(writer, "2", "Bad usage or input.");
    put_entry(writer, "3", "This machine cannot run the lab.");
}

static void describe_shape(struct buffer *text, const struct shape *shape)
{
    static const char *const plain[SHAPE_ONE_OR_LIST + 1] = {
        [SHAPE_ANY] = "an object",
        [SHAPE_BOOLEAN] = "true or false",
        [SHAPE_TEXT] = "text",
        [SHAPE_NAME] = "a name",
        [SHAPE_ADDRESS] = "an IPv4 address",
        [SHAPE_OBJECT] = "an object",
    };
    if (plain[shape->kind]) {
        buffer_printf(text, "%s", plain[shape->kind]);
    } else if (shape->words) {
        for (const char *const *word = shape->words; *word; word++)
            buffer_printf(text, "%s`%s`",
                          word == shape->words ? ""
                          : word[1]            ? ", "
                                               : " or ",
                          *word);
    } else if (!shape->item && shape->min == shape->max) {
        buffer_printf(text, "%.16g", shape->min);
    } else if (!shape->item) {
        buffer_printf(text, "a %snumber from %.16g to %.16g",
                      shape->kind == SHAPE_INTEGER ? "whole " : "", shape->min, shape->max);
    } else {
        buffer_printf(text, "%s%s%.0f %s, each ",
                      shape->kind == SHAPE_ONE_OR_LIST ? "one, or " : "",
                      shape->min == shape->max ? "" : "up to ", shape->max,
                      shape->kind == SHAPE_MAP ? "by name" : "in a list");
        describe_shape(text, shape->item);
    }
}

static void put_keys(const struct writer *writer, const struct lab_key *keys)
{
    PUT(writer, table, "key");
    for (const struct lab_key *key = keys; key->name; key++) {
        struct buffer text = {0};
        buffer_printf(&text, "%s Takes ", key->help);
        describe_shape(&text, key->shape);
        if (key->fallback)
            buffer_printf(&text, key->fallback == KEY_REQUIRED ? "; %s" : "; the default is `%s`",
                          key->fallback);
        buffer_printf(&text, ".");
        put_entry(writer, key->name, buffer_text(&text));
        buffer_free(&text);
    }
}

static void put_lab_keys(const struct writer *writer)
{
    PUT(writer, section, "Keys of a lab file");
    PUT(writer, paragraph, "A lab file is a JSON object. In it, " LAB_NAME_RULE ".");
    put_keys(writer, lab_file_shape.keys);
    for (const struct lab_key *key = lab_file_shape.keys; key->name; key++) {
        const struct shape *inner = key->shape->item ? key->shape->item : key->shape;
        if (!inner->keys)
            continue;
        PUT(writer, subsection, key->name);
        put_keys(writer, inner->keys);
    }
}

static void write_man_page(FILE *out)
{
    const struct writer *writer = &(struct writer){out, &roff};
    fputs(".TH ASONLAB 1 \"\" \"asonlab " ASONLAB_VERSION "\"\n.nh\n.ad l\n", out);
    fputs(".SH NAME\nasonlab \\- a testbed for optical control planes\n", out);
    PUT(writer, section, "Synopsis");
    PUT(writer, usage, "COMMAND [ARGUMENT...] [--lab NAME] [--json]");
    PUT(writer, section, "Description");
    PUT(writer, paragraph,
        "asonlab emulates ASON and GMPLS networks on one Linux machine. Each node is a process in "
        "its own network namespace, and each cross-connect is an Open vSwitch bridge. To begin, "
        "run `asonlab run two-domains`.");
    put_commands(writer);
    put_lab_keys(writer);
    PUT(writer, section, "Environment");
    put_entry(writer, "ASONLAB_LAB", "The running lab that commands act on.");
    put_entry(writer, "ASONLAB_RUNTIME_DIR", "Where the control sockets of running labs are.");
    put_entry(writer, "ASONLAB_PATIENCE_S", "How long a lab may go without progress.");
    PUT(writer, section, "Files");
    put_entry(writer, "./asonlab-runs/", "A folder for each run, unless --out names another.");
    put_entry(writer, "PREFIX/share/asonlab/",
              "The shipped labs, their schema, and the Wireshark plug-in.");
    put_entry(writer, "PREFIX/share/doc/asonlab/", "The manual.");
}

void manual_write(FILE *out, enum manual_page page)
{
    if (page == MANUAL_MAN) {
        write_man_page(out);
        return;
    }
    bool of_commands = page == MANUAL_COMMANDS;
    fprintf(out, "<!-- `make reference` writes this page from the tables in %s -->\n# %s\n",
            of_commands ? "emu/cli/" : "emu/lab/keys.c",
            of_commands ? "Commands" : "Lab file reference");
    (of_commands ? put_commands : put_lab_keys)(&(struct writer){out, &markdown});
}
