/*
 * The AS paths that a source tries. The first is BGP's best. The others are computed from the
 * same table, in which each OBGP gateway's own route lists the ASes next to it.
 */
#ifndef NODES_OBGP_PATHS_H
#define NODES_OBGP_PATHS_H

#include "lib/wire/obgp/obgp.h"
#include "nodes/te/table.h"

/* A map is a table of directed links between ASes. A zeroed one is empty. */
struct as_link {
    uint32_t from, to;
};

void obgp_as_map_add(struct table *map, uint32_t from, uint32_t to);
bool obgp_as_map_has_path(const struct table *map, const struct obgp_path *path);

/* What one call has learned from its failures. A zeroed search knows nothing. */
struct path_search {
    struct table closed;       /* links that no path may use */
    struct obgp_path *blocked; /* beginnings that no path may have */
    size_t blocked_count, blocked_capacity;
};

/* `path` failed on the link that leaves its AS number `hop`; by that link alone if `for_all`. */
void obgp_path_search_block(struct path_search *search, const struct obgp_path *path, size_t hop,
                            bool for_all);
void obgp_path_search_free(struct path_search *search);

/* The shortest path with no blocked beginning and no closed link (after Yen). */
bool obgp_path_find(const struct table *map, const struct path_search *search, uint32_t source,
                    uint32_t destination, struct obgp_path *path);

/* A path through `via`, in order, that shares no transit AS and no link with `other`, if given. */
bool obgp_path_find_via(const struct table *map, const struct path_search *search, uint32_t source,
                        const struct obgp_path *via, uint32_t destination,
                        const struct obgp_path *other, struct obgp_path *path);

/* Two paths with no transit AS in common, whenever there are two; the shorter first (Bhandari). */
bool obgp_path_find_pair(const struct table *map, const struct path_search *search, uint32_t source,
                         uint32_t destination, struct obgp_path pair[2]);

#endif
