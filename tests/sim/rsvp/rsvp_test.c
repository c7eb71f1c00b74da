/* Setting calls up and tearing them down, in each model and between them. */
#include "lib/wire/rsvp/parts.h"
#include "tests/sim/harness/sketch.h"

static const char *const models[] = {"ason", "gmpls-overlay", "gmpls-peer"};

static struct sim *sketch_in(const char *model, const char *nodes, const char *links)
{
    char domains[256];
    snprintf(domains, sizeof domains, "%s: %s", model, nodes);
    return sketch(domains, links, 1);
}

static struct sim *two_domains(const char *near, const char *far)
{
    char domains[256];
    snprintf(domains, sizeof domains, "%s: pa t1 g1; %s: g2 t2 pb", near, far);
    return sketch(domains, "pa-t1{'channels':4} t1-g1 g1-g2 g2-t2 t2-pb{'channels':4}", 1);
}

static const char *sessions_of(struct sim *sim, const char *name)
{
    static char text[128];
    const char *const route[] = {"pa", "t1", "g1", "g2", "t2"};
    *text = '\0';
    for (size_t i = 0; i < ARRAY_SIZE(route); i++) {
        const json_t *hops = json_object_get(sketch_describe(sim, route[i], name), "hops");
        const char *begins = json_get_string(json_array_get(hops, 0), "begins");
        if (begins)
            snprintf(text + strlen(text), sizeof text - strlen(text), "%s%s", i ? " " : "", begins);
    }
    return text;
}

TEST(rsvp, each_pair_of_models_makes_the_sessions_of_the_paper)
{
    const char *const expected[2][2] = {{"uni i-nni e-nni i-nni uni", "uni i-nni e-nni i-nni"},
                                        {"i-nni e-nni i-nni uni", "i-nni e-nni i-nni"}};
    for (size_t i = 0; i < 9; i++) {
        struct sim *sim = two_domains(models[i / 3], models[i % 3]);
        sketch_call(sim, "c", "pa", "pb", "{'egress_channel': 3}");
        CHECK_TEXT(sessions_of(sim, "c"), expected[i / 3 > 0][i % 3 > 0]);
        CHECK_INT(sketch_channel(sim, "t2", "c"), 3);
        CHECK_TEXT(sketch_refusal(sim, "pa", "pb", "{'egress_channel': 3}"),
                   "t2: channel 3 is not free on the link to pb");
        CHECK_TEXT(sketch_refusal(sim, "pa", "pb", "{'egress_channel': 5}"),
                   "t2: the link to pb has no channel 5");
        sketch_finish(sim, "c");
    }
}

TEST(rsvp, calls_between_one_pair_of_clients_have_sessions_of_their_own)
{
    struct sim *sim = two_domains("ason", "gmpls-overlay");
    sketch_call(sim, "one", "pa", "pb", NULL);
    sketch_call(sim, "two", "pa", "pb", NULL);
    const json_t *rows = sim_show(sim, "pb", "sessions");
    REQUIRE(json_array_size(rows) == 2);
    const json_t *one = json_array_get(rows, 0), *two = json_array_get(rows, 1);
    CHECK_TEXT(json_get_string(one, "sender"), "pa");
    CHECK_TEXT(json_get_string(two, "end_point"), "pb");
    CHECK(json_get_u32(one, "tunnel_id") != json_get_u32(two, "tunnel_id"));
    CHECK(sim_call_del(sim, "one"));
    CHECK(sim_call_carries(sim, "two", "pa", "pb"));
    sketch_finish(sim, "two");
}

