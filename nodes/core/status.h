/* What stands between a node and convergence. lib/convergence.h judges these reports. */
#ifndef NODES_CORE_STATUS_H
#define NODES_CORE_STATUS_H

#include "lib/memory.h"
#include "lib/timer.h"

struct node;
struct request;
struct status;

/*
 * What a wait depends on, or zeros. The launcher does not wait for a link that it has cut or
 * for a node that it has killed.
 */
struct awaited {
    uint32_t interface; /* its id */
    uint32_t te_link;   /* its id */
    uint32_t peer;      /* one of that node's addresses */
};

/* The text completes "it is waiting for ...". Work that a timer will do shortly counts too. */
void status_wait(struct status *status, struct awaited awaited, const char *format, ...)
    PRINTF_LIKE(3, 4);

/*
 * Every node of the lab that gives this key must give the same digest. The key completes
 * "agreement with NODE on ...". This is how messages still on their way are seen.
 */
void status_digest(struct status *status, uint64_t digest, const char *key_format, ...)
    PRINTF_LIKE(3, 4);

/* For nodes/core/. */
struct status_watch {
    uint32_t changes;
    struct request *waiting; /* for the node to settle */
    struct timer look;
    usec_t interval;
};
void status_watch_init(struct node *node);
void status_note_change(struct node *node);
void status_note_activity(struct node *node);
void status_answer(struct node *node, struct request *request);

#endif
