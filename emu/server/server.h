/*
 * A whole supervisor: a back end, and all that stands on it, put together.
 *
 *   server.c    starts the lab, and takes in what the back end reports
 *   dispatch.c  the table of requests
 *   daemon.c    the supervisor as a process: its signals, its sockets and its launcher
 */
#ifndef EMU_SERVER_SERVER_H
#define EMU_SERVER_SERVER_H

#include "emu/supervisor/request.h"

struct server;

struct server_handler {
    /* Told in a few words how the start is going. Takes the reference to the text. */
    void (*progress)(struct server *server, json_t *text);
    /* The lab has converged for the first time; or, with `failure`, it never will. */
    void (*started)(struct server *server, const struct failure *failure);
    /* `down` has been answered. */
    void (*stop)(struct server *server);
};

struct server {
    struct supervisor supervisor;
    const struct server_handler *handler;
    const char *registry; /* the path of the list of running labs, for programs in nodes */
    char *breakdown;      /* the report of a crash that nothing cures */
    usec_t nodes_began, last_discovery; /* dates */
};

static inline struct server *server_of(struct supervisor *supervisor)
{
    return CONTAINER_OF(supervisor, struct server, supervisor);
}

/* `options` needs no handler. Takes the reference to `row`, the lab's row of `ls`. */
void server_init(struct server *server, const struct lab_backend *backend,
                 struct lab_backend_options options, json_t *row,
                 const struct server_handler *handler);

/* Wires the lab and starts its nodes. They run when the back end is given its turn. */
bool server_start(struct server *server, struct failure *failure);

/* Waits for the first convergence, and then calls the handler's started(). */
void server_await_start(struct server *server);

/* Completes the run's files. The process should exit next, which ends the rest. */
void server_finish_files(struct server *server);

/* For a program that goes on: frees all but the back end's network. No work may be under way. */
void server_free(struct server *server);

/* The report of a crash from which the lab has not recovered, or NULL. */
const char *server_crash_report(const struct server *server);

#endif
