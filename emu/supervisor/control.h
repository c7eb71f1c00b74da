/* The control socket: connections from commands, their orders, and the table of what they ask. */
#ifndef EMU_SUPERVISOR_CONTROL_H
#define EMU_SUPERVISOR_CONTROL_H

#include "emu/supervisor/survey.h"

enum {
    CONTROL_LINE_MAX = 1 << 20,
    CONTROL_CONNECTIONS_MAX = 512,
    CONTROL_ORDERS_MAX = 16384, /* unanswered, over all connections */
};

/* One request from a command. Its handler answers it exactly once, which frees it. */
struct order {
    struct supervisor *supervisor;
    json_t *arguments; /* the whole message */

    /* Private. */
    struct connection *connection; /* NULL once no one waits for the answer */
    const struct order_kind *kind;
    struct order *prev, *next;
};

/* Each takes the reference to `result`, which may be NULL. */
void order_reply(struct order *order, json_t *result);
void order_fail(struct order *order, json_t *result, enum exit_status status, const char *format,
                ...) PRINTF_LIKE(4, 5);

/* Fails the order, and returns true, if any node refused or did not answer. */
bool order_fail_on_error(struct order *order, const struct survey_outcome *outcome);

/* The node that the argument `key` names. If there is none, fails the order and returns NULL. */
struct member *order_member(struct order *order, const char *key);
struct member *order_member_named(struct order *order, const char *name);

/* Whether the command has gone away, or has been answered with the report of a crash. */
bool order_is_abandoned(const struct order *order);

/* The argument "timeout_s", or 0. */
usec_t order_timeout(const struct order *order);

struct control *control_open(struct supervisor *supervisor);
void control_close(struct control *control);

/* A message that says only that something failed. */
json_t *control_error(enum exit_status status, const char *text);

/* Sends the launcher a message now, even if the event loop is not running. Takes the reference. */
void control_tell_launcher(struct control *control, json_t *message);

/* Answers every order that needs a healthy lab with this report. Their work goes on unheard. */
void control_fail_pending(struct control *control, const char *report);

#endif