/* Each restart moves the next ID on by about a sixteenth of their range. */
TEST(rsvp, a_tunnel_id_that_comes_round_again_is_not_taken_from_its_call)
{
    struct sim *sim =
        sketch_in("gmpls-overlay", "pa t1 pb", "pa-t1{'channels':51} t1-pb{'channels':51}");
    for (int i = 0; i < 50; i++) {
        char name[16];
        snprintf(name, sizeof name, "old%d", i);
        sketch_call(sim, name, "pa", "pb", NULL);
    }
    for (int i = 0; i < 16; i++) {
        sim_restart(sim, "pa");
        REQUIRE(sim_converge(sim, SECONDS(60)));
    }
    sketch_call(sim, "new", "pa", "pb", NULL);
    const json_t *rows = sim_show(sim, "pb", "sessions");
    REQUIRE(json_array_size(rows) == 51);
    for (size_t i = 0; i < 51; i++)
        CHECK_INT(json_get_u32(json_array_get(rows, i), "tunnel_id"), i + 1);
    sim_destroy(sim);
}

TEST(rsvp, a_call_inside_one_domain_honours_the_egress_channel)
{
    for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
        struct sim *sim = sketch_in(models[i], "pa t1 t2 pb pc", "pa-t1 t1-t2 t2-pb t1-pc");
        sketch_call(sim, "near", "pa", "pc", NULL);
        CHECK(sim_call_del(sim, "near"));
        sketch_call(sim, "c", "pa", "pb", "{'egress_channel': 2}");
        CHECK_INT(sketch_channel(sim, "t2", "c"), 2);
        CHECK_TEXT(sketch_refusal(sim, "pa", "pb", "{'egress_channel': 2}"),
                   "t2: channel 2 is not free on the link to pb");
        sketch_finish(sim, "c");
    }
}

TEST(rsvp, the_wavelength_changes_only_at_a_converter)
{
    for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
        struct sim *sim =
            sketch_in(models[i], "pa t1 t2 t3 pb",
                      "pa-t1 t1-t2{'wavelengths':[1,2]} t2-t3{'wavelengths':[3,4]} t3-pb");
        CHECK_CONTAINS(sketch_refusal(sim, "pa", "pb", NULL), "cannot convert wavelengths");
        sim_destroy(sim);
        sim = sketch_in(models[i], "pa t1 c2 t3 pb",
                        "pa-t1 t1-c2{'wavelengths':[1,2]} c2-t3{'wavelengths':[3,4]} t3-pb");
        sketch_call(sim, "c", "pa", "pb", NULL);
        CHECK_INT(sketch_channel(sim, "t1", "c"), 1);
        CHECK_INT(sketch_channel(sim, "c2", "c"), 3);
        sketch_finish(sim, "c");
    }
}

TEST(rsvp, crankback_finds_the_one_wavelength_that_crosses_transparent_gateways)
{
    struct sim *sim =
        sketch("gmpls-peer: pa t1 n1; ason: n2 t2 t3 pb",
               "pa-t1 t1-n1 n1-n2{'wavelengths':[3,5,7]} n2-t2{'wavelengths':[1,5,7]} "
               "t2-t3{'wavelengths':[1,3,7]} t3-pb",
               1);
    sketch_call(sim, "c", "pa", "pb", NULL);
    CHECK_INT(sketch_channel(sim, "t1", "c"), 7);
    CHECK_INT(sketch_channel(sim, "t2", "c"), 7);
    sketch_finish(sim, "c");
}

TEST(rsvp, a_transparent_last_cross_connect_gives_any_egress_channel)
{
    for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
        char domains[64];
        snprintf(domains, sizeof domains, "ason: pa g1; %s: n2 pb", models[i]);
        struct sim *sim = sketch(domains, "pa-g1 g1-n2{'wavelengths':[5]} n2-pb", 1);
        sketch_call(sim, "c", "pa", "pb", "{'egress_channel': 2}");
        CHECK_INT(sketch_channel(sim, "n2", "c"), 2);
        sketch_finish(sim, "c");
    }
}

static struct sim *square_of_domains(void)
{
    return sketch("ason: pa t1 g1 g2; gmpls-overlay: g3 t3 t4 g4; gmpls-peer: g5 g6 t6 pb",
                  "pa-t1{'channels':4} t1-g1 t1-g2 g1-g5{'channels':1} g2-g3{'channels':1} g3-t3 "
                  "t3-g4 g3-t4{'metric':5} t4-g4 g4-g6 g5-t6 g6-t6 t6-pb{'channels':4}",
                  1);
}

