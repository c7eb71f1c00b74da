/* PONNI's databases, leaders and routes, on the shipped labs and on generated hierarchies. */
#include "lib/wire/ponni/groups.h"
#include "nodes/forwarding/fib.h"
#include "nodes/te/ted.h"
#include "tests/sim/ponni/hierarchies.h"

#include <netinet/in.h>

/* Long enough for LMP to miss a neighbour's Hellos. */
#define NOTICE_TIME SECONDS(20)

static void settle(struct sim *sim)
{
    REQUIRE(sim_converge(sim, SECONDS(60)));
}

static struct sim *start_generated(uint32_t seed, double loss)
{
    unsigned levels = 2 + seed % 3;
    test_context("seed %u, %u levels", seed, levels);
    struct sim *sim = sim_create(hierarchy_generate(seed, levels, 2), seed);
    sim_impair(sim, loss, loss > 0 ? MILLISECONDS(5) : 0);
    settle(sim);
    return sim;
}

static struct sim *start_shipped(const char *name)
{
    struct sim *sim = sim_load(name, 1, NULL);
    settle(sim);
    return sim;
}

static const char *leader_seen_by(struct sim *sim, const char *node)
{
    return json_get_string(sim_show(sim, node, "ponni"), "leader");
}

static size_t count_elements(struct sim *sim, const char *node, const char *origin,
                             const char *type)
{
    size_t count = 0, i;
    json_t *elements = json_object_get(sim_show(sim, node, "ponni"), "elements"), *element;
    json_array_foreach(elements, i, element)
        count += strcmp(json_get_string(element, "origin"), origin) == 0 &&
                 strcmp(json_get_string(element, "type"), type) == 0;
    return count;
}

static bool routes_lead(const struct sim *sim, const struct lab_node *from,
                        const struct lab_node *to)
{
    const struct lab *lab = sim_lab(sim);
    for (size_t hops = 0; from != to; hops++) {
        const struct node *node = sim_node(sim, from->name);
        const struct fib_route *route =
            node ? fib_lookup(node->fib, FIB_GLOBAL, to->address) : NULL;
        if (!route || hops == lab->node_count)
            return false;
        from = lab_find_address(lab, route->neighbor);
    }
    return true;
}

/* Numbers the running cross-connects by the lowest that links inside `path` join them to. */
static const struct sim *parted_sim;
static const struct lab_link *parted_by;

static bool is_usable(const struct lab_end *end)
{
    return end->far->node->role != ROLE_P && sim_node(parted_sim, end->far->node->name) &&
           end->link != parted_by;
}

static int lowest_joined(const struct lab_node *node, bool own_subnetwork, bool *seen)
{
    int lowest = (int)node->index;
    seen[node->index] = true;
    for (size_t i = 0; i < node->end_count; i++) {
        const struct lab_node *far = node->ends[i]->far->node;
        const char *path = hierarchy_subnetwork(far);
        if (seen[far->index] || !is_usable(node->ends[i]) ||
            (own_subnetwork && strcmp(path, hierarchy_subnetwork(node)) != 0))
            continue;
        int found = lowest_joined(far, own_subnetwork, seen);
        lowest = found < lowest ? found : lowest;
    }
    return lowest;
}

static int part_of_subnetwork(const struct lab_node *node)
{
    bool seen[LAB_NODES_MAX] = {0};
    return lowest_joined(node, true, seen);
}

static int part_of_domain(const struct lab_node *node)
{
    bool seen[LAB_NODES_MAX] = {0};
    return lowest_joined(node, false, seen);
}

