/*
 * Starting a lab's supervisor, finding it again, and talking to it: the commands' side.
 *
 *   owner.c   ends a supervisor     client.c  talks to one
 *   launch.c  starts one            exec.c    runs a program in a node
 */
#ifndef EMU_CLIENT_LAUNCH_H
#define EMU_CLIENT_LAUNCH_H

#include "emu/lab/lab.h"
#include "lib/timer.h"

struct launch_options {
    const char *name; /* of the running lab; NULL picks a free one after the lab's */
    const char *out;  /* an absolute path, which exists and holds no run */
    bool is_virtual;
    bool detach; /* the lab outlives the caller; else it dies with the caller */
    /* Told in a few words how the start is going. May be NULL. */
    void (*progress)(void *context, const char *text);
    void *context;
};

/* A connection to one running lab. */
struct lab_client;

/*
 * Returns once the lab has converged, with the JSON of `up` in `*summary`. If that fails, or
 * the caller dies first, nothing is left running.
 */
struct lab_client *lab_launch(const struct lab *lab, const struct launch_options *options,
                              json_t **summary, struct failure *failure);

/* The JSON of `ls`: this user's running labs. */
json_t *lab_list_running(void);

/* With no name, takes $ASONLAB_LAB, or else the only running lab. */
struct lab_client *lab_client_open(const char *name, struct failure *failure);
void lab_client_close(struct lab_client *client);

/*
 * Sends a request (docs/internals/programs.md), taking its reference, and waits for the answer.
 * False means that it failed; `*result` may be set even so, as it is for a refused call.
 */
bool lab_client_request(struct lab_client *client, json_t *request, json_t **result,
                        struct failure *failure);

/* The same in two halves, for requests that overlap. Answers come as they are ready. */
bool lab_client_send(struct lab_client *client, json_t *request, uint32_t *id,
                     struct failure *failure);
bool lab_client_receive(struct lab_client *client, uint32_t *id, json_t **result,
                        struct failure *failure);
/* Waits at most `patience` for such an answer, and says whether one has begun to come. */
bool lab_client_poll(struct lab_client *client, usec_t patience);

/*
 * For a process that runs one command after another. `notify` is called once, when the command
 * first waits for something; NULL calls that off. If `defers`, a virtual clock stands still for
 * that wait until a request without this mark arrives, so that several begin at one instant.
 */
void lab_client_notify_wait(void (*notify)(void), bool defers);

/* Whether the lab has ended, or ends within `timeout_ms`. A negative time has no limit. */
bool lab_client_has_ended(const struct lab_client *client, int timeout_ms);

/* Closes the client, but not its socket, which it returns. */
int lab_client_take_socket(struct lab_client *client);

bool lab_client_is_virtual(const struct lab_client *client);

/*
 * The lab's time: for durations, and since 1970. A virtual lab's is that of its last answer, since
 * its clock stands still between commands.
 */
usec_t lab_client_now(const struct lab_client *client);
usec_t lab_client_date(const struct lab_client *client);

/* Lets that much of the lab's time pass. */
bool lab_client_sleep(struct lab_client *client, usec_t duration, struct failure *failure);

/* Runs a command in a node with the caller's streams, and gives its exit status, shell style. */
bool lab_client_exec(struct lab_client *client, const char *node, char *const argv[], int *status,
                     struct failure *failure);

/* Stops the lab, and returns once all of it is gone. `*summary` says what the taps dropped. */
bool lab_client_down(struct lab_client *client, json_t **summary, struct failure *failure);

#endif