TEST(rsvp, a_full_e_nni_is_passed_through_a_transit_domain)
{
    struct sim *sim = square_of_domains();
    sketch_call(sim, "one", "pa", "pb", NULL);
    CHECK_TEXT(sim_call_route(sim, "one", "pa"), "pa t1 g1 g5 t6 pb");
    sketch_call(sim, "two", "pa", "pb", NULL);
    CHECK_TEXT(sim_call_route(sim, "two", "pa"), "pa t1 g2 g3 t3 g4 g6 t6 pb");
    CHECK_TEXT(sketch_refusal(sim, "pa", "pb", NULL), "g1: no free channel on the link to g5");
    CHECK_TEXT(sketch_refusal(sim, "pb", "pa", NULL), "g5: no free channel on the link to g1");
    CHECK(sim_call_del(sim, "two"));
    sketch_finish(sim, "one");
}

TEST(rsvp, a_refusal_does_not_blame_a_link_that_has_a_good_one_beside_it)
{
    struct sim *sim = sketch("ason: pa g1; ason: g2 t2 pb",
                             "pa-g1 g1-g2 g1-g2{'metric':2} g2-t2{'channels':1} t2-pb", 1);
    sim_cut(sim, sim_link(sim, "g1", "g2"), SIM_BOTH);
    REQUIRE(sim_converge(sim, SECONDS(60)));
    sketch_call(sim, "c", "pa", "pb", NULL);
    CHECK_TEXT(sketch_refusal(sim, "pa", "pb", NULL), "g2: no free channel on the link to t2");
    sketch_finish(sim, "c");
}

TEST(rsvp, via_steers_by_any_node_of_any_domain)
{
    const struct {
        const char *via, *route;
    } cases[] = {
        {"{'via': ['g2']}", "pa t1 g2 g3 t3 g4 g6 t6 pb"},
        {"{'via': ['t4']}", "pa t1 g2 g3 t4 g4 g6 t6 pb"},
        {"{'via': ['g4']}", "pa t1 g2 g3 t3 g4 g6 t6 pb"},
        {"{'via': ['pa', 't1', 'g1', 'g5', 't6', 'pb']}", "pa t1 g1 g5 t6 pb"},
        {"{'via': ['g6']}", "pa t1 g2 g3 t3 g4 g6 t6 pb"},
    };
    struct sim *sim = square_of_domains();
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        sketch_call(sim, "c", "pa", "pb", cases[i].via);
        CHECK_TEXT(sim_call_route(sim, "c", "pa"), cases[i].route);
        CHECK(sim_call_del(sim, "c"));
    }
    CHECK_CONTAINS(sketch_refusal(sim, "pa", "pb", "{'via': ['t6', 't3']}"), "no route");
    CHECK_TEXT(sketch_refusal(sim, "pa", "pb", "{'via': ['t3', 't3']}"),
               "pa: a call cannot pass a node twice");
    sketch_call(sim, "c", "pb", "pa", "{'via': ['t4', 'g2']}");
    CHECK_TEXT(sim_call_route(sim, "c", "pb"), "pb t6 g6 g4 t4 g3 g2 t1 pa");
    sketch_finish(sim, "c");
}

TEST(rsvp, multi_homed_clients_use_all_their_links)
{
    for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
        struct sim *sim = sketch_in(models[i], "pa t1 t2 t3 t4 pb pc",
                                    "pa-t1{'channels':1} pa-t2{'channels':1} t1-t2 t1-t3 t3-t4 "
                                    "t3-pb{'channels':1} t4-pb{'channels':1} t1-pc");
        sketch_call(sim, "one", "pa", "pb", "{'via': ['t2']}");
        CHECK_TEXT(sim_call_route(sim, "one", "pa"), "pa t2 t1 t3 pb");
        sketch_call(sim, "two", "pa", "pb", NULL);
        CHECK_TEXT(sim_call_route(sim, "two", "pa"), "pa t1 t3 t4 pb");
        CHECK_CONTAINS(sketch_refusal(sim, "pc", "pb", NULL), "no free channel on the link to pb");
        CHECK_CONTAINS(sketch_refusal(sim, "pa", "pc", NULL), "pa: no free channel");
        CHECK(sim_call_del(sim, "two"));
        sketch_finish(sim, "one");
    }
}

