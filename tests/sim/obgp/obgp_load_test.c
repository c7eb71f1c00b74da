/* OBGP under seeded load: overlapping requests, and schedules of faults. */
#include "tests/sim/harness/best_route.h"
#include "tests/sim/harness/sketch.h"
#include "tests/sim/lmp/lmp_labs.h"
#include "tests/sim/obgp/obgp_watch.h"

#define MESH "1-2:3 2-3:2 3-4:3 4-5:2 5-1:3 1-3:2 2-5:2 4-5:1"

enum {
    MESH_SIZE = 5,
    SLOTS = 24,
};

/* A call, from its request until its deletion is answered. */
struct slot {
    enum {
        IDLE,
        ADDING,
        UP,
        DELETING,
    } state;
    char name[16], source[8], destination[8];
    uint32_t request;
};

struct load {
    struct sim *sim;
    struct random random;
    struct slot slots[SLOTS];
    unsigned requested, served, refused;
    bool is_calm; /* its schedule cuts and kills nothing */
    usec_t longest_delay;
};

static uint32_t below(struct load *load, uint32_t bound)
{
    return (uint32_t)random_below(&load->random, bound);
}

static struct slot *find_slot(struct load *load, unsigned state)
{
    for (uint32_t i = 0, first = below(load, SLOTS); i < SLOTS; i++)
        if (load->slots[(first + i) % SLOTS].state == state)
            return &load->slots[(first + i) % SLOTS];
    return NULL;
}

static void request(struct load *load, uint32_t from, uint32_t to, json_t *options)
{
    struct slot *slot = find_slot(load, IDLE);
    if (!slot) {
        json_decref(options);
        return;
    }
    snprintf(slot->name, sizeof slot->name, "c%u", ++load->requested);
    snprintf(slot->source, sizeof slot->source, "p%u", from);
    snprintf(slot->destination, sizeof slot->destination, "p%u", to);
    slot->state = ADDING;
    slot->request = sim_call_begin(load->sim, slot->name, slot->source, slot->destination, options);
}

static void release(struct load *load, struct slot *slot)
{
    if (!slot || !sim_node(load->sim, slot->source))
        return;
    slot->state = DELETING;
    slot->request = sim_call_begin_del(load->sim, slot->name);
}

static void take_answers(struct load *load)
{
    for (struct slot *slot = load->slots; slot < load->slots + SLOTS; slot++) {
        const json_t *reply = slot->state % 2 ? sim_reply(load->sim, slot->request) : NULL;
        if (!reply)
            continue;
        bool served = slot->state == ADDING && !json_object_get(reply, "error");
        load->served += served;
        load->refused += slot->state == ADDING && !served;
        slot->state = served ? UP : IDLE;
    }
}

static bool all_answered(struct sim *sim, void *context)
{
    (void)sim;
    take_answers(context);
    return !find_slot(context, ADDING) && !find_slot(context, DELETING);
}

static void check_carries(const struct load *load, const struct slot *slot)
{
    if (!sim_call_carries(load->sim, slot->name, slot->source, slot->destination))
        FAIL("%s is up, but leads %s", slot->name,
             sim_call_route(load->sim, slot->name, slot->source));
}

/* A wavelength booked twice would lead some call's frames astray, or to two clients. */
static bool watch_calls(struct sim *sim, void *context)
{
    (void)sim;
    struct load *load = context;
    take_answers(load);
    for (const struct slot *slot = load->slots; slot < load->slots + SLOTS; slot++)
        if (slot->state == UP)
            check_carries(load, slot);
    return false;
}

static void release_all(struct load *load)
{
    for (struct slot *slot; (slot = find_slot(load, UP));)
        release(load, slot);
    CHECK(sim_run_until(load->sim, all_answered, load, OBGP_LIMIT));
    CHECK(sim_converge(load->sim, OBGP_LIMIT));
    CHECK(obgp_is_clean(load->sim));
}

static struct load start_mesh(uint32_t seed)
{
    char settings[128];
    snprintf(settings, sizeof settings, "'obgp_selection': '%s', 'cross_connect_ms': %u",
             selection_names[seed % 3], seed % 2 * 3);
    json_t *lab = obgp_lab(MESH);
    obgp_lab_set(lab, "nodes", "g3", "converts", json_true());
    return (struct load){.sim = obgp_start(lab, seed, settings), .random = {hash_mix(seed)}};
}

static void request_both_ways(struct load *load, bool with_recovery)
{
    uint32_t a = below(load, MESH_SIZE), b = (a + 1 + below(load, MESH_SIZE - 1)) % MESH_SIZE;
    for (int i = 0; i < 2; i++) {
        bool restore = with_recovery && below(load, 3) == 0;
        bool protect = below(load, with_recovery ? 3 : 8) == 0;
        request(load, 1 + (i ? a : b), 1 + (i ? b : a),
                json_pack("{s:i, s:b, s:b}", "phases", below(load, 2) ? 2 : 4, "protect", protect,
                          "restore", restore));
    }
}

