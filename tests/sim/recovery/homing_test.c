/* 1+1 protection of the access links of multi-homed clients, in each model. */
#include "lib/wire/rsvp/parts.h"
#include "tests/sim/harness/one_call.h"

#include <stdlib.h>

enum {
    BLIND_MODELS = 2 /* the first of `models`: their clients take no part in routing */
};

#define LADDER "pa t1 t2 t3 t4 pb"
#define LADDER_LINKS "pa-t1{'metric':3} pa-t2 t1-t3 t2-t4 t1-t2 t3-t4 t3-pb t4-pb"

static const char *const ladder_rails[][2] = {{"pa", "t2"}, {"t3", "pb"}, {"t2", "t4"},
                                              {"pa", "t1"}, {"t4", "pb"}, {"t1", "t3"}};

static size_t legs_from(struct sim *sim, const char *node)
{
    return json_array_size(json_object_get(sketch_describe(sim, node, "c"), "hops"));
}

TEST(homing, both_clients_protect_their_access_links)
{
    const char *const links[][2] = {{"pa", "t1"}, {"t2", "pb"}, {"t1", "pb"}, {"pa", "t2"}};
    for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
        survive_each(one_domain(models[i], "pa t1 t2 pb", "pa-t1 pa-t2 t1-pb t2-pb t1-t2", PROTECT),
                     links, ARRAY_SIZE(links));
        struct sim *sim = one_domain(models[i], LADDER, LADDER_LINKS, PROTECT);
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t2 t4 pb");
        survive_each(sim, ladder_rails, ARRAY_SIZE(ladder_rails));
    }
}

TEST(homing, one_client_alone_may_be_multi_homed)
{
    const char *const from_a[][2] = {{"pa", "t1"}, {"t1", "t2"}, {"pa", "t2"}};
    const char *const to_b[][2] = {{"t1", "pb"}, {"t1", "t2"}, {"t2", "pb"}};
    for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
        survive_each(one_domain(models[i], "pa t1 t2 pb", "pa-t1 pa-t2 t1-t2 t2-pb", PROTECT),
                     from_a, ARRAY_SIZE(from_a));
        survive_each(one_domain(models[i], "pa t1 t2 pb", "pa-t1 t1-t2 t1-pb t2-pb", PROTECT), to_b,
                     ARRAY_SIZE(to_b));
    }
}

TEST(homing, two_fibres_to_one_cross_connect_are_a_pair)
{
    const char *const links[][2] = {{"pa", "t1"}, {"t2", "pb"}};
    for (size_t i = 0; i < ARRAY_SIZE(models); i++)
        survive_each(one_domain(models[i], "pa t1 t2 pb", "pa-t1 pa-t1 t1-t2 t2-pb t2-pb", PROTECT),
                     links, ARRAY_SIZE(links));
}

TEST(homing, the_client_is_led_to_the_two_links_that_share_no_risk)
{
    for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
        struct sim *sim = one_domain(models[i], "pa t1 t2 t3 t4 pb",
                                     "pa-t1{'srlg':[1]} pa-t2{'srlg':[2]} pa-t3{'metric':9} "
                                     "t1-t4{'srlg':[2]} t2-t4{'metric':2} t3-t4 t4-pb",
                                     PROTECT);
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t4 pb");
        cut(sim, "t1", "t4", SIM_BOTH);
        cut(sim, "pa", "t2", SIM_BOTH);
        CHECK(carries_within(sim, MILLISECONDS(13)));
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t3 t4 pb");
        mend(sim, "t1", "t4");
        sketch_finish(sim, "c");
    }
}

TEST(homing, access_links_that_share_a_risk_leave_the_rest_protected)
{
    const char *const links[][2] = {{"t1", "t3"}, {"t2", "t3"}};
    for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
        struct sim *sim =
            one_domain(models[i], "pa t1 t2 t3 pb",
                       "pa-t1{'srlg':[1]} pa-t2{'srlg':[1]} t1-t2 t1-t3 t2-t3 t3-pb", PROTECT);
        CHECK(legs_from(sim, "pa") == 1);
        survive_each(sim, links, ARRAY_SIZE(links));
    }
}

