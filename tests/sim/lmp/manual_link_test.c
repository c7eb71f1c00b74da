/* Links with "lmp": false, which the user has configured by hand. */
#include "tests/sim/harness/sketch.h"

#include "lib/wire/lmp/lmp.h"

#include <netinet/in.h>
#include <stdlib.h>

#define BY_HAND "{'lmp':false}"

struct network {
    const char *lab, *source, *destination;
};

static const struct network networks[] = {
    {"two-domains", "alice", "bob"}, {"recovery", "alice", "bob"}, {"obgp-mesh", NULL, NULL},
    {"ponni-hierarchy", NULL, NULL}, {"peer-model", NULL, NULL},
};

static struct sim *load(struct network *network, uint64_t seed, const char *const *overrides)
{
    struct sim *sim = sim_load(network->lab, seed, overrides);
    const struct lab *lab = sim_lab(sim);
    const char *first = NULL, *last = NULL;
    for (const struct lab_node *node = lab->nodes; node < lab->nodes + lab->node_count; node++) {
        if (!node->terminal_count)
            continue;
        first = first ? first : node->name;
        last = node->name;
    }
    if (!network->source)
        *network = (struct network){network->lab, first, last};
    REQUIRE(sim_converge(sim, SECONDS(60)));
    return sim;
}

static bool count_lmp(void *context, const struct sim_packet *packet)
{
    *(size_t *)context +=
        packet->datagram->ip_protocol == IPPROTO_UDP && packet->datagram->udp_port == LMP_PORT;
    return true;
}

static void check_calls_work(struct sim *sim, const struct network *network, const char *after)
{
    test_check(sim_converge(sim, SECONDS(60)), __FILE__, __LINE__, "%s has not converged after %s",
               network->lab, after);
    test_check(sketch_await_traffic(sim, "c", network->source, network->destination, SECONDS(1)),
               __FILE__, __LINE__, "in %s the call carries nothing after %s", network->lab, after);
    CHECK(sim_call_del(sim, "c"));
    sketch_call(sim, "c", network->source, network->destination, NULL);
}

/* The link or the node of each hop of the call in turn. */
static const struct lab_link *link_of_hop(struct sim *sim, size_t index)
{
    const json_t *hop = json_array_get(json_object_get(sim_call_show(sim, "c"), "hops"), index);
    return hop ? sim_link(sim, json_get_string(hop, "from"), json_get_string(hop, "to")) : NULL;
}

TEST(manual_link, a_lab_without_lmp_carries_calls_through_cuts_mends_and_restarts)
{
    for (size_t i = 0; i < ARRAY_SIZE(networks); i++) {
        struct network network = networks[i];
        struct sim *sim = load(&network, 1, (const char *const[]){"links.*.lmp=false", NULL});
        size_t lmp_messages = 0;
        sim_observe(sim, count_lmp, &lmp_messages);
        CHECK(sim_discovery_is_true(sim));
        sketch_call(sim, "c", network.source, network.destination, NULL);
        const struct lab_link *link;
        for (size_t hop = 0; hop < 4 && (link = link_of_hop(sim, hop)); hop++) {
            sim_cut(sim, link, SIM_DATA);
            CHECK(sim_converge(sim, SECONDS(60)));
            CHECK_TEXT(sim_call_state(sim, "c"), "down");
            sim_mend(sim, link, SIM_DATA);
            check_calls_work(sim, &network, "a cut of the fibre");

            sim_cut(sim, link, SIM_CONTROL);
            CHECK(sim_converge(sim, SECONDS(60)));
            CHECK(sim_call_carries(sim, "c", network.source, network.destination));
            sim_mend(sim, link, SIM_CONTROL);
            check_calls_work(sim, &network, "a cut of the IPCC");

            for (size_t end = 0; end < 2; end++) {
                sim_kill(sim, link->ends[end].node->name);
                CHECK(sim_converge(sim, SECONDS(60)));
                sim_restart(sim, link->ends[end].node->name);
                check_calls_work(sim, &network, "a restart");
            }
        }
        CHECK_INT(lmp_messages, 0);
        CHECK(sim_blame_is_true(sim, true));
        sketch_finish(sim, "c");
    }
}

