#include "emu/lab/cabling.h"

#include "lib/json.h"

#include <string.h>

bool cabling_contradicts(const struct lab *lab, const json_t *event)
{
    const char *neighbor = json_get_string(event, "neighbor");
    const struct lab_node *node = lab_find_node(lab, json_get_string(event, "node"));
    for (size_t i = 0; neighbor && i < node->end_count; i++) {
        const struct lab_end *end = node->ends[i];
        for (size_t k = 0; k < end->link->channel_count; k++)
            if (end->ports[k] == json_get_u32(event, "port"))
                return strcmp(neighbor, end->far->node->name) != 0 ||
                       end->far->ports[k] != json_get_u32(event, "remote_port");
    }
    return false;
}
