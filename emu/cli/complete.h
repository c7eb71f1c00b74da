/* Completion, from the command table: for the shell, and through `complete` for bash. */
#ifndef EMU_CLI_COMPLETE_H
#define EMU_CLI_COMPLETE_H

#include "emu/cli/command.h"

struct completion {
    const char *typed; /* the beginning of the word */
    json_t *found;     /* an array of whole words, in which none repeats */
    struct session *session;
};

/* `before` holds the words that stand before the one being typed. */
void complete_command(struct completion *completion, const json_t *before);

void complete_nodes(struct completion *completion);
void complete_calls(struct completion *completion);
void complete_paths(struct completion *completion);

/* Adds `word` if it fits. One that ends in "/", ":" or "=" is meant to be typed on. */
void completion_offer(struct completion *completion, const char *word);

/* These fit a parameter's `complete`. */
void complete_running_labs(struct completion *completion);
void complete_settings(struct completion *completion);

#endif
