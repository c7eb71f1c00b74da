/* The reference, written from the table of commands and the table of a lab file's keys. */
#ifndef EMU_CLI_MANUAL_H
#define EMU_CLI_MANUAL_H

#include <stdio.h>

enum manual_page {
    MANUAL_MAN,      /* asonlab(1) */
    MANUAL_COMMANDS, /* docs/reference/commands.md */
    MANUAL_LAB_KEYS, /* docs/reference/lab-keys.md */
};
extern const char *const manual_page_names[];

void manual_write(FILE *out, enum manual_page page);

#endif
