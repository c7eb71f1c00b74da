#include "tests/sim/harness/world.h"

#include <inttypes.h>
#include <stdalign.h>
#include <stdlib.h>
#include <sys/param.h>
#include <utlist.h>

struct sim_job {
    struct sim_host *host;
    struct timer timer;
    bool same_process;
    void (*run)(struct sim_host *host, void *data);
    struct sim_job *prev, *next;
    alignas(max_align_t) uint8_t data[];
};

static void job_free(struct sim *sim, struct sim_job *job)
{
    timer_stop(&job->timer);
    DL_DELETE(sim->jobs, job);
    free(job);
}

static void job_due(void *context)
{
    struct sim_job *job = context;
    if (job->same_process && sim_stall_left(job->host)) {
        timer_start(&job->timer, sim_stall_left(job->host));
        return;
    }
    job->same_process = false;
    job->run(job->host, job->data);
    job_free(job->host->sim, job);
}

void sim_later(struct sim_host *host, usec_t delay, bool same_process,
               void (*run)(struct sim_host *host, void *data), const void *data, size_t size)
{
    struct sim_job *job = xcalloc(1, sizeof *job + size);
    job->host = host;
    job->same_process = same_process;
    job->run = run;
    if (size)
        memcpy(job->data, data, size);
    timer_init(&job->timer, &host->sim->timers, job_due, job);
    timer_start(&job->timer, delay);
    DL_APPEND(host->sim->jobs, job);
}

static void start_node(struct sim_host *host)
{
    if (host->lab->role == ROLE_EXTERNAL)
        return;
    json_t *config = lab_node_config(host->sim->lab, host->lab);
    json_object_set_new(config, "restarts", json_integer(host->restarts));
    struct failure failure;
    host->node = node_create(config, &host->platform, &failure);
    json_decref(config);
    if (!host->node)
        test_abort(__FILE__, __LINE__, failure.text);
}

static enum sim_plane impaired_planes(const struct lab_link *link)
{
    if (link->is_packet || link->impair == LAB_IMPAIR_BOTH)
        return SIM_BOTH;
    return link->impair == LAB_IMPAIR_CONTROL ? SIM_CONTROL : SIM_DATA;
}

static size_t stallable_count(const struct sim *sim)
{
    return sim->lab->node_count <= SIM_STALLABLE_MAX ? sim->lab->node_count : 0;
}

