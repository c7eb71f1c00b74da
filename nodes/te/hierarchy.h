/* Turns a request in a PONNI hierarchy into one on a flat graph, and the answer back again. */
#ifndef NODES_TE_HIERARCHY_H
#define NODES_TE_HIERARCHY_H

#include "nodes/te/cspf.h"

/* The part of the hierarchy that one request may use. It must not be moved while it is open. */
struct outlook {
    struct ted *ted;
    struct cspf_request request;

    /* Private. */
    const struct ted *whole;
    const struct cspf_request *asked;
    unsigned rank_limit;     /* routers of this rank and above lie outside our part */
    size_t first_via, spent; /* the stretch of asked->via that lies inside it */
    uint32_t *via;
    struct cspf_target goal; /* the first loose hop outside it */
};

/* Whether a search needs an outlook at all. */
bool cspf_hierarchy_applies(const struct ted *ted, const struct cspf_request *request);

void cspf_outlook_open(struct outlook *outlook, const struct ted *ted,
                       const struct cspf_request *request);
/* Splits a path that was found in the outlook into strict hops and loose ones. */
void cspf_outlook_translate(const struct outlook *outlook, struct cspf_path *path);
void cspf_outlook_close(struct outlook *outlook);

#endif
