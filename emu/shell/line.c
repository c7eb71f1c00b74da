/*
 * A line is one of the shell's own commands, one of asonlab's, or a node's. Commands of asonlab
 * run as child processes, so that Ctrl-C ends any of them and never the shell or its lab.
 */
#include "emu/cli/help.h"
#include "emu/cli/text.h"
#include "emu/lab/text_file.h"
#include "emu/real/program.h"
#include "emu/shell/shell.h"
#include "lib/json.h"
#include "lib/suggest.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    STATUS_INTERRUPTED = PROGRAM_SIGNALLED + SIGINT,
};

static int complain(const struct failure *failure)
{
    text_write_failure(failure);
    return failure->status;
}

/* Takes the reference to `words`, the first of which is the program's name. */
static int run_program(const struct shell *shell, const char *path, json_t *words)
{
    char **argv = (char **)json_borrow_strings(words);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    if (!shell->is_interactive) /* or it would swallow the rest of the script */
        posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    fflush(NULL);
    pid_t child;
    int error = posix_spawn(&child, path, &actions, NULL, argv, environ), ending = 0;
    posix_spawn_file_actions_destroy(&actions);
    free(argv);
    json_decref(words);
    if (error) {
        struct failure failure;
        fail(&failure, EXIT_MACHINE, "%s cannot be run: %s", path, strerror(error));
        return complain(&failure);
    }
    while (waitpid(child, &ending, 0) < 0 && errno == EINTR)
        continue;
    int status = program_exit_status(ending);
    if (status == STATUS_INTERRUPTED)
        putchar('\n');
    return status;
}

/* Runs `command`, which is words of ours, followed by those of `words` from `first` on. */
static int run_asonlab(const struct shell *shell, const char *command, const json_t *words,
                       size_t first)
{
    json_t *all = command_split_line(command, &(struct failure){0});
    json_array_insert_new(all, 0, json_string("asonlab"));
    for (size_t i = first; i < json_array_size(words); i++)
        json_array_append(all, json_array_get(words, i));
    return run_program(shell, "/proc/self/exe", all);
}

static json_t *list_calls(const struct shell *shell)
{
    json_t *calls = NULL;
    session_request(shell->session, "call.ls", NULL, &calls, &(struct failure){0});
    return calls;
}

static int run_in_node(const struct shell *shell, const struct lab_node *node, const char *command)
{
    struct failure failure;
    if (!*command) {
        fail(&failure, EXIT_USAGE, "a command for the node is missing, as in: %s ip address",
             node->name);
        return complain(&failure);
    }
    json_t *calls = list_calls(shell);
    char *replaced = shell_replace_names(shell->session->lab, calls, node, command);
    json_t *words =
        json_pack("[s, s, s, o]", node->name, "sh", "-c", json_string_nocheck(replaced));
    int status = run_asonlab(shell, "exec --", words, 0);
    json_decref(words);
    json_decref(calls);
    free(replaced);
    return status;
}

static int run_on_host(struct shell *shell, const char *command)
{
    return run_program(shell, "/bin/sh",
                       json_pack("[s, s, o]", "sh", "-c", json_string_nocheck(command)));
}

static int print_net(struct shell *shell, const char *rest)
{
    (void)rest;
    const struct lab *lab = shell->session->lab;
    for (const struct lab_node *node = lab->nodes; node < lab->nodes + lab->node_count; node++) {
        fputs(node->name, stdout);
        for (size_t i = 0; i < node->end_count; i++) {
            const struct lab_end *end = node->ends[i];
            printf(" %s:%s-%s", end->interface, end->far->node->name, end->far->interface);
        }
        putchar('\n');
    }
    return EXIT_DONE;
}

static int probe_calls(struct shell *shell, const char *rest)
{
    (void)rest;
    json_t *calls = list_calls(shell);
    size_t passed = 0, count = json_array_size(calls);
    int status = EXIT_DONE;
    for (size_t i = 0; i < count && status != STATUS_INTERRUPTED; i++) {
        const json_t *call = json_array_get(calls, i);
        json_t *name = json_pack("[O]", json_object_get(call, "name"));
        status = run_asonlab(shell, "expect traffic --", name, 0);
        passed += status == EXIT_DONE;
        printf("%s: %s <-> %s %s\n", json_get_string(call, "name"), json_get_string(call, "source"),
               json_get_string(call, "destination"), status == EXIT_DONE ? "ok" : "X");
        json_decref(name);
    }
    printf("%zu of %zu calls carry traffic%s\n", passed, count,
           count ? "" : "; set one up with: call add NAME SOURCE DESTINATION");
    json_decref(calls);
    return passed == count ? EXIT_DONE : EXIT_REFUSED;
}

static int leave(struct shell *shell, const char *rest)
{
    (void)rest;
    shell->leaves = true;
    return EXIT_DONE;
}

static int stop_lab(struct shell *shell, const char *rest)
{
    shell->stops_lab = true;
    return leave(shell, rest);
}

static int print_help(struct shell *shell, const char *rest);

struct builtin {
    const char *name;
    const char *help;  /* NULL keeps it out of the list */
    const char *alias; /* the command that it stands for; else `run` gets the rest of the line */
    int (*run)(struct shell *shell, const char *rest);
    bool only_alone; /* with more words, it is asonlab's command of that name */
};

