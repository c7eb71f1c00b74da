/* CSPF on small cases, and against a search of every path on seeded graphs. */
#include "lib/random.h"
#include "nodes/te/cspf.h"
#include "tests/support/test.h"

#include <stdlib.h>

enum {
    CHANNELS = 3,
    ALL = (1 << CHANNELS) - 1,
    EDGES_MAX = 16,
    ROUTERS_MAX = 9,
    SRLG_SHIFT = EDGES_MAX, /* risks are a bit for each edge, and then for each SRLG */
};

static struct channel_set channels_of(unsigned mask)
{
    return (struct channel_set){{mask}};
}

static void add_router(struct ted *ted, uint32_t address, bool converts, bool is_p_node)
{
    ted_set_router(ted, &(struct ted_router){
                            .address = address, .converts = converts, .is_p_node = is_p_node});
}

/* Both ends call the link `id`. */
static void add_link(struct ted *ted, uint32_t id, uint32_t a, uint32_t b, uint32_t metric,
                     unsigned mask, uint32_t srlg)
{
    for (int end = 0; end < 2; end++)
        ted_set_link(ted, &(struct ted_link){.router = end ? b : a,
                                             .neighbor = end ? a : b,
                                             .local_id = id,
                                             .remote_id = id,
                                             .metric = metric,
                                             .switching = GMPLS_SWITCHING_LSC,
                                             .srlg_count = srlg != 0,
                                             .srlgs = &srlg,
                                             .free = channels_of(mask)});
}

static struct ted *plain_routers(uint32_t count)
{
    struct ted *ted = ted_create(NULL, NULL);
    for (uint32_t address = 1; address <= count; address++)
        add_router(ted, address, false, false);
    return ted;
}

static struct cspf_request request_for(const struct cspf_target *target)
{
    return (struct cspf_request){
        .source = 1, .targets = target, .target_count = 1, .switching = GMPLS_SWITCHING_LSC};
}

static enum cspf_result outcome(const struct ted *ted, const struct cspf_request *request)
{
    struct cspf_path path;
    enum cspf_result result = cspf_find(ted, request, &path);
    cspf_path_free(&path);
    return result;
}

TEST(cspf, a_failure_says_why)
{
    struct ted *ted = plain_routers(3);
    struct cspf_request request = request_for(&(struct cspf_target){.router = 3});
    add_link(ted, 1, 1, 2, 1, 0x1, 0);
    CHECK_INT(outcome(ted, &request), CSPF_NO_ROUTE);
    add_link(ted, 2, 2, 3, 1, 0x0, 0);
    CHECK_INT(outcome(ted, &request), CSPF_NO_FREE_CHANNEL);
    add_link(ted, 2, 2, 3, 1, 0x2, 0);
    CHECK_INT(outcome(ted, &request), CSPF_NO_COMMON_CHANNEL);
    request.optimistic = true;
    CHECK_INT(outcome(ted, &request), CSPF_FOUND);
    request.optimistic = false;
    add_router(ted, 2, true, false);
    CHECK_INT(outcome(ted, &request), CSPF_FOUND);
    request.switching = GMPLS_SWITCHING_TDM;
    CHECK_INT(outcome(ted, &request), CSPF_NO_ROUTE);
    request.switching = GMPLS_SWITCHING_LSC;
    ted_remove_link(ted, 3, 2);
    CHECK_INT(outcome(ted, &request), CSPF_NO_ROUTE);
    ted_destroy(ted);
}

