#include "emu/supervisor/settle.h"

#include "emu/supervisor/converge.h"
#include "lib/log.h"

#include <stdlib.h>
#include <utlist.h>

enum {
    PATIENCE_DIVISOR = 4
};

struct held_answer {
    struct order *order;
    json_t *result;
    struct held_answer *next;
};

/* One wait serves all the answers that were held when it began. */
struct settling {
    struct supervisor *supervisor;
    struct held_answer *watched, *queued;
};

static void watch_queued(struct settling *settling);

static void on_settled(void *context, const struct failure *failure)
{
    struct settling *settling = context;
    if (failure)
        log_line("answering all the same: %s", failure->text);
    struct held_answer *answer, *next;
    LL_FOREACH_SAFE(settling->watched, answer, next) {
        order_reply(answer->order, answer->result);
        free(answer);
    }
    settling->watched = NULL;
    watch_queued(settling);
}

static void watch_queued(struct settling *settling)
{
    if (settling->watched || !settling->queued)
        return;
    settling->watched = settling->queued;
    settling->queued = NULL;
    struct converge_options options = {
        .timeout = settling->supervisor->patience / PATIENCE_DIVISOR,
        .done = on_settled,
        .context = settling,
    };
    converge_await(settling->supervisor, &options);
}

void settle_and_reply(struct order *order, json_t *result)
{
    struct supervisor *supervisor = order->supervisor;
    if (!supervisor->settling) {
        supervisor->settling = xcalloc(1, sizeof *supervisor->settling);
        supervisor->settling->supervisor = supervisor;
    }
    struct held_answer *answer = xcalloc(1, sizeof *answer);
    *answer = (struct held_answer){.order = order, .result = result};
    LL_PREPEND(supervisor->settling->queued, answer);
    watch_queued(supervisor->settling);
}
