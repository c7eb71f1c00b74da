/* What is no fault, and must not be taken for one: long links, and nodes that are held up. */
#include "tests/sim/harness/world.h"

#define STALL_MAX SECONDS(2)

static uint64_t below(struct sim *sim, uint64_t bound)
{
    return random_below(&sim->random, bound);
}

void sim_draw_delay(struct sim *sim, const struct lab_link *link, usec_t longest)
{
    sim_set_delay(sim, link, SIM_BOTH, (usec_t)below(sim, (uint64_t)longest + 1));
    if (below(sim, 4) == 0)
        sim_set_delay(sim, link, SIM_DATA, (usec_t)below(sim, (uint64_t)longest + 1));
}

void sim_draw_delays(struct sim *sim, usec_t longest)
{
    for (size_t i = 0; i < sim->lab->link_count; i++)
        sim_draw_delay(sim, &sim->lab->links[i], longest);
}

void sim_change_weather(struct sim *sim, usec_t longest_delay)
{
    const struct lab *lab = sim->lab;
    if (below(sim, 3) == 0)
        sim_draw_delay(sim, &lab->links[below(sim, lab->link_count)], longest_delay);
    if (below(sim, 3) != 0)
        return;
    const char *name = lab->nodes[below(sim, lab->node_count)].name;
    uint64_t longest = (uint64_t)STALL_MAX >> 3 * below(sim, 3);
    usec_t duration = (usec_t)below(sim, longest + 1);
    if (sim->verbose)
        printf("%.6f STEP stall %s for %.6f\n", (double)sim_now(sim) / SECONDS(1), name,
               (double)duration / SECONDS(1));
    sim_stall(sim, name, duration);
}
