/* What a command asks of the supervisor, from its arrival until it is answered. */
#ifndef EMU_SUPERVISOR_REQUEST_H
#define EMU_SUPERVISOR_REQUEST_H

#include "emu/supervisor/poll.h"
#include "emu/supervisor/timeline.h"

/* Whoever makes requests. It is a member of a larger struct, such as a command's connection. */
struct requester {
    /* Takes the reference to the answer, which docs/internals/programs.md describes. */
    void (*answer)(struct requester *requester, json_t *answer);
    int socket; /* on which descriptors can be passed to it, or -1 */
    /* Requests that overlap have been answered since its last `await`, which this timer ends. */
    bool has_answers;
    struct timer *awaiting;

    /* Sends an event at once, and borrows it. False if too many are unread. May be NULL. */
    bool (*tell)(struct requester *requester, json_t *event);
    struct timeline_reader subscription;
    size_t lost_events;
};

/* Its handler answers it exactly once, which frees it. */
struct lab_request {
    struct supervisor *supervisor;
    json_t *arguments;           /* the whole message */
    struct requester *requester; /* NULL once no one waits for the answer */
    bool needs_health;           /* it fails as soon as anything crashes */
    bool overlaps;    /* its requester goes on meanwhile, so a virtual clock does not run for it */
    bool is_deferred; /* more are on their way, so a virtual clock does not run for it yet */
    struct lab_request *prev, *next;
};

/* `message` is borrowed. */
struct lab_request *lab_request_create(struct supervisor *supervisor, struct requester *requester,
                                       json_t *message);

/* Each takes the reference to `result`, which may be NULL. */
void lab_request_reply(struct lab_request *request, json_t *result);
void lab_request_fail(struct lab_request *request, json_t *result, enum exit_status status,
                      const char *format, ...) PRINTF_LIKE(4, 5);

/* Answers at once, and leaves the request to its handler, whose own answer then goes unheard. */
void lab_request_reply_early(struct lab_request *request, json_t *result);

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

/* Lets a virtual clock run for the deferred requests, as any other request's arrival does. */
void lab_requests_resume(struct supervisor *supervisor);

/* The requester has gone away. Its requests' work goes on unheard. */
void lab_requests_abandon(struct supervisor *supervisor, const struct requester *requester);

/* Answers every request that needs a healthy lab with this report. Their work goes on too. */
void lab_requests_fail_pending(struct supervisor *supervisor, const char *report);

/* Each answer of a virtual lab says what its clock reads. */
void lab_request_add_clock(const struct supervisor *supervisor, json_t *answer);

/* An answer that says only that something failed. */
json_t *lab_request_error(enum exit_status status, const char *text);

#endif
