#include "tests/sim/ponni/hierarchies.h"

struct generator {
    struct random random;
    json_t *nodes, *links;
    unsigned count;
};

static unsigned between(struct generator *generator, unsigned low, unsigned high)
{
    return low + (unsigned)random_below(&generator->random, high - low + 1);
}

static void add_cross_connect(struct generator *generator, const char *path)
{
    char name[16];
    snprintf(name, sizeof name, "t%u", generator->count++);
    int priority = (int)between(generator, 0, 2);
    json_object_set_new(generator->nodes, name,
                        json_pack("{s:s, s:s, s:s*, s:b, s:i}", "role", "t", "domain", "d",
                                  "subnetwork", *path ? path : NULL, "converts",
                                  random_chance(&generator->random, 0.1), "leader_priority",
                                  priority));
}

/* `firsts` has the number of each child's first cross-connect. */
static void join(struct generator *generator, const unsigned *firsts, unsigned a, unsigned b)
{
    unsigned near = between(generator, firsts[a], firsts[a + 1] - 1);
    unsigned far = between(generator, firsts[b], firsts[b + 1] - 1);
    json_array_append_new(generator->links,
                          json_pack("{s:[o, o], s:i, s:i}", "ends", json_sprintf("t%u", near),
                                    json_sprintf("t%u", far), "channels", 2, "metric",
                                    (int)between(generator, 1, 4)));
}

static void add_subnetwork(struct generator *generator, const char *path, unsigned levels)
{
    enum {
        CHILDREN_MAX = 4
    };
    unsigned firsts[CHILDREN_MAX + 1];
    unsigned children = between(generator, *path ? 1 : 2, levels > 2 ? 3 : CHILDREN_MAX);
    for (unsigned i = 0; i < children; i++) {
        char child[64];
        snprintf(child, sizeof child, "%s%ss%u", path, *path ? "/" : "", i);
        firsts[i] = generator->count;
        if (levels == 1 || (i > 0 && random_chance(&generator->random, 0.15)))
            add_cross_connect(generator, path);
        else
            add_subnetwork(generator, child, levels - 1);
    }
    firsts[children] = generator->count;
    for (unsigned i = 1; i < children; i++)
        for (unsigned left = between(generator, 1, 2); left > 0; left--)
            join(generator, firsts, i, between(generator, 0, i - 1));
}

json_t *hierarchy_generate(uint64_t seed, unsigned levels, unsigned p_nodes)
{
    struct generator generator = {{seed}, json_object(), json_array(), 0};
    add_subnetwork(&generator, "", levels);
    for (unsigned i = 0; i < p_nodes; i++) {
        char name[16];
        snprintf(name, sizeof name, "p%u", i);
        json_object_set_new(generator.nodes, name, test_json("{'role': 'p', 'domain': 'd'}"));
        json_array_append_new(generator.links,
                              test_json("{'ends': ['%s', 't%u']}", name,
                                        between(&generator, 0, generator.count - 1)));
    }
    return json_pack("{s:o, s:o, s:o}", "domains",
                     test_json("{'d': {'model': 'ason', 'routing': 'ponni'}}"), "nodes",
                     generator.nodes, "links", generator.links);
}

const char *hierarchy_subnetwork(const struct lab_node *node)
{
    const char *path = json_get_string(node->json, "subnetwork");
    return path ? path : "";
}

bool hierarchy_holds(const char *outer, const char *inner)
{
    size_t length = strlen(outer);
    return length == 0 || (strncmp(outer, inner, length) == 0 && strchr("/", inner[length]));
}

static bool is_running_ponni(const struct sim *sim, const struct lab_node *node)
{
    const struct node *running = sim_node(sim, node->name);
    return running && !running->config.can->ends_calls && running->config.routing == ROUTING_PONNI;
}

/* A physical node may be known only to those that its own subnetwork holds. */
static void check_detail(const struct lab *lab, const struct lab_node *node, json_t *view)
{
    size_t i;
    json_t *element;
    json_array_foreach(json_object_get(view, "elements"), i, element) {
        const struct lab_node *origin = lab_find_node(lab, json_get_string(element, "origin"));
        if (origin && !hierarchy_holds(hierarchy_subnetwork(origin), hierarchy_subnetwork(node)))
            FAIL("%s knows the detail of %s", node->name, origin->name);
    }
}

static bool has_heard_of(json_t *view, const char *name)
{
    size_t i;
    json_t *element;
    json_array_foreach(json_object_get(view, "elements"), i, element)
        if (strcmp(json_get_string(element, "origin"), name) == 0)
            return json_is_true(json_object_get(element, "reachable"));
    return false;
}

void hierarchy_check_databases(struct sim *sim, int (*part)(const struct lab_node *node))
{
    const struct lab *lab = sim_lab(sim);
    json_t *firsts = json_object();
    for (const struct lab_node *node = lab->nodes; node < lab->nodes + lab->node_count; node++) {
        if (!is_running_ponni(sim, node))
            continue;
        char key[300];
        snprintf(key, sizeof key, "%s %s %d", node->domain->name, hierarchy_subnetwork(node),
                 part ? part(node) : 0);
        json_t *view = sim_show(sim, node->name, "ponni");
        if (!json_object_get(firsts, key))
            json_object_set(firsts, key, view);
        json_t *first = json_object_get(firsts, key);
        if (!json_equal(json_object_get(view, "elements"), json_object_get(first, "elements")) ||
            !json_equal(json_object_get(view, "subnetworks"),
                        json_object_get(first, "subnetworks")))
            FAIL("%s differs from the first node of its subnetwork", node->name);
        CHECK(has_heard_of(first, node->name));
        CHECK(sim_node(sim, json_get_string(view, "leader")) != NULL);
        check_detail(lab, node, view);
    }
    json_decref(firsts);
}
