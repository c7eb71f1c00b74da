/*
 * --route and --channel on generated labs, against an oracle that knows the lab file and which
 * channels the switches hold, and nothing of signalling.
 */
#include "tests/sim/harness/sketch.h"
#include "tests/sim/obgp/obgp_watch.h"
#include "tests/sim/ponni/hierarchies.h"
#include "tests/sim/routes/watch.h"

enum {
    CALLS = 30,
    HOPS_MAX = 24,
    CHANNELS = 5,
};

struct order {
    char name[8];
    const struct lab_node *way[HOPS_MAX + 2]; /* the source, the cross-connects, the destination */
    size_t count;
    uint32_t channel, egress_channel;
};

struct outcomes {
    unsigned made, refused;
};

/* Labs */

static json_t *draw_wavelengths(struct random *random)
{
    json_t *list = json_array();
    while (!json_array_size(list))
        for (int channel = 1; channel <= CHANNELS; channel++)
            if (random_chance(random, 0.75))
                json_array_append_new(list, json_integer(channel));
    return list;
}

/* Unlike wavelengths, parallel fibres, and converters anywhere. */
static json_t *roughen(json_t *lab, struct random *random)
{
    json_t *links = json_object_get(lab, "links"), *entry;
    const char *name;
    size_t i;
    for (i = json_array_size(links); i-- > 0;)
        if (random_chance(random, 0.3))
            json_array_append_new(links, json_deep_copy(json_array_get(links, i)));
    json_array_foreach(links, i, entry) {
        json_object_del(entry, "channels");
        json_object_set_new(entry, "wavelengths", draw_wavelengths(random));
    }
    json_object_foreach(json_object_get(lab, "nodes"), name, entry)
        if (strcmp(json_get_string(entry, "role"), "p") != 0)
            json_object_set_new(entry, "converts", json_boolean(random_chance(random, 0.25)));
    return lab;
}

static json_t *domains_lab(uint64_t seed, struct random *random)
{
    json_t *lab = sim_generate(seed, 1 + seed % 4), *domain;
    bool is_tdm = random_chance(random, 0.25);
    const char *name;
    json_object_foreach(json_object_get(lab, "domains"), name, domain) {
        json_object_set_new(domain, "switching", json_string(is_tdm ? "tdm" : "lambda"));
        if (strcmp(json_get_string(domain, "model"), "ason") == 0 && random_chance(random, 0.4))
            json_object_set_new(domain, "routing", json_string("ponni"));
    }
    return lab;
}

static json_t *ponni_lab(uint64_t seed, struct random *random)
{
    (void)random;
    return hierarchy_generate(seed, 1 + seed % 3, 5);
}

static json_t *lightpath_lab(uint64_t seed, struct random *random)
{
    (void)seed;
    struct buffer links = {0};
    for (unsigned as = 2; as <= 7; as++)
        for (uint64_t left = 1 + random_below(random, 2); left > 0; left--)
            buffer_printf(&links, "%u-%u ", as, 1 + (unsigned)random_below(random, as - 1));
    json_t *lab = obgp_lab(buffer_text(&links));
    buffer_free(&links);
    return lab;
}

/* The oracle */

/* Whether that end's switch sends anything on the link's channel number `index`. */
static bool is_fed(struct sim *sim, const struct lab_end *end, size_t index)
{
    const struct node *node = sim_node(sim, end->node->name);
    return optics_feeder(node, data_link_find(node, end->ports[index])) != 0;
}

static bool goes_from(const struct order *order, const struct lab_node *near,
                      const struct lab_node *far)
{
    for (size_t i = 0; order && i + 1 < order->count; i++)
        if (order->way[i] == near && order->way[i + 1] == far)
            return true;
    return false;
}