TEST(cspf, a_pair_is_found_where_the_shortest_path_is_a_trap)
{
    struct ted *ted = plain_routers(4);
    add_link(ted, 1, 1, 2, 1, ALL, 0);
    add_link(ted, 2, 2, 3, 1, ALL, 0);
    add_link(ted, 3, 3, 4, 1, ALL, 0);
    add_link(ted, 4, 1, 3, 5, ALL, 0);
    add_link(ted, 5, 2, 4, 6, ALL, 0);
    struct cspf_request request = request_for(&(struct cspf_target){.router = 4});
    struct cspf_path pair[2];
    REQUIRE(cspf_find_disjoint(ted, &request, pair) == CSPF_FOUND);
    CHECK(pair[0].cost == 6 && pair[1].cost == 7);
    cspf_path_free(&pair[0]);
    cspf_path_free(&pair[1]);

    add_link(ted, 4, 1, 3, 5, ALL, 77);
    add_link(ted, 5, 2, 4, 6, ALL, 77);
    CHECK_INT(cspf_find_disjoint(ted, &request, pair), CSPF_NO_ROUTE);
    ted_destroy(ted);
}

/* A ladder has very many paths, and the one link after it spoils every pair. */
TEST(cspf, a_large_network_stays_within_the_search_limit)
{
    enum {
        LADDER = 752
    };
    struct ted *ted = plain_routers(LADDER + 1);
    uint32_t id = 0;
    for (uint32_t router = 1; router < LADDER; router++) {
        if (router % 2)
            add_link(ted, ++id, router, router + 1, 1, ALL, 0);
        if (router + 2 <= LADDER)
            add_link(ted, ++id, router, router + 2, 1, ALL, 0);
    }
    add_link(ted, ++id, LADDER, LADDER + 1, 1, ALL, 0);
    struct cspf_target target = {.router = LADDER};
    struct cspf_request request = request_for(&target);
    struct cspf_path pair[2];
    CHECK_INT(cspf_find_disjoint(ted, &request, pair), CSPF_FOUND);
    cspf_path_free(&pair[0]);
    cspf_path_free(&pair[1]);
    target.router = LADDER + 1;
    CHECK_INT(cspf_find_disjoint(ted, &request, pair), CSPF_NO_ROUTE);
    ted_destroy(ted);
}

/* Each trap doubles the ways to choose a first path, and the bridge spoils them all. */
TEST(cspf, a_bridge_is_seen_behind_a_row_of_traps)
{
    enum {
        TRAPS = 30,
        LAST = 2 + 3 * TRAPS
    };
    struct ted *ted = plain_routers(LAST);
    uint32_t id = 0;
    for (uint32_t first = 2; first < LAST; first += 3) {
        for (uint32_t i = 0; i < 3; i++)
            add_link(ted, ++id, first + i, first + i + 1, 1, ALL, 0);
        add_link(ted, ++id, first, first + 2, 5, ALL, 0);
        add_link(ted, ++id, first + 1, first + 3, 5, ALL, 0);
    }
    add_link(ted, ++id, 1, 2, 1, ALL, 0);
    struct cspf_request request = request_for(&(struct cspf_target){.router = LAST});
    struct cspf_path pair[2];
    CHECK_INT(cspf_find_disjoint(ted, &request, pair), CSPF_NO_ROUTE);
    add_link(ted, ++id, 1, 2, 1, ALL, 0);
    CHECK_INT(cspf_find_disjoint(ted, &request, pair), CSPF_FOUND);
    cspf_path_free(&pair[0]);
    cspf_path_free(&pair[1]);
    ted_destroy(ted);
}

struct answer {
    uint64_t cost;
    uint32_t risks;
    size_t target;
    bool passes_vias;
};

struct puzzle {
    struct ted *ted;
    struct cspf_request request;
    struct cspf_target targets[2];
    struct channel_set leaving, arriving;
    struct te_resource exclusion;
    uint32_t via[2], srlg;

    struct answer *routes; /* every path that meets the request */
    size_t route_count, route_capacity;
};

