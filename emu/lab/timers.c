/* The rules between the protocols' timers. */
#include "emu/lab/load.h"

#include <sys/param.h>

usec_t lab_timer(const struct lab *lab, const struct lab_node *node, enum protocol_timer timer)
{
    return protocol_timer_read(timer, lab->settings, node->json);
}

usec_t lab_longest_timer(const struct lab *lab, enum protocol_timer timer)
{
    usec_t longest = 0;
    for (size_t i = 0; i < lab->node_count; i++)
        longest = MAX(longest, lab_timer(lab, &lab->nodes[i], timer));
    return longest;
}

static bool check_dead_interval(const struct lab *lab, const struct lab_node *node,
                                enum protocol_timer hello, enum protocol_timer dead,
                                struct failure *failure)
{
    usec_t limit = lab_timer(lab, node, dead);
    if (!limit || limit > lab_timer(lab, node, hello))
        return true;
    const char *key = protocol_timer_key(dead);
    bool is_own =
        json_object_get(node->json, key) || json_object_get(node->json, protocol_timer_key(hello));
    return fail_at(failure,
                   is_own ? PLACE_NODE(lab, node) : PLACE_KEY(PLACE_ROOT(lab->source), "settings"),
                   "%s must be longer than %s, or every neighbour would be taken for dead", key,
                   protocol_timer_key(hello));
}

/* RFC 2328, section 10.5: a router ignores Hellos whose intervals are not its own. */
static bool check_ospf_link(const struct lab *lab, const struct lab_link *link,
                            struct failure *failure)
{
    const struct lab_node *a = link->ends[0].node, *b = link->ends[1].node;
    if (a->domain != b->domain || !lab_node_runs_ospf(a) || !lab_node_runs_ospf(b) ||
        a->role == ROLE_EXTERNAL || b->role == ROLE_EXTERNAL)
        return true;
    for (enum protocol_timer timer = TIMER_OSPF_HELLO; timer <= TIMER_OSPF_DEAD; timer++) {
        const char *key = protocol_timer_key(timer);
        if (lab_timer(lab, a, timer) != lab_timer(lab, b, timer))
            return fail_at(failure,
                           PLACE_KEY(PLACE_NODE(lab, json_object_get(a->json, key) ? a : b), key),
                           "%s and %s would never be OSPF neighbours, since theirs differ. Give it "
                           "to every router of the domain, or put it in \"settings\"",
                           a->name, b->name);
    }
    return true;
}

bool lab_check_timers(const struct lab *lab, struct failure *failure)
{
    for (const struct lab_node *node = lab->nodes; node < lab->nodes + lab->node_count; node++)
        if (!check_dead_interval(lab, node, TIMER_LMP_HELLO, TIMER_LMP_DEAD, failure) ||
            !check_dead_interval(lab, node, TIMER_OSPF_HELLO, TIMER_OSPF_DEAD, failure))
            return false;
    for (size_t i = 0; i < lab->link_count; i++)
        if (!check_ospf_link(lab, &lab->links[i], failure))
            return false;
    return true;
}
