/*
 * events.jsonl: what the nodes and the supervisor say has happened, one object to a line. The
 * changes to the nodes' TE databases are too many for it, and go to te-databases.jsonl.
 */
#ifndef EMU_SUPERVISOR_TIMELINE_H
#define EMU_SUPERVISOR_TIMELINE_H

#include "emu/supervisor/supervisor.h"

/* Makes the supervisor's `timeline`, which needs closing even if this fails. */
bool timeline_open(struct supervisor *supervisor, struct failure *failure);
void timeline_close(struct timeline *timeline);

/* Adds an event that happens now. Takes the reference to `fields`, an object or NULL. */
void timeline_add(struct timeline *timeline, const char *event, json_t *fields);

/* Adds an event that has its "event" and "time" already. It is borrowed. */
void timeline_write(struct timeline *timeline, json_t *event);

/* Adds a node's `te-database` event, which is borrowed. */
void timeline_write_history(struct timeline *timeline, json_t *event);

/* Whether the nodes may be keeping some of those back, until `history.flush`. */
bool timeline_has_batches(const struct timeline *timeline);

/* If the history is kept, asks for it in a node's configuration. */
void timeline_instruct_node(const struct timeline *timeline, json_t *config);

/* The "time" of an event that happens now. */
double timeline_now(const struct timeline *timeline);

/* It is shown each event, which is borrowed. It is a member of a larger struct. */
struct timeline_reader {
    void (*read)(struct timeline_reader *reader, json_t *event);
    struct timeline_reader *prev, *next;
};

/* Adding a reader twice, or removing one that was never added, does nothing. */
void timeline_add_reader(struct timeline *timeline, struct timeline_reader *reader);
void timeline_remove_reader(struct timeline *timeline, struct timeline_reader *reader);

/* Flushes the file, and gives its size in bytes. */
size_t timeline_size(struct timeline *timeline);

/* Lines reach the file shortly by themselves; this is for a reader who may come at once. */
void timeline_flush(struct timeline *timeline);

/* Before a command is answered: that, and the capture too if a virtual clock now stands still. */
void timeline_publish(struct timeline *timeline);

/* Why the file is incomplete, or NULL if it is not. */
const char *timeline_problem(const struct timeline *timeline);

/* A duration as JSON, in milliseconds. */
json_t *timeline_milliseconds(usec_t duration);

#endif
