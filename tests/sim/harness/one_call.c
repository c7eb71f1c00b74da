#include "tests/sim/harness/one_call.h"

#include "lib/wire/ospf/ospf.h"

const char *const models[] = {"ason", "gmpls-overlay", "gmpls-peer"};
const enum sim_plane cuts[] = {SIM_DATA, SIM_BOTH};
const char *const line[] = {"pa", "t1", "g1", "g2", "t2", "pb"};

static struct sim *with_call(struct sim *sim, const char *options)
{
    sketch_call(sim, "c", "pa", "pb", options);
    sim_run(sim, MILLISECONDS(100));
    return sim;
}

struct sim *one_domain(const char *model, const char *nodes, const char *links, const char *options)
{
    char domains[128];
    snprintf(domains, sizeof domains, "%s: %s", model, nodes);
    return with_call(sketch(domains, links, 1), options);
}

struct sim *diamond(const char *model, const char *options)
{
    return one_domain(model, "pa t1 t2 t3 t4 pb", "pa-t1 t1-t2 t2-t4 t1-t3{'metric':2} t3-t4 t4-pb",
                      options);
}

struct sim *idle_line(const char *near, const char *far, uint64_t seed)
{
    char domains[128];
    snprintf(domains, sizeof domains, "%s: pa t1 g1; %s: g2 t2 pb", near, far);
    return sketch(domains, "pa-t1 t1-g1 g1-g2 g2-t2 t2-pb", seed);
}

struct sim *line_of(const char *near, const char *far, const char *options)
{
    return with_call(idle_line(near, far, 1), options);
}

const char *reason_at(struct sim *sim, const char *node)
{
    const char *reason =
        json_get_string(json_object_get(sketch_describe(sim, node, "c"), "error"), "reason");
    return reason ? reason : "";
}

void cut(struct sim *sim, const char *a, const char *b, enum sim_plane planes)
{
    sim_cut(sim, sim_link(sim, a, b), planes);
}

void mend(struct sim *sim, const char *a, const char *b)
{
    sim_mend(sim, sim_link(sim, a, b), SIM_BOTH);
    CHECK(sim_converge(sim, SECONDS(60)));
}

static bool unless_routing(void *context, const struct sim_packet *packet)
{
    (void)context;
    return packet->datagram->ip_protocol != OSPF_IP_PROTOCOL;
}

void drop_routing(struct sim *sim)
{
    sim_observe(sim, unless_routing, NULL);
}

bool carries_within(struct sim *sim, usec_t limit)
{
    return sketch_await_traffic(sim, "c", "pa", "pb", limit);
}

bool carries_for(struct sim *sim, usec_t duration)
{
    return sketch_carries_throughout(sim, "c", "pa", "pb", duration);
}

void survive_each(struct sim *sim, const char *const (*links)[2], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        cut(sim, links[i][0], links[i][1], SIM_BOTH);
        if (!carries_within(sim, MILLISECONDS(13)) || !carries_for(sim, SECONDS(1)))
            FAIL("the call did not survive the cut of %s-%s", links[i][0], links[i][1]);
        mend(sim, links[i][0], links[i][1]);
    }
    sketch_finish(sim, "c");
}

struct move move_begin(struct sim *sim, const char *via)
{
    return (struct move){sim_call_begin_move(sim, "c", via ? test_json("%s", via) : NULL), false};
}

bool move_watch(struct sim *sim, void *context)
{
    struct move *move = context;
    move->has_broken |= !sim_call_carries(sim, "c", "pa", "pb");
    return false;
}

bool move_is_over(struct sim *sim, void *context)
{
    const struct move *move = context;
    move_watch(sim, context);
    return sim_reply(sim, move->request) != NULL;
}