/* Databases agree, and IP routes join exactly those nodes that the links still join. */
static void check_network(struct sim *sim, const struct lab_link *cut)
{
    parted_sim = sim;
    parted_by = cut;
    hierarchy_check_databases(sim, cut ? part_of_subnetwork : NULL);
    const struct lab *lab = sim_lab(sim);
    for (const struct lab_node *a = lab->nodes; a < lab->nodes + lab->node_count; a++)
        for (const struct lab_node *b = lab->nodes; b < lab->nodes + lab->node_count; b++) {
            if (a->role == ROLE_P || b->role == ROLE_P || !sim_node(sim, a->name) ||
                !sim_node(sim, b->name))
                continue;
            if (routes_lead(sim, a, b) != (part_of_domain(a) == part_of_domain(b)))
                FAIL("the IP routes from %s to %s are wrong", a->name, b->name);
        }
}

TEST(ponni, a_flat_network_shares_one_database)
{
    struct sim *sim = start_shipped("ponni-flat");
    check_network(sim, NULL);
    CHECK_INT(count_elements(sim, "dublin", "berlin", "link"), 5);
    CHECK_INT(ted_router_count(sim_node(sim, "dublin")->ted), 27);
    sim_destroy(sim);
}

TEST(ponni, other_subnetworks_are_seen_as_logical_nodes)
{
    struct sim *sim = start_shipped("ponni-hierarchy");
    check_network(sim, NULL);
    CHECK_INT(ted_router_count(sim_node(sim, "dublin")->ted), 3 + 9);
    CHECK_TEXT(leader_seen_by(sim, "dublin"), "london");
    CHECK_INT(count_elements(sim, "dublin", "berlin", "nodal"), 0);
    /* Eight fibres leave the north, for five subnetworks. */
    CHECK_INT(count_elements(sim, "dublin", "north", "link"), 5);
    const struct ted *ted = sim_node(sim, "dublin")->ted;
    uint32_t belgrade = sim_address(sim, "belgrade");
    CHECK(ted_find_endpoint(ted, sim_address(sim, "belgrade-p"), belgrade) != NULL);
    CHECK(ted_visible_router(ted, belgrade)->is_logical);
    sim_destroy(sim);
}

TEST(ponni, generated_hierarchies_agree_despite_loss)
{
    for (uint32_t i = 0; i < test_seed_count(18); i++) {
        struct sim *sim = start_generated(test_first_seed() + i, 0.05);
        check_network(sim, NULL);
        sim_destroy(sim);
    }
}

/* The leader of the highest subnetwork leads every one below it too. */
TEST(ponni, another_leader_takes_over_and_gives_way_again)
{
    for (uint32_t i = 0; i < test_seed_count(12); i++) {
        struct sim *sim = start_generated(test_first_seed() + i, 0.05);
        json_t *subnetworks = json_object_get(sim_show(sim, "t0", "ponni"), "subnetworks");
        json_t *chosen = json_array_get(subnetworks, i % json_array_size(subnetworks));
        const char *leader = json_get_string(chosen, "leader");
        sim_kill(sim, leader);
        sim_run(sim, NOTICE_TIME);
        settle(sim);
        check_network(sim, &(struct lab_link){0});

        sim_restart(sim, leader);
        settle(sim);
        check_network(sim, NULL);
        CHECK(
            json_equal(json_object_get(sim_show(sim, "t0", "ponni"), "subnetworks"), subnetworks));
        sim_destroy(sim);
    }
}

TEST(ponni, each_part_of_a_split_subnetwork_has_a_leader_until_it_heals)
{
    struct sim *sim = start_shipped("ponni-hierarchy");
    const struct lab_link *link = sim_link(sim, "hamburg", "berlin");
    sim_cut(sim, link, SIM_BOTH);
    sim_run(sim, NOTICE_TIME);
    settle(sim);
    check_network(sim, link);
    CHECK_TEXT(leader_seen_by(sim, "amsterdam"), "hamburg");
    CHECK_TEXT(leader_seen_by(sim, "berlin"), "berlin");
    CHECK_INT(count_elements(sim, "rome", "north", "nodal"), 2);

    sim_mend(sim, link, SIM_BOTH);
    settle(sim);
    check_network(sim, NULL);
    CHECK_TEXT(leader_seen_by(sim, "amsterdam"), "berlin");
    CHECK_INT(count_elements(sim, "rome", "north", "nodal"), 1);
    sim_destroy(sim);
}

