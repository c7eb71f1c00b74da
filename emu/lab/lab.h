/* A lab file, read, validated and completed with everything that the launcher assigns. */
#ifndef EMU_LAB_LAB_H
#define EMU_LAB_LAB_H

#include "lib/failure.h"
#include "lib/vocabulary.h"

#include <jansson.h>
#include <stdint.h>

/* Each `json` member below is that object's entry in lab.json, and owns its strings. */

struct lab_domain {
    const char *name;
    enum model model;
    enum routing routing;
    enum switching switching;
    enum reachability reachability;
    uint32_t as;
    json_t *json;
};

struct lab_terminal {
    uint32_t port;
    char interface[16];
};

struct lab_node {
    size_t index;
    const char *name;
    enum role role;
    const struct lab_domain *domain;
    uint32_t address;
    bool converts;
    struct lab_end **ends; /* by interface id, from index 0 */
    size_t end_count;
    struct lab_terminal *terminals; /* a P node has one for each of its data links */
    size_t terminal_count;
    json_t *json;
};

/* One end of a link. A node's ports, terminals and fibres have distinct numbers below 65,000. */
struct lab_end {
    struct lab_link *link;
    struct lab_node *node;
    struct lab_end *far;
    uint32_t interface_id; /* of the IPCC or packet link, from 1 */
    char interface[16];    /* its name in the node's namespace */
    uint32_t address;      /* on that link, which is a /30 */
    uint32_t fibre;        /* the TE link's id; 0 on a packet link */
    uint32_t *ports;       /* one for each of the link's channels, shuffled by the seed */
};

struct lab_impairment {
    double delay_ms, jitter_ms, loss, rate_kbps; /* 0 for none */
};

struct lab_link {
    size_t index;
    const char *name; /* after its ends, and unique in the lab: "a--b", then "a--b#2" */
    struct lab_end ends[2];
    bool is_packet; /* else a fibre with its IPCC */
    enum side side;
    uint32_t *channels; /* rising; none on a packet link */
    size_t channel_count;
    uint32_t metric;
    struct lab_impairment impairment;
    json_t *json;
};

enum lab_tap {
    LAB_TAP_ALL,
    LAB_TAP_CONTROL,
    LAB_TAP_NONE,
};

struct lab {
    char *name; /* the file's, without folder and extension */
    struct lab_domain *domains;
    size_t domain_count;
    struct lab_node *nodes;
    size_t node_count;
    struct lab_link *links;
    size_t link_count;
    uint64_t seed;
    enum lab_tap tap;
    json_t *settings; /* with every default filled in */
    json_t *scenario; /* an array of strings, perhaps empty */
    json_t *json;     /* lab.json: itself a lab file, which gives this same lab */
};

/*
 * Reads a file, or the shipped lab of that name. `overrides` are the KEY=VALUE of `--set`,
 * ended by NULL; it may itself be NULL.
 */
struct lab *lab_load(const char *file_or_name, const char *const *overrides,
                     struct failure *failure);

/* The same from a document, which is borrowed. Messages call it `name`. */
struct lab *lab_from_json(const json_t *document, const char *name, const char *const *overrides,
                          struct failure *failure);

void lab_free(struct lab *lab);

/* These return NULL if there is none. An address is the node's own, or one on its links. */
struct lab_node *lab_find_node(const struct lab *lab, const char *name);
struct lab_node *lab_find_address(const struct lab *lab, uint32_t address);

/* The addresses of the two end interfaces of call number `serial`: a /31 that nothing else has. */
void lab_call_addresses(const struct lab *lab, uint32_t serial, uint32_t addresses[2]);

/* All that this node is told (docs/internals.md), but for "switch" and "restarts". */
json_t *lab_node_config(const struct lab *lab, const struct lab_node *node);

/* Replaces "@" and an address by that node's name, in every string inside `value`. */
void lab_name_nodes(const struct lab *lab, json_t *value);

#endif