TEST(homing, waypoints_and_the_egress_channel_hold)
{
    for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
        struct sim *sim = one_domain(models[i], LADDER, LADDER_LINKS,
                                     "{'protect': true, 'via': ['t1', 't3'], 'egress_channel': 2}");
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t3 pb");
        CHECK(sketch_channel(sim, "t3", "c") == 2 && sketch_channel(sim, "t4", "c") == 2);
        survive_each(sim, ladder_rails, ARRAY_SIZE(ladder_rails));
    }
}

/* "t2" cannot convert, so the wavelength that comes from "t1" must be the one that goes on. */
TEST(homing, a_merge_with_an_access_link_keeps_wavelength_continuity)
{
    for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
        struct sim *sim = one_domain(
            models[i], "pa t1 t2 t3 pb",
            "pa-t1 pa-t2 t1-t2{'wavelengths':[2,3]} t2-t3{'wavelengths':[1,3]} t3-pb", PROTECT);
        CHECK(legs_from(sim, "pa") == 2);
        CHECK(sketch_channel(sim, "t1", "c") == 3 && sketch_channel(sim, "t2", "c") == 3);
        sketch_finish(sim, "c");
    }
}

/*
 * Only "t1" knows that its link to "t3" is full, and would go by "t5" while "t2" goes to "t4".
 * "t2" takes the working route to be "t1 t3", and goes by "t5", whose link has the same risk.
 */
TEST(homing, halves_of_different_pairs_are_not_accepted)
{
    for (size_t i = 0; i < BLIND_MODELS; i++) {
        char domain[64];
        snprintf(domain, sizeof domain, "%s: pa pc t1 t2 t3 t4 t5 pb pd", models[i]);
        struct sim *sim = sketch(domain,
                                 "pa-t1 pa-t2 pc-t1 t1-t3{'channels':1} t1-t5 t2-t5{'metric':2} "
                                 "t5-t3 t2-t4{'metric':9} t4-t3 t3-pb t3-pd",
                                 1);
        drop_routing(sim);
        sketch_call(sim, "other", "pc", "pd", NULL);
        sim_run(sim, MILLISECONDS(100));
        uint32_t request = sim_call_begin(sim, "c", "pa", "pb", test_json(PROTECT));
        sim_run(sim, MILLISECONDS(20));
        CHECK(sim_counter(sim, "pa", "rsvp.pair_mismatches") > 0 && !sim_reply(sim, request));
        sim_observe(sim, NULL, NULL);
        CHECK(!json_object_get(sim_await(sim, request), "error"));
        CHECK(sim_call_del(sim, "other"));
        sim_run(sim, MILLISECONDS(100));
        survive_each(sim, (const char *const[][2]){{"t5", "t3"}}, 1);
    }
}

static bool check_nothing_is_shown(void *context, const struct sim_packet *packet)
{
    struct rsvp_message message;
    if (packet->datagram->ip_protocol != RSVP_IP_PROTOCOL || !packet->to ||
        packet->to->role != ROLE_P || rsvp_decode(packet->datagram->payload, &message))
        return true;
    const struct cursor routes[] = {message.explicit_route, message.record_route};
    for (size_t i = 0; i < ARRAY_SIZE(routes); i++) {
        struct cursor route = routes[i];
        for (struct rsvp_subobject hop; rsvp_route_next(&route, &hop); ++*(size_t *)context)
            CHECK(hop.address == packet->to->address || hop.address == packet->from->address);
    }
    return true;
}

TEST(homing, a_client_still_sees_no_route)
{
    for (size_t i = 0; i < BLIND_MODELS; i++) {
        size_t hops_seen = 0;
        struct sim *sim = one_domain(models[i], LADDER, LADDER_LINKS, NULL);
        sim_observe(sim, check_nothing_is_shown, &hops_seen);
        sketch_call(sim, "d", "pa", "pb", PROTECT);
        CHECK(hops_seen > 0);
        sim_destroy(sim);
    }
}