TEST(ponni, generated_hierarchies_survive_any_cut)
{
    for (uint32_t i = 0; i < test_seed_count(9); i++) {
        struct sim *sim = start_generated(test_first_seed() + i, 0.05);
        for (int round = 0; round < 3; round++) {
            const struct lab *lab = sim_lab(sim);
            const struct lab_link *link =
                &lab->links[random_below(sim_random(sim), lab->link_count)];
            enum sim_plane planes = round % 2 ? SIM_CONTROL : SIM_BOTH;
            sim_cut(sim, link, planes);
            sim_run(sim, NOTICE_TIME);
            settle(sim);
            check_network(sim, link);
            sim_mend(sim, link, planes);
            settle(sim);
            check_network(sim, NULL);
        }
        sim_destroy(sim);
    }
}

static struct sim *start_pair_of_subnetworks(void)
{
    struct sim *sim = sim_create(
        test_json("{'domains': {'d': {'model': 'ason', 'routing': 'ponni'}}, 'nodes': {"
                  " 'a': {'role': 't', 'domain': 'd', 'subnetwork': 'x', 'leader_priority': 1},"
                  " 'b': {'role': 't', 'domain': 'd', 'subnetwork': 'x'},"
                  " 'c': {'role': 't', 'domain': 'd', 'subnetwork': 'y'}},"
                  " 'links': [{'ends': ['a', 'b']}, {'ends': ['b', 'c']}]}"),
        1);
    settle(sim);
    return sim;
}

TEST(ponni, potses_are_refreshed_and_those_of_a_dead_node_age_out)
{
    struct sim *sim = start_pair_of_subnetworks();
    CHECK_TEXT(leader_seen_by(sim, "b"), "a");
    sim_run(sim, SECONDS(2000));
    CHECK_INT(sim_counter(sim, "c", "ponni.expired"), 0);
    CHECK_INT(count_elements(sim, "b", "a", "nodal"), 1);

    sim_kill(sim, "a");
    sim_run(sim, NOTICE_TIME);
    CHECK_INT(count_elements(sim, "b", "a", "nodal"), 1);
    CHECK_INT(count_elements(sim, "c", "x", "nodal"), 2);
    sim_run(sim, SECONDS(1000));
    CHECK_INT(count_elements(sim, "b", "a", "nodal"), 0);
    CHECK_INT(count_elements(sim, "c", "x", "nodal"), 1);
    sim_destroy(sim);
}

static bool lose_ponni(void *context, const struct sim_packet *packet)
{
    (void)context;
    return packet->datagram->udp_port != PONNI_PORT;
}

TEST(ponni, missed_hellos_take_a_link_away_while_lmp_keeps_it)
{
    struct sim *sim = start_pair_of_subnetworks();
    sim_observe(sim, lose_ponni, NULL);
    sim_run(sim, SECONDS(80));
    CHECK_INT(count_elements(sim, "b", "b", "link"), 0);
    CHECK_TEXT(leader_seen_by(sim, "b"), "b");
    sim_observe(sim, NULL, NULL);
    settle(sim);
    CHECK_INT(count_elements(sim, "b", "b", "link"), 2);
    check_network(sim, NULL);
    sim_destroy(sim);
}

/* Hands `to` a datagram, as if it came over the link from `from`. */
static void inject(struct sim *sim, const char *from, const char *to, struct cursor payload)
{
    const struct lab_link *link = sim_link(sim, from, to);
    const struct lab_end *end = &link->ends[strcmp(link->ends[0].node->name, to) != 0];
    node_receive(sim_node(sim, to), &(struct datagram){.ip_protocol = IPPROTO_UDP,
                                                       .udp_port = PONNI_PORT,
                                                       .interface = end->interface_id,
                                                       .source = end->far->address,
                                                       .destination = end->address,
                                                       .payload = payload});
}

