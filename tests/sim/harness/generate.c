/* Seeded multi-domain labs. */
#include "tests/sim/harness/sim.h"

#include <assert.h>
#include <stdlib.h>

enum {
    GATEWAYS_MAX = 2,
    P_NODES = 2,
};

struct generator {
    struct random random;
    json_t *domains, *nodes, *links;
};

static size_t between(struct generator *generator, size_t low, size_t high)
{
    return low + random_below(&generator->random, high - low + 1);
}

static json_t *name_of(size_t domain, char kind, size_t number)
{
    return json_sprintf("d%zu%c%zu", domain, kind, number);
}

static void add_node(struct generator *generator, size_t domain, const char *role, size_t number)
{
    json_t *name = name_of(domain, role[0], number);
    json_t *node = json_pack("{s:s, s:o}", "role", role, "domain", json_sprintf("d%zu", domain));
    if (role[0] == 't' && random_chance(&generator->random, 0.2))
        json_object_set_new(node, "converts", json_true());
    json_object_set_new(generator->nodes, json_string_value(name), node);
    json_decref(name);
}

static void add_link(struct generator *generator, json_t *a, json_t *b)
{
    int metric = (int)between(generator, 1, 4);
    int channels = (int)between(generator, 2, 5);
    json_array_append_new(generator->links, json_pack("{s:[o, o], s:i, s:i}", "ends", a, b,
                                                      "channels", channels, "metric", metric));
}

/* A ring of T nodes with a chord, and gateways and P nodes hung on it. Returns the gateways. */
static size_t add_domain(struct generator *generator, size_t domain)
{
    char name[32];
    snprintf(name, sizeof name, "d%zu", domain);
    const char *reachability = reachability_names[between(generator, 0, 1)];
    const char *model = model_names[between(generator, MODEL_ASON, MODEL_GMPLS_PEER)];
    json_object_set_new(generator->domains, name,
                        json_pack("{s:s, s:s}", "model", model, "reachability", reachability));

    size_t ring = between(generator, 2, 5), gateways = between(generator, 1, GATEWAYS_MAX);
    assert(ring > 0);
    for (size_t t = 0; t < ring; t++) {
        add_node(generator, domain, "t", t);
        add_link(generator, name_of(domain, 't', t), name_of(domain, 't', (t + 1) % ring));
    }
    if (ring > 3)
        add_link(generator, name_of(domain, 't', 0), name_of(domain, 't', 2));

    for (size_t i = 0; i < gateways + P_NODES; i++) {
        const char *role = i < gateways ? "gateway" : "p";
        size_t number = i < gateways ? i : i - gateways, first = between(generator, 0, ring - 1);
        add_node(generator, domain, role, number);
        for (size_t home = between(generator, 1, 2); home > 0; home--)
            add_link(generator, name_of(domain, role[0], number),
                     name_of(domain, 't', (first + home) % ring));
    }
    return gateways;
}

json_t *sim_generate(uint64_t seed, size_t domain_count)
{
    struct generator generator = {{seed}, json_object(), json_object(), json_array()};
    size_t *gateways = xcalloc(domain_count, sizeof *gateways);
    for (size_t domain = 0; domain < domain_count; domain++) {
        gateways[domain] = add_domain(&generator, domain);
        for (size_t left = domain ? between(&generator, 1, 2) : 0; left > 0; left--) {
            size_t other = between(&generator, 0, domain - 1);
            size_t near = between(&generator, 0, gateways[domain] - 1);
            size_t far = between(&generator, 0, gateways[other] - 1);
            add_link(&generator, name_of(domain, 'g', near), name_of(other, 'g', far));
        }
    }
    free(gateways);
    return json_pack("{s:o, s:o, s:o}", "domains", generator.domains, "nodes", generator.nodes,
                     "links", generator.links);
}
