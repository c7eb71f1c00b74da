/* Inside struct lab_client, for this folder's files. */
#ifndef EMU_CLIENT_CLIENT_H
#define EMU_CLIENT_CLIENT_H

#include "emu/client/launch.h"
#include "emu/real/isolation.h"
#include "lib/buffer.h"

enum {
    ORDERLY_STOP_MS = 10000 /* then the supervisor is taken to be stuck, and is killed */
};

struct lab_client {
    char name[NAME_LENGTH_MAX + 1];
    int socket;
    int supervisor; /* a pidfd; -1 if the supervisor cannot be seen from this PID namespace */
    bool is_owner;  /* this process started the lab, which ends with this connection */

    bool is_virtual;
    usec_t clock; /* of a virtual lab, in its last answer */

    uint32_t last_id;
    struct buffer input;
    json_t *awaited; /* an object whose keys are the ids that lab_client_receive() is to give */
    json_t *early;   /* an array of such answers, which came while another was waited for */
    int entrances[ENTRANCE_COUNT]; /* descriptors that came with an answer */
    size_t entrance_count;
};

/* Takes over `socket`. `supervisor` is its process id as the caller sees it, or 0. */
struct lab_client *client_create(const char *name, int socket, pid_t supervisor);

/* The next line from the supervisor, or NULL. */
json_t *client_read(struct lab_client *client, struct failure *failure);

/* Takes the reference to an answer, and gives it out as lab_client_request() does. */
bool client_unpack(json_t *answer, json_t **result, struct failure *failure);

/* The command is about to wait: see lab_client_notify_wait(). */
void client_begin_wait(void);

/* From owner.c. Whether the descriptor becomes readable in that time. */
bool client_awaits_input(int fd, int timeout_ms);

/* Ends the supervisor with that pidfd, by force if it must, and waits. Async-signal-safe. */
void client_end_supervisor(int supervisor);

/* While this process owns a lab, a signal that ends the process stops the lab first. */
void client_own(struct lab_client *client);
void client_disown(struct lab_client *client);

#endif