static const struct builtin builtins[] = {
    {"nodes", "List the nodes.", .alias = "node ls"},
    {"links", "List the links.", .alias = "link ls"},
    {"calls", "List the calls.", .alias = "call ls"},
    {"net", "Show each node's interfaces, and where they lead.", .run = print_net},
    {"pingall", "Send traffic both ways over every call.", .run = probe_calls},
    {"sh", "Run the rest of the line outside the lab.", .run = run_on_host},
    {"exit", "Leave, as Ctrl-D does. A lab that this shell started stops.", .run = leave},
    {"quit", .run = leave},
    {"down", .run = stop_lab, .only_alone = true},
    {"help", .run = print_help, .only_alone = true},
    {"?", .run = print_help},
    {0},
};

static const struct builtin *find_builtin(const char *name, const char *rest)
{
    for (const struct builtin *builtin = builtins; builtin->name; builtin++)
        if (strcmp(builtin->name, name) == 0 && !(builtin->only_alone && *rest))
            return builtin;
    return NULL;
}

static int print_help(struct shell *shell, const char *rest)
{
    (void)shell, (void)rest;
    puts("\"help COMMAND\" gives a command's arguments. Tab completes commands, nodes and calls.");
    help_list_commands(stdout);
    puts("\nOnly in this shell");
    help_print_entry(
        stdout, "NODE COMMAND...",
        "Run a command in a node, as in \"alice ping bob\". The name of a node or a call "
        "stands for its address.");
    for (const struct builtin *builtin = builtins; builtin->name; builtin++)
        if (builtin->help)
            help_print_entry(stdout, builtin->name, builtin->help);
    return EXIT_DONE;
}

static bool begins_command(const char *word)
{
    return command_find(word) || command_is_family(word) || word[0] == '-';
}

/* Mininet's "link A B down" and "link A B up". */
static const char *mininet_link_command(const struct lab *lab, const json_t *words)
{
    const char *first, *a, *b, *state;
    if (json_unpack((json_t *)words, "[s, s, s, s!]", &first, &a, &b, &state) != 0 ||
        strcmp(first, "link") != 0 || !lab_find_node(lab, a))
        return NULL;
    return strcmp(state, "down") == 0 ? "link cut" : strcmp(state, "up") == 0 ? "link mend" : NULL;
}

static int run_command(const struct shell *shell, const struct builtin *builtin, const char *line)
{
    struct failure failure;
    json_t *words = command_split_line(line, &failure);
    if (!words)
        return complain(&failure);
    const char *alias = builtin ? builtin->alias : mininet_link_command(shell->session->lab, words);
    if (alias && !builtin)
        json_array_remove(words, json_array_size(words) - 1);
    int status = run_asonlab(shell, alias ? alias : "", words, alias ? 1 : 0);
    json_decref(words);
    return status;
}

void shell_complete(const struct shell *shell, struct completion *completion, const json_t *before)
{
    const char *first = json_string_value(json_array_get(before, 0));
    if (!first) {
        complete_command(completion, before);
        for (const struct builtin *builtin = builtins; builtin->name; builtin++)
            completion_offer(completion, builtin->name);
        complete_nodes(completion);
    } else if (begins_command(first)) {
        complete_command(completion, before);
    } else if (strchr(completion->typed, '/') || strcmp(first, "sh") == 0) {
        complete_paths(completion);
    } else if (lab_find_node(shell->session->lab, first) && json_array_size(before) > 1) {
        complete_nodes(completion);
        complete_calls(completion);
    }
}

static int refuse(const struct shell *shell, const char *word)
{
    struct completion known = {"", json_array(), shell->session};
    struct suggestion suggestion = {.typed = word};
    struct failure failure;
    shell_complete(shell, &known, NULL);
    for (size_t i = 0; i < json_array_size(known.found); i++)
        suggestion_offer(&suggestion, json_string_value(json_array_get(known.found, i)));
    fail(&failure, EXIT_USAGE, "no command or node is called \"%s\"%s", word,
         suggestion_text(&suggestion));
    json_decref(known.found);
    return complain(&failure);
}

static int dispatch(struct shell *shell, const char *line, const char *word, const char *rest)
{
    const struct builtin *builtin = find_builtin(word, rest);
    const struct builtin *asked = strcmp(word, "help") == 0 ? find_builtin(rest, "") : NULL;
    const struct lab_node *node = lab_find_node(shell->session->lab, word);
    if (asked && asked->help) {
        help_print_entry(stdout, asked->name, asked->help);
        return EXIT_DONE;
    }
    if (builtin && builtin->run)
        return builtin->run(shell, rest);
    if (builtin || begins_command(word))
        return run_command(shell, builtin, line);
    if (!node && strcmp(word, "asonlab") == 0) /* as pasted from the manual */
        return shell_run_line(shell, rest);
    return node ? run_in_node(shell, node, rest) : refuse(shell, word);
}

int shell_run_line(struct shell *shell, const char *line)
{
    char *copy = text_trimmed(line);
    size_t length = strcspn(copy, " \t");
    char *word = xasprintf("%.*s", (int)length, copy);
    const char *rest = copy + length + strspn(copy + length, " \t");
    int status = !*word || *word == '#' ? EXIT_DONE : dispatch(shell, copy, word, rest);
    fflush(stdout);
    free(word);
    free(copy);
    return status;
}