TEST(homing, the_pair_outlives_a_restart_of_any_node)
{
    const char *const names[] = {"pa", "t1", "t2", "t3", "t4", "pb"};
    for (size_t i = 0; i < BLIND_MODELS; i++) {
        struct sim *sim = one_domain(models[i], LADDER, LADDER_LINKS, PROTECT);
        for (size_t k = 0; k < ARRAY_SIZE(names); k++) {
            sim_kill(sim, names[k]);
            sim_restart(sim, names[k]);
            CHECK(carries_for(sim, SECONDS(6)));
            CHECK(sim_converge(sim, SECONDS(60)));
        }
        survive_each(sim, ladder_rails, ARRAY_SIZE(ladder_rails));
    }
}

/* Whether the clients stay joined without `lost`, by cross-connects alone. */
static bool can_spare(const struct lab *lab, const struct lab_link *lost, const char *source,
                      const char *destination)
{
    bool *reached = xcalloc(lab->node_count, sizeof *reached), spare = false;
    for (size_t round = 0; round < lab->node_count; round++) {
        for (size_t i = 0; i < 2 * lab->link_count; i++) {
            const struct lab_link *link = &lab->links[i / 2];
            const struct lab_node *from = link->ends[i % 2].node, *to = link->ends[!(i % 2)].node;
            bool leads = strcmp(from->name, source) == 0 ||
                         (reached[from - lab->nodes] && from->role != ROLE_P);
            if (link != lost && leads) {
                reached[to - lab->nodes] = true;
                spare |= strcmp(to->name, destination) == 0;
            }
        }
    }
    free(reached);
    return spare;
}

TEST(homing, a_generated_domain_leaves_only_its_bridges_unprotected)
{
    for (uint32_t i = 0; i < test_seed_count(40); i++) {
        uint32_t seed = test_first_seed() + i;
        struct sim *sim = sim_create(sim_generate(seed, 1), seed);
        const struct lab *lab = sim_lab(sim);
        REQUIRE(sim_converge(sim, SECONDS(60)));
        if (sim_call_add(sim, "c", "d0p0", "d0p1", test_json(PROTECT)))
            sketch_call(sim, "c", "d0p0", "d0p1", NULL);
        for (const struct lab_link *link = lab->links; link < lab->links + lab->link_count;
             link++) {
            sim_run(sim, MILLISECONDS(100));
            sim_cut(sim, link, SIM_DATA);
            if (sketch_await_traffic(sim, "c", "d0p0", "d0p1", MILLISECONDS(13)) !=
                can_spare(lab, link, "d0p0", "d0p1"))
                FAIL("%s-%s is unprotected", link->ends[0].node->name, link->ends[1].node->name);
            sim_run(sim, MILLISECONDS(100));
            sim_mend(sim, link, SIM_DATA);
        }
        sim_destroy(sim);
    }
}

enum {
    MESH_T_NODES = 5,
    MESH_LINKS = 13,
    MESH_SRLGS = 3,
    MESH_ROUTES_MAX = 4096,
    MESH_A = MESH_T_NODES,
    MESH_B,
};

/* A risk is a bit: one for each link, and then one for each SRLG. */
struct mesh {
    struct {
        unsigned ends[2];
        uint32_t risks;
    } links[MESH_LINKS];
    uint32_t routes[MESH_ROUTES_MAX];
    size_t route_count;
};

/* A chain of cross-connects with chords, and two clients with two or three links each. */
static struct sim *sketch_mesh(struct mesh *mesh, uint32_t seed)
{
    static const char *const names[] = {"t0", "t1", "c2", "t3", "t4", "pa", "pb"};
    struct random random = {seed};
    struct buffer links = {0};
    for (unsigned i = 0; i < MESH_LINKS; i++) {
        unsigned a = (unsigned)random_below(&random, MESH_T_NODES);
        unsigned b = (a + 1 + (unsigned)random_below(&random, MESH_T_NODES - 1)) % MESH_T_NODES;
        unsigned srlg = (unsigned)random_below(&random, (uint64_t)2 * MESH_SRLGS);
        if (i + 1 < MESH_T_NODES) {
            a = i;
            b = i + 1;
        } else if (i + 5 >= MESH_LINKS) {
            b = (i + seed / 3) % 2 ? MESH_A : MESH_B;
        }
        mesh->links[i].ends[0] = a;
        mesh->links[i].ends[1] = b;
        mesh->links[i].risks = 1U << i | (srlg < MESH_SRLGS ? 1U << (MESH_LINKS + srlg) : 0);
        buffer_printf(&links, "%s-%s{'metric':%u,'srlg':[%u]} ", names[a], names[b],
                      1 + (unsigned)random_below(&random, 4),
                      srlg < MESH_SRLGS ? srlg + 1 : 100 + i);
    }
    char domain[64];
    snprintf(domain, sizeof domain, "%s: t0 t1 c2 t3 t4 pa pb", models[seed % 3]);
    struct sim *sim = sketch(domain, buffer_text(&links), seed);
    buffer_free(&links);
    return sim;
}