/* Frees the groups. */
static void inject_potsp(struct sim *sim, const char *from, const char *to, struct buffer *groups)
{
    struct buffer bytes = {0};
    ponni_packet_write(
        &bytes, &(struct ponni_packet){.type = PONNI_POTSP, .groups = buffer_cursor(groups)});
    inject(sim, from, to, buffer_cursor(&bytes));
    buffer_free(groups);
    buffer_free(&bytes);
}

static void inject_potse(struct sim *sim, const char *from, const char *to,
                         const struct potse *potse)
{
    struct potse_writer writer = {0};
    potse_append(&writer, potse);
    inject_potsp(sim, from, to, &writer.groups);
}

static struct potse potse_of(struct sim *sim, const char *name, uint16_t type, uint32_t sequence)
{
    const json_t *list = json_object_get(sim_node(sim, name)->config.json, "subnetworks");
    struct ponni_subnetwork_id id;
    REQUIRE(ponni_subnetwork_parse(json_get_string(json_array_get(list, 0), "id"), &id));
    struct potse potse = {.key = {ponni_node_id_make(id, sim_address(sim, name)), type, 1},
                          .sequence = sequence,
                          .lifetime = 900,
                          .body = cursor_over("\x7f\x00\x00\x04", 4)};
    potse.checksum = potse_checksum(&potse);
    return potse;
}

TEST(ponni, bad_packets_are_counted_and_change_nothing)
{
    struct sim *sim = start_pair_of_subnetworks();
    json_t *before = sim_show(sim, "b", "ponni");
    static const char *const packets[] = {
        "",
        "0002 0010 01000000",           /* shorter than it says */
        "0002 0008 02000000",           /* version 2 */
        "0063 0008 01000000",           /* an unknown type */
        "0001 000c 01000000 00000000",  /* half a Hello */
        "0002 000c 01000000 003f 0002", /* a group shorter than its own header */
        "0002 0028 01000000 003f 0020 000000000000000000000000000000000000 0000 0040 0008 00000000",
    };
    for (size_t i = 0; i < ARRAY_SIZE(packets); i++) {
        struct buffer bytes = test_bytes(packets[i]);
        inject(sim, "a", "b", buffer_cursor(&bytes));
        CHECK_INT(sim_counter(sim, "b", "ponni.rejected"), i + 1);
        buffer_free(&bytes);
    }
    struct potse damaged = potse_of(sim, "a", POTSE_NODAL, 9), foreign = damaged;
    damaged.checksum++;
    inject_potse(sim, "a", "b", &damaged);
    inject_potse(sim, "c", "b", &foreign);
    CHECK_INT(sim_counter(sim, "b", "ponni.rejected"), ARRAY_SIZE(packets) + 2);

    /* A sound POTSE, and then an Origin group too short for its node ID. */
    struct potse sound = potse_of(sim, "a", POTSE_NODAL, 9);
    struct potse_writer writer = {0};
    potse_append(&writer, &sound);
    ponni_group_end(&writer.groups, tlv_begin(&writer.groups, PONNI_GROUP_ORIGIN));
    inject_potsp(sim, "a", "b", &writer.groups);
    CHECK_INT(sim_counter(sim, "b", "ponni.rejected"), ARRAY_SIZE(packets) + 3);

    /* An ID with the address and levels of a known node, the receiver too, and another prefix. */
    for (const char *const *name = (const char *[]){"a", "b", NULL}; *name; name++) {
        struct potse namesake = potse_of(sim, *name, POTSE_POAR, 9);
        namesake.key.origin.address[7] ^= 1;
        namesake.checksum = potse_checksum(&namesake);
        inject_potse(sim, "a", "b", &namesake);
    }
    CHECK_INT(sim_counter(sim, "b", "ponni.rejected"), ARRAY_SIZE(packets) + 5);
    CHECK(json_equal(sim_show(sim, "b", "ponni"), before));
    sim_destroy(sim);
}

