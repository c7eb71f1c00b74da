#include "emu/lab/equipment.h"

#include "lib/buffer.h"
#include "lib/json.h"

char *equipment_fibres_text(const struct lab_node *node)
{
    struct buffer lines = {0};
    for (size_t i = 0; i < node->end_count; i++) {
        const struct lab_end *end = node->ends[i];
        const struct lab_link *link = end->link;
        if (link->is_packet)
            continue;
        buffer_printf(&lines, "%s%u", lines.size ? "\n" : "", end->fibre);
        for (size_t k = 0; k < link->channel_count; k++)
            buffer_printf(&lines, "%c%u", k ? ',' : ' ', link->channels[k]);
        buffer_printf(&lines, " %s %s", end->interface, IPV4_TEXT(end->address));
        if (link->is_manual)
            buffer_printf(&lines, " %s %s %u", IPV4_TEXT(end->far->address),
                          IPV4_TEXT(end->far->node->address), end->far->fibre);
    }
    char *text = xstrdup(buffer_text(&lines));
    buffer_free(&lines);
    return text;
}

const struct lab_terminal *equipment_terminal(const struct lab_end *end, uint32_t channel)
{
    const struct lab_node *node = end->node;
    size_t before = 0;
    for (size_t i = 0; node->ends[i] != end; i++)
        before += node->ends[i]->link->channel_count;
    for (size_t k = 0; node->terminal_count && k < end->link->channel_count; k++)
        if (end->link->channels[k] == channel)
            return &node->terminals[before + k];
    return NULL;
}

static void add_terminals(json_t *fibre, const struct lab_end *end)
{
    size_t i;
    json_t *port;
    json_array_foreach(json_object_get(fibre, "ports"), i, port) {
        const struct lab_terminal *terminal =
            equipment_terminal(end, json_get_u32(port, "channel"));
        if (terminal)
            json_object_set_new(port, "terminal", json_string(terminal->interface));
    }
}

json_t *equipment_json(const struct lab *lab, const struct lab_node *node)
{
    json_t *equipment = lab_node_config(lab, node), *fibre;
    size_t i;
    json_array_foreach(json_object_get(equipment, "fibres"), i, fibre)
        for (size_t k = 0; k < node->end_count; k++)
            if (node->ends[k]->fibre == json_get_u32(fibre, "id"))
                add_terminals(fibre, node->ends[k]);
    json_object_del(equipment, "slack_ms");
    return equipment;
}