/* The channels between two nodes that no switch holds, or that `old` has in the same direction. */
static struct channel_set free_between(struct sim *sim, const struct lab_node *near,
                                       const struct lab_node *far, const struct order *old)
{
    struct channel_set channels = {0};
    for (size_t i = 0; i < near->end_count; i++) {
        const struct lab_end *end = near->ends[i];
        for (size_t k = 0; end->far->node == far && k < end->link->channel_count; k++) {
            const struct data_link *port = data_link_find(sim_node(sim, near->name), end->ports[k]);
            if (!is_fed(sim, end, k) ||
                (goes_from(old, near, far) && strcmp(port->call->name, old->name) == 0))
                channel_set_add(&channels, end->link->channels[k]);
        }
    }
    return channels;
}

static void keep(struct channel_set *channels, uint32_t only)
{
    for (uint32_t channel = 1; only && channel <= CHANNELS; channel++)
        if (channel != only)
            channel_set_remove(channels, channel);
}

static bool returns_to_a_domain(const struct order *order)
{
    for (size_t i = 1; i < order->count; i++)
        for (size_t k = 0; order->way[i]->domain != order->way[i - 1]->domain && k < i; k++)
            if (order->way[k]->domain == order->way[i]->domain)
                return true;
    return false;
}

static bool can_be_made(struct sim *sim, const struct order *order, const struct order *old)
{
    struct channel_set so_far = channel_set_all();
    for (size_t i = 0; i + 1 < order->count; i++) {
        bool is_first = i == 0, is_last = i + 2 == order->count;
        struct channel_set channels = free_between(sim, order->way[i], order->way[i + 1], old);
        keep(&channels, is_last ? order->egress_channel : is_first ? 0 : order->channel);
        if (i > 1 && !is_last && !order->way[i]->converts)
            channel_set_intersect(&channels, &so_far);
        if (channel_set_is_empty(&channels))
            return false;
        so_far = channels;
    }
    return !returns_to_a_domain(order);
}

/* Whether any way leads on from the last node of `order` to `destination`. */
static bool has_way(struct sim *sim, struct order *order, const struct lab_node *destination)
{
    const struct lab_node *last = order->way[order->count - 1];
    bool found = false;
    for (size_t i = 0; !found && order->count <= HOPS_MAX && i < last->end_count; i++) {
        const struct lab_node *next = last->ends[i]->far->node;
        bool is_new = next->role != ROLE_P || next == destination;
        for (size_t k = 0; k < order->count; k++)
            is_new &= order->way[k] != next;
        order->way[order->count++] = next;
        found = is_new && (next == destination ? can_be_made(sim, order, NULL)
                                               : has_way(sim, order, destination));
        order->count--;
    }
    return found;
}

/* Orders */

static const struct lab_node *any_node(struct sim *sim, bool is_client)
{
    const struct lab_node *node;
    do
        node = &sim_lab(sim)->nodes[random_below(sim_random(sim), sim_lab(sim)->node_count)];
    while ((node->role == ROLE_P) != is_client);
    return node;
}

/* A random walk from `source`, which now and then jumps to a node that need be no neighbour. */
static bool draw_way(struct sim *sim, struct order *order, const struct lab_node *source)
{
    struct random *random = sim_random(sim);
    order->way[0] = source;
    order->count = 1;
    for (unsigned step = 0; step < 100 && order->count <= HOPS_MAX; step++) {
        const struct lab_node *last = order->way[order->count - 1];
        const struct lab_node *next = last->ends[random_below(random, last->end_count)]->far->node;
        if (random_chance(random, 0.005))
            next = any_node(sim, order->count > 1 && random_chance(random, 0.3));
        bool is_new = true;
        for (size_t i = 0; i < order->count; i++)
            is_new &= order->way[i] != next;
        if (!is_new || (next->role == ROLE_P && random_chance(random, 0.6)))
            continue;
        order->way[order->count++] = next;
        if (next->role == ROLE_P)
            return true;
    }
    return false;
}

static const struct lab_node *destination_of(const struct order *order)
{
    return order->way[order->count - 1];
}

static uint32_t draw_channel(struct sim *sim, double chance)
{
    return random_chance(sim_random(sim), chance)
               ? 1 + (uint32_t)random_below(sim_random(sim), CHANNELS)
               : 0;
}

