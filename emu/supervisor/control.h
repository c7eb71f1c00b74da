/* The control socket: connections from commands, their requests, and the table of what they ask. */
#ifndef EMU_SUPERVISOR_CONTROL_H
#define EMU_SUPERVISOR_CONTROL_H

#include "emu/supervisor/poll.h"

enum {
    CONTROL_LINE_MAX = 1 << 20,
    CONTROL_CONNECTIONS_MAX = 512,
    CONTROL_REQUESTS_MAX = 16384, /* unanswered, over all connections */
};

/* One request from a command. Its handler answers it exactly once, which frees it. */
struct lab_request {
    struct supervisor *supervisor;
    json_t *arguments; /* the whole message */

    /* Private. */
    struct connection *connection; /* NULL once no one waits for the answer */
    const struct request_kind *kind;
    struct lab_request *prev, *next;
};

/* Each takes the reference to `result`, which may be NULL. */
void lab_request_reply(struct lab_request *request, json_t *result);
void lab_request_fail(struct lab_request *request, json_t *result, enum exit_status status,
                      const char *format, ...) PRINTF_LIKE(4, 5);

/* Fails the request, and returns true, if any node refused or did not answer. */
bool lab_request_fail_on_error(struct lab_request *request,
                               const struct node_poll_outcome *outcome);

/* The node that the argument `key` names. If there is none, fails the request and returns NULL. */
struct node_process *lab_request_node(struct lab_request *request, const char *key);
struct node_process *lab_request_node_named(struct lab_request *request, const char *name);

/* Whether the command has gone away, or has been answered with the report of a crash. */
bool lab_request_is_abandoned(const struct lab_request *request);

/* The argument "timeout_s", or 0. */
usec_t lab_request_timeout(const struct lab_request *request);

struct control *control_open(struct supervisor *supervisor);
void control_close(struct control *control);

/* A message that says only that something failed. */
json_t *control_error(enum exit_status status, const char *text);

/* Sends the launcher a message now, even if the event loop is not running. Takes the reference. */
void control_tell_launcher(struct control *control, json_t *message);

/* Answers every request that needs a healthy lab with this report. Their work goes on unheard. */
void control_fail_pending(struct control *control, const char *report);

#endif
