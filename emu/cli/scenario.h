/* A lab's scenario: its steps, grouped into test cases. */
#ifndef EMU_CLI_SCENARIO_H
#define EMU_CLI_SCENARIO_H

#include "emu/cli/session.h"

#include <stdio.h>

/* Finds what can be known to be wrong before the lab starts. */
bool scenario_check(const struct lab *lab, bool is_virtual, struct failure *failure);

/* False if a step needs a virtual lab. */
bool scenario_suits_real_lab(const struct lab *lab, struct failure *failure);

/* The JSON of `run`, before any test. */
json_t *scenario_results_create(const struct lab *lab);

/*
 * Runs the checked scenario of the session's lab, and adds to `results`. A step that fails does
 * not stop the later ones, unless the lab has died. Each test is shown on `out`, if not NULL.
 */
void scenario_run(struct session *session, json_t *results, FILE *out);

/* Adds a test that failed outside the scenario: the lab did not start, or did not stop well. */
void scenario_results_add_failure(json_t *results, const char *title, const char *reason,
                                  FILE *out);

/* Writes the results as JUnit XML. */
void junit_write(FILE *out, const json_t *results);

#endif