static json_t *options_of(const struct order *order, bool with_route)
{
    json_t *options = json_object();
    for (size_t i = 1; with_route && i + 1 < order->count; i++)
        json_append_to(options, "route", json_string(order->way[i]->name));
    if (order->channel)
        json_object_set_new(options, "channel", json_integer(order->channel));
    if (order->egress_channel)
        json_object_set_new(options, "egress_channel", json_integer(order->egress_channel));
    return options;
}

static const char *text_of(const struct order *order)
{
    static char text[512];
    size_t size = 0;
    for (size_t i = 0; i < order->count; i++)
        size += (size_t)snprintf(text + size, sizeof text - size, "%s%s", i ? " " : "",
                                 order->way[i]->name);
    return text;
}

/* Checks */

static void check_channels(struct sim *sim, const struct order *order)
{
    const struct lab *lab = sim_lab(sim);
    CHECK(sim_call_carries(sim, order->name, order->way[0]->name, destination_of(order)->name));
    for (const struct lab_link *link = lab->links; link < lab->links + lab->link_count; link++) {
        bool is_last = link->ends[0].node == destination_of(order) ||
                       link->ends[1].node == destination_of(order);
        uint32_t wanted = is_last                     ? order->egress_channel
                          : link->side == SIDE_ACCESS ? 0
                                                      : order->channel;
        const struct node *node = sim_node(sim, link->ends[0].node->name);
        for (size_t i = 0; wanted && i < link->channel_count; i++) {
            const struct call *user = data_link_find(node, link->ends[0].ports[i])->call;
            if (user && strcmp(user->name, order->name) == 0)
                CHECK_INT(link->channels[i], wanted);
        }
    }
}

static void check_usage(struct sim *sim)
{
    const json_t *rows = json_object_get(
        sim_await(sim, sim_command(sim, test_json("{'command': 'link.usage'}"))), "result");
    REQUIRE(json_array_size(rows) == sim_lab(sim)->link_count);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const struct lab_link *link = &sim_lab(sim)->links[i];
        size_t used = 0;
        for (size_t k = 0; k < link->channel_count; k++)
            used += is_fed(sim, &link->ends[0], k) || is_fed(sim, &link->ends[1], k);
        CHECK_INT(json_get_u32(json_array_get(rows, i), "channels"), link->channel_count);
        CHECK_INT(json_get_u32(json_array_get(rows, i), "used"), used);
    }
}

static bool judge(struct sim *sim, const struct order *order, bool expected, const char *refusal,
                  struct outcomes *outcomes)
{
    if (expected != !refusal)
        FAIL("%s, channel %u, egress channel %u: %s", text_of(order), order->channel,
             order->egress_channel, refusal ? refusal : "it should have been refused");
    ++*(refusal ? &outcomes->refused : &outcomes->made);
    sim_run(sim, MILLISECONDS(200));
    return !refusal;
}

static const char *add(struct sim *sim, const struct order *order, json_t *options)
{
    return json_get_string(
        sim_call_add(sim, order->name, order->way[0]->name, destination_of(order)->name, options),
        "reason");
}

/* If the new route is refused, the call stays on the old. */
static void move_exactly(struct sim *sim, struct order *order, struct outcomes *outcomes)
{
    struct order moved = *order;
    bool drawn = false;
    for (unsigned left = 50; left > 0 && !drawn; left--)
        drawn =
            draw_way(sim, &moved, order->way[0]) && destination_of(&moved) == destination_of(order);
    if (!drawn)
        return;
    bool expected = can_be_made(sim, &moved, order);
    json_t *request = test_json("{'command': 'call.reroute', 'name': '%s'}", order->name);
    json_t *options = options_of(&moved, true);
    json_object_set(request, "route", json_object_get(options, "route"));
    json_decref(options);
    const json_t *error = json_object_get(sim_await(sim, sim_command(sim, request)), "error");
    if (judge(sim, &moved, expected, json_get_string(error, "reason"), outcomes))
        *order = moved;
}

