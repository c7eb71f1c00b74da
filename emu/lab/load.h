/* The steps of loading a lab, private to this folder. Each needs those above it. */
#ifndef EMU_LAB_LOAD_H
#define EMU_LAB_LOAD_H

#include "emu/lab/lab.h"
#include "emu/lab/source.h"

#define PLACE_DOMAIN(lab, domain)                                                                  \
    PLACE_KEY(PLACE_KEY(PLACE_ROOT((lab)->source), "domains"), (domain)->name)
#define PLACE_NODE(lab, node) PLACE_KEY(PLACE_KEY(PLACE_ROOT((lab)->source), "nodes"), (node)->name)
#define PLACE_LINK(lab, link)                                                                      \
    PLACE_INDEX(PLACE_KEY(PLACE_ROOT((lab)->source), "links"), (link)->index)

static inline bool lab_roles_make_packet_link(enum role a, enum role b)
{
    return (a == ROLE_P && b == ROLE_P) || a == ROLE_EXTERNAL || b == ROLE_EXTERNAL;
}

/* The keys of a link that a packet link cannot have. Ended by NULL. */
extern const char *const lab_fibre_keys[];

/* Applies one KEY=VALUE to a document that has passed shape_check(). */
bool lab_override(json_t *document, const char *assignment, struct failure *failure);

/* Makes the domains, nodes and links of `lab->json`, and checks the rules between them. */
bool lab_build_network(struct lab *lab, struct failure *failure);

/* Refuses timers with which no lab could converge. */
bool lab_check_timers(const struct lab *lab, struct failure *failure);

/* These keep what the file gives, choose the rest, and write it into `lab->json`. */
bool lab_assign_as_numbers(struct lab *lab, struct failure *failure);
bool lab_assign_addresses(struct lab *lab, struct failure *failure);
bool lab_assign_ports(struct lab *lab, struct failure *failure);

/* Checks `subnetwork` and `services`, and fills in `lab->subnetworks`. */
bool lab_assign_subnetworks(struct lab *lab, struct failure *failure);

/* The subnetworks around a node, from its own outwards; NULL if their IDs run out of bits. */
json_t *lab_subnetworks_json(const struct lab *lab, const struct lab_node *node);

#endif
