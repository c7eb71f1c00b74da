#include "emu/supervisor/allowance.h"

#include "lib/json.h"

/* A program of the user's for whose protocols convergence does not wait, or not yet. */
static bool is_unawaited(const struct supervisor *supervisor, const struct lab_node *node)
{
    const struct node_process *process = &supervisor->processes[node->index];
    return process->is_foreign && (!process->starts || !json_get_bool(node->json, "wait"));
}

/* Likewise, on a fibre. It may speak no LMP, and pass no routes on. */
static bool is_opaque(const struct supervisor *supervisor, const struct lab_node *node)
{
    return node->role != ROLE_EXTERNAL && is_unawaited(supervisor, node);
}

static bool is_dead(const struct supervisor *supervisor, const struct lab_node *node)
{
    return supervisor->processes[node->index].state != PROCESS_UP;
}

/* Whether no control packet can come from the far end. */
static bool is_silenced(const struct supervisor *supervisor, const struct lab_end *end)
{
    return is_dead(supervisor, end->far->node) ||
           supervisor_is_cut(supervisor, end->link, LAB_PLANE_CONTROL);
}

bool allowance_is_needed(const struct supervisor *supervisor)
{
    const struct lab *lab = supervisor->lab;
    for (size_t i = 0; i < lab->link_count; i++)
        if (supervisor_is_cut(supervisor, &lab->links[i], LAB_PLANE_DATA) ||
            supervisor_is_cut(supervisor, &lab->links[i], LAB_PLANE_CONTROL))
            return true;
    for (size_t i = 0; i < lab->node_count; i++)
        if (is_dead(supervisor, &lab->nodes[i]) || is_unawaited(supervisor, &lab->nodes[i]))
            return true;
    return false;
}

static void ask_to_discover(struct supervisor *supervisor, struct node_poll *poll,
                            const struct lab_end *end, const char *key, uint32_t id)
{
    node_poll_ask(poll, &supervisor->processes[end->node->index],
                  json_pack("{s:s, s:i}", "command", "discover", key, (int)id));
}

/* An IPCC that is only slow might fail a probe, so no other is probed. */
void allowance_probe_ipcc(struct supervisor *supervisor, struct node_poll *poll,
                          const struct lab_end *end)
{
    bool loses_all = supervisor_impairment(supervisor, end->link, LAB_PLANE_CONTROL).loss >= 1;
    if (!end->link->is_packet && (loses_all || is_silenced(supervisor, end)))
        ask_to_discover(supervisor, poll, end, "interface", end->interface_id);
}

void allowance_verify_links(struct supervisor *supervisor, struct node_poll *poll)
{
    for (size_t i = 0; i < supervisor->lab->link_count; i++) {
        const struct lab_link *link = &supervisor->lab->links[i];
        for (size_t side = 0; supervisor->links[i].unverified && !link->is_packet && side < 2;
             side++) {
            allowance_probe_ipcc(supervisor, poll, &link->ends[side]);
            ask_to_discover(supervisor, poll, &link->ends[side], "te_link", link->ends[side].fibre);
        }
        supervisor->links[i].unverified = false;
    }
}

/* Islands: the parts of a domain that can still exchange routing information. */

static void flood(const struct supervisor *supervisor, const struct lab_node *node,
                  const struct lab_node *first, const struct lab_node **islands)
{
    islands[node->index] = first;
    for (size_t i = 0; lab_node_routes(node) && i < node->end_count; i++) {
        const struct lab_node *far = node->ends[i]->far->node;
        if (!islands[far->index] && far->domain == node->domain && !is_opaque(supervisor, far) &&
            !is_silenced(supervisor, node->ends[i]))
            flood(supervisor, far, first, islands);
    }
}

/* By node index, the first node of its island; NULL for one that is dead, or routes with no one. */
static const struct lab_node **find_islands(const struct supervisor *supervisor)
{
    const struct lab *lab = supervisor->lab;
    const struct lab_node **islands = xcalloc(lab->node_count, sizeof *islands);
    for (const struct lab_node *node = lab->nodes; node < lab->nodes + lab->node_count; node++)
        if (!islands[node->index] && !is_dead(supervisor, node) && lab_node_routes(node) &&
            !is_opaque(supervisor, node))
            flood(supervisor, node, node, islands);
    return islands;
}

/* Waits */

