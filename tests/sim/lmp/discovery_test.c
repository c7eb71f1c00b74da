/* Every mechanism of link verification, judged against the true cabling. */
#include "tests/sim/lmp/lmp_labs.h"

#define LIMIT SECONDS(600)

/*
 * A hub of degree 12 on a ring with chords, with parallel fibres and unequal channel counts.
 * Clients a and b hang on the ring.
 */
static json_t *awkward_lab(uint64_t seed, const char *mechanism)
{
    enum {
        SPOKES = 12
    };
    struct random random = {seed};
    json_t *lab =
        test_json("{'domains': {'d': {'model': 'ason'}}, 'settings': {'discovery': '%s'},"
                  " 'nodes': {'hub': {'role': 't', 'domain': 'd'},"
                  "  'a': {'role': 'p', 'domain': 'd'}, 'b': {'role': 'p', 'domain': 'd'}},"
                  " 'links': [{'ends': ['a', 't0']}, {'ends': ['b', 't6']}]}",
                  mechanism);
    json_t *links = json_object_get(lab, "links");
    for (unsigned i = 0; i < SPOKES; i++) {
        char name[8];
        snprintf(name, sizeof name, "t%u", i);
        json_object_set_new(json_object_get(lab, "nodes"), name,
                            test_json("{'role': 't', 'domain': 'd'}"));
        json_array_append_new(links, test_json("{'ends': ['hub', 't%u'], 'channels': %u}", i,
                                               1 + (unsigned)random_below(&random, 3)));
        for (uint64_t parallel = i ? random_below(&random, 3) : 2; parallel > 0; parallel--)
            json_array_append_new(
                links, test_json("{'ends': ['t%u', 't%u'], 'wavelengths': [%u, 7]}", i,
                                 (i + 1) % SPOKES, 1 + (unsigned)random_below(&random, 3)));
    }
    return lab;
}

static void check_a_call_works(struct sim *sim, const char *source, const char *destination)
{
    CHECK(sim_call_add(sim, "c", source, destination, NULL) == NULL);
    CHECK(sim_call_carries(sim, "c", source, destination));
}

static struct sim *cost266(const char *name, const char *mechanism, int channels)
{
    char discovery[32], width[32];
    snprintf(discovery, sizeof discovery, "discovery=%s", mechanism);
    snprintf(width, sizeof width, "links.*.channels=%d", channels);
    return sim_load(name, test_first_seed(), (const char *[]){discovery, width, NULL});
}

TEST(discovery, every_mechanism_learns_awkward_graphs_despite_loss)
{
    for (uint32_t n = 0; n < test_seed_count(2); n++) {
        for (const char *const *mechanism = discovery_names; *mechanism; mechanism++) {
            uint32_t seed = test_first_seed() + n;
            struct sim *sim = sim_create(awkward_lab(seed, *mechanism), seed);
            test_context("%s, seed %u", *mechanism, seed);
            sim_impair(sim, seed % 2 ? 0.05 : 0.2, MILLISECONDS(2));
            REQUIRE(sim_converge(sim, LIMIT));
            CHECK(sim_discovery_is_true(sim));
            CHECK_INT(wrong_mappings(sim), 0);
            check_a_call_works(sim, "a", "b");
            sim_destroy(sim);
        }
    }
}

TEST(discovery, coded_beats_concurrent_which_beats_parallel)
{
    usec_t times[DISCOVERY_CODED + 1];
    for (size_t i = DISCOVERY_PARALLEL; i <= DISCOVERY_CODED; i++) {
        struct sim *sim = cost266("cost266-ring", discovery_names[i], 8);
        test_context("%s", discovery_names[i]);
        usec_t start = sim_now(sim);
        REQUIRE(sim_converge(sim, LIMIT));
        CHECK(sim_discovery_is_true(sim));
        CHECK((sim_counter_sum(sim, "lmp.collisions") == 0) == (i == DISCOVERY_CODED));
        times[i] = sim_now(sim) - start;
        sim_destroy(sim);
    }
    CHECK(times[DISCOVERY_PARALLEL] > times[DISCOVERY_CONCURRENT]);
    CHECK(times[DISCOVERY_CONCURRENT] > 4 * times[DISCOVERY_CODED]);
}

