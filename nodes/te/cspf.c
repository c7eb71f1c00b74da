#include "nodes/te/cspf.h"

#include "nodes/te/hierarchy.h"
#include "nodes/te/search.h"

#include <stdlib.h>

enum {
    EFFORT_MAX = 2000000 /* partial paths, for one request */
};

typedef enum cspf_result searcher(struct search_terms *terms, const struct table *banned,
                                  struct cspf_path *paths);

static struct table banned_by(const struct cspf_request *request)
{
    struct table banned = RISK_SET;
    for (size_t i = 0; i < request->exclusion_count; i++) {
        const struct te_resource *exclusion = &request->exclusions[i];
        if (exclusion->router)
            cspf_risk_add(&banned, (struct risk){exclusion->router, exclusion->local_id});
    }
    for (size_t i = 0; i < request->excluded_srlg_count; i++)
        cspf_risk_add(&banned, (struct risk){0, request->excluded_srlgs[i]});
    return banned;
}

static bool would_succeed(searcher *search, struct search_terms *terms, const struct table *banned,
                          enum strictness strictness)
{
    struct cspf_path paths[2] = {0};
    terms->strictness = strictness;
    bool found = search(terms, banned, paths) == CSPF_FOUND;
    cspf_path_free(&paths[0]);
    cspf_path_free(&paths[1]);
    return found;
}

/* A failure is explained by the least that would have to be overlooked for it to succeed. */
static enum cspf_result find_flat(searcher *search, const struct ted *ted,
                                  const struct cspf_request *request, struct cspf_path *paths)
{
    struct table banned = banned_by(request);
    struct search_terms terms = {ted, request, HEED_CONTINUITY, EFFORT_MAX};
    enum cspf_result result = search(&terms, &banned, paths);
    if (result == CSPF_NO_ROUTE) {
        if (would_succeed(search, &terms, &banned, HEED_FULL_LINKS))
            result = CSPF_NO_COMMON_CHANNEL;
        else if (would_succeed(search, &terms, &banned, HEED_NOTHING))
            result = CSPF_NO_FREE_CHANNEL;
    }
    table_free(&banned);
    return result;
}

static enum cspf_result find(searcher *search, const struct ted *ted,
                             const struct cspf_request *request, struct cspf_path *paths,
                             size_t count)
{
    if (!cspf_hierarchy_applies(ted, request))
        return find_flat(search, ted, request, paths);
    struct outlook outlook;
    cspf_outlook_open(&outlook, ted, request);
    enum cspf_result result = find_flat(search, outlook.ted, &outlook.request, paths);
    for (size_t i = 0; i < count; i++)
        cspf_outlook_translate(&outlook, &paths[i]);
    cspf_outlook_close(&outlook);
    return result;
}

enum cspf_result cspf_find(const struct ted *ted, const struct cspf_request *request,
                           struct cspf_path *path)
{
    return find(cspf_search_detour, ted, request, path, 1);
}

enum cspf_result cspf_find_disjoint(const struct ted *ted, const struct cspf_request *request,
                                    struct cspf_path pair[2])
{
    return find(cspf_search_pair, ted, request, pair, 2);
}

void cspf_path_free(struct cspf_path *path)
{
    free(path->hops);
    free(path->loose);
    *path = (struct cspf_path){0};
}
