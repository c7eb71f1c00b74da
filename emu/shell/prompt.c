#include "emu/cli/run_directory.h"
#include "emu/cli/text.h"
#include "emu/shell/shell.h"
#include "lib/buffer.h"

#include <errno.h>
#include <histedit.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum {
    HISTORY_LINES = 1000,
    LISTED_MAX = 200,
    LIST_WIDTH = 80,
};

struct prompt {
    const struct shell *shell;
    EditLine *editor;
    History *history;
    char *history_path; /* NULL if the user has no home */
    char *text;
};

static struct prompt *prompt_of(EditLine *editor)
{
    void *prompt;
    el_get(editor, EL_CLIENTDATA, &prompt);
    return prompt;
}

static char *prompt_text(EditLine *editor)
{
    return prompt_of(editor)->text;
}

static const char *word_at(const json_t *words, size_t index)
{
    return json_string_value(json_array_get(words, index));
}

/* How much all the words have in common, in whole characters. */
static size_t shared_length(const json_t *words)
{
    const char *first = word_at(words, 0);
    size_t length = strlen(first);
    for (size_t i = 1; i < json_array_size(words); i++)
        while (strncmp(first, word_at(words, i), length) != 0 || (first[length] & 0xc0) == 0x80)
            length--;
    return length;
}

static void list_words(const json_t *words)
{
    size_t count = MIN(json_array_size(words), LISTED_MAX), width = 0;
    for (size_t i = 0; i < count; i++)
        width = MAX(width, strlen(word_at(words, i)));
    size_t columns = MAX(LIST_WIDTH / (width + 2), 1);
    for (size_t i = 0; i < count; i++) {
        char *word = text_printable(word_at(words, i));
        printf("%s%-*s", i % columns ? "  " : "\n", (int)width, word);
        free(word);
    }
    if (count < json_array_size(words))
        printf("\nand %zu more", json_array_size(words) - count);
    putchar('\n');
}

static unsigned char apply_completion(EditLine *editor, const struct completion *completion)
{
    const char *word = word_at(completion->found, 0);
    if (!word)
        return CC_ERROR;
    size_t shared = shared_length(completion->found);
    struct buffer addition = {0};
    for (size_t i = strlen(completion->typed); i < shared; i++)
        buffer_printf(&addition, "%s%c", strchr(" \t\"'\\$`;|&<>()*?", word[i]) ? "\\" : "",
                      word[i]);
    if (json_array_size(completion->found) == 1 && !strchr("/:=", word[shared - 1]))
        buffer_put_u8(&addition, ' ');
    bool adds = addition.size > 0;
    if (adds)
        el_insertstr(editor, buffer_text(&addition));
    else
        list_words(completion->found);
    buffer_free(&addition);
    return adds ? CC_REFRESH : CC_REDISPLAY;
}

static unsigned char on_tab(EditLine *editor, int key)
{
    (void)key;
    /* A letter at the cursor makes the word being typed the last, even while that is empty. */
    const LineInfo *line = el_line(editor);
    char *text = xasprintf("%.*sx", (int)(line->cursor - line->buffer), line->buffer);
    json_t *words = command_split_line(text, &(struct failure){0});
    free(text);
    if (!words)
        return CC_ERROR;
    size_t last = json_array_size(words) - 1;
    char *typed = xstrdup(word_at(words, last));
    typed[strlen(typed) - 1] = '\0';
    json_array_remove(words, last);

    /* On a session of its own, since the line may name another lab. */
    struct session session = {0};
    struct completion completion = {typed, json_array(), &session};
    shell_complete(prompt_of(editor)->shell, &completion, words);
    unsigned char outcome = apply_completion(editor, &completion);
    session_close(&session);
    json_decref(completion.found);
    json_decref(words);
    free(typed);
    return outcome;
}

static char *find_history_path(void)
{
    const char *state = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    if (state && *state == '/')
        return xasprintf("%s/asonlab/history", state);
    return home && *home == '/' ? xasprintf("%s/.local/state/asonlab/history", home) : NULL;
}

struct prompt *prompt_open(const struct shell *shell)
{
    setlocale(LC_CTYPE, "");
    struct prompt *prompt = xcalloc(1, sizeof *prompt);
    *prompt = (struct prompt){.shell = shell,
                              .editor = el_init("asonlab", stdin, stdout, stderr),
                              .history = history_init(),
                              .history_path = find_history_path(),
                              .text = xasprintf("%s> ", shell->session->lab_name)};
    HistEvent event;
    history(prompt->history, &event, H_SETSIZE, HISTORY_LINES);
    history(prompt->history, &event, H_SETUNIQUE, 1);
    if (prompt->history_path)
        history(prompt->history, &event, H_LOAD, prompt->history_path);

    EditLine *editor = prompt->editor;
    el_set(editor, EL_CLIENTDATA, prompt);
    el_set(editor, EL_PROMPT, prompt_text);
    el_set(editor, EL_EDITOR, "emacs");
    el_set(editor, EL_SIGNAL, 1);
    el_set(editor, EL_HIST, history, prompt->history);
    el_set(editor, EL_ADDFN, "complete", "Complete a word", on_tab);
    el_set(editor, EL_BIND, "^I", "complete", NULL);
    el_set(editor, EL_BIND, "^R", "em-inc-search-prev", NULL);
    el_set(editor, EL_BIND, "^W", "ed-delete-prev-word", NULL);
    el_set(editor, EL_BIND, "\\e[3~", "ed-delete-next-char", NULL);
    el_source(editor, NULL);
    return prompt;
}

void prompt_close(struct prompt *prompt)
{
    el_end(prompt->editor);
    history_end(prompt->history);
    free(prompt->history_path);
    free(prompt->text);
    free(prompt);
}

/* The file is written at once, so that it survives a shell that is killed. */
static void remember(struct prompt *prompt, const char *line)
{
    HistEvent event;
    history(prompt->history, &event, H_ENTER, line);
    if (prompt->history_path && make_parent_directories(prompt->history_path, &(struct failure){0}))
        history(prompt->history, &event, H_SAVE, prompt->history_path);
}

const char *prompt_read(struct prompt *prompt)
{
    int count;
    el_resize(prompt->editor);
    errno = 0;
    const char *line = el_gets(prompt->editor, &count);
    if (!line) {
        bool was_interrupted = count < 0 && errno == EINTR;
        putchar('\n');
        return was_interrupted ? "" : NULL;
    }
    if (line[strspn(line, " \t\n")])
        remember(prompt, line);
    return line;
}