TEST(rsvp, a_channel_can_be_taken_again_before_routing_has_heard_that_it_is_free)
{
    struct sim *sim =
        sketch_in("gmpls-peer", "pa t1 t2 t3 pb", "pa-t1 t1-t2 t2-t3{'channels':1} t3-pb");
    for (int i = 0; i < 20; i++) {
        sketch_call(sim, "c", "pa", "pb", NULL);
        sim_run(sim, MILLISECONDS(3 * i));
        CHECK(sim_call_del(sim, "c"));
    }
    sim_run(sim, SECONDS(3));
    CHECK_INT(sim_counter(sim, "t1", "lmp.faults") + sim_counter(sim, "t3", "lmp.faults"), 0);
    sim_destroy(sim);
}

/* Whatever the timing, `channels` of the two calls succeed. */
static void race(uint32_t seed, uint32_t channels)
{
    char links[128];
    snprintf(links, sizeof links,
             "pa-t1 t1-t2{'channels':%u} t2-g1{'channels':%u} "
             "g1-g2{'channels':%u} g2-pb",
             channels, channels, channels);
    struct sim *sim = sketch("ason: pa t1 t2 g1; gmpls-overlay: g2 pb", links, seed);
    sim_impair(sim, seed % 3 ? 0 : 0.1, MILLISECONDS(seed % 2));
    uint32_t east = sim_call_begin(sim, "east", "pa", "pb", NULL);
    sim_run(sim, (usec_t)random_below(sim_random(sim), 400));
    uint32_t west = sim_call_begin(sim, "west", "pb", "pa", NULL);
    bool east_is_up = !json_object_get(sim_await(sim, east), "error");
    bool west_is_up = !json_object_get(sim_await(sim, west), "error");
    CHECK_INT(east_is_up + west_is_up, channels);
    CHECK_INT(sim_call_carries(sim, "east", "pa", "pb"), east_is_up);
    CHECK_INT(sim_call_carries(sim, "west", "pb", "pa"), west_is_up);
    CHECK(sim_call_del(sim, "west"));
    sketch_finish(sim, "east");
}

TEST(rsvp, calls_from_opposite_ends_never_share_a_channel)
{
    for (uint32_t i = 0; i < test_seed_count(30); i++) {
        race(test_first_seed() + i, 1);
        race(test_first_seed() + i, 2);
    }
}

TEST(rsvp, many_calls_at_once_fill_the_network)
{
    struct sim *sim = sketch_in("gmpls-overlay", "pa t1 t2 t3 pb",
                                "pa-t1{'channels':64} t1-t2{'channels':60} t2-t3{'channels':60} "
                                "t3-pb{'channels':64}");
    uint32_t ids[64];
    char name[8];
    for (size_t i = 0; i < ARRAY_SIZE(ids); i++) {
        snprintf(name, sizeof name, "c%zu", i);
        ids[i] = sim_call_begin(sim, name, i % 2 ? "pa" : "pb", i % 2 ? "pb" : "pa", NULL);
    }
    size_t up = 0;
    for (size_t i = 0; i < ARRAY_SIZE(ids); i++) {
        snprintf(name, sizeof name, "c%zu", i);
        up += !json_object_get(sim_await(sim, ids[i]), "error") &&
              CHECK(sim_call_carries(sim, name, "pa", "pb"));
    }
    CHECK_INT(up, 60);
    sim_destroy(sim);
}

