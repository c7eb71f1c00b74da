#include "tests/sim/ospf/ospf_labs.h"

#include "nodes/forwarding/fib.h"
#include "nodes/ospf/ospf.h"

struct sim *ospf_lab(const char *reachability, uint64_t seed)
{
    struct sim *sim = sim_create(
        test_json("{'domains': {'d': {'model': 'gmpls-overlay', 'reachability': '%s'},"
                  "             'e': {'model': 'ason', 'as': 70000}},"
                  " 'nodes': {'a': {'role': 'p', 'domain': 'd'}, 'b': {'role': 'p', 'domain': 'e'},"
                  "  't1': {'role': 't', 'domain': 'd'}, 't3': {'role': 't', 'domain': 'd'},"
                  "  't2': {'role': 't', 'domain': 'd', 'converts': true},"
                  "  'g': {'role': 'gateway', 'domain': 'd'},"
                  "  'h': {'role': 'gateway', 'domain': 'e'}},"
                  " 'links': [{'ends': ['a', 't1']}, {'ends': ['t2', 't3']},"
                  "  {'ends': ['t1', 't2'], 'wavelengths': [2, 40], 'srlg': [7, 8], 'metric': 3},"
                  "  {'ends': ['t1', 't3'], 'metric': 9}, {'ends': ['t3', 'g']},"
                  "  {'ends': ['g', 'h']}, {'ends': ['h', 'b']}]}",
                  reachability),
        seed);
    REQUIRE(sim_converge(sim, LIMIT));
    return sim;
}

struct ospf *ospf_of(const struct sim *sim, const char *name)
{
    return node_engine(sim_node(sim, name), &ospf_protocol);
}

uint32_t ospf_via(struct sim *sim, const char *from, uint32_t address)
{
    const struct fib_route *route = fib_lookup(sim_node(sim, from)->fib, FIB_GLOBAL, address);
    return route ? route->neighbor : 0;
}

uint32_t ospf_next_hop(struct sim *sim, const char *from, const char *to)
{
    return ospf_via(sim, from, sim_address(sim, to));
}

const struct lsa *ospf_held_router_lsa(struct sim *sim, const char *at, const char *of)
{
    uint32_t router = sim_address(sim, of);
    struct ospf_lsa_key key = {OSPF_LSA_ROUTER, router, router};
    return ospf_lsdb_find(&ospf_of(sim, at)->lsdb, &key, 0);
}
