/* An OpenFlow connection to one bridge. It greets the switch and answers its echo requests. */
#ifndef OVS_GLUE_CONTROLLER_H
#define OVS_GLUE_CONTROLLER_H

#include "lib/failure.h"
#include "ovs-glue/openflow.h"

#include <event2/event.h>

struct controller;

/* No handler may close the controller. `packet`, `flow` and `echo` may be NULL. */
struct controller_handler {
    void (*barrier)(void *context);
    void (*refused)(void *context, const struct openflow_error *error);
    void (*packet)(void *context, uint32_t in_port, struct cursor frame);
    /* Each flow in the answer to a query, and then NULL. */
    void (*flow)(void *context, const struct openflow_flow *flow);
    void (*lost)(void *context, const char *why);
    void (*echo)(void *context);
};

struct controller *controller_open(struct event_base *base, const char *path,
                                   const struct controller_handler *handler, void *context,
                                   struct failure *failure);
void controller_close(struct controller *controller);

/* Queues the messages, and frees the buffer. */
void controller_send(struct controller *controller, struct buffer *messages);
void controller_send_barrier(struct controller *controller);
void controller_send_echo(struct controller *controller);

/*
 * Connects, sends the messages, frees the buffer, and waits until the switch has handled them.
 * Unless NULL, `cookies` counts the flows with a cookie in the answers to queries.
 */
bool controller_exchange(const char *path, struct buffer *messages, size_t *cookies,
                         struct failure *failure);

#endif
