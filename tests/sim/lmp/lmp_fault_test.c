/* LMP when things break: cuts of either plane, and restarts, with calls on the fibres. */
#include "lib/wire/lmp/lmp.h"
#include "tests/sim/harness/sketch.h"
#include "tests/sim/lmp/lmp_labs.h"

#define LIMIT SECONDS(600)

static const char *const line[] = {"a", "t1", "t2", "t3", "b"};

static struct sim *line_with_a_call(uint32_t seed)
{
    const char *mechanism = discovery_names[seed % (DISCOVERY_CODED + 1)];
    struct sim *sim = lmp_line(seed, "'discovery': '%s'", mechanism);
    REQUIRE(sim_converge(sim, LIMIT));
    REQUIRE(sim_call_add(sim, "c", "a", "b", NULL) == NULL);
    REQUIRE(sim_converge(sim, LIMIT));
    sim_run(sim, MILLISECONDS(100));
    return sim;
}

/* The faults reported from event `first` on: a bit for each node's fibre to the left and right. */
static unsigned blamed(const struct sim *sim, size_t first)
{
    unsigned ends = 0;
    for (size_t i = first; i < json_array_size(sim_events(sim)); i++) {
        const json_t *event = json_array_get(sim_events(sim), i);
        if (strcmp(json_get_string(event, "event"), "fault") != 0)
            continue;
        for (size_t k = 0; k + 1 < ARRAY_SIZE(line); k++)
            for (size_t side = 0; side < 2; side++)
                if (strcmp(json_get_string(event, "node"), line[k + side]) == 0 &&
                    strcmp(json_get_string(event, "neighbor"), line[k + 1 - side]) == 0)
                    ends |= 1U << (2 * k + side);
    }
    return ends;
}

static unsigned both_ends_of(size_t fibre)
{
    return 3U << 2 * fibre;
}

static void check_all_is_well(struct sim *sim)
{
    REQUIRE(sim_converge(sim, LIMIT));
    CHECK(sim_discovery_is_true(sim));
    /* PD and CD may be wrong for a moment, when a restart breaks a reservation. */
    enum discovery discovery = sim_node(sim, "a")->config.settings.discovery;
    if (discovery == DISCOVERY_IN_BAND || discovery == DISCOVERY_CODED)
        CHECK_INT(wrong_mappings(sim), 0);
    sim_call_del(sim, "c");
    REQUIRE(sim_converge(sim, LIMIT));
    CHECK(sim_is_clean(sim));
    CHECK(sim_discovery_is_true(sim));
    CHECK(sim_call_add(sim, "d", "a", "b", NULL) == NULL);
    CHECK(sim_call_carries(sim, "d", "a", "b"));
    sim_destroy(sim);
}

TEST(lmp_fault, a_cut_is_localised_to_its_fibre_and_mended)
{
    for (uint32_t n = 0; n < test_seed_count(4); n++) {
        for (size_t i = 0; i < 2 * (ARRAY_SIZE(line) - 1); i++) {
            uint32_t seed = test_first_seed() + n;
            size_t fibre = i / 2;
            enum sim_plane planes = i % 2 ? SIM_BOTH : SIM_DATA;
            struct sim *sim = line_with_a_call(seed);
            test_context("seed %u, fibre %zu, planes %d", seed, fibre, planes);
            size_t first = json_array_size(sim_events(sim));
            const struct lab_link *link = sim_link(sim, line[fibre], line[fibre + 1]);
            sim_cut(sim, link, planes);
            sim_run(sim, MILLISECONDS(50));
            CHECK_INT(blamed(sim, first), both_ends_of(fibre));
            sim_run(sim, SECONDS(30));
            CHECK_INT(blamed(sim, first), both_ends_of(fibre));
            CHECK_INT(ports_toward(sim, line[fibre], line[fibre + 1], "up"), 0);
            CHECK_INT(ports_toward(sim, line[fibre + 1], line[fibre], "up"), 0);

            sim_mend(sim, link, planes);
            sim_run(sim, SECONDS(10));
            CHECK(sim_discovery_is_true(sim));
            CHECK(sim_call_carries(sim, "c", "a", "b"));
            check_all_is_well(sim);
        }
    }
}

