/* The one place that turns JSON into text for people. */
#ifndef EMU_CLI_TABLE_H
#define EMU_CLI_TABLE_H

#include <jansson.h>
#include <stdio.h>

/* An array of objects is a table with a column for each key. An object is a line for each key. */
void table_print(FILE *out, const json_t *value);

/* For a command's `print` or `print_step`, when success needs no words. */
void table_print_nothing(FILE *out, const json_t *value);

#endif
