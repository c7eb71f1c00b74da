#include "tests/sim/harness/best_route.h"

#include "tests/sim/harness/sketch.h"

#define LIMIT SECONDS(120)
#define CALL "best"

struct outcome {
    bool carries;
    uint32_t cost;      /* its links' metrics; for OBGP, which knows none, their number */
    uint64_t crossings; /* a digest of the links that were chosen by a summary */
    char route[256];
};

void sim_settle(struct sim *sim)
{
    sim_run(sim, SECONDS(3));
    CHECK(sim_converge(sim, LIMIT));
}

static bool joins_subnetworks(const struct lab_link *link)
{
    const json_t *near = json_object_get(link->ends[0].node->json, "subnetwork");
    const json_t *far = json_object_get(link->ends[1].node->json, "subnetwork");
    return near && far && !json_equal(near, far);
}

static bool joins_domains(const struct lab_link *link)
{
    return link->ends[0].node->domain != link->ends[1].node->domain &&
           link->ends[0].node->domain->model != MODEL_OBGP;
}

static struct outcome outcome_of(struct sim *sim, const struct lab_node *source,
                                 const struct lab_node *destination, const struct lab_link *cut)
{
    const struct lab *lab = sim_lab(sim);
    struct outcome outcome = {
        .carries = sketch_await_traffic(sim, CALL, source->name, destination->name, SECONDS(10))};
    snprintf(outcome.route, sizeof outcome.route, "%s", sim_call_route(sim, CALL, source->name));
    for (const struct lab_link *link = lab->links; link < lab->links + lab->link_count; link++) {
        if (!sim_call_uses(sim, CALL, link))
            continue;
        outcome.cost += source->domain->model == MODEL_OBGP ? 1 : link->metric;
        if (joins_subnetworks(link) || (joins_domains(link) && joins_domains(cut)))
            outcome.crossings += hash_mix(link->index + 1);
    }
    return outcome;
}

static void delete_call(struct sim *sim)
{
    CHECK(!json_object_get(sim_await(sim, sim_call_begin_del(sim, CALL)), "error"));
    sim_settle(sim);
}

static const struct lab_node *any_other_client(struct sim *sim, const struct lab_node *source)
{
    const struct lab_node *node;
    do
        node = &sim_lab(sim)->nodes[random_below(sim_random(sim), sim_lab(sim)->node_count)];
    while (node->role != ROLE_P || node == source);
    return node;
}

static const struct lab_link *any_link_of_the_call(struct sim *sim)
{
    const struct lab_link *link;
    do
        link = &sim_lab(sim)->links[random_below(sim_random(sim), sim_lab(sim)->link_count)];
    while (!sim_call_uses(sim, CALL, link));
    return link;
}

/*
 * A pair has no one best route, so a protected call only has to come back. PONNI's subnetworks, and
 * the ways out of a domain, are chosen by summaries that change only later. So routes do not
 * compare if they cross different subnetworks, or different E-NNIs after the cut of one.
 */
static bool is_worse(const struct outcome *restored, const struct outcome *anew, bool protects)
{
    if (!anew->carries || !restored->carries)
        return anew->carries;
    return !protects && restored->crossings == anew->crossings && restored->cost > anew->cost;
}

void check_restoration_is_best(struct sim *sim, const struct lab_node *source, usec_t longest_delay)
{
    struct random *random = sim_random(sim);
    const struct lab_node *destination = any_other_client(sim, source);
    bool protects = source->domain->model != MODEL_OBGP && random_below(random, 4) == 0;
    if (sim_call_add(sim, CALL, source->name, destination->name,
                     json_pack("{s:b, s:b}", "restore", true, "protect", protects)))
        return;
    sim_run(sim, (usec_t)random_below(random, SECONDS(2)));
    const struct lab_link *link = any_link_of_the_call(sim);
    for (int i = 0; i < 6; i++)
        sim_change_weather(sim, longest_delay);
    sim_cut(sim, link, random_below(random, 2) ? SIM_BOTH : SIM_DATA);
    sim_settle(sim);
    /* OBGP keeps the old lightpath beyond a cut IPCC for its grace time. */
    if (source->domain->model == MODEL_OBGP)
        sim_run(sim, SECONDS(60));
    struct outcome restored = outcome_of(sim, source, destination, link), anew = {0};
    CHECK(sim_blame_is_true(sim, true));

    delete_call(sim);
    if (!sim_call_add(sim, CALL, source->name, destination->name,
                      json_pack("{s:b}", "protect", protects)))
        anew = outcome_of(sim, source, destination, link);
    if (is_worse(&restored, &anew, protects))
        FAIL("after the cut of %s the call takes %s (%u), and a new one %s (%u)", link->name,
             restored.route, restored.cost, anew.route, anew.cost);
    delete_call(sim);
    sim_mend(sim, link, SIM_BOTH);
    CHECK(sim_converge(sim, LIMIT));
}
