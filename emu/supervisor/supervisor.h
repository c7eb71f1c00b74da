/*
 * The supervisor: PID 1 of a lab, with one event loop.
 *
 * In the process of a command (launch.h is their interface):
 *   launch.c      starts a supervisor         client.c       talks to one
 *   exec.c        runs a command in a node    machine.c      `doctor`: what a lab needs
 *   capacity.c    whether a lab fits
 * In both:
 *   registry.c    the running labs            isolation.c    the lab's namespaces
 *   program.c     users' programs in a node
 * In the supervisor, whose switches, links and taps are emu/wiring/:
 *   supervisor.c  its start and stop          crash.c        processes that end unasked
 *   control.c     the socket and its requests   timeline.c     events.jsonl
 *   node_process.c      a node's process            external.c     an external node's command
 *   poll.c      asking many nodes at once   converge.c     waiting for convergence
 *   faults.c      cuts, impairments, kills    allowance.c    what `wait` allows for after them
 *   calls.c       a call's life               call_request.c reading `call add`
 *   call_gather.c asking a call's holders     call_view.c    their answers as the JSON of a call
 *   call_routes.c their hops as its routes    call_force.c   releasing a call across a fault
 *   settle.c      answers that wait for routing
 *   inspect.c     the requests that only look
 * And `expect`:
 *   traffic.c  reach.c  clean.c  call_state.c
 */
#ifndef EMU_SUPERVISOR_SUPERVISOR_H
#define EMU_SUPERVISOR_SUPERVISOR_H

#include "emu/lab/lab.h"
#include "emu/real/isolation.h"
#include "emu/supervisor/registry.h"
#include "lib/timer.h"

#include <event2/event.h>

/* What the launcher hands to the supervisor that it forks. */
struct supervisor_plan {
    const struct lab *lab;
    char name[NAME_LENGTH_MAX + 1];
    const char *out;
    char node_program[PATH_MAX];
    bool detach;
    usec_t began; /* on the monotonic clock */
    pid_t pid;    /* as the launcher sees it */
    struct isolation isolation;
    struct registry registry; /* locked */
    int listener;             /* the control socket, bound */
    int launcher;             /* a connection to the launcher */
};

struct supervisor {
    struct supervisor_plan *plan;
    const struct lab *lab;
    struct event_base *base;
    int home;        /* its own network namespace */
    int registry;    /* that directory, not locked */
    int terminal;    /* the launcher's standard error, if the lab ends with the launcher; else -1 */
    usec_t patience; /* how long the nodes may make no progress before something is given up */
    json_t *summary; /* the JSON of `up`; NULL until the lab has first converged */
    char *lost_switch; /* the report of an Open vSwitch daemon's crash, which nothing cures */
    char *first_crash; /* of anything, even if it was started again */

    usec_t last_fault; /* on the monotonic clock: when a link or a node was last touched */
    usec_t nodes_began, last_discovery; /* on the wall clock */

    struct node_process *processes; /* by node index */
    bool *unverified; /* by link index: it has had a fault since its ends last tested it */
    struct wiring *wiring;
    struct control *control;
    struct timeline *timeline;
    struct calls *calls;
    struct settling *settling; /* NULL until it is needed */
    struct question *questions;
    uint32_t last_question;
};

_Noreturn void supervisor_main(struct supervisor_plan *plan);

/* The lab's row of `ls`. */
json_t *supervisor_row(const struct supervisor_plan *plan);

/* Logs something that the user must hear of, and shows it at once if the launcher is attached. */
void supervisor_warn(struct supervisor *supervisor, const char *format, ...) PRINTF_LIKE(2, 3);

/* Tells the launcher why the lab cannot start, and exits. */
_Noreturn void supervisor_abandon_start(struct supervisor *supervisor,
                                        const struct failure *failure);

/* Completes the run's files and exits, whereupon the kernel ends every process of the lab. */
_Noreturn void supervisor_exit(struct supervisor *supervisor);

/* Runs the timer's callback after `delay`. */
void supervisor_schedule(struct event *timer, usec_t delay);

#endif
