/* The faults that a user can ask for, and the hindrances that only a test can. */
#include "tests/sim/harness/world.h"

/* Links */

enum sim_plane sim_cuts(const struct sim *sim, const struct lab_link *link)
{
    const struct supervisor *supervisor = &sim->server.supervisor;
    return (supervisor_is_cut(supervisor, link, LAB_PLANE_DATA) ? SIM_DATA : 0) |
           (supervisor_is_cut(supervisor, link, LAB_PLANE_CONTROL) ? SIM_CONTROL : 0);
}

static uint32_t number_among_parallel(const struct lab_link *link)
{
    const struct lab_end *own = &link->ends[0];
    uint32_t number = 1;
    for (struct lab_end *const *end = own->node->ends; *end != own; end++)
        number += (*end)->far->node == own->far->node;
    return number;
}

/* Takes the reference to `request`, which has only its command and its own arguments so far. */
static void change_link(struct sim *sim, const struct lab_link *link, enum sim_plane planes,
                        json_t *request)
{
    static const char *const names[] = {[SIM_DATA] = "data", [SIM_CONTROL] = "control", NULL};
    json_object_update_new(request,
                           json_pack("{s:s, s:s, s:i, s:s*}", "a", link->ends[0].node->name, "b",
                                     link->ends[1].node->name, "number",
                                     (int)number_among_parallel(link), "plane", names[planes]));
    const json_t *answer = sim_reply(sim, sim_command(sim, request));
    REQUIRE(answer && !json_object_get(answer, "error"));
}

void sim_cut(struct sim *sim, const struct lab_link *link, enum sim_plane planes)
{
    struct sim_link_state *state = &sim->links[link->index];
    state->cut_count += !link->is_packet && planes & ~sim_cuts(sim, link) & SIM_DATA;
    state->disturbed = true;
    change_link(sim, link, planes, json_pack("{s:s}", "command", "link.cut"));
}

void sim_mend(struct sim *sim, const struct lab_link *link, enum sim_plane planes)
{
    if (sim_cuts(sim, link) & planes)
        change_link(sim, link, planes, json_pack("{s:s}", "command", "link.mend"));
}

void sim_set_delay(struct sim *sim, const struct lab_link *link, enum sim_plane planes,
                   usec_t delay)
{
    change_link(sim, link, planes,
                json_pack("{s:s, s:f}", "command", "link.set", "delay_ms", (double)delay / 1000));
}

/* Nodes */

/* The supervisor would wait for a stalled node's last words, so the stall ends here. */
void sim_kill(struct sim *sim, const char *name)
{
    const struct sim_host *host = sim_host_named(sim, name);
    if (!host->machine->node)
        return;
    for (size_t i = 0; i < host->lab->end_count; i++)
        sim->links[host->lab->ends[i]->link->index].disturbed = true;
    host->machine->stalled_until = 0;
    sim_await(sim, sim_command(sim, json_pack("{s:s, s:s}", "command", "node.kill", "node", name)));
    REQUIRE(!host->machine->node && !host->machine->timers.count);
}

void sim_restart(struct sim *sim, const char *name)
{
    const struct sim_host *host = sim_host_named(sim, name);
    sim_kill(sim, name);
    for (size_t i = 0; i < host->lab->end_count; i++) {
        const struct lab_end *end = host->lab->ends[i];
        sim->links[end->link->index].restarts[end - end->link->ends] +=
            sim_cuts(sim, end->link) & SIM_DATA;
    }
    sim_command(sim, json_pack("{s:s, s:s}", "command", "node.start", "node", name));
    REQUIRE(host->machine->node != NULL);
}

/* Hindrances */

void sim_stall(struct sim *sim, const char *name, usec_t duration)
{
    struct machine *machine = sim_host_named(sim, name)->machine;
    if (machine->node && machine->stalled_until < sim_now(sim))
        machine->stalled_until = sim_now(sim) + duration;
}

void sim_delay_switches(struct sim *sim, usec_t lateness)
{
    for (size_t i = 0; i < sim->lab->node_count; i++)
        sim->hosts[i].machine->answer_lateness = lateness;
}

void sim_impair(struct sim *sim, double loss, usec_t jitter)
{
    sim->loss = loss;
    sim->jitter = jitter;
}

void sim_delay_light(struct sim *sim, double chance, usec_t lateness)
{
    sim->late_light_chance = chance;
    sim->light_lateness = lateness;
}

static usec_t hinder(void *context, enum lab_plane plane, bool is_light)
{
    struct sim *sim = context;
    if (is_light && sim->light_lateness && random_chance(&sim->random, sim->late_light_chance))
        return (usec_t)random_below(&sim->random, (uint64_t)sim->light_lateness);
    if (plane == LAB_PLANE_DATA)
        return 0;
    if (random_chance(&sim->random, sim->loss))
        return TIME_NEVER;
    return (usec_t)random_below(&sim->random, (uint64_t)sim->jitter);
}

void sim_faults_install(struct sim *sim)
{
    sim->virtual->hinder = hinder;
    sim->virtual->hinder_context = sim;
}
