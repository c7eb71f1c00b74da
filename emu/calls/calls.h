/*
 * The calls of a lab, as their customer sees them. The supervisor asks the source for a call and
 * gives its two ends addresses; all else that it says of a call, it has gathered from the nodes.
 */
#ifndef EMU_CALLS_CALLS_H
#define EMU_CALLS_CALLS_H

#include "emu/supervisor/control.h"

#include <net/if.h>
#include <uthash.h>

enum {
    CALLS_MAX = 16384,      /* at one time */
    CALLS_REMEMBERED = 256, /* failed or deleted ones, for `call show` and `expect no-traffic` */
};

enum call_phase {
    CALL_SETTING_UP,
    CALL_ESTABLISHED, /* the source says whether it is up or down */
    CALL_RELEASING,   /* some node still holds it */
    CALL_FAILED,
    CALL_DELETED,
};

struct call_end {
    struct node_process *process;
    uint32_t address;
    char interface[IF_NAMESIZE]; /* empty until it is attached */
    bool attached; /* the node has not let go since, so the interface is still the call's */
};

struct lab_call {
    char name[NAME_LENGTH_MAX + 1];
    enum call_phase phase;
    struct call_end ends[2]; /* the source, then the destination */
    bool protect, restore;
    usec_t requested, setup_time; /* on the monotonic clock */
    json_t *error;                /* {"node", "reason"}, if it was refused */
    json_t *descriptions;         /* each holder's last `call.describe`, by node name */
    bool forgotten;               /* it was up, and no node holds it any more */
    json_t *forced; /* its keys are the nodes that released it because the launcher told them to */

    /* Private to calls.c. */
    struct calls *calls;
    uint32_t serial;
    struct lab_request *request; /* the `call add` or `call del` under way */
    struct event *deadline;
    bool source_asked;            /* to release it, and has yet to answer */
    bool holders_told;            /* that it is deleted */
    struct lab_call *prev, *next; /* among the remembered */
    UT_hash_handle hh;
};

struct calls *calls_create(struct supervisor *supervisor);

/* These find remembered calls too. The second fails the request if its "name" names none. */
struct lab_call *calls_find(const struct calls *calls, const char *name);
struct lab_call *calls_find_requested(struct lab_request *request);

/* In the order in which they were requested; follow `hh.next`. */
struct lab_call *calls_first(const struct calls *calls);

/* An object whose keys are the nodes that hold the call, or NULL if none does. */
json_t *calls_holders(const struct calls *calls, const char *name);

static inline bool call_is_over(const struct lab_call *call)
{
    return call->phase == CALL_FAILED || call->phase == CALL_DELETED;
}

void calls_note_event(struct calls *calls, struct node_process *process, const char *event,
                      const json_t *fields);
void calls_note_start(struct calls *calls);
void calls_note_death(struct calls *calls, const struct node_process *process);

/* Requests. */
void calls_add(struct lab_request *request);
void calls_delete(struct lab_request *request);
void calls_show(struct lab_request *request);
void calls_list(struct lab_request *request);

/* From call_state.c. */
void calls_expect_state(struct lab_request *request);

/* From call_force.c: how long signalling alone is given to release the call. */
usec_t call_force_grace(const struct lab_call *call);
/* Tells the holders that the call is deleted. One that a fault cuts off then releases it. */
void call_force_holders(const struct lab_call *call);
/* Has the nodes that have restarted remove the cross-connects that they cannot recover. */
void call_force_restarted(struct node_poll *poll, const struct lab_call *call);
/* Adds the node to `forced`, with the holders beyond it, which only it can now tell. */
void call_force_note(struct lab_call *call, const char *node);

/* From call_routes.c: chains the descriptions' hops. Returns whether they join the call's ends. */
bool call_routes_add(json_t *view, const struct lab_call *call);

/* From call_view.c: a CALL, made of the descriptions that the call has now. */
json_t *call_view(const struct lab_call *call);
/* Whether the node is dead or recovering, so that its description is from before. */
bool call_node_is_absent(const struct lab_call *call, const char *node);

/* From call_gather.c: asks the holders first. `done` takes the CALL, or NULL if that is gone. */
void call_view_gather(struct supervisor *supervisor, const char *name,
                      void (*done)(void *context, json_t *view), void *context);

/* Takes the descriptions that will stand for a node once it is dead, and then goes on. */
void call_view_take_last_words(struct lab_request *request, struct node_process *process,
                               void (*then)(struct lab_request *request));

/* From call_request.c: checks a `call add`, and makes the source's request. NULL if it failed. */
json_t *call_arguments_read(struct lab_request *request, struct node_process *ends[2]);

#endif
