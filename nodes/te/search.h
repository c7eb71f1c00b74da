/* The search for one path, and those that are built on it. */
#ifndef NODES_TE_SEARCH_H
#define NODES_TE_SEARCH_H

#include "nodes/te/cspf.h"
#include "nodes/te/table.h"

/* What a path can be told to avoid: a router (id 0), a TE link, or an SRLG (router 0). */
struct risk {
    uint32_t router, id;
};

#define RISK_SET TABLE_OF(struct risk, true)

/* How much of the truth about channels a search heeds. */
enum strictness {
    HEED_CONTINUITY,
    HEED_FULL_LINKS,
    HEED_NOTHING,
};

struct search_terms {
    const struct ted *ted;
    const struct cspf_request *request;
    enum strictness strictness;
    size_t effort; /* partial paths that may still be tried; each search uses some up */
};

/*
 * The cheapest path that avoids `banned`, a RISK_SET that stands in for the request's
 * exclusions. The result is CSPF_FOUND, CSPF_NO_ROUTE or CSPF_GAVE_UP.
 */
enum cspf_result cspf_search_path(struct search_terms *terms, const struct table *banned,
                                  struct cspf_path *path);

/* Likewise, for a path that also avoids the request's dead ends. */
enum cspf_result cspf_search_detour(struct search_terms *terms, const struct table *banned,
                                    struct cspf_path *path);

/* Likewise, for two paths that share no risk. */
enum cspf_result cspf_search_pair(struct search_terms *terms, const struct table *banned,
                                  struct cspf_path pair[2]);

#endif