TEST(manual_link, a_call_is_deleted_across_a_cut_and_a_new_one_goes_round_it)
{
    static const char *const domains[] = {"ason: pa t1 t2 t3 pb", "gmpls-peer: pa t1 t2 t3 pb",
                                          "obgp: pa g1; obgp: g2 pb; obgp: g3"};
    for (size_t i = 0; i < ARRAY_SIZE(domains); i++) {
        char kind = strstr(domains[i], "obgp") ? 'g' : 't';
        char *links =
            xasprintf("pa-%c1" BY_HAND " %c1-%c2" BY_HAND " %c2-pb %c1-%c3 %c3-%c2" BY_HAND, kind,
                      kind, kind, kind, kind, kind, kind, kind);
        struct sim *sim = sketch(domains[i], links, 1);
        sketch_call(sim, "c", "pa", "pb", NULL);
        const struct lab_link *direct = link_of_hop(sim, 1);
        sim_cut(sim, direct, SIM_BOTH);
        sim_await(sim, sim_call_begin_del(sim, "c"));
        CHECK(sim_converge(sim, SECONDS(60)));
        sketch_call(sim, "c", "pa", "pb", NULL);
        CHECK(!sim_call_uses(sim, "c", direct));
        sim_mend(sim, direct, SIM_BOTH);
        CHECK(sim_converge(sim, SECONDS(60)));
        sketch_finish(sim, "c");
        free(links);
    }
}

TEST(manual_link, signalling_goes_another_way_when_an_ipcc_fails_unannounced)
{
    static const char *const links[] = {
        "pa-t1 t1-t2" BY_HAND " t2-pb t1-t3 t3-t2",
        "pa-t1 t1-t2" BY_HAND " t1-t2" BY_HAND " t2-pb t2-t3",
    };
    for (size_t i = 0; i < ARRAY_SIZE(links); i++) {
        struct sim *sim = sketch("ason: pa t1 t2 t3 pb", links[i], 1);
        sketch_call(sim, "c", "pa", "pb", NULL);
        sim_cut(sim, sim_link(sim, "t1", "t2"), SIM_CONTROL);
        CHECK(sketch_carries_throughout(sim, "c", "pa", "pb", SECONDS(400)));
        CHECK(sim_call_del(sim, "c"));
        sketch_call(sim, "c", "pa", "pb", NULL);
        sketch_finish(sim, "c");
    }
}

TEST(manual_link, protection_and_restoration_need_no_lmp)
{
    static const char *const options[] = {"{'protect': true}", "{'restore': true}"};
    for (size_t i = 0; i < ARRAY_SIZE(options); i++) {
        struct network network = networks[1];
        struct sim *sim = load(&network, 1, (const char *const[]){"links.*.lmp=false", NULL});
        sketch_call(sim, "c", "alice", "bob", options[i]);
        sim_cut(sim, link_of_hop(sim, 1), SIM_BOTH);
        CHECK(sketch_await_traffic(sim, "c", "alice", "bob", SECONDS(1)));
        CHECK(sim_converge(sim, SECONDS(60)));
        sim_await(sim, sim_call_begin_del(sim, "c"));
        CHECK(sim_is_clean(sim));
        sim_destroy(sim);
    }
}

TEST(manual_link, every_kind_of_discovery_leaves_such_links_alone)
{
    for (const char *const *name = discovery_names; *name; name++) {
        char *discovery = xasprintf("discovery=%s", *name);
        struct network network = networks[1];
        struct sim *sim =
            load(&network, 1,
                 (const char *const[]){discovery, "links.0.lmp=false", "links.2.lmp=false",
                                       "links.5.lmp=false", NULL});
        CHECK(sim_discovery_is_true(sim));
        CHECK(!json_object_get(
            sim_await(sim, sim_command(sim, test_json("{'command': 'discover'}"))), "error"));
        CHECK(sim_discovery_is_true(sim));
        CHECK_INT(sim_counter_sum(sim, "lmp.rejected"), 0);
        sketch_call(sim, "c", "alice", "bob", NULL);
        sketch_finish(sim, "c");
        free(discovery);
    }
}
