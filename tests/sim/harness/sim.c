#include "tests/sim/harness/world.h"

#include "emu/virtual/virtual.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

static void ignore_progress(struct server *server, json_t *text)
{
    (void)server;
    json_decref(text);
}

static void ignore_stop(struct server *server)
{
    (void)server;
}

static void add_host(struct sim *sim, const struct lab_node *node)
{
    struct sim_host *host = &sim->hosts[node->index];
    *host = (struct sim_host){sim, node, virtual_machine_of(sim->virtual, node), NULL};
    host->ports = xcalloc(host->machine->port_limit, sizeof *host->ports);
    for (size_t i = 0; i < node->end_count; i++)
        for (size_t k = 0; k < node->ends[i]->link->channel_count; k++)
            host->ports[node->ends[i]->ports[k]] = (struct sim_port){node->ends[i], k};
    sim_packets_install(host);
}

static struct sim *simulate(struct lab *lab, struct failure *failure)
{
    static const struct server_handler handler = {.progress = ignore_progress, .stop = ignore_stop};
    if (!lab)
        test_abort(__FILE__, __LINE__, failure->text);
    struct sim *sim = xcalloc(1, sizeof *sim);
    struct supervisor *supervisor = &sim->server.supervisor;
    sim->lab = lab;
    sim->random.state = hash_mix(lab->seed);
    sim->verbose = getenv("ASONLAB_SIM_LOG") != NULL;
    sim->hosts = xcalloc(lab->node_count, sizeof *sim->hosts);
    sim->links = xcalloc(lab->link_count, sizeof *sim->links);
    server_init(&sim->server, &virtual_backend,
                (struct lab_backend_options){.lab = lab, .name = lab->name}, json_object(),
                &handler);
    sim->virtual = virtual_of(supervisor->network);
    sim_requests_install(sim);
    sim_faults_install(sim);
    if (!server_start(&sim->server, failure))
        test_abort(__FILE__, __LINE__, failure->text);
    supervisor->out = "."; /* no file has been opened, and from now on it is only named */
    for (size_t i = 0; i < lab->node_count; i++)
        add_host(sim, &lab->nodes[i]);
    return sim;
}

struct sim *sim_create(json_t *document, uint64_t seed)
{
    char setting[32];
    snprintf(setting, sizeof setting, "seed=%" PRIu64, seed);
    test_context("(seed %" PRIu64 ")", seed);
    struct failure failure;
    struct lab *lab = lab_from_json(document, "sim", (const char *[]){setting, NULL}, &failure);
    json_decref(document);
    return simulate(lab, &failure);
}

struct sim *sim_load(const char *shipped_lab, uint64_t seed, const char *const *overrides)
{
    char setting[32];
    snprintf(setting, sizeof setting, "seed=%" PRIu64, seed);
    test_context("(%s, seed %" PRIu64 ")", shipped_lab, seed);
    const char *all[32] = {setting};
    for (size_t i = 0; overrides && overrides[i] && i + 2 < ARRAY_SIZE(all); i++)
        all[i + 1] = overrides[i];
    struct failure failure;
    return simulate(lab_load(shipped_lab, all, &failure), &failure);
}

/* With its nodes dead, all that the supervisor has begun must come to an end by itself. */
static void wind_down(struct sim *sim)
{
    struct supervisor *supervisor = &sim->server.supervisor;
    struct timer_queue *clock = &sim->virtual->network.timers;
    sim->observe = NULL;
    sim->verbose = false;
    lab_requests_abandon(supervisor, &sim->requester);
    for (size_t i = 0; i < sim->lab->node_count; i++) {
        struct node_process *process = &supervisor->processes[i];
        if (process->state == PROCESS_UP)
            virtual_backend.kill_node(supervisor->network, process->node);
        process->state = PROCESS_KILLED;
    }
    while (clock->count)
        timer_queue_run(clock, timer_queue_next(clock));
    test_check(!supervisor->requests, __FILE__, __LINE__, "a request was never answered");
}

void sim_destroy(struct sim *sim)
{
    if (!sim)
        return;
    wind_down(sim);
    server_free(&sim->server);
    virtual_destroy(&sim->virtual->network);
    for (size_t i = 0; i < sim->lab->node_count; i++)
        free(sim->hosts[i].ports);
    sim_audit_free(sim->audit);
    json_decref(sim->events);
    json_decref(sim->replies);
    buffer_free(&sim->text);
    lab_free(sim->lab);
    free(sim->links);
    free(sim->hosts);
    free(sim);
}

struct sim_host *sim_host_of(struct platform *platform)
{
    const struct virtual_node *own = machine_of(platform)->context;
    struct sim *sim = CONTAINER_OF(own->virtual->network.options.context, struct sim, server);
    return &sim->hosts[own->node->index];
}

const struct lab *sim_lab(const struct sim *sim)
{
    return sim->lab;
}

struct sim_host *sim_host_named(const struct sim *sim, const char *name)
{
    const struct lab_node *node = lab_find_node(sim->lab, name);
    if (!node)
        test_abort(__FILE__, __LINE__, "the lab has no such node");
    return &sim->hosts[node->index];
}

struct node *sim_node(const struct sim *sim, const char *name)
{
    return sim_host_named(sim, name)->machine->node;
}

uint32_t sim_address(const struct sim *sim, const char *name)
{
    return sim_host_named(sim, name)->lab->address;
}

struct random *sim_random(struct sim *sim)
{
    return &sim->random;
}

const struct lab_link *sim_link(const struct sim *sim, const char *a, const char *b)
{
    const struct lab_node *near = sim_host_named(sim, a)->lab, *far = sim_host_named(sim, b)->lab;
    const struct lab_link *first = NULL;
    for (size_t i = 0; i < near->end_count; i++)
        if (near->ends[i]->far->node == far && (!first || near->ends[i]->link < first))
            first = near->ends[i]->link;
    if (!first)
        test_abort(__FILE__, __LINE__, "the lab has no such link");
    return first;
}

usec_t sim_now(const struct sim *sim)
{
    return sim->virtual->network.timers.now;
}

/* A test may call into a node between runs: the node must know the time, and be woken after. */
static void visit_nodes(struct sim *sim)
{
    for (size_t i = 0; i < sim->lab->node_count; i++) {
        process_enter(sim->hosts[i].machine);
        process_leave(sim->hosts[i].machine);
    }
}

bool sim_run_until(struct sim *sim, bool (*reached)(struct sim *sim, void *context), void *context,
                   usec_t limit)
{
    struct timer_queue *clock = &sim->virtual->network.timers;
    usec_t deadline = clock->now + limit, next = 0;
    visit_nodes(sim);
    while (next <= deadline && !(reached && reached(sim, context))) {
        next = timer_queue_next(clock);
        timer_queue_run(clock, MAX(clock->now, MIN(next, deadline)));
        if (sim->audit)
            sim_audit_instant(sim);
    }
    visit_nodes(sim);
    return next <= deadline;
}

void sim_run(struct sim *sim, usec_t duration)
{
    sim_run_until(sim, NULL, NULL, duration);
}