/* The second cut may find the first one noticed, or not yet. */
TEST(lmp_fault, a_mended_fibre_is_whole_though_its_call_is_dark_from_another_cut)
{
    static const usec_t pauses[] = {0, MILLISECONDS(5), MILLISECONDS(10), SECONDS(2)};
    for (size_t i = 0; i < 2 * ARRAY_SIZE(pauses); i++) {
        struct sim *sim = line_with_a_call(test_first_seed());
        test_context("case %zu", i);
        const struct lab_link *mended = sim_link(sim, "t1", "t2");
        const struct lab_link *other = sim_link(sim, "t2", "t3");
        sim_cut(sim, i % 2 ? mended : other, SIM_DATA);
        sim_run(sim, pauses[i / 2]);
        sim_cut(sim, i % 2 ? other : mended, SIM_DATA);
        sim_run(sim, SECONDS(5));
        CHECK_INT(ports_toward(sim, "t1", "t2", "up"), 0);
        sim_mend(sim, mended, SIM_DATA);
        CHECK(sim_converge(sim, SECONDS(30)));
        CHECK_INT(ports_toward(sim, "t1", "t2", "up"), 4);
        CHECK_INT(ports_toward(sim, "t2", "t3", "up"), 0);
        sim_mend(sim, other, SIM_DATA);
        check_all_is_well(sim);
    }
}

TEST(lmp_fault, lost_messages_do_not_move_the_blame)
{
    for (uint32_t n = 0; n < test_seed_count(16); n++) {
        uint32_t seed = test_first_seed() + n;
        struct sim *sim = line_with_a_call(seed);
        test_context("seed %u", seed);
        size_t first = json_array_size(sim_events(sim));
        sim_impair(sim, 0.1, MILLISECONDS(1));
        sim_cut(sim, sim_link(sim, "t2", "t3"), seed / 4 % 2 ? SIM_BOTH : SIM_DATA);
        sim_run(sim, SECONDS(5));
        CHECK_INT(blamed(sim, first), both_ends_of(2));
        sim_mend(sim, sim_link(sim, "t2", "t3"), SIM_BOTH);
        check_all_is_well(sim);
    }
}

TEST(lmp_fault, slow_switches_do_not_move_the_blame)
{
    for (uint32_t n = 0; n < test_seed_count(8); n++) {
        uint32_t seed = test_first_seed() + n;
        struct sim *sim = line_with_a_call(seed);
        test_context("seed %u", seed);
        size_t first = json_array_size(sim_events(sim));
        sim_delay_switches(sim, MILLISECONDS(30) << 2 * (seed % 4));
        sim_cut(sim, sim_link(sim, "t2", "t3"), SIM_DATA);
        sim_run(sim, SECONDS(20));
        CHECK_INT(blamed(sim, first), both_ends_of(2));
        sim_destroy(sim);
    }
}

/* Calls from both sides contend, so some give up channels that others take at once. */
TEST(lmp_fault, a_burst_of_calls_on_slow_switches_fails_no_port)
{
    static const char *const ends[] = {"pa", "pb", "pc", "pd"};
    for (uint32_t n = 0; n < test_seed_count(8); n++) {
        uint32_t seed = test_first_seed() + n;
        struct sim *sim = sketch("ason: pa pb pc pd t1 t2 t3 t4",
                                 "pa-t1 pb-t2 pc-t3 pd-t4 t1-t2 t2-t3 t3-t4 t4-t1", seed);
        test_context("seed %u", seed);
        struct random *random = sim_random(sim);
        size_t first = json_array_size(sim_events(sim));
        sim_delay_switches(sim, MILLISECONDS(200) << seed % 4);
        for (unsigned i = 0; i < 40; i++) {
            char name[8];
            snprintf(name, sizeof name, "c%u", i);
            sim_call_begin(sim, name, ends[i % 4], ends[(i + 1 + random_below(random, 3)) % 4],
                           NULL);
            unsigned old = (unsigned)random_below(random, i + 1);
            sim_send(sim, ends[old % 4], test_json("{'command': 'call.del', 'name': 'c%u'}", old));
            sim_run(sim, (usec_t)random_below(random, MILLISECONDS(200)));
        }
        sim_run(sim, SECONDS(30));
        CHECK_INT(count_events(sim, first, "data-link"), 0);
        sim_destroy(sim);
    }
}

