/* The harness's own state, shared by its files. Tests use sim.h alone. */
#ifndef TESTS_SIM_HARNESS_WORLD_H
#define TESTS_SIM_HARNESS_WORLD_H

#include "emu/server/server.h"
#include "emu/virtual/network.h"
#include "nodes/virtual/machine.h"
#include "tests/sim/harness/sim.h"

/* What has befallen a link. */
struct sim_link_state {
    uint32_t cut_count;   /* of its fibre */
    uint32_t restarts[2]; /* of the node at each end, while the fibre was cut */
    bool disturbed;       /* either plane has been cut, or an end killed */
};

/* Where a port is cabled to. */
struct sim_port {
    const struct lab_end *end; /* NULL for a terminal */
    size_t channel_index;
};

struct sim_host {
    struct sim *sim;
    const struct lab_node *lab;
    struct machine *machine;
    struct sim_port *ports; /* by number, up to the machine's limit */
};

struct sim {
    struct lab *lab;
    struct server server;
    struct requester requester;
    struct virtual_network *virtual;
    struct platform platform; /* a machine's own operations, which the harness stands before */
    struct random random;
    bool verbose;
    struct sim_host *hosts;       /* by node index */
    struct sim_link_state *links; /* by link index */

    double loss, late_light_chance;
    usec_t jitter, light_lateness;
    bool (*observe)(void *context, const struct sim_packet *packet);
    void *observer;

    json_t *events, *replies;
    struct buffer text;
    struct sim_audit *audit; /* or NULL */
};

struct sim_host *sim_host_named(const struct sim *sim, const char *name);
struct sim_host *sim_host_of(struct platform *platform);

static inline struct sim_host *sim_far_host(const struct sim *sim, const struct lab_end *end)
{
    return &sim->hosts[end->far->node->index];
}

static inline const struct cross_connect *sim_flow(const struct sim_host *host, uint32_t port)
{
    return &host->machine->ports[port].flow;
}

/* The planes that are cut. */
enum sim_plane sim_cuts(const struct sim *sim, const struct lab_link *link);

/* Each file stands between the lab and what it concerns. */
void sim_packets_install(struct sim_host *host);
void sim_faults_install(struct sim *sim);
void sim_requests_install(struct sim *sim);

void sim_audit_note_event(struct sim_audit *audit, json_t *event);
void sim_audit_instant(struct sim *sim);
void sim_audit_free(struct sim_audit *audit);

#endif
