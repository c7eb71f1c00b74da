/* The numbers of each node's ports, terminals and fibres, shuffled so that they say nothing. */
#include "emu/lab/load.h"
#include "lib/random.h"

#include <stdlib.h>
#include <string.h>

/* Each kind has its own random stream, so that fixing the ports leaves the others as they were. */
enum stream {
    STREAM_PORTS = 1,
    STREAM_TERMINALS,
    STREAM_FIBRES,
};

struct numbering {
    const struct lab *lab;
    struct lab_node *node;
    size_t data_links, fibres;
    bool taken[LAB_PORT_MAX + 1];
};

/* Takes the lowest `count` free numbers, and returns them shuffled. */
static uint32_t *draw(struct numbering *numbering, size_t count, enum stream stream)
{
    uint32_t *numbers = xcalloc(count + 1, sizeof *numbers);
    for (uint32_t number = 1, found = 0; found < count; number++) {
        if (!numbering->taken[number])
            numbers[found++] = number;
        numbering->taken[number] = true;
    }
    const char *name = numbering->node->name;
    struct random random = {
        hash_bytes(name, strlen(name), hash_mix(numbering->lab->seed) + stream)};
    random_shuffle(&random, numbers, count);
    return numbers;
}

static bool keep_ports(struct numbering *numbering, struct lab_end *end, struct failure *failure)
{
    const struct lab_link *link = end->link;
    const struct place *place = PLACE_KEY(PLACE_LINK(numbering->lab, link), "ports");
    const json_t *given = json_object_get(link->json, "ports");
    if (json_array_size(given) != link->channel_count)
        return fail_at(failure, place, "needs a pair for each of the %zu channels, but has %zu",
                       link->channel_count, json_array_size(given));

    for (size_t i = 0; i < link->channel_count; i++) {
        uint32_t port =
            json_integer_value(json_array_get(json_array_get(given, i), end - link->ends));
        if (numbering->taken[port])
            return fail_at(failure, PLACE_INDEX(place, i), "port %u of node \"%s\" is used twice",
                           port, end->node->name);
        numbering->taken[port] = true;
        end->ports[i] = port;
    }
    return true;
}

static bool number_ports(struct numbering *numbering, struct failure *failure)
{
    const struct lab_node *node = numbering->node;
    size_t missing = 0;
    for (size_t i = 0; i < node->end_count; i++) {
        struct lab_end *end = node->ends[i];
        if (!end->link->is_packet)
            end->ports = xcalloc(end->link->channel_count, sizeof *end->ports);
        if (!json_object_get(end->link->json, "ports"))
            missing += end->link->channel_count;
        else if (!keep_ports(numbering, end, failure))
            return false;
    }

    uint32_t *numbers = draw(numbering, missing, STREAM_PORTS), *next = numbers;
    for (size_t i = 0; i < node->end_count; i++)
        for (size_t k = 0; k < node->ends[i]->link->channel_count; k++)
            if (!node->ends[i]->ports[k])
                node->ends[i]->ports[k] = *next++;
    free(numbers);
    return true;
}

static void number_terminals(struct numbering *numbering)
{
    struct lab_node *node = numbering->node;
    uint32_t *numbers = draw(numbering, node->terminal_count, STREAM_TERMINALS);
    node->terminals = xcalloc(node->terminal_count + 1, sizeof *node->terminals);
    for (size_t i = 0; i < node->terminal_count; i++) {
        struct lab_terminal *terminal = &node->terminals[i];
        terminal->port = numbers[i];
        snprintf(terminal->interface, sizeof terminal->interface, "term%zu", i + 1);
    }
    free(numbers);
}

static void number_fibres(struct numbering *numbering)
{
    const struct lab_node *node = numbering->node;
    uint32_t *numbers = draw(numbering, numbering->fibres, STREAM_FIBRES), *next = numbers;
    for (size_t i = 0; i < node->end_count; i++)
        if (!node->ends[i]->link->is_packet)
            node->ends[i]->fibre = *next++;
    free(numbers);
}

static bool number_node(struct numbering *numbering, struct failure *failure)
{
    struct lab_node *node = numbering->node;
    for (size_t i = 0; i < node->end_count; i++) {
        numbering->data_links += node->ends[i]->link->channel_count;
        numbering->fibres += !node->ends[i]->link->is_packet;
    }
    size_t terminals = node->role == ROLE_P ? numbering->data_links : 0;
    size_t total = numbering->data_links + numbering->fibres + terminals;
    if (total > LAB_PORT_MAX)
        return fail_at(failure, PLACE_NODE(numbering->lab, node),
                       "has %zu ports, terminals and fibres, and the limit is %d", total,
                       LAB_PORT_MAX);
    if (!number_ports(numbering, failure))
        return false;
    node->terminal_count = terminals;
    number_terminals(numbering);
    number_fibres(numbering);
    return true;
}

static void record_ports(const struct lab_link *link)
{
    json_t *pairs = json_array();
    for (size_t i = 0; i < link->channel_count; i++)
        json_array_append_new(
            pairs, json_pack("[i, i]", (int)link->ends[0].ports[i], (int)link->ends[1].ports[i]));
    json_object_set_new(link->json, "ports", pairs);
}

bool lab_assign_ports(struct lab *lab, struct failure *failure)
{
    bool ok = true;
    for (size_t i = 0; ok && i < lab->node_count; i++) {
        struct numbering *numbering = xcalloc(1, sizeof *numbering);
        numbering->lab = lab;
        numbering->node = &lab->nodes[i];
        ok = number_node(numbering, failure);
        free(numbering);
    }
    for (size_t i = 0; ok && i < lab->link_count; i++)
        if (!lab->links[i].is_packet)
            record_ports(&lab->links[i]);
    return ok;
}
