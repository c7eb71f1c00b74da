/* A lab's events, passed on as they come. With no lab running, it waits for one. */
#ifndef EMU_CLI_API_SUBSCRIPTION_H
#define EMU_CLI_API_SUBSCRIPTION_H

#include "emu/cli/api/lines.h"

#include <jansson.h>

enum subscription_state {
    SUBSCRIPTION_OFF,
    SUBSCRIPTION_SEEKING, /* its lab is not running */
    SUBSCRIPTION_ASKING,  /* it has asked the lab, which has not answered yet */
    SUBSCRIPTION_ON,
};

/* Zero all but `output`. */
struct subscription {
    struct line_writer *output;
    enum subscription_state state;
    char *lab;       /* NULL is the only running one */
    json_t *id;      /* of the request, until it is answered */
    bool has_waited; /* so its lab is new, and all of that one's events are wanted */
    int socket;
    struct line_reader input;
    size_t lost;

    /* Answers that wait for the events before them: see subscription_place_answer(). */
    size_t bytes_since_echo;
    bool awaits_echo;
    struct buffer until_echo, until_next_echo;
};

/* Each answers the request, unless it succeeds and `id` is NULL. A new one replaces the old. */
void subscription_start(struct subscription *subscription, const char *lab, json_t *id);
void subscription_stop(struct subscription *subscription, const json_t *id);

/* The descriptor to poll, or -1. */
int subscription_socket(const struct subscription *subscription);

/*
 * Gives the buffer to which an answer is to be appended now, so that it follows the events which
 * the lab has sent so far. After a burst, some of those may still be queued in the lab. The answer
 * is then kept until the lab has echoed a request through the same queue.
 */
struct buffer *subscription_place_answer(struct subscription *subscription);

/* Whether it has something left to write, once the lab has answered it. */
static inline bool subscription_is_busy(const struct subscription *subscription)
{
    return subscription->state == SUBSCRIPTION_ASKING || subscription->awaits_echo;
}

/* Looks for its lab if it has none, and passes on what has come. */
void subscription_update(struct subscription *subscription);

#endif
