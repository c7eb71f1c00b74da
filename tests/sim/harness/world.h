/* The simulator's own state, shared by its files. Tests use sim.h alone. */
#ifndef TESTS_SIM_HARNESS_WORLD_H
#define TESTS_SIM_HARNESS_WORLD_H

#include "tests/sim/harness/sim.h"

#define SIM_LINK_DELAY ((usec_t)100)

enum {
    SIM_STALLABLE_MAX = 100 /* in a larger lab the nodes share the sim's own timers */
};

struct sim_link_state {
    usec_t delays[SIM_CONTROL + 1]; /* by plane */
    uint32_t cut_count;             /* of its fibre. A cut takes the light that is on its way */
    uint32_t restarts[2];           /* of the node at each end, while the fibre was cut */
    bool disturbed;                 /* either plane has been cut, or an end killed */
};

struct sim_port {
    const struct lab_end *end; /* NULL for a terminal */
    size_t channel_index;
    struct cross_connect flow;
    bool light_entering, light_leaving;
    usec_t light_due;   /* when its last change of light reaches the far end */
    uint32_t interface; /* the forwarding adjacency on this terminal, or 0 */
    uint32_t address;   /* of this terminal, or 0 */
};

/* A node's machine, which outlives its control process. */
struct sim_host {
    struct platform platform;
    struct timer_queue timers; /* its control process's */
    usec_t stalled_until;
    struct sim *sim;
    const struct lab_node *lab;
    struct node *node; /* NULL while it is killed */
    uint32_t restarts;
    struct sim_port *ports; /* by port number */
    size_t port_limit;
    usec_t answers_due; /* when the last thing that its switch has told it arrives */
    struct route *routes;
    size_t route_count, route_capacity;
};

struct sim {
    struct lab *lab;
    struct timer_queue timers;
    struct random random;
    bool verbose;
    struct sim_host *hosts;       /* by node index */
    enum sim_plane *cuts;         /* by link index */
    struct sim_link_state *links; /* likewise */
    bool *touched;                /* likewise: cut or mended since the lab last converged */
    double loss;
    usec_t jitter;
    double late_light_chance;
    usec_t light_lateness, switch_lateness;
    bool (*observe)(void *context, const struct sim_packet *packet);
    void *observer;

    struct sim_job *jobs;
    struct sim_stream *streams;
    json_t *events, *replies;
    uint32_t last_request, call_serial;
    struct buffer text;
};

static inline struct sim_host *sim_host_of(struct platform *platform)
{
    return CONTAINER_OF(platform, struct sim_host, platform);
}

struct sim_host *sim_host_named(const struct sim *sim, const char *name);

static inline struct sim_host *sim_far_host(const struct sim *sim, const struct lab_end *end)
{
    return &sim->hosts[end->far->node->index];
}

static inline usec_t sim_link_delay(const struct sim *sim, const struct lab_link *link,
                                    enum sim_plane plane)
{
    return SIM_LINK_DELAY + sim->links[link->index].delays[plane];
}

/* How much longer the host's control process is kept off the processor. */
static inline usec_t sim_stall_left(const struct sim_host *host)
{
    return host->stalled_until > sim_now(host->sim) ? host->stalled_until - sim_now(host->sim) : 0;
}

/*
 * Calls `run` later on a copy of `data`. With `same_process`, it waits while the host's control
 * process is stalled, and is dropped if that ends first.
 */
void sim_later(struct sim_host *host, usec_t delay, bool same_process,
               void (*run)(struct sim_host *host, void *data), const void *data, size_t size);

/* The way that an IP packet takes. */
struct sim_journey {
    struct sim_host *host; /* where it ends; NULL if it never arrives */
    uint32_t interface;    /* on which it arrives */
    bool left;             /* the sender had a route */
    usec_t delay;
    double survival;
};
struct sim_journey sim_travel(struct sim_host *from, uint32_t interface, uint32_t destination,
                              uint8_t ttl);

/* Follows frames from a terminal through the switches. Returns how many reach a terminal. */
struct sim_arrival {
    struct sim_host *host;
    uint32_t port;
};
size_t sim_follow(const struct sim_host *from, uint32_t port, struct sim_arrival *first,
                  struct buffer *route);

/* Each file provides its share of the platform. */
void sim_packets_install(struct platform *platform);
void sim_streams_install(struct platform *platform);
void sim_plant_install(struct sim_host *host);
void sim_requests_install(struct platform *platform);

void sim_streams_abandon(struct sim_host *host);
void sim_streams_free(struct sim *sim);

#endif
