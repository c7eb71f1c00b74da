#include "tests/sim/obgp/obgp_ring.h"

#include "tests/sim/harness/sketch.h"

struct sim *ring_call(const char *options, const char *settings)
{
    struct sim *sim = obgp_start(obgp_lab(RING), 1, settings);
    REQUIRE(!sim_call_add(sim, "c", "p1", "p4", test_json("{%s}", options)));
    sim_run(sim, MILLISECONDS(100));
    CHECK_TEXT(sim_call_route(sim, "c", "p1"), SHORT_WAY);
    return sim;
}

bool ring_carries(struct sim *sim, void *context)
{
    (void)context;
    return sim_call_carries(sim, "c", "p1", "p4");
}

bool ring_interrupted(struct sim *sim, void *context)
{
    return !ring_carries(sim, context);
}

void ring_check_state(struct sim *sim, const char *state, const char *reason)
{
    const json_t *call = sketch_describe(sim, "p1", "c");
    CHECK_TEXT(json_get_string(call, "state"), state);
    if (reason)
        CHECK_CONTAINS(json_get_string(json_object_get(call, "error"), "reason"), reason);
}

void ring_finish(struct sim *sim)
{
    CHECK(sim_converge(sim, OBGP_LIMIT));
    CHECK(sim_call_del_unaided(sim, "c", "p1") && obgp_is_clean(sim));
    sim_destroy(sim);
}

bool ring_only_source_holds(struct sim *sim, void *context)
{
    (void)context;
    for (size_t i = 0; i < sim_lab(sim)->node_count; i++) {
        const char *name = sim_lab(sim)->nodes[i].name;
        if (name[1] != '1' && sim_node(sim, name) && call_find(sim_node(sim, name), "c"))
            return false;
    }
    return true;
}