static void list_routes(struct mesh *mesh, unsigned here, unsigned visited, uint32_t risks)
{
    if (here == MESH_B) {
        REQUIRE(mesh->route_count < MESH_ROUTES_MAX);
        mesh->routes[mesh->route_count++] = risks;
        return;
    }
    for (size_t i = 0; i < (size_t)2 * MESH_LINKS; i++) {
        unsigned next = mesh->links[i / 2].ends[!(i % 2)];
        if (mesh->links[i / 2].ends[i % 2] == here && !(visited >> next & 1))
            list_routes(mesh, next, visited | 1U << next, risks | mesh->links[i / 2].risks);
    }
}

static bool has_pair(struct mesh *mesh)
{
    list_routes(mesh, MESH_A, 1U << MESH_A, 0);
    for (size_t a = 0; a < mesh->route_count; a++)
        for (size_t b = 0; b < a; b++)
            if (!(mesh->routes[a] & mesh->routes[b]))
                return true;
    return false;
}

static void strike(struct sim *sim, const struct mesh *mesh, unsigned risk,
                   void (*act)(struct sim *sim, const struct lab_link *link, enum sim_plane planes))
{
    for (size_t i = 0; i < MESH_LINKS; i++)
        if (mesh->links[i].risks >> risk & 1)
            act(sim, &sim_lab(sim)->links[i], SIM_DATA);
    sim_run(sim, MILLISECONDS(100));
}

TEST(homing, a_call_survives_each_shared_risk_whenever_brute_force_finds_a_pair)
{
    size_t tried = 0;
    for (uint32_t i = 0; i < test_seed_count(45); i++) {
        struct mesh mesh = {0};
        struct sim *sim = sketch_mesh(&mesh, test_first_seed() + i);
        bool exists = has_pair(&mesh);
        tried += exists;
        if (exists)
            sketch_call(sim, "c", "pa", "pb", PROTECT);
        sim_run(sim, MILLISECONDS(100));
        for (unsigned risk = 0; exists && risk < MESH_LINKS + MESH_SRLGS; risk++) {
            strike(sim, &mesh, risk, sim_cut);
            if (!sim_call_carries(sim, "c", "pa", "pb"))
                FAIL("the call did not survive risk %u", risk);
            strike(sim, &mesh, risk, sim_mend);
        }
        sim_destroy(sim);
    }
    CHECK(tried >= test_seed_count(45) / 3);
}

/* The client learns of "c" by its other link and offers it, while "d" must be offered to it. */
TEST(homing, a_client_and_its_cross_connect_recover_each_others_calls_under_loss)
{
    for (uint32_t seed = test_first_seed(), left = test_seed_count(40); left--; seed++) {
        struct sim *sim = sketch("gmpls-peer: pa t1 t2 pb", "pa-t1 pa-t2 t1-pb t2-pb", seed);
        sketch_call(sim, "c", "pa", "pb", PROTECT);
        sketch_call(sim, "d", "pa", "pb", "{'via': ['t1']}");
        sim_impair(sim, 0.3, MILLISECONDS(2));
        sim_kill(sim, "pa");
        sim_kill(sim, "t1");
        sim_restart(sim, "pa");
        sim_restart(sim, "t1");
        sim_run(sim, SECONDS(2));
        sim_impair(sim, 0, 0);
        sim_run(sim, SECONDS(20));
        CHECK_TEXT(sketch_state(sim, "pa", "c"), "up");
        CHECK_TEXT(sketch_state(sim, "pa", "d"), "up");
        CHECK(sim_call_del(sim, "d"));
        sketch_finish(sim, "c");
    }
}
