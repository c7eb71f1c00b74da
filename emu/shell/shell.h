/*
 * `asonlab shell`. Private to this folder.
 *
 *   shell.c   the command, and its loop     prompt.c  libedit: editing, history, the Tab key
 *   line.c    what a line means             names.c   names into addresses, in a node's command
 */
#ifndef EMU_SHELL_SHELL_H
#define EMU_SHELL_SHELL_H

#include "emu/cli/complete.h"

struct shell {
    struct session *session; /* has its lab, and that lab's name */
    bool is_interactive;
    bool leaves, stops_lab; /* set by `exit` and `down` */
};

/* Runs a line, prints its result or its failure, and gives its exit status. */
int shell_run_line(struct shell *shell, const char *line);

/* Completes the word after those in `before`. */
void shell_complete(const struct shell *shell, struct completion *completion, const json_t *before);

/*
 * `command` with each unquoted argument that names a node or a call replaced by the address at
 * which `node` reaches it. To be freed.
 */
char *shell_replace_names(const struct lab *lab, const json_t *calls, const struct lab_node *node,
                          const char *command);

struct prompt;

struct prompt *prompt_open(const struct shell *shell);
void prompt_close(struct prompt *prompt);

/* The next line, which lasts until the one after; "" after Ctrl-C; NULL at the end of input. */
const char *prompt_read(struct prompt *prompt);

#endif
