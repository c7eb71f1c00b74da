/*
 * The classifier, as the kernel's policy routing. A first run of rules tells the packet's type and
 * jumps to that type's block. A block tries, in turn: the T domain's addresses, if they are treated
 * apart; the main table, which has the node's own links and calls; the FIB; and the discard route.
 */
#include "nodes/forwarding/plane.h"

#include <netinet/in.h>
#include <stdlib.h>

enum {
    PRIORITY_SIGNATURES = 100,
    PRIORITY_BLOCK_SIZE = 1000,
    PRIORITY_DATA = PRIORITY_BLOCK_SIZE * PACKET_TYPE_COUNT,
};

enum block_step {
    STEP_T_DOMAIN,
    STEP_MAIN,
    STEP_FIB,
    STEP_DISCARD,
};

struct rule_list {
    struct routing_rule *rules;
    size_t count, capacity;
};

static void add(struct rule_list *list, struct routing_rule rule)
{
    list->rules = xgrow(list->rules, list->count, &list->capacity, sizeof rule);
    list->rules[list->count++] = rule;
}

/* Returns the priority of the block's first rule. */
static uint32_t add_block(struct rule_list *list, enum packet_type type, struct class_row row)
{
    uint32_t base = type == PACKET_DATA ? PRIORITY_DATA : PRIORITY_BLOCK_SIZE * type;
    size_t first = list->count;
    if (row.to_t != row.to_p)
        add(list, (struct routing_rule){base + STEP_T_DOMAIN, .table = TABLE_T_DOMAIN + row.to_t});
    if (row.to_p != CHOICE_ILLEGAL) {
        add(list, (struct routing_rule){base + STEP_MAIN, .table = 0});
        add(list, (struct routing_rule){base + STEP_FIB, .table = TABLE_FIB + row.to_p});
    }
    add(list, (struct routing_rule){base + STEP_DISCARD, .table = TABLE_DISCARD});
    return list->rules[first].priority;
}

static struct rule_list list_rules(const struct fib *fib)
{
    struct rule_list list = {0};
    uint32_t blocks[PACKET_TYPE_COUNT], priority = PRIORITY_SIGNATURES;
    for (enum packet_type type = 0; type < PACKET_TYPE_COUNT; type++)
        blocks[type] = add_block(&list, type, fib_classify_type(fib, type));

    add(&list,
        (struct routing_rule){priority++, .mark = MARK_CIRCUIT_SIGNALLING,
                              .ip_protocol = IPPROTO_RSVP, .jump = blocks[PACKET_FA_SIGNALLING]});
    for (const struct signature *row = fib_signatures; row->ip_protocol; row++) {
        add(&list, (struct routing_rule){priority++, .ip_protocol = row->ip_protocol,
                                         .destination = row->ports, .jump = blocks[row->type]});
        if (row->ports.first)
            add(&list, (struct routing_rule){priority++, .ip_protocol = row->ip_protocol,
                                             .source = row->ports, .jump = blocks[row->type]});
    }
    add(&list, (struct routing_rule){priority, .jump = blocks[PACKET_DATA]});
    return list;
}

/* A priority always has the same conditions, so only what the rule does can differ. */
static bool lists(const struct routing_rule *rules, size_t count, const struct routing_rule *rule)
{
    for (size_t i = 0; i < count; i++)
        if (rules[i].priority == rule->priority && rules[i].table == rule->table &&
            rules[i].jump == rule->jump)
            return true;
    return false;
}

/* New rules go in before old ones go out, so that no packet meets a gap. */
void fib_install_rules(struct fib *fib)
{
    struct platform *platform = fib->node->platform;
    if (!fib->rules)
        platform->set_route(
            platform, &(struct route){.table = TABLE_DISCARD, .interface = ROUTE_DISCARD}, true);
    struct rule_list new = list_rules(fib);
    for (size_t i = 0; i < new.count; i++)
        if (!lists(fib->rules, fib->rule_count, &new.rules[i]))
            platform->set_rule(platform, &new.rules[i], true);
    for (size_t i = 0; i < fib->rule_count; i++)
        if (!lists(new.rules, new.count, &fib->rules[i]))
            platform->set_rule(platform, &fib->rules[i], false);
    free(fib->rules);
    fib->rules = new.rules;
    fib->rule_count = new.count;
}

bool fib_uses_t_domain(const struct fib *fib, int choice)
{
    for (enum packet_type type = 0; type < PACKET_TYPE_COUNT; type++) {
        struct class_row row = fib_classify_type(fib, type);
        if (row.to_t != row.to_p && row.to_t == choice)
            return true;
    }
    return false;
}
