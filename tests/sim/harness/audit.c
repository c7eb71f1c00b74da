/* Holds what the timeline's events say of each call against what `call ls` gathers. */
#include "tests/sim/harness/world.h"

#include "emu/calls/table.h"
#include "emu/server/dispatch.h"

#include <stdlib.h>

struct sim_audit {
    struct requester requester;
    json_t *told; /* by call, its events merged */
    json_t *listed;
    bool is_asking;
    size_t comparisons;
};

static void note_listing(struct requester *requester, json_t *answer)
{
    struct sim_audit *audit = CONTAINER_OF(requester, struct sim_audit, requester);
    json_decref(audit->listed);
    audit->listed = answer;
    audit->is_asking = false;
}

void sim_audit_timeline(struct sim *sim)
{
    if (sim->audit)
        return;
    sim->audit = xcalloc(1, sizeof *sim->audit);
    sim->audit->requester = (struct requester){.answer = note_listing, .socket = -1};
    sim->audit->told = json_object();
}

size_t sim_audit_comparisons(const struct sim *sim)
{
    return sim->audit->comparisons;
}

void sim_audit_note_event(struct sim_audit *audit, json_t *event)
{
    const char *kind = json_get_string(event, "event"), *name = json_get_string(event, "call");
    if (json_object_get(event, "setup_ms"))
        json_object_set_new(audit->told, name, json_deep_copy(event));
    else if (strcmp(kind, "call-changed") == 0)
        json_object_update_new(json_object_get(audit->told, name), json_deep_copy(event));
}

static bool agrees(const json_t *told, const json_t *shown)
{
    static const char *const keys[] = {"state", "error", "hops", "protection_hops", "return_hops"};
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        json_t *own = json_object_get(told, keys[i]), *true_one = json_object_get(shown, keys[i]);
        if (true_one ? !json_equal(own, true_one) : own && !json_is_null(own))
            return false;
    }
    return true;
}

/* A node that is stalled does not answer within the instant, and then nothing is compared. */
void sim_audit_instant(struct sim *sim)
{
    struct sim_audit *audit = sim->audit;
    struct timer_queue *clock = &sim->virtual->network.timers;
    if (audit->is_asking || !calls_first(sim->server.supervisor.calls))
        return;
    json_t *request = json_pack("{s:s}", "command", "call.ls"), *shown;
    audit->is_asking = true;
    dispatch_request(lab_request_create(&sim->server.supervisor, &audit->requester, request));
    json_decref(request);
    timer_queue_run(clock, clock->now);
    if (audit->is_asking)
        return;
    size_t i;
    json_array_foreach(json_object_get(audit->listed, "result"), i, shown) {
        const json_t *told = json_object_get(audit->told, json_get_string(shown, "name"));
        audit->comparisons += told != NULL;
        if (told && !agrees(told, shown)) {
            char *texts[] = {json_dumps(told, JSON_COMPACT), json_dumps(shown, JSON_COMPACT)};
            FAIL("at %.6f the timeline has\n  %s\nbut `call ls` gives\n  %s",
                 (double)clock->now / SECONDS(1), texts[0], texts[1]);
            free(texts[0]);
            free(texts[1]);
            json_object_del(audit->told, json_get_string(shown, "name"));
        }
    }
}

void sim_audit_free(struct sim_audit *audit)
{
    if (!audit)
        return;
    json_decref(audit->told);
    json_decref(audit->listed);
    free(audit);
}