TEST(obgp_load, a_thousand_overlapping_requests_never_share_a_wavelength)
{
    for (uint32_t seed = test_first_seed(), left = test_seed_count(1); left--; seed++) {
        struct load load = start_mesh(seed);
        while (load.requested < 1000) {
            request_both_ways(&load, false);
            sim_run_until(load.sim, watch_calls, &load, below(&load, MILLISECONDS(12)));
            for (uint32_t count = below(&load, 4); count--;)
                release(&load, find_slot(&load, UP));
        }
        CHECK(sim_run_until(load.sim, all_answered, &load, OBGP_LIMIT));
        CHECK(sim_bookings_agree(load.sim));
        CHECK(load.served > 300 && load.refused > 0);
        CHECK(sim_counter_sum(load.sim, "obgp.reservation_errors") > 20);
        CHECK(sim_counter_sum(load.sim, "obgp.setup_errors") > 20);
        CHECK_INT(sim_counter_sum(load.sim, "obgp.rejected"), 0);
        CHECK_INT(sim_counter_sum(load.sim, "lmp.faults"), 0);
        release_all(&load);
        sim_destroy(load.sim);
    }
}

static void take_random_step(struct load *load)
{
    struct sim *sim = load->sim;
    const struct lab *lab = sim_lab(sim);
    const struct lab_link *link = &lab->links[below(load, (uint32_t)lab->link_count)];
    const char *node = lab->nodes[below(load, (uint32_t)lab->node_count)].name;
    uint32_t choice = below(load, load->is_calm ? 9 : 20);
    sim_change_weather(sim, load->longest_delay);
    if (choice < 6) {
        request_both_ways(load, true);
    } else if (choice < 9) {
        release(load, find_slot(load, UP));
    } else if (choice < 11) {
        sim_cut(sim, link, 1 + below(load, SIM_BOTH));
    } else if (choice < 16) {
        sim_mend(sim, link, SIM_BOTH);
    } else if (choice < 17 && sim_node(sim, node)) {
        fabric_inject_failures(sim_node(sim, node), 1);
    } else {
        sim_kill(sim, node);
        if (choice != 17)
            sim_restart(sim, node);
    }
    static const usec_t pauses[] = {MILLISECONDS(2), MILLISECONDS(30), SECONDS(1), SECONDS(15)};
    sim_run(sim, below(load, (uint32_t)pauses[below(load, ARRAY_SIZE(pauses))]));
    take_answers(load);
}

static void heal(struct load *load, enum sim_plane planes)
{
    const struct lab *lab = sim_lab(load->sim);
    sim_impair(load->sim, 0, 0);
    for (size_t i = 0; i < lab->link_count; i++)
        sim_mend(load->sim, &lab->links[i], planes);
    for (size_t i = 0; i < lab->node_count; i++) {
        if (!sim_node(load->sim, lab->nodes[i].name))
            sim_restart(load->sim, lab->nodes[i].name);
        fabric_inject_failures(sim_node(load->sim, lab->nodes[i].name), 0);
    }
    CHECK(sim_converge(load->sim, OBGP_LIMIT));
    CHECK(sim_run_until(load->sim, all_answered, load, OBGP_LIMIT));
    sim_run(load->sim, SECONDS(45));
    CHECK(sim_converge(load->sim, OBGP_LIMIT));
}

static void check_state_is_true(struct load *load, const struct slot *slot)
{
    const char *state = sim_call_state(load->sim, slot->name);
    if (strcmp(state, "up") == 0)
        check_carries(load, slot);
    else if (sim_call_carries(load->sim, slot->name, slot->source, slot->destination))
        FAIL("%s carries traffic, but is %s", slot->name, state);
}

TEST(obgp_load, seeded_schedules_of_faults_heal)
{
    for (uint32_t seed = test_first_seed(), left = test_seed_count(12); left--; seed++) {
        struct load load = start_mesh(seed);
        load.is_calm = seed % 5 == 0;
        load.longest_delay = MILLISECONDS(seed % 7 < 4 ? 100 : (seed % 7 - 4) * 5);
        sim_draw_delays(load.sim, load.longest_delay);
        if (seed % 4 == 0)
            sim_impair(load.sim, 0.1, MILLISECONDS(2));
        for (int step = 0; step < 40; step++)
            take_random_step(&load);
        /* With the fibres still cut, a call must know whether it works. */
        for (enum sim_plane planes = SIM_CONTROL; planes <= SIM_BOTH; planes++) {
            heal(&load, planes);
            CHECK(sim_blame_is_true(load.sim, true));
            for (const struct slot *slot = load.slots; slot < load.slots + SLOTS; slot++)
                if (slot->state == UP)
                    check_state_is_true(&load, slot);
        }
        CHECK(sim_bookings_agree(load.sim));
        if (load.is_calm) {
            CHECK_INT(count_events(load.sim, 0, "protection-switch"), 0);
            CHECK_INT(sim_counter_sum(load.sim, "obgp.faults"), 0);
        }
        release_all(&load);
        char source[8];
        snprintf(source, sizeof source, "p%u", 1 + below(&load, MESH_SIZE));
        check_restoration_is_best(load.sim, lab_find_node(sim_lab(load.sim), source),
                                  load.longest_delay);
        CHECK(obgp_is_clean(load.sim));
        sim_destroy(load.sim);
    }
}