static bool is_in_vain(const struct supervisor *supervisor, const struct lab_node **islands,
                       const struct lab_node *node, const json_t *wait)
{
    uint32_t address = json_get_ipv4(wait, "peer");
    const struct lab_node *peer = address ? lab_find_address(supervisor->lab, address) : NULL;
    if (peer && (is_dead(supervisor, peer) || is_unawaited(supervisor, peer) ||
                 (peer->domain == node->domain && islands[peer->index] != islands[node->index])))
        return true;
    for (size_t i = 0; i < node->end_count; i++) {
        const struct lab_end *end = node->ends[i];
        bool for_fibre = end->fibre && end->fibre == json_get_u32(wait, "te_link");
        bool for_packets =
            end->interface_id == json_get_u32(wait, "interface") || end->far->address == address;
        if ((for_fibre && supervisor_is_cut(supervisor, end->link, LAB_PLANE_DATA)) ||
            ((for_fibre || for_packets) &&
             (is_silenced(supervisor, end) || is_opaque(supervisor, end->far->node))))
            return true;
    }
    return false;
}

static bool waits_for_interface(const json_t *waiting, const struct lab_end *end)
{
    for (size_t i = 0; i < json_array_size(waiting); i++)
        if (json_get_u32(json_array_get(waiting, i), "interface") == end->interface_id)
            return true;
    return false;
}

/*
 * LMP sends Hellos on its IPCCs, and OSPF on the packet links between a domain's routers. An IPCC
 * without LMP has been reset, so there is nothing left on it to time out.
 */
static bool carries_hellos(const struct lab_end *end)
{
    if (!end->link->is_packet)
        return !end->link->is_manual;
    return lab_node_runs_ospf(end->node) && end->far->node->domain == end->node->domain;
}

/* A node shows that it has noticed a silent neighbour by waiting for that interface. */
static void revise_waits(const struct supervisor *supervisor, const struct lab_node **islands,
                         const struct lab_node *node, json_t *status)
{
    json_t *waiting = json_object_get(status, "waiting"), *revised = json_array(), *wait;
    size_t i;
    json_array_foreach(waiting, i, wait)
        if (!is_in_vain(supervisor, islands, node, wait))
            json_array_append(revised, wait);
    for (i = 0; i < node->end_count; i++) {
        const struct lab_end *end = node->ends[i];
        if (is_silenced(supervisor, end) && carries_hellos(end) &&
            !waits_for_interface(waiting, end))
            json_array_append_new(revised,
                                  json_pack("{s:o}", "for",
                                            json_sprintf("the Hellos from %s on %s to time out",
                                                         end->far->node->name, end->interface)));
    }
    json_object_set_new(status, "waiting", revised);
}

/* Digests */

/* An object whose keys are those of the digests that nodes of more than one domain give. */
static json_t *find_shared_keys(const struct lab *lab, const json_t *statuses)
{
    json_t *domains = json_object(), *shared = json_object(), *digest;
    const char *key;
    for (const struct lab_node *node = lab->nodes; node < lab->nodes + lab->node_count; node++)
        json_object_foreach(json_object_get(json_object_get(statuses, node->name), "digests"), key,
                            digest) {
            const json_t *first = json_object_get(domains, key);
            if (!first)
                json_object_set(domains, key, node->domain->json);
            else if (first != node->domain->json)
                json_object_set(shared, key, json_true());
        }
    json_decref(domains);
    return shared;
}

/* Gives each island keys of its own, so that a node is compared only with those that it can hear.
 */
static void revise_digests(const struct lab_node *island, const json_t *shared, json_t *status)
{
    json_t *revised = json_object(), *digest;
    const char *key;
    json_object_foreach(json_object_get(status, "digests"), key, digest) {
        char *own = xasprintf("%s, among the nodes that can reach %s", key, island->name);
        json_object_set(revised, json_object_get(shared, key) ? key : own, digest);
        free(own);
    }
    json_object_set_new(status, "digests", revised);
}

void allowance_apply(const struct supervisor *supervisor, json_t *statuses)
{
    const struct lab *lab = supervisor->lab;
    const struct lab_node **islands = find_islands(supervisor);
    json_t *shared = find_shared_keys(lab, statuses);
    for (const struct lab_node *node = lab->nodes; node < lab->nodes + lab->node_count; node++) {
        json_t *status = json_object_get(statuses, node->name);
        if (!json_is_object(status))
            continue;
        revise_waits(supervisor, islands, node, status);
        revise_digests(islands[node->index] ? islands[node->index] : node, shared, status);
    }
    json_decref(shared);
    free(islands);
}