/* The paper's section 4: a stray port of one tester lights the target of another. */
TEST(discovery, without_reservations_light_collides_and_is_mapped_wrongly)
{
    for (int reserve = 0; reserve < 2; reserve++) {
        struct sim *sim = sim_load(
            "cost266-ring", test_first_seed(),
            (const char *[]){"discovery=parallel",
                             reserve ? "reserve_neighbors=true" : "reserve_neighbors=false", NULL});
        test_context("reserve_neighbors %d", reserve);
        sim_run(sim, SECONDS(10));
        CHECK((wrong_mappings(sim) == 0) == reserve);
        sim_destroy(sim);
    }
}

TEST(discovery, late_light_is_never_mapped_wrongly_by_coded_and_is_put_right_by_the_others)
{
    for (uint32_t n = 0; n < test_seed_count(1); n++) {
        for (const char *const *mechanism = discovery_names; *mechanism; mechanism++) {
            uint32_t seed = test_first_seed() + n;
            struct sim *sim = sim_create(awkward_lab(seed, *mechanism), seed);
            test_context("%s, seed %u", *mechanism, seed);
            sim_delay_light(sim, 0.05, MILLISECONDS(30));
            REQUIRE(sim_converge(sim, LIMIT));
            CHECK(sim_discovery_is_true(sim));
            if (strcmp(*mechanism, "coded") == 0)
                CHECK_INT(wrong_mappings(sim), 0);
            sim_destroy(sim);
        }
    }
}

TEST(discovery, long_fibres_and_slow_hardware_are_waited_for)
{
    static const char *const cases[][2] = {
        {"links.*.delay_ms=40", "detect_ms=10"},
        {"links.*.delay_ms=0", "detect_ms=300"},
        {"links.*.delay_ms=1", "detect_ms=0"},
    };
    for (const char *const *mechanism = discovery_names; *mechanism; mechanism++) {
        for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
            char discovery[32];
            snprintf(discovery, sizeof discovery, "discovery=%s", *mechanism);
            struct sim *sim = sim_load("two-domains", test_first_seed(),
                                       (const char *[]){discovery, cases[i][0], cases[i][1], NULL});
            test_context("%s, %s, %s", *mechanism, cases[i][0], cases[i][1]);
            REQUIRE(sim_converge(sim, LIMIT));
            CHECK(sim_discovery_is_true(sim));
            CHECK_INT(wrong_mappings(sim), 0);
            sim_destroy(sim);
        }
    }
}

TEST(discovery, a_slow_neighbour_costs_coded_no_second_sweep)
{
    struct sim *sim = sim_load("two-domains", test_first_seed(),
                               (const char *[]){"discovery=coded", "links.2.delay_ms=50", NULL});
    REQUIRE(sim_converge(sim, LIMIT));
    CHECK_INT(count_events(sim, 0, "sweep-began"), sim_lab(sim)->node_count);
    sim_destroy(sim);
}

static bool count_verification(void *context, const struct sim_packet *packet)
{
    struct lmp_message message;
    if (lmp_of(packet, &message)) {
        *(unsigned *)context += message.type == LMP_TEST || message.type == LMP_TEST_STATUS_SUCCESS;
        lmp_message_free(&message);
    }
    return true;
}

/* Repeats that outrun the answers are what would keep a busy machine busy. */
TEST(discovery, in_band_backs_off_when_everything_is_late)
{
    struct sim *sim =
        sim_load("two-domains", test_first_seed(), (const char *[]){"links.*.delay_ms=1000", NULL});
    unsigned messages = 0;
    sim_observe(sim, count_verification, &messages);
    REQUIRE(sim_converge(sim, LIMIT));
    CHECK(sim_discovery_is_true(sim));
    CHECK(messages < 15 * 24); /* for each of its 24 data links */
    sim_destroy(sim);
}

struct tally {
    unsigned private_objects, light_tests, coded_tests;
};

