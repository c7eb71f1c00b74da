/* A line into words. Nothing is expanded: a scenario means the same on every machine. */
#include "emu/cli/command.h"
#include "lib/buffer.h"

#include <ctype.h>
#include <string.h>

/* Returns the end of the word, or NULL if the line ends inside quotes. */
static const char *read_word(const char *at, struct buffer *word)
{
    char quote = '\0';
    for (; *at && (quote || !isspace((unsigned char)*at)); at++) {
        bool escapes =
            at[0] == '\\' && at[1] && (!quote || (quote == '"' && strchr("\"\\$`", at[1])));
        if (escapes)
            buffer_put_u8(word, *++at);
        else if (*at == quote)
            quote = '\0';
        else if (!quote && (*at == '"' || *at == '\''))
            quote = *at;
        else
            buffer_put_u8(word, *at);
    }
    return quote ? NULL : at;
}

json_t *command_split_line(const char *line, struct failure *failure)
{
    json_t *words = json_array();
    while (line && *line) {
        if (isspace((unsigned char)*line)) {
            line++;
            continue;
        }
        struct buffer word = {0};
        line = read_word(line, &word);
        json_array_append_new(words, json_string_nocheck(buffer_text(&word)));
        buffer_free(&word);
    }
    if (line)
        return words;
    json_decref(words);
    fail(failure, EXIT_USAGE, "a quotation mark is not closed");
    return NULL;
}