static struct sim *simulate(struct lab *lab, const struct failure *failure)
{
    if (!lab)
        test_abort(__FILE__, __LINE__, failure->text);
    struct sim *sim = xcalloc(1, sizeof *sim);
    sim->lab = lab;
    sim->random.state = hash_mix(lab->seed);
    sim->verbose = getenv("ASONLAB_SIM_LOG") != NULL;
    sim->timers.now = SECONDS(1);
    sim->hosts = xcalloc(lab->node_count, sizeof *sim->hosts);
    sim->cuts = xcalloc(lab->link_count, sizeof *sim->cuts);
    sim->touched = xcalloc(lab->link_count, sizeof *sim->touched);
    sim->links = xcalloc(lab->link_count, sizeof *sim->links);
    for (const struct lab_link *link = lab->links; link < lab->links + lab->link_count; link++)
        sim_set_delay(sim, link, impaired_planes(link), MILLISECONDS(link->impairment.delay_ms));
    sim->events = json_array();
    sim->replies = json_array();
    for (size_t i = 0; i < lab->node_count; i++) {
        struct sim_host *host = &sim->hosts[i];
        host->sim = sim;
        host->lab = &lab->nodes[i];
        host->timers.now = sim->timers.now;
        host->platform.timers = stallable_count(sim) ? &host->timers : &sim->timers;
        sim_packets_install(&host->platform);
        sim_streams_install(&host->platform);
        sim_requests_install(&host->platform);
        sim_plant_install(host);
        start_node(host);
    }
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

void sim_destroy(struct sim *sim)
{
    if (!sim)
        return;
    for (size_t i = 0; i < sim->lab->node_count; i++)
        node_destroy(sim->hosts[i].node);
    sim_streams_free(sim);
    while (sim->jobs)
        job_free(sim, sim->jobs);
    size_t timers = sim->timers.count;
    for (size_t i = 0; i < sim->lab->node_count; i++) {
        timers += sim->hosts[i].timers.count;
        timer_queue_free(&sim->hosts[i].timers);
        free(sim->hosts[i].ports);
        free(sim->hosts[i].routes);
    }
    test_check(timers == 0, __FILE__, __LINE__, "%zu timers outlived their nodes", timers);
    timer_queue_free(&sim->timers);
    json_decref(sim->events);
    json_decref(sim->replies);
    buffer_free(&sim->text);
    lab_free(sim->lab);
    free(sim->cuts);
    free(sim->links);
    free(sim->touched);
    free(sim->hosts);
    free(sim);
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
    return sim_host_named(sim, name)->node;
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
    return sim->timers.now;
}

static usec_t next_instant(const struct sim *sim)
{
    usec_t next = timer_queue_next(&sim->timers);
    for (const struct sim_host *host = sim->hosts; host < sim->hosts + stallable_count(sim); host++)
        next = MIN(next, MAX(timer_queue_next(&host->timers), host->stalled_until));
    return next;
}

/* As on a real lab, a node reads what has arrived before it runs its timers. */
static void run_instant(struct sim *sim, usec_t now)
{
    struct sim_host *end = sim->hosts + stallable_count(sim);
    for (struct sim_host *host = sim->hosts; host < end; host++)
        host->timers.now = now;
    timer_queue_run(&sim->timers, now);
    for (struct sim_host *host = sim->hosts; host < end; host++)
        if (host->stalled_until <= now)
            timer_queue_run(&host->timers, now);
}

bool sim_run_until(struct sim *sim, bool (*reached)(struct sim *sim, void *context), void *context,
                   usec_t limit)
{
    usec_t deadline = sim->timers.now + limit;
    while (!reached || !reached(sim, context)) {
        usec_t next = next_instant(sim);
        run_instant(sim, MIN(next, deadline));
        if (next > deadline)
            return false;
    }
    return true;
}

void sim_stall(struct sim *sim, const char *name, usec_t duration)
{
    struct sim_host *host = sim_host_named(sim, name);
    REQUIRE(stallable_count(sim));
    if (host->node && host->stalled_until < sim_now(sim))
        host->stalled_until = sim_now(sim) + duration;
}

void sim_set_delay(struct sim *sim, const struct lab_link *link, enum sim_plane planes,
                   usec_t delay)
{
    for (enum sim_plane plane = SIM_DATA; plane <= SIM_CONTROL; plane++)
        if (planes & plane)
            sim->links[link->index].delays[plane] = delay;
}

void sim_run(struct sim *sim, usec_t duration)
{
    sim_run_until(sim, NULL, NULL, duration);
}

void sim_kill(struct sim *sim, const char *name)
{
    struct sim_host *host = sim_host_named(sim, name);
    node_destroy(host->node);
    host->node = NULL;
    host->stalled_until = 0;
    for (size_t i = 0; i < host->lab->end_count; i++)
        sim->links[host->lab->ends[i]->link->index].disturbed = true;
    sim_streams_abandon(host);
    struct sim_job *job, *next;
    DL_FOREACH_SAFE(sim->jobs, job, next)
        if (job->host == host && job->same_process)
            job_free(sim, job);
    for (size_t port = 0; port < host->port_limit; port++)
        host->ports[port].interface = 0;
}

void sim_restart(struct sim *sim, const char *name)
{
    struct sim_host *host = sim_host_named(sim, name);
    sim_kill(sim, name);
    host->restarts++;
    for (size_t i = 0; i < host->lab->end_count; i++) {
        const struct lab_end *end = host->lab->ends[i];
        sim->links[end->link->index].restarts[end - end->link->ends] +=
            sim->cuts[end->link->index] & SIM_DATA;
    }
    host->route_count = 0;
    start_node(host);
}
