/*
 * Turns a lab's links into Open vSwitch instances, interfaces and taps, inside the supervisor.
 *
 *   wiring.c   the order in which a lab is wired    layout.c     which instance holds what
 *   devices.c  interfaces and ports                 namespace.c  network namespaces
 *   flows.c    how the links carry and are tapped   line.c       the delay line
 *   faults.c   cuts and impairments, and the light that they take and give back
 *   plant.h    what those share
 */
#ifndef EMU_REAL_WIRING_H
#define EMU_REAL_WIRING_H

#include "emu/lab/lab.h"

#include <event2/event.h>
#include <sys/types.h>

struct wiring;

struct wiring_options {
    const int *namespaces; /* a new network namespace for each node, by index */
    const char *scratch;   /* a short, private path for sockets and databases */
    const char *out;       /* the run's directory: capture.pcapng and logs/ go there */
    struct event_base *base;
};

/*
 * Returns when every link carries and is tapped, and each node's namespace has its loopback,
 * its own address, its interfaces and its terminals, all up and with permanent neighbours.
 */
struct wiring *wiring_create(const struct lab *lab, const struct wiring_options *options,
                             struct failure *failure);

/* The "switch" member of a node's configuration, or NULL for a node without a fibre. */
json_t *wiring_switch_config(const struct wiring *wiring, const struct lab_node *node);

/* The log of the Open vSwitch daemon that had this process id, or NULL if it was not one. */
const char *wiring_daemon_log(const struct wiring *wiring, pid_t pid);

/* Reads from Open vSwitch itself how many flows of calls a node's bridge holds. */
bool wiring_count_call_flows(struct wiring *wiring, const struct lab_node *node, size_t *count,
                             struct failure *failure);

/*
 * Brings the capture up to date. Returns {"packets", "dropped", "data_frames_left_out"}, with a
 * "warning" if the file could not be written, or its checksums may be unfinished.
 */
json_t *wiring_flush_capture(struct wiring *wiring);

/* A link's IPCC is its control plane, and its fibre its data plane. A packet link is both. */
enum wiring_plane {
    WIRING_CONTROL,
    WIRING_DATA,
};

/* Each acts on both directions, returns once the very next frame obeys, and can be repeated. */
bool wiring_set_cut(struct wiring *wiring, const struct lab_link *link, enum wiring_plane plane,
                    bool cut, struct failure *failure);
bool wiring_impair(struct wiring *wiring, const struct lab_link *link, enum wiring_plane plane,
                   const struct lab_impairment *impairment, struct failure *failure);

/* Tells a node's bridge the light of all its fibres again. A node that is starting misses changes.
 */
bool wiring_relight(struct wiring *wiring, const struct lab_node *node, struct failure *failure);

/* The present state of one plane. */
bool wiring_is_cut(const struct wiring *wiring, const struct lab_link *link,
                   enum wiring_plane plane);
struct lab_impairment wiring_impairment(const struct wiring *wiring, const struct lab_link *link,
                                        enum wiring_plane plane);

/* Closes the capture. The daemons end with the supervisor's PID namespace. */
void wiring_destroy(struct wiring *wiring);

#endif
