/* What a node is told when it starts: its own equipment and settings, and nothing else. */
#ifndef NODES_CORE_CONFIG_H
#define NODES_CORE_CONFIG_H

#include "lib/failure.h"
#include "lib/timer.h"
#include "lib/vocabulary.h"
#include "lib/wire/gmpls.h"

#include <jansson.h>

struct bgp_peer_config {
    uint32_t address;       /* on the shared link for eBGP; the peer's own address for iBGP */
    uint32_t local_address; /* ours, likewise */
    uint32_t as;
};

struct node_config {
    const char *name;
    enum role role;
    uint32_t address; /* its router ID and LMP node ID, and a P node's TNA */
    bool converts;
    uint64_t seed;
    uint32_t restarts; /* how many control processes this node has had before this one */

    const char *domain;
    enum model model;
    enum routing routing;
    enum reachability reachability;
    const struct gmpls_layer *layer;
    uint32_t as;

    enum discovery discovery;
    double time_scale;
    usec_t slack; /* added to a wait for a neighbour, which may be waiting for the processor */

    struct bgp_peer_config *bgp_peers;
    size_t bgp_peer_count;

    /*
     * The whole configuration (docs/internals.md), which owns the strings above. A key that one
     * protocol alone needs is read from here, by that protocol.
     */
    json_t *json;
    const json_t *settings; /* the lab's "settings", with every default filled in */
    const json_t *options;  /* this node's own entry in the lab file */
};

bool node_config_read(struct node_config *config, json_t *json, struct failure *failure);
void node_config_free(struct node_config *config);

#endif