static bool count_tests(void *context, const struct sim_packet *packet)
{
    struct tally *tally = context;
    struct lmp_message message;
    if (!lmp_of(packet, &message))
        return true;
    tally->private_objects += message.objects >= LMP_WITH(LMP_CODED_OFFER);
    if (message.type == LMP_TEST && !packet->datagram->port)
        ++*(lmp_has(&message, LMP_CODED_ROUND) ? &tally->coded_tests : &tally->light_tests);
    lmp_message_free(&message);
    return true;
}

TEST(discovery, the_papers_mechanisms_use_standard_objects_only)
{
    for (size_t i = DISCOVERY_PARALLEL; i <= DISCOVERY_CONCURRENT; i++) {
        struct tally tally = {0};
        struct sim *sim = lmp_line(test_first_seed(), "'discovery': '%s'", discovery_names[i]);
        sim_observe(sim, count_tests, &tally);
        REQUIRE(sim_converge(sim, LIMIT));
        CHECK_INT(tally.private_objects, 0);
        /* PD shows each port to each neighbour in turn, and CD to all at once. */
        CHECK_INT(tally.light_tests, 2 * 2 + 2 * 2 * 6 + 2 * 8);
        sim_destroy(sim);
    }
}

TEST(discovery, coded_falls_back_to_concurrent_with_a_neighbour_that_lacks_it)
{
    for (uint32_t n = 0; n < test_seed_count(2); n++) {
        uint32_t seed = test_first_seed() + n;
        json_t *lab = awkward_lab(seed, "coded");
        const char *const old[] = {seed % 2 ? "hub" : "t1", "t4", "t5"};
        for (size_t i = 0; i < ARRAY_SIZE(old); i++)
            json_object_set(json_object_get(json_object_get(lab, "nodes"), old[i]),
                            "supports_coded", json_false());
        struct sim *sim = sim_create(lab, seed);
        test_context("seed %u", seed);
        struct tally tally = {0};
        sim_observe(sim, count_tests, &tally);
        sim_impair(sim, 0.05, 0);
        REQUIRE(sim_converge(sim, LIMIT));
        CHECK(sim_discovery_is_true(sim));
        CHECK_INT(wrong_mappings(sim), 0);
        CHECK(tally.light_tests > 0 && tally.coded_tests > 0);
        sim_destroy(sim);
    }
}

static bool note_first_tester(void *context, const struct sim_packet *packet)
{
    const char **tester = context;
    struct lmp_message message;
    if (lmp_of(packet, &message)) {
        if (!*tester && message.type == LMP_TEST && packet->from->role == ROLE_T)
            *tester = packet->from->name;
        lmp_message_free(&message);
    }
    return true;
}

static bool is_set(struct sim *sim, void *pointer)
{
    (void)sim;
    return *(const char **)pointer != NULL;
}

/* It dies with its neighbours reserved and a laser on. */
TEST(discovery, a_tester_that_dies_holds_no_one_for_ever)
{
    for (uint32_t n = 0; n < test_seed_count(1); n++) {
        for (const char *const *mechanism = discovery_names; *mechanism; mechanism++) {
            uint32_t seed = test_first_seed() + n;
            struct sim *sim = sim_create(awkward_lab(seed, *mechanism), seed);
            test_context("%s, seed %u", *mechanism, seed);
            const char *tester = NULL;
            sim_observe(sim, note_first_tester, &tester);
            REQUIRE(sim_run_until(sim, is_set, &tester, LIMIT));
            sim_kill(sim, tester);
            sim_run(sim, SECONDS(120));
            CHECK(sim_discovery_is_true(sim));
            sim_restart(sim, tester);
            REQUIRE(sim_converge(sim, LIMIT));
            CHECK(sim_discovery_is_true(sim));
            CHECK_INT(wrong_mappings(sim), 0);
            sim_destroy(sim);
        }
    }
}

static void discover(struct sim *sim)
{
    const struct lab *lab = sim_lab(sim);
    uint32_t last = 0;
    for (size_t i = 0; i < lab->node_count; i++)
        last = sim_send(sim, lab->nodes[i].name, test_json("{'command': 'discover'}"));
    for (size_t i = 0; i < lab->node_count; i++)
        CHECK(json_object_get(sim_await(sim, last - (uint32_t)i), "result") != NULL);
}