TEST(ponni, a_full_database_refuses_potses_until_some_have_aged_out)
{
    enum {
        BODY_SIZE = 60000,
        FITTING = (64 << 20) / BODY_SIZE,
    };
    static const uint8_t body[BODY_SIZE] = {0x7f, 0, BODY_SIZE >> 8, BODY_SIZE & UINT8_MAX};
    struct sim *sim = start_pair_of_subnetworks();
    struct potse potse = potse_of(sim, "a", POTSE_POAR, 1);
    potse.body = cursor_over(body, sizeof body);
    potse.lifetime = 2;
    for (; potse.key.id <= FITTING + 3; potse.key.id++) {
        potse.checksum = potse_checksum(&potse);
        inject_potse(sim, "a", "b", &potse);
    }
    CHECK_INT(count_elements(sim, "b", "a", "poar"), FITTING);
    CHECK_INT(sim_counter(sim, "b", "ponni.rejected"), 3);
    sim_run(sim, SECONDS(5));
    potse.checksum = potse_checksum(&potse);
    inject_potse(sim, "a", "b", &potse);
    CHECK_INT(count_elements(sim, "b", "a", "poar"), 1);
    sim_destroy(sim);
}

TEST(ponni, a_node_overrules_false_copies_of_its_own_potses)
{
    static const uint32_t sequences[] = {1000, UINT32_MAX - 1, UINT32_MAX};
    for (size_t i = 0; i < ARRAY_SIZE(sequences); i++) {
        test_context("sequence %u", sequences[i]);
        struct sim *sim = start_pair_of_subnetworks();
        struct potse nodal = potse_of(sim, "a", POTSE_NODAL, sequences[i]);
        struct potse never_issued = potse_of(sim, "a", POTSE_POAR, sequences[i]);
        inject_potse(sim, "b", "a", &nodal);
        inject_potse(sim, "b", "a", &never_issued);
        sim_run(sim, SECONDS(30));
        settle(sim);
        check_network(sim, NULL);
        CHECK_TEXT(leader_seen_by(sim, "b"), "a");
        CHECK_INT(count_elements(sim, "a", "a", "poar"), 0);
        sim_run(sim, SECONDS(2000));
        settle(sim);
        CHECK_TEXT(leader_seen_by(sim, "b"), "a");
        sim_destroy(sim);
    }
}

struct mangler {
    struct random random;
    struct buffer bytes;
    const struct lab_node *from, *to;
};

static bool keep_a_copy(void *context, const struct sim_packet *packet)
{
    struct mangler *mangler = context;
    if (packet->datagram->udp_port == PONNI_PORT && packet->to && !mangler->to) {
        buffer_put(&mangler->bytes, packet->datagram->payload.data, packet->datagram->payload.left);
        mangler->from = packet->from;
        mangler->to = packet->to;
    }
    return true;
}

TEST(ponni, the_network_recovers_from_damaged_copies_of_real_packets)
{
    for (uint32_t i = 0; i < test_seed_count(3); i++) {
        uint32_t seed = test_first_seed() + i;
        test_context("seed %u", seed);
        struct sim *sim = sim_create(hierarchy_generate(seed, 3, 2), seed);
        struct mangler mangler = {.random = {seed}};
        sim_observe(sim, keep_a_copy, &mangler);
        for (int round = 0; round < 2000; round++) {
            sim_run(sim, MILLISECONDS(0.5));
            if (!mangler.to)
                continue;
            int bit = 1 << random_below(&mangler.random, 8);
            mangler.bytes.data[random_below(&mangler.random, mangler.bytes.size)] ^= bit;
            inject(sim, mangler.from->name, mangler.to->name, buffer_cursor(&mangler.bytes));
            mangler.bytes.size = 0;
            mangler.to = NULL;
        }
        sim_observe(sim, NULL, NULL);
        sim_run(sim, SECONDS(400)); /* what a false acknowledgement hid, a refresh brings */
        settle(sim);
        check_network(sim, NULL);
        buffer_free(&mangler.bytes);
        sim_destroy(sim);
    }
}
