/*
 * The "calls" of a run's results. They are taken from events.jsonl, so that those count too which
 * no step made itself: from inside `exec`, or by a node of the user's own.
 */
#ifndef EMU_CLI_CALL_LOG_H
#define EMU_CLI_CALL_LOG_H

#include "emu/cli/session.h"

struct call_log;

/* Appends to the array `calls`, which it borrows. */
struct call_log *call_log_open(struct session *session, json_t *calls);

/* Adds the calls that were asked for since it last did this, as those of the test `title`. */
void call_log_catch_up(struct call_log *log, json_t *title);

/* A step has given this CALL. It counts even if events.jsonl cannot be written. */
void call_log_note(struct call_log *log, const json_t *call, json_t *title);

/* An object whose keys are the names so far. */
json_t *call_log_names(const struct call_log *log);

/* The calls that are left are reported as they stand now. */
void call_log_close(struct call_log *log);

#endif
