#include "emu/shell/shell.h"

#include "emu/cli/start.h"
#include "lib/json.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool start_lab(const struct invocation *invocation, struct session *session,
                      struct failure *failure)
{
    session->lab = labs_load(invocation, failure);
    char *out = session->lab ? labs_create_directory(invocation, session->lab, failure) : NULL;
    json_t *summary = NULL;
    bool ok = out && labs_start(invocation, session, out, false, &summary, failure);
    if (ok)
        fprintf(stderr, "Lab %s converged in %.0f ms%s. Its files are in %s\n", session->lab_name,
                json_get_number(summary, "startup_ms"), labs_clock_note(summary), out);
    json_decref(summary);
    free(out);
    return ok;
}

static bool attach(struct session *session, struct failure *failure)
{
    json_t *summary = NULL;
    bool ok = session_request(session, "info", NULL, &summary, failure);
    if (ok)
        session_select(session, json_get_string(summary, "name"));
    json_decref(summary);
    return ok && session_lab(session, failure);
}

/* `shell NAME` for `shell --lab NAME`, where NAME can mean nothing else. */
static void take_running_name(struct invocation *invocation)
{
    const char *name = json_get_string(invocation->values, "file");
    if (!name || json_object_size(invocation->values) > 1 || json_object_size(invocation->common))
        return;
    char *shipped = lab_shipped_path(name);
    struct stat status;
    bool is_file = shipped || (stat(name, &status) == 0 && !S_ISDIR(status.st_mode));
    struct lab_client *client =
        !is_file && lab_name_is_valid(name) ? lab_client_open(name, &(struct failure){0}) : NULL;
    if (client) {
        session_select(invocation->session, name);
        json_object_clear(invocation->values);
    }
    lab_client_close(client);
    free(shipped);
}

static bool check_options(const struct invocation *invocation, struct failure *failure)
{
    bool starts = json_object_get(invocation->values, "file");
    if (invocation_wants_json(invocation))
        return fail(failure, EXIT_USAGE, "shell: give --json to the commands inside it");
    if (starts && json_object_get(invocation->common, "lab"))
        return fail(failure, EXIT_USAGE,
                    "shell: give LAB to start a lab, or --lab to join one, not both");
    if (!starts && json_object_size(invocation->values))
        return fail(failure, EXIT_USAGE,
                    "shell: --name, --out, --set and --virtual need a LAB to start");
    return true;
}

/* A handler, unlike SIG_IGN, is not handed down to the commands. */
static void pass_over(int number)
{
    (void)number;
}

static bool goes_on(struct shell *shell)
{
    return !shell->leaves && session_is_alive(shell->session);
}

static void converse(struct shell *shell)
{
    sigaction(SIGINT, &(struct sigaction){.sa_handler = pass_over, .sa_flags = SA_RESTART}, NULL);
    sigaction(SIGQUIT, &(struct sigaction){.sa_handler = pass_over, .sa_flags = SA_RESTART}, NULL);
    fputs("\"help\" lists the commands, and Ctrl-D leaves.\n", stderr);
    struct prompt *prompt = prompt_open(shell);
    for (const char *line; goes_on(shell) && (line = prompt_read(prompt));)
        shell_run_line(shell, line);
    prompt_close(prompt);
}

/* Runs every line of standard input, and gives the status of the last that failed. */
static int follow_script(struct shell *shell)
{
    static const char mark[] = "\xef\xbb\xbf";
    char *line = NULL;
    size_t capacity = 0;
    int status = EXIT_DONE;
    while (goes_on(shell) && getline(&line, &capacity, stdin) >= 0) {
        bool is_marked = strncmp(line, mark, strlen(mark)) == 0;
        int outcome = shell_run_line(shell, line + (is_marked ? strlen(mark) : 0));
        status = outcome ? outcome : status;
    }
    free(line);
    return status;
}

static bool serve(struct invocation *invocation, struct shell *shell, struct failure *failure)
{
    setenv("ASONLAB_LAB", shell->session->lab_name, true);
    if (shell->is_interactive)
        converse(shell);
    else
        invocation->status = follow_script(shell);
    if (!session_is_alive(shell->session))
        return fail(failure, EXIT_REFUSED, "lab %s has stopped", shell->session->lab_name);
    json_t *summary = NULL;
    bool ok = !shell->stops_lab || labs_stop(shell->session, &summary, failure);
    json_decref(summary);
    return ok;
}

static bool run_shell(struct invocation *invocation, struct failure *failure)
{
    take_running_name(invocation);
    bool starts = json_object_get(invocation->values, "file");
    struct shell shell = {.session = invocation->session,
                          .is_interactive = isatty(STDIN_FILENO),
                          .stops_lab = starts};
    return check_options(invocation, failure) &&
           (starts ? start_lab(invocation, shell.session, failure)
                   : attach(shell.session, failure)) &&
           serve(invocation, &shell, failure);
}

const struct command shell_commands[] = {
    {
        .name = "shell",
        .summary = "Open a prompt on a lab, with history and completion.",
        .details =
            "With LAB it starts that lab, and stops it at the end; without, it joins a running "
            "one. `NODE COMMAND...` runs a command in a node. If standard input is no "
            "terminal, its lines are run as a script.",
        .parameters = PARAMETERS({"[LAB]", "file", PARAMETER_LAB, .help = LAB_HELP}, NAME_OPTION,
                                 OUT_OPTION, SET_OPTION, VIRTUAL_OPTION),
        .scope = SCOPE_LAB_OWN,
        .run = run_shell,
    },
    {0},
};