struct gag {
    const char *node;
    bool on;
};

static bool unless_gagged(void *context, const struct sim_packet *packet)
{
    const struct gag *gag = context;
    return !gag->on || strcmp(packet->from->name, gag->node) != 0;
}

/* Its neighbour says nothing, says it late, or is dead. Its own fibre to it is whole. */
TEST(lmp_fault, a_silent_neighbour_is_not_blamed_for_a_cut_beyond_it)
{
    for (int kind = 0; kind < 3; kind++) {
        struct sim *sim = line_with_a_call(test_first_seed());
        test_context("case %d", kind);
        size_t first = json_array_size(sim_events(sim));
        struct gag gag = {"t2", kind == 0};
        sim_observe(sim, unless_gagged, &gag);
        if (kind == 1)
            sim_stall(sim, "t2", SECONDS(2));
        if (kind == 2)
            sim_kill(sim, "t2");
        sim_cut(sim, sim_link(sim, "t2", "t3"), SIM_DATA);
        sim_run(sim, SECONDS(5));
        CHECK_INT(ports_toward(sim, "t1", "t2", "up"), 4);
        gag.on = false;
        if (kind == 2)
            sim_restart(sim, "t2");
        CHECK(sim_converge(sim, LIMIT));
        CHECK_INT(blamed(sim, first), both_ends_of(2));
        CHECK_INT(ports_toward(sim, "t2", "t1", "up"), 4);
        CHECK_INT(ports_toward(sim, "t2", "t3", "down"), 4);
        sim_mend(sim, sim_link(sim, "t2", "t3"), SIM_DATA);
        check_all_is_well(sim);
    }
}

TEST(lmp_fault, long_fibres_do_not_move_the_blame)
{
    for (enum sim_plane slow = SIM_DATA; slow <= SIM_BOTH; slow++) {
        struct sim *sim = line_with_a_call(test_first_seed());
        test_context("planes %d", slow);
        size_t first = json_array_size(sim_events(sim));
        for (size_t i = 0; i < sim_lab(sim)->link_count; i++)
            sim_set_delay(sim, &sim_lab(sim)->links[i], slow, MILLISECONDS(80));
        sim_cut(sim, sim_link(sim, "t1", "t2"), SIM_DATA);
        sim_run(sim, SECONDS(20));
        CHECK_INT(blamed(sim, first), both_ends_of(1));
        sim_destroy(sim);
    }
}

TEST(lmp_fault, an_idle_fibre_shows_its_cut_and_its_mend_without_being_asked)
{
    for (size_t i = 0; i <= DISCOVERY_CODED; i++) {
        struct sim *sim = lmp_line(test_first_seed(), "'discovery': '%s'", discovery_names[i]);
        REQUIRE(sim_converge(sim, LIMIT));
        sim_cut(sim, sim_link(sim, "t1", "t2"), SIM_BOTH);
        sim_run(sim, MILLISECONDS(11));
        CHECK_INT(blamed(sim, 0), both_ends_of(1));
        CHECK_INT(ports_toward(sim, "t1", "t2", "down"), 4);
        sim_mend(sim, sim_link(sim, "t1", "t2"), SIM_BOTH);
        sim_run(sim, SECONDS(5));
        CHECK_INT(count_events(sim, 0, "fault-cleared"), 2);
        CHECK(sim_discovery_is_true(sim));
        sim_destroy(sim);
    }
}

/* Adds "FROM>TO WHAT;" for each entry of each ChannelStatus. */
static bool note_channel_status(void *text, const struct sim_packet *packet)
{
    struct lmp_message message;
    if (!lmp_of(packet, &message))
        return true;
    for (size_t i = 0; message.type == LMP_CHANNEL_STATUS && i < message.entry_count; i++) {
        const struct lmp_entry *entry = &message.entries[i];
        buffer_printf(text, "%s>%s %s %s;", packet->from->name, packet->to->name,
                      !entry->local_id  ? "link"
                      : entry->transmit ? "transmit"
                                        : "receive",
                      entry->signal == LMP_SIGNAL_FAIL ? "fails" : "okay");
    }
    lmp_message_free(&message);
    return true;
}