static void make_puzzle(struct puzzle *puzzle, uint64_t seed)
{
    struct random chance = {seed}, *random = &chance;
    uint32_t count = 4 + random_below(random, ROUTERS_MAX - 3);
    *puzzle = (struct puzzle){.ted = ted_create(NULL, NULL)};
    for (uint32_t router = 1; router <= count; router++)
        add_router(puzzle->ted, router, random_chance(random, 0.25), random_chance(random, 0.12));
    for (uint32_t id = 1; id < EDGES_MAX; id++) {
        uint32_t a = 1 + random_below(random, count), b = 1 + random_below(random, count);
        if (a != b)
            add_link(puzzle->ted, id, a, b, random_below(random, 6), random_below(random, ALL + 1),
                     random_chance(random, 0.3) ? 1 + random_below(random, 3) : 0);
    }
    for (size_t i = 0; i < 2; i++) {
        puzzle->targets[i].router = 1 + random_below(random, count);
        puzzle->targets[i].cost = random_below(random, 4);
        puzzle->via[i] =
            (i ? puzzle->via[0] + random_below(random, 2) : random_u64(random)) % count + 1;
    }
    puzzle->leaving = channels_of(1 + random_below(random, ALL));
    puzzle->arriving = channels_of(1 + random_below(random, ALL));
    puzzle->targets[0].channels = random_chance(random, 0.3) ? &puzzle->arriving : NULL;
    puzzle->exclusion.router = 2 + random_below(random, count - 1);
    const struct ted_link *link = ted_next_link(puzzle->ted, puzzle->exclusion.router, NULL);
    puzzle->exclusion.local_id = link && random_chance(random, 0.5) ? link->local_id : 0;
    puzzle->srlg = 1;

    struct cspf_request *request = &puzzle->request;
    *request = request_for(puzzle->targets);
    request->target_count = 1 + random_below(random, 2);
    request->channels = random_chance(random, 0.3) ? &puzzle->leaving : NULL;
    request->via = puzzle->via;
    request->via_count = random_chance(random, 0.4) ? 1 + random_below(random, 2) : 0;
    request->exclusions = &puzzle->exclusion;
    request->exclusion_count = random_chance(random, 0.3);
    request->excluded_srlgs = &puzzle->srlg;
    request->excluded_srlg_count = random_chance(random, 0.2);
}

static uint32_t risks_of(const struct ted_link *link)
{
    return 1U << link->local_id | (link->srlg_count ? 1U << (SRLG_SHIFT + link->srlgs[0]) : 0);
}

static bool is_excluded(const struct puzzle *puzzle, const struct ted_link *link)
{
    const struct te_resource *exclusion = &puzzle->exclusion;
    if (puzzle->request.excluded_srlg_count && link->srlg_count && link->srlgs[0] == puzzle->srlg)
        return true;
    return puzzle->request.exclusion_count &&
           (exclusion->local_id ? link->local_id == exclusion->local_id
                                : link->neighbor == exclusion->router);
}

static void list_routes(struct puzzle *puzzle, const struct ted_router *before, uint32_t address,
                        uint32_t visited, size_t vias, unsigned mask, struct answer route)
{
    const struct cspf_request *request = &puzzle->request;
    const struct ted_router *here = ted_find_router(puzzle->ted, address);
    vias += vias < request->via_count && request->via[vias] == address;
    for (route.target = 0; route.target < request->target_count; route.target++) {
        const struct cspf_target *target = &request->targets[route.target];
        if (target->router != address || (target->channels && !(target->channels->words[0] & mask)))
            continue;
        puzzle->routes =
            xgrow(puzzle->routes, puzzle->route_count, &puzzle->route_capacity, sizeof route);
        route.passes_vias = vias == request->via_count;
        puzzle->routes[puzzle->route_count] = route;
        puzzle->routes[puzzle->route_count++].cost += target->cost;
    }
    if (before && here->is_p_node)
        return;
    for (const struct ted_link *link = NULL; (link = ted_next_link(puzzle->ted, address, link));) {
        bool retune = before && (here->converts || before->is_p_node ||
                                 ted_find_router(puzzle->ted, link->neighbor)->is_p_node);
        unsigned onward = (retune ? ALL : mask) & link->free.words[0];
        if (onward && !(visited >> link->neighbor & 1) && !is_excluded(puzzle, link))
            list_routes(puzzle, here, link->neighbor, visited | 1U << link->neighbor, vias, onward,
                        (struct answer){.cost = route.cost + link->metric,
                                        .risks = route.risks | risks_of(link)});
    }
}