static bool call_exactly(struct sim *sim, struct order *order, struct outcomes *outcomes)
{
    order->channel = draw_channel(sim, 0.5);
    bool expected = can_be_made(sim, order, NULL);
    if (!judge(sim, order, expected, add(sim, order, options_of(order, true)), outcomes))
        return false;
    CHECK_TEXT(sim_call_route(sim, order->name, order->way[0]->name), text_of(order));
    if (order->way[0]->domain->model != MODEL_OBGP)
        move_exactly(sim, order, outcomes);
    CHECK_TEXT(sim_call_route(sim, order->name, order->way[0]->name), text_of(order));
    return true;
}

/* Only a node that sees the whole network is sure to find a way, if there is one. */
static bool call_on_channel(struct sim *sim, struct order *order, struct outcomes *outcomes)
{
    const struct lab *lab = sim_lab(sim);
    bool is_flat = lab->domain_count == 1, protects = random_chance(sim_random(sim), 0.3);
    for (size_t i = 0; i < lab->node_count; i++)
        is_flat &= !json_object_get(lab->nodes[i].json, "subnetwork");
    order->channel = draw_channel(sim, 1);
    struct order search = *order;
    search.count = 1;
    bool is_judged = is_flat && !protects;
    bool expected = is_judged && has_way(sim, &search, destination_of(order));
    json_t *options = options_of(order, false);
    json_object_set_new(options, "protect", json_boolean(protects));
    if (!is_judged && random_chance(sim_random(sim), 0.4))
        json_append_to(options, "via", json_string(order->way[order->count / 2]->name));
    const char *refusal = add(sim, order, options);
    return judge(sim, order, is_judged ? expected : !refusal, refusal, outcomes);
}

static void play(json_t *(*generate)(uint64_t seed, struct random *random),
                 bool (*call)(struct sim *sim, struct order *order, struct outcomes *outcomes))
{
    struct outcomes outcomes = {0};
    for (uint32_t i = 0, seed = test_first_seed(); i < test_seed_count(8); i++, seed++) {
        struct random random = {seed};
        struct sim *sim = sim_create(roughen(generate(seed, &random), &random), seed);
        test_context("(seed %u)", seed);
        REQUIRE(sim_converge(sim, SECONDS(300)));
        sim_observe(sim, watch_inner_addresses, sim);
        struct order orders[CALLS] = {0};
        bool is_up[CALLS] = {0};
        for (unsigned k = 0; k < CALLS; k++) {
            struct order *order = &orders[k];
            snprintf(order->name, sizeof order->name, "c%u", k);
            while (!draw_way(sim, order, any_node(sim, true)))
                continue;
            order->egress_channel = draw_channel(sim, 0.2);
            if ((is_up[k] = call(sim, order, &outcomes)))
                check_channels(sim, order);
            size_t earlier = random_below(sim_random(sim), k + 1);
            if (is_up[earlier])
                is_up[earlier] = !CHECK(sim_call_del(sim, orders[earlier].name));
            sim_run(sim, MILLISECONDS(200));
            check_usage(sim);
        }
        for (unsigned k = 0; k < CALLS; k++)
            CHECK(!is_up[k] || sim_call_del(sim, orders[k].name));
        CHECK(sim_is_clean(sim));
        sim_destroy(sim);
    }
    CHECK(outcomes.made > 0 && outcomes.refused > 0);
}

TEST(route_oracle, across_domains_a_named_route_is_taken_exactly_when_it_is_free)
{
    play(domains_lab, call_exactly);
}

TEST(route_oracle, under_ponni_a_named_route_is_taken_exactly_when_it_is_free)
{
    play(ponni_lab, call_exactly);
}

TEST(route_oracle, under_obgp_a_named_route_is_taken_exactly_when_it_is_free)
{
    play(lightpath_lab, call_exactly);
}

TEST(route_oracle, across_domains_a_named_channel_holds_on_any_route)
{
    play(domains_lab, call_on_channel);
}

TEST(route_oracle, under_ponni_a_named_channel_holds_on_any_route)
{
    play(ponni_lab, call_on_channel);
}

TEST(route_oracle, under_obgp_a_named_channel_holds_on_any_route)
{
    play(lightpath_lab, call_on_channel);
}