/* RFC 4204, section 6.3: only across the cut does the upstream node find its own side clear. */
TEST(lmp_fault, channel_status_traces_the_cut_on_the_wire_however_slow_the_switches)
{
    static const char *const said[] = {
        "a>t1 receive fails",  "t1>a transmit fails", "t1>t2 receive fails", "t2>t1 transmit okay",
        "t2>t1 receive fails", "t1>t2 transmit okay", "t3>t2 receive fails", "t2>t3 transmit fails",
        "b>t3 receive fails",  "t3>b transmit fails", "t1>t2 link fails",    "t2>t1 link fails",
    };
    for (uint32_t n = 0; n < test_seed_count(8); n++) {
        struct sim *sim = line_with_a_call(test_first_seed() + n);
        struct buffer text = {0};
        sim_observe(sim, note_channel_status, &text);
        sim_delay_switches(sim, MILLISECONDS(n % 4 * 30));
        sim_cut(sim, sim_link(sim, "t1", "t2"), SIM_DATA);
        REQUIRE(sim_converge(sim, LIMIT));
        for (size_t i = 0; i < ARRAY_SIZE(said); i++)
            CHECK_CONTAINS(buffer_text(&text), said[i]);
        CHECK(!strstr(buffer_text(&text), "t1>a transmit okay") &&
              !strstr(buffer_text(&text), "t2>t3 transmit okay") &&
              !strstr(buffer_text(&text), "t3>b transmit okay"));
        sim_mend(sim, sim_link(sim, "t1", "t2"), SIM_DATA);
        REQUIRE(sim_converge(sim, LIMIT));
        CHECK_CONTAINS(buffer_text(&text), "a>t1 receive okay");
        CHECK_CONTAINS(buffer_text(&text), "t1>t2 link okay");
        buffer_free(&text);
        sim_destroy(sim);
    }
}

TEST(lmp_fault, a_slow_set_up_costs_no_control_channel)
{
    struct sim *sim = sketch("ason: pa t1 t2 pb", "pa-t1 t1-t2 t2-pb", test_first_seed());
    size_t first = json_array_size(sim_events(sim));
    struct gag gag = {"t2", true};
    sim_observe(sim, unless_gagged, &gag);
    sim_call_begin(sim, "c", "pa", "pb", NULL);
    sim_run(sim, SECONDS(4));
    CHECK_INT(count_events(sim, first, "control-channel"), 0);
    CHECK_INT(count_events(sim, first, "fault"), 0);
    sim_destroy(sim);
}

TEST(lmp_fault, a_cut_ipcc_degrades_the_te_link_and_leaves_its_call)
{
    for (uint32_t n = 0; n < test_seed_count(4); n++) {
        struct sim *sim = line_with_a_call(test_first_seed() + n);
        test_context("seed %u", test_first_seed() + n);
        size_t first = json_array_size(sim_events(sim));
        sim_cut(sim, sim_link(sim, "t1", "t2"), SIM_CONTROL);
        sim_run(sim, SECONDS(20));
        CHECK_INT(ports_toward(sim, "t1", "t2", "up"), 1);
        CHECK(sim_call_carries(sim, "c", "a", "b"));
        CHECK(sim_call_add(sim, "refused", "a", "b", NULL) != NULL);
        sim_mend(sim, sim_link(sim, "t1", "t2"), SIM_CONTROL);
        REQUIRE(sim_converge(sim, LIMIT));
        CHECK(sim_call_carries(sim, "c", "a", "b"));
        CHECK_INT(blamed(sim, first), 0);
        check_all_is_well(sim);
    }
}