/* Six clients each call each other one twice, which takes every channel of every access link. */
TEST(rsvp, a_burst_that_just_fits_is_accepted_whole_on_a_slow_network)
{
    for (uint32_t i = 0; i < test_seed_count(10); i++) {
        struct sim *sim = sketch("ason: p0 p1 p2 p3 p4 p5 t0 t1 t2 t3",
                                 "p0-t0{'channels':20} p1-t1{'channels':20} p2-t2{'channels':20} "
                                 "p3-t3{'channels':20} p4-t0{'channels':20} p5-t2{'channels':20} "
                                 "t0-t1{'channels':80} t1-t2{'channels':80} t2-t3{'channels':80} "
                                 "t3-t0{'channels':80}",
                                 test_first_seed() + i);
        sim_impair(sim, i % 2 ? 0.1 : 0, MILLISECONDS(i % 3 * 50));
        uint32_t ids[60];
        for (size_t k = 0; k < ARRAY_SIZE(ids); k++) {
            char name[8], source[8], destination[8];
            snprintf(name, sizeof name, "c%zu", k);
            snprintf(source, sizeof source, "p%zu", k % 6);
            snprintf(destination, sizeof destination, "p%zu", (k + 1 + k / 12) % 6);
            ids[k] = sim_call_begin(sim, name, source, destination, NULL);
        }
        for (size_t k = 0; k < ARRAY_SIZE(ids); k++) {
            const json_t *error = json_object_get(sim_await(sim, ids[k]), "error");
            if (error)
                FAIL("%s: %s", json_get_string(error, "node"), json_get_string(error, "reason"));
        }
        CHECK(sim_bookings_agree(sim));
        sim_destroy(sim);
    }
}

TEST(rsvp, a_switch_that_refuses_is_gone_around_or_named)
{
    struct sim *sim =
        sketch_in("ason", "pa t1 t2 t3 t4 pb", "pa-t1 t1-t2 t2-t4 t1-t3{'metric':2} t3-t4 t4-pb");
    const char *const unavoidable[] = {"pa", "t1", "pb"};
    for (size_t i = 0; i < ARRAY_SIZE(unavoidable); i++) {
        sim_await(sim, sim_send(sim, unavoidable[i],
                                test_json("{'command': 'fabric.fail', 'count': 1}")));
        const char *refusal = sketch_refusal(sim, "pa", "pb", NULL);
        CHECK_CONTAINS(refusal, unavoidable[i]);
        CHECK_CONTAINS(refusal, "its switch refused");
        CHECK(sim_is_clean(sim));
    }
    sim_await(sim, sim_send(sim, "t2", test_json("{'command': 'fabric.fail', 'count': 1}")));
    sketch_call(sim, "c", "pa", "pb", NULL);
    CHECK_TEXT(sim_call_route(sim, "c", "pa"), "pa t1 t3 t4 pb");
    sketch_finish(sim, "c");
}

TEST(rsvp, a_link_with_a_second_of_delay_is_not_taken_for_a_dead_one)
{
    struct sim *sim = sketch_in("ason", "pa t1 t2 pb", "pa-t1 t1-t2{'delay_ms':1000} t2-pb");
    sketch_call(sim, "c", "pa", "pb", NULL);
    CHECK(sketch_carries_throughout(sim, "c", "pa", "pb", SECONDS(300)));
    CHECK_TEXT(sketch_state(sim, "pa", "c"), "up");
    sketch_finish(sim, "c");
}

TEST(rsvp, slow_switches_work_side_by_side)
{
    struct sim *sim = sim_load("two-domains", 1, (const char *[]){"cross_connect_ms=100", NULL});
    REQUIRE(sim_converge(sim, SECONDS(60)));
    usec_t began = sim_now(sim);
    sketch_call(sim, "c", "alice", "bob", NULL);
    CHECK(sim_now(sim) - began < MILLISECONDS(250));
    sketch_finish(sim, "c");
}

TEST(rsvp, layers_and_models_that_cannot_meet_are_refused)
{
    struct sim *sim = two_domains("ason/tdm", "gmpls-peer");
    CHECK_TEXT(sketch_refusal(sim, "pa", "pb", NULL), "t1: pb switches LSC, and this domain TDM");
    sim_destroy(sim);
    sim = sketch("ason: pa g1; obgp: g2 pb", "pa-g1 g1-g2 g2-pb", 1);
    CHECK_CONTAINS(sketch_refusal(sim, "pa", "pb", NULL), "pa: a call cannot join an obgp domain");
    CHECK_CONTAINS(sketch_refusal(sim, "pb", "pa", NULL), "pb: a call cannot join an obgp domain");
    sim_destroy(sim);
}