static void solve_by_brute_force(struct puzzle *puzzle, uint32_t seed)
{
    test_context("seed %u", seed);
    make_puzzle(puzzle, seed);
    unsigned mask = puzzle->request.channels ? puzzle->leaving.words[0] : ALL;
    list_routes(puzzle, NULL, 1, 1U << 1, 0, mask, (struct answer){0});
}

/* Checks that the path is one of the puzzle's routes, on channels that are free. */
static uint32_t check_path(const struct puzzle *puzzle, const struct cspf_path *path, bool bound)
{
    uint32_t risks = 0, router = 1;
    for (size_t i = 0; i < path->hop_count; router = path->hops[i++].neighbor) {
        const struct cspf_hop *hop = &path->hops[i];
        const struct ted_link *link = ted_find_link(puzzle->ted, router, hop->local_id);
        REQUIRE(link != NULL);
        CHECK(hop->channels.words[0] && !(hop->channels.words[0] & ~link->free.words[0]));
        risks |= risks_of(link);
    }
    bool listed = false;
    for (size_t i = 0; i < puzzle->route_count; i++)
        listed |= puzzle->routes[i].risks == risks && puzzle->routes[i].cost == path->cost &&
                  puzzle->routes[i].target == path->target &&
                  (puzzle->routes[i].passes_vias || !bound);
    CHECK(listed);
    return risks;
}

TEST(cspf, finds_the_cheapest_path_that_brute_force_finds)
{
    for (uint32_t i = 0; i < test_seed_count(3000); i++) {
        struct puzzle puzzle;
        solve_by_brute_force(&puzzle, test_first_seed() + i);
        struct cspf_path path;
        bool found = cspf_find(puzzle.ted, &puzzle.request, &path) == CSPF_FOUND;
        bool exists = false;
        for (size_t r = 0; r < puzzle.route_count; r++) {
            exists |= puzzle.routes[r].passes_vias;
            CHECK(!puzzle.routes[r].passes_vias || path.cost <= puzzle.routes[r].cost);
        }
        if (CHECK_INT(found, exists) && found)
            check_path(&puzzle, &path, true);
        cspf_path_free(&path);
        free(puzzle.routes);
        ted_destroy(puzzle.ted);
    }
}

static bool has_pair(const struct puzzle *puzzle)
{
    for (size_t a = 0; a < puzzle->route_count; a++)
        for (size_t b = 0; puzzle->routes[a].passes_vias && b < puzzle->route_count; b++)
            if (puzzle->routes[a].target == puzzle->routes[b].target &&
                !(puzzle->routes[a].risks & puzzle->routes[b].risks))
                return true;
    return false;
}

TEST(cspf, finds_a_disjoint_pair_whenever_brute_force_does)
{
    for (uint32_t i = 0; i < test_seed_count(3000); i++) {
        struct puzzle puzzle;
        solve_by_brute_force(&puzzle, test_first_seed() + i);
        struct cspf_path pair[2];
        bool found = cspf_find_disjoint(puzzle.ted, &puzzle.request, pair) == CSPF_FOUND;
        if (CHECK_INT(found, has_pair(&puzzle)) && found) {
            CHECK(!(check_path(&puzzle, &pair[0], true) & check_path(&puzzle, &pair[1], false)));
            CHECK(pair[0].target == pair[1].target);
            CHECK(puzzle.request.via_count || pair[0].cost <= pair[1].cost);
        }
        cspf_path_free(&pair[0]);
        cspf_path_free(&pair[1]);
        free(puzzle.routes);
        ted_destroy(puzzle.ted);
    }
}