/* An allocated data link cannot be tested, so its mapping has to come back by LinkSummary. */
TEST(lmp_fault, any_set_of_nodes_restarts_under_a_call)
{
    for (uint32_t n = 0; n < test_seed_count(1); n++) {
        for (uint32_t set = 1; set < 1U << 3; set++) {
            for (uint32_t k = 0; k < 4; k++) {
                uint32_t seed = 4 * (test_first_seed() + n) + k;
                struct sim *sim = line_with_a_call(seed);
                test_context("seed %u, nodes 0x%x", seed, set);
                size_t first = json_array_size(sim_events(sim));
                sim_impair(sim, n % 2 ? 0.05 : 0, 0);
                for (size_t i = 0; i < 3; i++)
                    if (set >> i & 1)
                        sim_kill(sim, line[i + 1]);
                sim_run(sim, (usec_t)random_below(sim_random(sim), SECONDS(20)));
                for (size_t i = 0; i < 3; i++)
                    if (set >> i & 1)
                        sim_restart(sim, line[i + 1]);
                REQUIRE(sim_converge(sim, LIMIT));
                CHECK(sim_call_carries(sim, "c", "a", "b"));
                CHECK_INT(blamed(sim, first), 0);
                check_all_is_well(sim);
            }
        }
    }
}

TEST(lmp_fault, random_faults_leave_the_true_cabling)
{
    for (uint32_t n = 0; n < test_seed_count(24); n++) {
        uint32_t seed = test_first_seed() + n;
        struct sim *sim = line_with_a_call(seed);
        test_context("seed %u", seed);
        struct random *random = sim_random(sim);
        sim_impair(sim, 0.05, MILLISECONDS(2));
        for (int step = 0; step < 12; step++) {
            size_t at = random_below(random, ARRAY_SIZE(line) - 1);
            const struct lab_link *link = sim_link(sim, line[at], line[at + 1]);
            uint64_t kind = random_below(random, 5);
            if (kind < 2)
                sim_cut(sim, link, (enum sim_plane)(1 + random_below(random, SIM_BOTH)));
            else if (kind < 4)
                sim_mend(sim, link, SIM_BOTH);
            else
                sim_restart(sim, line[at + 1]);
            sim_run(sim, (usec_t)random_below(random, MILLISECONDS(1) << random_below(random, 15)));
        }
        for (size_t i = 0; i < sim_lab(sim)->link_count; i++)
            sim_mend(sim, &sim_lab(sim)->links[i], SIM_BOTH);
        check_all_is_well(sim);
    }
}

static bool count_lmp(void *context, const struct sim_packet *packet)
{
    *(unsigned *)context += packet->datagram->udp_port == LMP_PORT;
    return true;
}

TEST(lmp_fault, an_idle_lab_sends_only_hellos_and_survives_loss)
{
    struct sim *sim = line_with_a_call(test_first_seed());
    size_t first = json_array_size(sim_events(sim));
    unsigned messages = 0;
    sim_observe(sim, count_lmp, &messages);
    sim_impair(sim, 0.1, 0);
    sim_run(sim, SECONDS(200));
    /* Eight ends, each with a Hello every 1.5 to 2 s. */
    CHECK(messages >= 8 * 99 && messages <= 8 * 134);
    CHECK_INT(count_events(sim, first, "control-channel"), 0);
    sim_destroy(sim);
}

/* Of t1's Hellos, only those get through that t2 has just asked for. */
static bool lose_unasked_hellos(void *context, const struct sim_packet *packet)
{
    bool *is_asked = context;
    struct lmp_message message;
    if (packet->datagram->udp_port != LMP_PORT || lmp_decode(packet->datagram->payload, &message) ||
        message.type != LMP_HELLO)
        return true;
    bool was_asked = *is_asked, is_from_t2 = strcmp(packet->from->name, "t2") == 0;
    *is_asked = is_from_t2 && message.rcv_sequence == 0;
    return is_from_t2 || was_asked;
}

TEST(lmp_fault, a_run_of_lost_hellos_does_not_take_a_control_channel_down)
{
    bool is_asked = false;
    struct sim *sim = sketch("ason: t1 t2", "t1-t2", 1);
    size_t events = json_array_size(sim_events(sim));
    sim_observe(sim, lose_unasked_hellos, &is_asked);
    sim_run(sim, SECONDS(60));
    CHECK_INT(json_array_size(sim_events(sim)), events);
    sim_destroy(sim);
}
