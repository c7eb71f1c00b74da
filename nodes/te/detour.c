/*
 * The search after a crankback from inside a logical node. What blocked the path is hidden. Most
 * likely it was the crossing itself, the hop in and the hop out, and no path that makes it will do.
 * But the cause may lie further back, in a wavelength or in the choice of a border node. So when
 * nothing else is left, any path is tried that does not repeat a dead end whole.
 */
#include "nodes/te/search.h"

#include <stdint.h>

enum {
    CROSSING_HOPS = 2,
    LAST_RESORTS_MAX = 12, /* dead ends, after which the second kind of path is not sought */
};

static bool takes(const struct cspf_path *path, const struct cspf_hop *hop)
{
    for (size_t i = 0; i < path->hop_count; i++)
        if (path->hops[i].router == hop->router && path->hops[i].local_id == hop->local_id)
            return true;
    return false;
}

/* A dead end whose last `length` hops the path all takes, from `*first` on; or NULL. */
static const struct cspf_path *repeated_end(const struct cspf_request *request,
                                            const struct cspf_path *path, size_t length,
                                            size_t *first)
{
    for (size_t i = 0; i < request->dead_end_count; i++) {
        const struct cspf_path *end = &request->dead_ends[i];
        size_t hop = *first = end->planned_count > length ? end->planned_count - length : 0;
        while (hop < end->planned_count && takes(path, &end->hops[hop]))
            hop++;
        if (hop == end->planned_count)
            return end;
    }
    return NULL;
}

/* A path that avoids a dead end gives up one of its hops, so each is left out in turn. */
static enum cspf_result search_around(struct search_terms *terms, const struct table *banned,
                                      size_t length, struct cspf_path *path)
{
    enum cspf_result result = cspf_search_path(terms, banned, path);
    size_t hop;
    const struct cspf_path *end = repeated_end(terms->request, path, length, &hop);
    if (result != CSPF_FOUND || !end)
        return result;
    cspf_path_free(path);
    for (result = CSPF_NO_ROUTE; hop < end->planned_count; hop++) {
        struct table more = table_copy(banned);
        struct cspf_path other;
        table_put(&more, end->hops[hop].router, end->hops[hop].local_id);
        if (search_around(terms, &more, length, &other) == CSPF_FOUND &&
            (result != CSPF_FOUND || other.cost < path->cost)) {
            cspf_path_free(path);
            *path = other;
            result = CSPF_FOUND;
        } else {
            cspf_path_free(&other);
        }
        table_free(&more);
    }
    return result;
}

enum cspf_result cspf_search_detour(struct search_terms *terms, const struct table *banned,
                                    struct cspf_path *path)
{
    size_t count = terms->request->dead_end_count;
    enum cspf_result result = search_around(terms, banned, CROSSING_HOPS, path);
    if (result == CSPF_NO_ROUTE && count > 0 && count <= LAST_RESORTS_MAX)
        result = search_around(terms, banned, SIZE_MAX, path);
    return result;
}