struct audit {
    struct sim *sim;
    size_t paths, deletions, tears;
};

static void check_hidden(const struct audit *audit, const struct sim_packet *packet,
                         struct cursor route)
{
    for (struct rsvp_subobject hop; rsvp_route_next(&route, &hop);) {
        const struct lab_node *node = lab_find_address(sim_lab(audit->sim), hop.address);
        if (node && node->role == ROLE_T && node != packet->to && node != packet->from)
            FAIL("%s shows %s to %s", packet->from->name, node->name, packet->to->name);
    }
}

static bool audit_packet(void *context, const struct sim_packet *packet)
{
    struct audit *audit = context;
    struct rsvp_message message;
    if (packet->datagram->ip_protocol != RSVP_IP_PROTOCOL ||
        !CHECK(!rsvp_decode(packet->datagram->payload, &message)))
        return true;
    if (packet->from->domain != packet->to->domain || packet->to->role == ROLE_P) {
        check_hidden(audit, packet, message.explicit_route);
        check_hidden(audit, packet, message.record_route);
    }
    if (message.type == RSVP_PATH) {
        CHECK_INT(message.label_request.switching, GMPLS_SWITCHING_TDM);
        CHECK_INT(message.c_type[RSVP_SENDER_TSPEC], RSVP_C_SONET);
        CHECK_INT(message.upstream_label, 1 << 16);
        *(message.admin.deleting ? &audit->deletions : &audit->paths) += 1;
    }
    audit->tears += message.type == RSVP_PATH_TEAR && CHECK_INT(audit->deletions, 9);
    return true;
}

TEST(rsvp, a_tdm_call_hides_each_domain_and_is_deleted_gracefully)
{
    struct sim *sim =
        sketch("gmpls-overlay/tdm: pa t1 t2 g1; gmpls-peer/tdm: g2 t3 g3; ason/tdm: g4 t4 pb",
               "pa-t1 t1-t2 t2-g1 g1-g2 g2-t3 t3-g3 g3-g4 g4-t4 t4-pb", 1);
    struct audit audit = {.sim = sim};
    sim_observe(sim, audit_packet, &audit);
    sketch_call(sim, "c", "pa", "pb", NULL);
    sketch_finish(sim, "c");
    CHECK_INT(audit.paths, 9);
    CHECK_INT(audit.tears, 9);
}

TEST(rsvp, refreshes_keep_a_call_for_an_hour_of_loss)
{
    struct sim *sim = two_domains("ason", "gmpls-peer");
    sim_impair(sim, 0.1, MILLISECONDS(2));
    sketch_call(sim, "c", "pa", "pb", NULL);
    CHECK(sketch_carries_throughout(sim, "c", "pa", "pb", SECONDS(3600)));
    CHECK(sim_counter(sim, "g2", "rsvp.path_received") > 80);
    sketch_finish(sim, "c");
}

TEST(rsvp, every_pair_of_clients_in_a_generated_network_can_call_despite_loss)
{
    for (uint32_t i = 0; i < test_seed_count(12); i++) {
        uint32_t seed = test_first_seed() + i, domains = 2 + seed % 4;
        struct sim *sim = sim_create(sim_generate(seed, domains), seed);
        sim_impair(sim, 0.1, MILLISECONDS(2));
        REQUIRE(sim_converge(sim, SECONDS(120)));
        for (uint32_t pair = 0; pair < domains * domains; pair++) {
            char source[16], destination[16];
            snprintf(source, sizeof source, "d%up0", pair / domains);
            snprintf(destination, sizeof destination, "d%up1", pair % domains);
            sketch_call(sim, "c", source, destination, NULL);
            CHECK(sim_call_del(sim, "c"));
            CHECK(sim_is_clean(sim));
        }
        sim_destroy(sim);
    }
}
