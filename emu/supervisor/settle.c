#include "emu/supervisor/settle.h"

#include "emu/supervisor/converge.h"
#include "lib/json.h"

#include <stdlib.h>
#include <utlist.h>

enum {
    PATIENCE_DIVISOR = 4
};

struct held_answer {
    struct lab_request *request;
    json_t *result;
    const struct lab_domain *domain;
    const char *outcome;
    struct held_answer *next;
};

/* One wait serves all the answers that were held when it began. */
struct settling {
    struct supervisor *supervisor;
    struct held_answer *watched, *queued;
    json_t *stuck;
};

static void watch_queued(struct settling *settling);

/* A link of the lab that does not work is no fault of the call's. Its own interface comes later. */
static bool concerns(const struct held_answer *answer, const json_t *obstacle)
{
    const struct lab_node *node =
        lab_find_node(answer->request->supervisor->lab, json_get_string(obstacle, "node"));
    uint32_t interface = json_get_u32(obstacle, "interface");
    return node->domain == answer->domain && !json_get_u32(obstacle, "te_link") &&
           (!interface || interface > node->end_count);
}

static void give(const struct held_answer *answer, const json_t *stuck)
{
    struct lab_request *request = answer->request;
    size_t i;
    const json_t *obstacle;
    json_array_foreach(stuck, i, obstacle) {
        if (!concerns(answer, obstacle))
            continue;
        lab_request_fail(
            request, answer->result, EXIT_REFUSED,
            "call %s %s, but routing has not settled: %s is still waiting for %s. `wait` "
            "lists all that is amiss",
            json_get_string(request->arguments, "name"), answer->outcome,
            json_get_string(obstacle, "node"), json_get_string(obstacle, "waiting"));
        return;
    }
    lab_request_reply(request, answer->result);
}

static void on_settled(void *context, const struct failure *failure)
{
    struct settling *settling = context;
    struct held_answer *answer, *next;
    LL_FOREACH_SAFE(settling->watched, answer, next) {
        give(answer, failure ? settling->stuck : NULL);
        free(answer);
    }
    json_array_clear(settling->stuck);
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
        .stuck = settling->stuck,
        .done = on_settled,
        .context = settling,
    };
    converge_await(settling->supervisor, &options);
}

void settle_and_reply(struct lab_request *request, json_t *result, const struct lab_domain *domain,
                      const char *outcome)
{
    struct supervisor *supervisor = request->supervisor;
    if (!supervisor->settling) {
        supervisor->settling = xcalloc(1, sizeof *supervisor->settling);
        supervisor->settling->supervisor = supervisor;
        supervisor->settling->stuck = json_array();
    }
    struct held_answer *answer = xcalloc(1, sizeof *answer);
    *answer = (struct held_answer){
        .request = request, .result = result, .domain = domain, .outcome = outcome};
    LL_PREPEND(supervisor->settling->queued, answer);
    watch_queued(supervisor->settling);
}

void settle_free(struct supervisor *supervisor)
{
    if (supervisor->settling)
        json_decref(supervisor->settling->stuck);
    free(supervisor->settling);
}