TEST(discovery, verifying_again_does_not_disturb_a_call)
{
    for (const char *const *mechanism = discovery_names; *mechanism; mechanism++) {
        struct sim *sim =
            lmp_line(test_first_seed(), "'discovery': '%s', 'verify_interval_s': 5", *mechanism);
        test_context("%s", *mechanism);
        REQUIRE(sim_converge(sim, LIMIT));
        check_a_call_works(sim, "a", "b");
        sim_run(sim, SECONDS(2));
        size_t before = json_array_size(sim_events(sim));
        discover(sim);
        sim_run(sim, SECONDS(20));
        CHECK_INT(count_events(sim, before, "data-link"), 0);
        CHECK_INT(count_events(sim, before, "fault"), 0);
        CHECK(sim_call_carries(sim, "c", "a", "b"));
        sim_destroy(sim);
    }
}

/* No free port may be lost or remapped, and no call harmed, by light that signalling makes. */
TEST(discovery, calls_come_and_go_in_the_middle_of_verification)
{
    for (uint32_t n = 0; n < test_seed_count(2); n++) {
        for (const char *const *mechanism = discovery_names; *mechanism; mechanism++) {
            uint32_t seed = test_first_seed() + n;
            struct sim *sim =
                lmp_line(seed, "'discovery': '%s', 'verify_interval_s': 1, 'retry_limit_ms': 50",
                         *mechanism);
            test_context("%s, seed %u", *mechanism, seed);
            REQUIRE(sim_converge(sim, LIMIT));
            size_t before = json_array_size(sim_events(sim));
            for (int round = 0; round < 30; round++) {
                check_a_call_works(sim, "a", "b");
                sim_run(sim, (usec_t)random_below(sim_random(sim), MILLISECONDS(200)));
                CHECK(sim_call_del(sim, "c"));
                sim_run(sim, (usec_t)random_below(sim_random(sim), MILLISECONDS(200)));
            }
            CHECK_INT(count_events(sim, before, "data-link"), 0);
            CHECK_INT(count_events(sim, before, "fault"), 0);
            sim_destroy(sim);
        }
    }
}

TEST(discovery, the_periodic_timer_finds_an_idle_fibre_dark_and_then_mended)
{
    for (const char *const *mechanism = discovery_names; *mechanism; mechanism++) {
        struct sim *sim =
            lmp_line(test_first_seed(), "'discovery': '%s', 'verify_interval_s': 30", *mechanism);
        test_context("%s", *mechanism);
        REQUIRE(sim_converge(sim, LIMIT));
        size_t advertised = usable_te_links(sim, "t1");
        sim_cut(sim, sim_link(sim, "t2", "t3"), SIM_DATA);
        sim_run(sim, SECONDS(60));
        CHECK_INT(ports_toward(sim, "t2", "t3", "down"), 4);
        CHECK_INT(ports_toward(sim, "t3", "t2", "down"), 4);
        CHECK_INT(ports_toward(sim, "t2", "t1", "up"), 4);
        CHECK_INT(usable_te_links(sim, "t1"), advertised - 2);

        sim_mend(sim, sim_link(sim, "t2", "t3"), SIM_DATA);
        sim_run(sim, SECONDS(60));
        CHECK(sim_discovery_is_true(sim));
        CHECK_INT(usable_te_links(sim, "t1"), advertised);
        check_a_call_works(sim, "a", "b");
        sim_destroy(sim);
    }
}

TEST(discovery, a_fibre_that_is_dark_from_the_start_is_found_when_it_is_mended)
{
    for (const char *const *mechanism = discovery_names; *mechanism; mechanism++) {
        struct sim *sim = lmp_line(test_first_seed(), "'discovery': '%s'", *mechanism);
        test_context("%s", *mechanism);
        sim_cut(sim, sim_link(sim, "t2", "t3"), SIM_DATA);
        REQUIRE(sim_converge(sim, LIMIT));
        CHECK(sim_discovery_is_true(sim));
        CHECK_INT(ports_toward(sim, "t2", "t3", "up"), 0);
        sim_mend(sim, sim_link(sim, "t2", "t3"), SIM_DATA);
        sim_run(sim, SECONDS(60));
        CHECK(sim_discovery_is_true(sim));
        sim_destroy(sim);
    }
}
